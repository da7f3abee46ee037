"""Node attributes in Python's forms, as the tables and matrices that the library takes.

Cells cross as they would stand in a file, so a frame is taken by the same rules as its CSV.
"""

from __future__ import annotations

import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._columns import _is_missing, is_from, label_text, plain_array

KEYWORDS = ("attributes", "target_attributes")

#: From so many numbers on, a list in a cell is a vector. Shorter ones are vectors if they hold fractions.
_VECTOR_LENGTH = 16


class Taken(NamedTuple):
    #: Paths, tables as (header, columns, rows), and matrices as (labels, width, rows, columns, values).
    parts: list[Any]
    #: The values that may be labels of new nodes.
    labels: list[Iterable[Any]]


def are_given(options: Mapping[str, Any]) -> bool:
    return any(options.get(name) is not None and options[name] is not False for name in KEYWORDS)


def taken(given: Any, name: str, network: Any) -> Taken:
    """The argument `name`. True stands for the attributes of the network itself."""
    found = Taken([], [])
    if given is True and not _is_graph(network):
        raise ValueError(f"`{name}=True` takes those of a NetworkX or igraph graph: give a table or a matrix")
    if given is not None and given is not False:
        is_several = isinstance(given, list | tuple) and all(map(_is_whole, given))
        for each in given if is_several else [given]:
            _take(network if each is True else each, name, found)
    return found


def _is_graph(source: Any) -> bool:
    return (is_from(source, "networkx") and hasattr(source, "nodes")) or is_from(source, "igraph")


def _is_whole(source: Any) -> bool:
    """Whether this describes many nodes, and is not one row."""
    is_named = isinstance(source, str | os.PathLike | Mapping) or source is True
    return is_named or _is_graph(source) or len(getattr(source, "shape", ())) == 2


def _take(source: Any, name: str, found: Taken) -> None:
    if isinstance(source, str | os.PathLike):
        found.parts.append(source)
    elif _is_graph(source):
        _take_by_node(_of_graph(source, name), found)
    elif is_from(source, "pandas"):
        _take_columns(_of_pandas(source.to_frame() if source.ndim == 1 else source), found)
    elif hasattr(source, "tocoo"):
        cells = source.tocoo()
        found.parts.append(_matrix(range(cells.shape[0]), cells.shape[1], cells.row, cells.col, cells.data))
    elif is_from(source, "polars") or hasattr(source, "column_names"):
        names = source.columns if is_from(source, "polars") else source.column_names
        _take_columns([(column, _of_arrow(source[column])) for column in names], found)
    elif isinstance(source, Mapping):
        lengths = {len(value) if _is_sequence(value) else -1 for value in source.values()}
        is_columns = all(isinstance(key, str) for key in source) and len(lengths) == 1 and min(lengths) > 0
        # Each node may have as many values as the next. A table has a column of labels, and is named so.
        if is_columns and (min(lengths) > 4 * len(source) or {"node", "id", "name"} & source.keys()):
            _take_columns(list(source.items()), found)
        else:
            _take_by_node(source, found)
    elif getattr(getattr(source, "dtype", None), "names", None):
        _take_columns([(column, source[column]) for column in source.dtype.names], found)
    elif hasattr(source, "__array__"):
        array = plain_array(source)
        if array.ndim not in (1, 2):
            raise ValueError(f"`{name}` must have a row for each node, and has the shape {array.shape}")
        if array.ndim == 2 and array.dtype.kind in "biuf":
            found.parts.append(_dense(range(len(array)), array))
        else:
            columns = enumerate(array.reshape(len(array), -1).T, 2)
            _take_columns(
                [("node", range(len(array))), *((f"column {at}", own) for at, own in columns)], found
            )
    elif isinstance(source, Iterable) and (rows := list(source)) and all(map(_is_sequence, rows)):
        if len(set(map(len, rows))) > 1:
            raise ValueError(f"the rows of `{name}` differ in length")
        _take_columns([(f"column {at}", own) for at, own in enumerate(zip(*rows, strict=True), 1)], found)
    else:
        raise TypeError(f"`{name}` must be a table, a matrix or a path, not {type(source).__name__}")


