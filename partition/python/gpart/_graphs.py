"""Each kind of graph that a caller may hold, as the files or named arrays of gpart.h.

SciPy, pandas and NetworkX are never imported: whoever has one of their objects has done that.
"""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._arrays import as_array, as_numbers, as_vector, object_vector
from ._calls import Error, encode, is_path

# A frame's usual column names, in lower case and without punctuation.
USUAL_NAMES = {
    "source": "(source|src|from|origin)(id|node)*|(node|id|vertex)1|u|head|subject",
    "target": "(target|dst|dest|destination|to)(id|node)*|(node|id|vertex)2|v|tail|object",
    "weight": "weights?|cost|distance|length",
}
NOT_WEIGHT = (
    ".*(id|key|index|type|label|class|relation|time|stamp|epoch|date|year)|ts|createdat"
    "|month|timestep|snapshot|rel|predicate|layer|blocknumber"
)
Options = dict[str, Any]


@dataclass
class Input:
    paths: list[bytes] = field(default_factory=list)
    arrays: list[tuple[str, Any]] = field(default_factory=list)


@dataclass
class Edges:
    """What a kind of graph gives. The arrays' items have not been checked."""

    ids: dict[str, NDArray[Any]]  # Some of sources, targets and vertices.
    offsets: NDArray[Any] | None = None
    weights: Any = None


def _is_instance(value: object, module: str, *names: str) -> bool:
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in names)


def _from_array(edges: Any) -> Edges:
    array = as_array(edges, "edges")
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or 2 not in array.shape:
        kind = f"an array of the shape {array.shape}" if array.ndim else type(edges).__name__
        raise Error(
            "edges must be an E x 2 or 2 x E array, a SciPy sparse matrix, a pandas frame, "
            f"a NetworkX graph or a path, not {kind}"
        )
    sources, targets = array.T if array.shape[1] == 2 else array
    return Edges({"sources": sources, "targets": targets})


def _from_matrix(matrix: Any, options: Options) -> Edges:
    bipartite = options.get("bipartite")
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not bipartite):
        raise Error(f"the matrix has the shape {matrix.shape}; unless bipartite, it must be square")
    if matrix.format in ("csr", "csc"):
        end = "targets" if matrix.format == "csr" else "sources"
        indices = as_vector(matrix.indices, end)[: matrix.nnz]
        edges = Edges({end: indices}, as_vector(matrix.indptr, "offsets"))
    else:
        matrix = matrix.tocoo()
        sources, targets = as_vector(matrix.row, "sources"), as_vector(matrix.col, "targets")
        edges = Edges({"sources": sources, "targets": targets})
        if not bipartite:
            edges.ids["vertices"] = np.arange(matrix.shape[0])
    edges.weights = None if matrix.dtype == bool else matrix.data[: matrix.nnz]
    return edges


def _is_named(column: object, pattern: str) -> bool:
    return re.fullmatch(pattern, re.sub(r"[\W_]", "", str(column).lower())) is not None


def _find_column(frame: Any, role: str, options: Options) -> int | None:
    """By its option, which is a name or a number from 1; or else by a usual name."""
    names = [str(name) for name in frame.columns]
    wanted = options.pop(f"{role}_column", None)
    if wanted is None:
        return next((i for i, name in enumerate(names) if _is_named(name, USUAL_NAMES[role])), None)
    if isinstance(wanted, str) and wanted in names:
        return names.index(wanted)
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise Error(f"the frame has no column {wanted!r}; it has {', '.join(names):.200}")


def _from_frame(frame: Any, options: Options) -> Edges:
    chosen = any(options.get(f"{role}_column") is not None for role in ("source", "target"))
    source, target, weight = (_find_column(frame, role, options) for role in USUAL_NAMES)
    # One usual name alone proves little: "target" may be what a model predicts.
    if None in (source, target) and not chosen:
        source = target = None
    others = [i for i in range(frame.shape[1]) if i not in (source, target, weight)]
    if len(others) < (source, target).count(None):
        raise Error("the frame needs a column of sources and a column of targets")
    source = others.pop(0) if source is None else source
    target = others.pop(0) if target is None else target
    if weight is None and others[:1] == [2] and frame.dtypes.iloc[2].kind in "iuf":
        weight = None if _is_named(frame.columns[2], NOT_WEIGHT) else 2
    sources, targets = (as_vector(frame.iloc[:, i], "edges") for i in (source, target))
    weights = None if weight is None else frame.iloc[:, weight]
    return Edges({"sources": sources, "targets": targets}, weights=weights)


