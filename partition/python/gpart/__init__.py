"""Partitions graphs: into a bundle for gengine, or into an array of part numbers.

    summary = gpart.partition(edges, "g.bundle", parts=32, directed=False)
    parts = gpart.edge_parts(edges, parts=32, directed=False)
    owners = gpart.vertex_parts(edges, parts=8)

`edges` is an E x 2 or 2 x E array (a 2 x 2 one is two rows), a SciPy sparse matrix, a pandas frame,
a NetworkX graph, or one or more paths. Ids are whole numbers, 0 or more, or else strings.

Keywords are the options of `gpart partition --help`, with `_` for `-`. These take arrays:

    weights         one for each edge
    vertices        ids that exist even without an edge
    vertex_weights  a number, or a row of them, for each id from 0 or for each of `vertices`
    labels          text or None, likewise

Failures raise `Error`. Warnings go to `warnings`, and notes to the logger "gpart".
"""

from __future__ import annotations

import ctypes
import json
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_ssize_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _calls
from ._arrays import layout
from ._calls import Context, Error, Outcome, PathName, declare, encode
from ._graphs import Input, read_input

__all__ = ["Error", "edge_parts", "export", "partition", "update", "vertex_parts"]
__version__ = _calls.VERSION

_GIVES_PARTS = (c_int, c_void_p, POINTER(c_char_p), POINTER(c_void_p), POINTER(c_size_t))
_add_file = declare("add_file", c_int, c_void_p, c_char_p)
_set_array = declare("set_array", c_int, c_void_p, c_char_p, c_int, c_void_p, c_size_t, c_ssize_t)
_partition = declare("partition", c_int, c_void_p, POINTER(c_char_p), c_char_p)
_update = declare("update", c_int, c_void_p, c_void_p, POINTER(c_char_p), c_char_p, c_char_p)
_summary = declare("summary", c_char_p, c_void_p)
_edge_parts = declare("edge_parts", *_GIVES_PARTS)
_vertex_parts = declare("vertex_parts", *_GIVES_PARTS)
_export = declare("export", c_int, c_void_p, POINTER(c_char_p), c_char_p, c_char_p, c_char_p)
_free = declare("free", None, c_void_p)


def _option_list(options: dict[str, Any]) -> Any:
    return _calls.option_list(
        (name.replace("_", "-"), b",".join(_calls.spell_values(value, name)))
        for name, value in options.items()
        if value is not None
    )


def _give(context: Context, given: Input) -> None:
    for path in given.paths:
        context.check(_add_file, path)
    for name, array in given.arrays:
        context.check(_set_array, name.encode(), *layout(array))


def _prepare(
    edges: Any, options: dict[str, Any], call: Callable[[Context, Any], Outcome]
) -> tuple[Context, Callable[[], Outcome]]:
    """A new context, and the work of giving it the input and making the call."""
    given = read_input(edges, options)
    words = _option_list(options)
    context = Context()

    def work() -> Outcome:
        _give(context, given)
        return call(context, words)

    return context, work


def _parts_from(function: Any) -> Callable[[Context, Any], NDArray[np.int32]]:
    def call(context: Context, words: Any) -> NDArray[np.int32]:
        address, count = c_void_p(), c_size_t()
        context.check(function, words, ctypes.byref(address), ctypes.byref(count))
        owner = _calls.Owner(address.value or 0, _free)
        return owner.array(owner.address, count.value, np.int32)

    return call


def partition(edges: Any, bundle: PathName, **options: Any) -> dict[str, Any]:
    """Partitions a graph and writes the folder `bundle`, whole or not at all.

    Returns what `gpart partition --json` prints. `force=True` replaces an existing bundle.
    """
    path = encode(bundle, "the bundle")

    def call(context: Context, words: Any) -> dict[str, Any]:
        context.check(_partition, words, path)
        return dict(json.loads(_summary(context.address)))

    context, work = _prepare(edges, options, call)
    return context.perform(work)


def update(
    bundle: PathName,
    add: Any = None,
    remove: Any = None,
    output: PathName | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Removes edges from a bundle's graph and then adds others, keeping the old placement.

    `add` and `remove` are given as `partition`'s edges are; `weights`, `vertices` and `labels` go
    with `add`. Writes the folder `output`, or else replaces `bundle`, whole or not at all. Returns
    what `gpart update --json` prints, whose options the other keywords are.
    """
    path = encode(bundle, "the bundle")
    target = None if output is None else encode(output, "the output")
    of_additions = ("weights", "weight_column", "vertices", "labels")
    shared = {name: value for name, value in options.items() if name not in of_additions}
    removed = Input() if remove is None else read_input(remove, shared)
    if add is None:
        added, options = Input(), {**shared, **{n: options.get(n) for n in of_additions}}
    else:
        added = read_input(add, options)
    words = _option_list(options)
    context, other = Context(), Context()

    def work() -> dict[str, Any]:
        _give(context, added)
        _give(other, removed)
        context.check(_update, other.address, words, path, target)
        return dict(json.loads(_summary(context.address)))

    return context.perform(work)


def edge_parts(edges: Any, **options: Any) -> NDArray[np.int32]:
    """The part of each row of `edges`, as `partition` would place it. Copies of an edge share one.

    A matrix's rows are in the order of `edges.tocoo()`, and a NetworkX graph's of `edges.edges`.
    """
    context, work = _prepare(edges, options, _parts_from(_edge_parts))
    return context.perform(work)


def vertex_parts(edges: Any, **options: Any) -> NDArray[np.int32]:
    """The part of each integer id from 0 to the largest, all of which count as vertices.

    The default method is "metis", which cuts few edges. For another, this is the master's part.
    """
    context, work = _prepare(edges, options, _parts_from(_vertex_parts))
    return context.perform(work)


def export(kind: str, bundle: PathName, output: PathName, **options: Any) -> None:
    """Writes a bundle as the file "edges", "vertices" or "metis", or the folder "parts" or "dgl".

    Keywords are the options of `gpart export --help`.
    """
    names = encode(kind, "the kind"), encode(bundle, "the bundle"), encode(output, "the output")
    words = _option_list(options)
    context = Context()
    context.perform(lambda: context.check(_export, words, *names))