def _of_graph(graph: Any, name: str) -> dict[Hashable, Mapping[str, Any]]:
    """Without the attributes that say which node it is, or on which side."""
    if is_from(graph, "networkx"):
        nodes, own = dict(graph.nodes(data=True)), {"bipartite"}
    else:
        names = graph.vs["name"] if "name" in graph.vs.attributes() else []
        labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
        nodes = {label: vertex.attributes() for label, vertex in zip(labels, graph.vs, strict=True)}
        is_sided = "type" in graph.vs.attributes() and all(
            isinstance(side, bool) for side in graph.vs["type"]
        )
        own = {"name", "type"} if is_sided else {"name"}
    rows = {label: {key: row[key] for key in row if key not in own} for label, row in nodes.items()}
    if not any(rows.values()):
        raise ValueError(f"`{name}`: the graph's nodes have no attributes")
    return dict(rows)


def _of_pandas(frame: Any) -> list[tuple[Any, Any]]:
    """The index comes first. One that merely counts the rows has no name, so any column of labels wins."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    usual = "" if type(frame.index).__name__ == "RangeIndex" or "node" in frame.columns else "node"
    columns = [(column, frame.iloc[:, place]) for place, column in enumerate(frame.columns)]
    return [*((usual if level.name is None else level.name, level) for level in levels), *columns]


def _of_arrow(column: Any) -> Any:
    is_float = str(getattr(column, "dtype", None) or column.type).lower() in ("float64", "double")
    return column.to_numpy() if is_float else (getattr(column, "to_pylist", None) or column.to_list)()


def _take_by_node(nodes: Mapping[Hashable, Any], found: Taken) -> None:
    rows = [row if isinstance(row, Mapping) else {"value": row} for row in nodes.values()]
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = [(key, [row.get(key) for row in rows]) for key in keys]
    _take_columns([("node", list(nodes)), *columns], found)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (hasattr(value, "__array__") and np.ndim(value) > 0)


def _is_vector(value: Any) -> bool:
    if not _is_sequence(value) or not all(isinstance(item, numbers.Real) for item in value):
        return False
    return len(value) >= _VECTOR_LENGTH or any(not float(item).is_integer() for item in value)


def _take_columns(columns: Sequence[tuple[Any, Any]], found: Taken) -> None:
    if len({len(values) for _, values in columns}) > 1:
        raise ValueError("the columns of the attributes differ in length")
    header, count = [], len(columns[0][1])
    cells: list[Any] = []
    for name, values in columns:
        kind = values.dtype.kind if isinstance(getattr(values, "dtype", None), np.dtype) else "O"
        if kind == "f" and values.dtype.itemsize == 8:
            header.append(str(name))
            cells.append(np.ascontiguousarray(plain_array(values)))
            continue
        values = list(values) if kind in "fM" or not hasattr(values, "tolist") else values.tolist()
        vectors = [value for value in values if _is_sequence(value)] if kind == "O" else []
        if vectors and len(set(map(len, vectors))) == 1 and _is_vector(vectors[0]):
            # Each number becomes a column, and many columns of numbers are taken together.
            gap = np.full(len(vectors[0]), np.nan)
            array = np.array([value if _is_sequence(value) else gap for value in values], np.float64)
            header += [f"{name} {at}" for at in range(len(gap))]
            cells += map(np.ascontiguousarray, array.T)
        else:
            header.append(str(name))
            cells.append(list(map(_text, values)))
            found.labels.extend([] if vectors or kind in "fb" else [values])
    found.parts.append((header, cells, count))


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if isinstance(value, set | frozenset):
        return "|".join(sorted(map(_text, value)))
    if _is_sequence(value):
        return "|".join(map(_text, value))
    if isinstance(value, np.generic):
        return "" if value != value else str(value)
    return "" if _is_missing(value) else label_text(value)


def _dense(labels: Iterable[Hashable], array: Any) -> tuple[Any, ...]:
    rows, columns = np.nonzero(array)
    return _matrix(labels, array.shape[1], rows, columns, array[rows, columns])


def _matrix(labels: Iterable[Hashable], width: int, rows: Any, columns: Any, values: Any) -> tuple[Any, ...]:
    places = (np.asarray(own, np.uint32) for own in (rows, columns))
    return list(map(label_text, labels)), width, *places, np.asarray(values, np.float32)