def _from_networkx(graph: Any, options: Options) -> Edges:
    if options.get("directed") is None and not options.get("undirected"):
        options["directed"] = graph.is_directed()
    # Ids are integers or strings, so any other kind of node goes by its text.
    plain = (str, bytes, int, float, np.number)
    ids = {node: node if isinstance(node, plain) else str(node) for node in graph}
    if len({str(id) for id in ids.values()}) < len(ids):
        raise Error("two of the graph's nodes have the same text, such as 1 and '1'")
    rows = list(graph.edges(data=options.pop("weight_column", None) or "weight"))
    sources, targets = (object_vector([ids[row[end]] for row in rows]) for end in (0, 1))
    edges = Edges({"sources": sources, "targets": targets})
    if not options.get("bipartite"):
        edges.ids["vertices"] = object_vector(list(ids.values()))
    if any(weight is not None for *_, weight in rows):
        edges.weights = object_vector([1 if weight is None else weight for *_, weight in rows])
    return edges


def _read_edges(graph: Any, options: Options) -> Edges:
    if _is_instance(graph, "scipy.sparse", "spmatrix", "sparray"):
        return _from_matrix(graph, options)
    if _is_instance(graph, "pandas", "DataFrame"):
        return _from_frame(graph, options)
    if _is_instance(graph, "networkx", "Graph"):
        return _from_networkx(graph, options)
    return _from_array(graph)


def _per_vertex_arrays(options: Options) -> list[tuple[str, Any]]:
    arrays: list[tuple[str, Any]] = []
    if options.get("labels") is not None:
        labels = as_vector(options.pop("labels"), "labels").tolist()
        texts = [x if x is None else _arrays.as_text(x, "labels", i) for i, x in enumerate(labels)]
        arrays.append(("labels", _arrays.text_array(texts)))
    if options.get("vertex_weights") is not None and not is_path(options["vertex_weights"]):
        table = as_array(options.pop("vertex_weights"), "vertex_weights")
        if table.ndim not in (1, 2) or 0 in table.shape[1:]:
            raise Error(f"vertex_weights must have a row per vertex, not the shape {table.shape}")
        columns = np.atleast_2d(as_numbers(table, "vertex_weights").T)
        arrays += [("vertex-weights", column) for column in columns]
    return arrays


def _name_arrays(edges: Edges, options: Options) -> list[tuple[str, Any]]:
    arrays = _per_vertex_arrays(options)
    named = any(_arrays.has_strings(array) for array in edges.ids.values())
    if options.get("vertices") is not None and not is_path(options["vertices"]):
        if "vertices" in edges.ids or edges.offsets is not None:
            raise Error("this kind of graph has its own vertices, so it takes no vertices=")
        edges.ids["vertices"] = as_vector(options.pop("vertices"), "vertices")
        named = named or _arrays.has_strings(edges.ids["vertices"])
    elif arrays and not named and "vertices" in edges.ids:
        # The graph's own list may be in any order, but these arrays are indexed by id.
        ids = _arrays.as_ids(edges.ids.pop("vertices"), "vertices")
        if len(ids) and any(len(array) <= ids.max() for _, array in arrays):
            raise Error(f"labels and vertex_weights need an item for each id up to {ids.max()}")
    elif arrays and named and "vertices" not in edges.ids:
        raise Error("with string ids, labels and vertex_weights need vertices= to say whose")

    names: dict[bytes, int] = {}
    for what, array in edges.ids.items():
        ids = _arrays.number_strings(array, what, names) if named else _arrays.as_ids(array, what)
        arrays.append((what, ids))
    if named:
        arrays.append(("names", _arrays.text_array(list(names))))
    for what, values in (("offsets", edges.offsets), ("weights", edges.weights)):
        if values is not None:
            arrays.append((what, as_numbers(as_vector(values, what), what)))
    return arrays


def read_input(graph: Any, options: Options) -> Input:
    """Takes from `options` those that are arrays or choose a frame's columns."""
    weights = options.pop("weights", None)
    paths = graph if isinstance(graph, (list, tuple)) else [graph]
    if paths and all(is_path(path) for path in paths):
        for name in ("vertices", "vertex_weights"):
            if options.get(name) is not None and not is_path(options[name]):
                raise Error(f"when the edges are in files, {name} must be the path of a file")
        if weights is not None:
            raise Error("when the edges are in files, their weights must be too")
        return Input(paths=[encode(path, "the input") for path in paths])
    edges = _read_edges(graph, options)
    if weights is not None or options.get("no_weights"):
        edges.weights = weights
    return Input(arrays=_name_arrays(edges, options))
