"""Runs graph algorithms on a bundle that gpart has written.

    with gengine.open("g.bundle") as graph:  # or gengine.connect(SOCKET)
        result = graph.run("pagerank", iterations=10)
    result["id"], result["rank"]

Failures raise `Error`. Warnings go to `warnings`, and notes to the logger "gengine".
"""

from __future__ import annotations

import ctypes
import json
import os
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _calls
from ._calls import Context, Error, Owner, PathName, declare, encode, spell_values

__all__ = ["Error", "Graph", "connect", "open"]
__version__ = _calls.VERSION

_NUMBER_TYPES = (np.uint32, np.uint64, np.int64, np.float64)  # By GengineType; the next is text.

_load_plugin = declare("load_plugin", c_int, c_void_p, c_char_p)
_open = declare("open", c_int, c_void_p, POINTER(c_char_p), c_char_p)
_connect = declare("connect", c_int, c_void_p, c_char_p)
_close = declare("close", None, c_void_p)
_list = declare("list", c_int, c_void_p)
_run = declare("run", c_int, c_void_p, POINTER(c_char_p), c_char_p, POINTER(c_void_p))
_report = declare("report", c_char_p, c_void_p)
_rows = declare("result_rows", c_size_t, c_void_p)
_columns = declare("result_columns", c_size_t, c_void_p)
_name = declare("result_name", c_char_p, c_void_p, c_size_t)
_type = declare("result_type", c_int, c_void_p, c_size_t)
_values = declare("result_values", c_void_p, c_void_p, c_size_t)
_missing = declare("result_missing", c_void_p, c_void_p, c_size_t)
_free = declare("result_free", None, c_void_p)


def _column(result: Owner, index: int) -> NDArray[Any]:
    rows, kind = _rows(result.address), _type(result.address, index)
    address = _values(result.address, index)
    if kind < len(_NUMBER_TYPES):
        values = result.array(address, rows, _NUMBER_TYPES[kind])
    else:
        texts: Any = ctypes.cast(address, POINTER(c_char_p))[:rows]
        values = np.fromiter((text.decode(errors="replace") for text in texts), object, rows)
    missing = _missing(result.address, index)
    if missing:
        masked_array: Any = np.ma.MaskedArray
        values = masked_array(values, result.array(missing, rows, np.bool_))
    return values


def _option_list(options: dict[str, Any], as_written: set[str]) -> Any:
    """`as_written` are the names that really have an underscore, as a plug-in's may."""
    return _calls.option_list(
        (name if name in as_written else name.replace("_", "-"), text)
        for name, value in options.items()
        if value is not None
        for text in spell_values(value, name)
    )


class Graph:
    """A bundle in memory, or a daemon's. Make one with `open` or `connect`.

    Threads that share a graph take turns. It goes on working in the child of a fork.

    Attributes:
        report: Of the last run: `supersteps`, `compute_seconds` and other times, and whatever
            `stats=True` or `trace=True` asked for.
    """

    def __init__(self) -> None:
        self.report: dict[str, Any] = {}
        self._context: Context | None = None
        self._plugins: set[bytes] = set()
        self._algorithms: list[dict[str, Any]] = []

    def run(self, algorithm: str, /, **options: Any) -> dict[str, NDArray[Any]]:
        """Runs an algorithm, and returns the program's rows as arrays: "id", then each column.

        Keywords are the options of `gengine run ALGORITHM --help`, with `_` for `-`; one that may
        be repeated takes a list. Unreachable is `inf`. A column in which some vertices have no
        value, such as a parent, is a masked array.
        """
        context = self._open_context()
        name = encode(algorithm, "the algorithm")

        def work() -> dict[str, NDArray[Any]]:
            self._load_plugins(context, options.pop("plugin", None))
            own = {
                option["name"]
                for described in self._list(context)
                if described["name"] == algorithm
                for option in described["options"]
            }
            address = c_void_p()
            context.check(_run, _option_list(options, own), name, ctypes.byref(address))
            result = Owner(address.value or 0, _free)
            self.report = json.loads(_report(context.address))
            indices = range(_columns(result.address))
            return {_name(result.address, i).decode(): _column(result, i) for i in indices}

        return context.perform(work)

    def algorithms(self) -> list[dict[str, Any]]:
        """Each algorithm's name, help and options, as `gengine list --json` prints them."""
        context = self._open_context()
        return list(json.loads(context.perform(lambda: json.dumps(self._list(context)))))

    def close(self) -> None:
        """Frees the graph, or leaves the daemon. Results stay valid. A second call does nothing."""
        context, self._context = self._context, None
        # If another thread is running on it, the end of that run frees it.
        if context and context.lock.acquire(blocking=False):
            try:
                _close(context.address)
            finally:
                context.lock.release()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open_context(self) -> Context:
        context = self._context
        if context is None:
            raise Error("the graph is closed")
        return context

    def _load_plugins(self, context: Context, paths: Any) -> None:
        for path in [] if paths is None else spell_values(paths, "plugin"):
            if os.path.realpath(path) not in self._plugins:
                self._algorithms = []
                context.check(_load_plugin, path)
                self._plugins.add(os.path.realpath(path))

    def _list(self, context: Context) -> list[dict[str, Any]]:
        if not self._algorithms:
            context.check(_list)
            self._algorithms = json.loads(_report(context.address))
        return self._algorithms


def open(bundle: PathName, **options: Any) -> Graph:
    """Loads a bundle for any number of runs. Takes `threads`, and `plugin`: a path or a list."""
    graph, context = Graph(), Context()
    path = encode(bundle, "the bundle")

    def work() -> None:
        graph._load_plugins(context, options.pop("plugin", None))
        context.check(_open, _option_list(options, set()), path)

    context.perform(work)
    graph._context = context
    return graph


def connect(socket: PathName) -> Graph:
    """The graph that `gengine serve --socket` holds, with the same methods as an opened one."""
    graph, context = Graph(), Context()
    path = encode(socket, "the socket")
    context.perform(lambda: context.check(_connect, path))
    graph._context = context
    return graph
