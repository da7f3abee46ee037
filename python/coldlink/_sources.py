"""Other libraries' graphs and tables, as labels and links. None of those libraries is imported."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("protein1", "protein2"),
]
_WEIGHT_NAMES = ["weight", "combined_score", "score", "value"]


class Links(dict[str, NDArray[Any]]):
    """The columns ``source`` and ``target``, which remember the nodes that have no link."""

    nodes: Sequence[Hashable] = ()


class Network(NamedTuple):
    labels: list[Hashable]
    #: Two places in ``labels`` for each link.
    ends: NDArray[np.uint32]
    weights: Any = None


def label_array(labels: Sequence[Hashable]) -> NDArray[Any]:
    if all(type(label) is int and -(2**63) <= label < 2**63 for label in labels):
        return np.array(labels, dtype=np.int64)
    return np.fromiter(labels, dtype=object, count=len(labels))


def _is_from(source: object, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(source).__mro__)


def network_of(source: Any, columns: Sequence[str] | None, weight: str | None, weighted: bool) -> Network:
    if _is_from(source, "networkx"):
        links = list(source.edges(data=weight or "weight"))
        ends = _numbered([link[0] for link in links], [link[1] for link in links], source.nodes)
        return ends._replace(weights=[link[2] for link in links])
    if _is_from(source, "igraph"):
        names = source.vs["name"] if "name" in source.vs.attributes() else []
        labels = names if len(set(names)) == source.vcount() else list(range(source.vcount()))
        weights = source.es[weight or "weight"] if (weight or "weight") in source.es.attributes() else None
        return Network(labels, np.array(source.get_edgelist(), dtype=np.uint32).reshape(-1, 2), weights)
    if hasattr(source, "tocoo"):
        if source.shape[0] != source.shape[-1] or len(source.shape) != 2:
            raise ValueError(f"an adjacency matrix must be square, not {source.shape}")
        cells = source.tocsr().tocoo()
        kept = (cells.data != 0) & (cells.data == cells.data)
        pairs = np.column_stack([cells.row, cells.col])[kept].astype(np.uint32)
        return Network(list(range(source.shape[0])), pairs, cells.data[kept])
    sources, targets, weights = table_columns(source, columns, weight, weighted)
    return _numbered(sources, targets, source.nodes if isinstance(source, Links) else ())._replace(
        weights=weights
    )


def table_columns(
    table: Any, columns: Sequence[str] | None = None, weight: str | None = None, weighted: bool = False
) -> tuple[Any, Any, Any]:
    """The sources, the targets and, if there are any, the weights of a table of pairs."""
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        names = list(table.keys() if isinstance(table, Mapping) else table.columns)
        ends = [_column(names, name) for name in columns] if columns else _end_columns(names)
        plain = {str(name).lower(): name for name in names if name not in ends}
        usual = [plain[name] for name in _WEIGHT_NAMES if name in plain] + list(plain.values())[
            : len(plain) == 1
        ]
        chosen = [*ends, *([_column(names, weight)] if weight else usual[:weighted])]
        found = [_without_gaps(table[name], name) for name in chosen]
        return found[0], found[1], found[2] if len(found) > 2 else None
    if isinstance(table, np.ndarray):
        return _array_columns(table)
    if not isinstance(table, Iterable) or isinstance(table, bytes):
        raise TypeError(
            f"expected a path, a graph, a sparse matrix or a table of pairs, not {type(table).__name__}"
        )
    rows = list(table)
    if not all(isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3) for row in rows):
        raise ValueError("each row must be a pair of nodes, with a weight or without")
    return (
        [row[0] for row in rows],
        [row[1] for row in rows],
        [row[2] if len(row) > 2 else None for row in rows],
    )


def _without_gaps(column: Any, name: object) -> Any:
    if hasattr(column, "isna") and column.isna().any():
        raise ValueError(f"the column {name!r} has missing values")
    return column.to_numpy() if hasattr(column, "to_numpy") else column


def _column(names: list[Any], wanted: str) -> Any:
    for name in names:
        if str(name) == wanted:
            return name
    if wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise ValueError(f"there is no column {wanted!r} among {names}")


def _end_columns(names: list[Any]) -> list[Any]:
    plain = {str(name).lower(): name for name in names}
    for first, second in _END_NAMES:
        if first in plain and second in plain:
            return [plain[first], plain[second]]
    others = [name for name in names if str(name).lower() not in _WEIGHT_NAMES]
    if len(others) == 2 or names == [0, 1, 2]:
        return others[:2]
    raise ValueError(f"cannot tell the two ends of a link among the columns {names}: pass columns=")


def _array_columns(array: NDArray[Any]) -> tuple[Any, Any, Any]:
    if array.ndim == 2 and array.shape[0] == 2 and array.shape[1] > 3:
        array = array.T
    is_adjacency = array.shape == (3, 3) and array.dtype.kind in "biuf" and bool(np.isin(array, (0, 1)).all())
    if array.ndim != 2 or array.shape[1] not in (2, 3) or is_adjacency:
        raise ValueError(
            f"an edge array has two or three columns, and this one of shape {array.shape} is none; "
            "for an adjacency matrix, pass scipy.sparse.csr_array(matrix)"
        )
    ends = np.asarray(array[:, :2])
    # A column of weights turns whole ids into floats.
    if ends.dtype.kind == "f" and bool((np.abs(ends) < 2**53).all() and (ends == np.round(ends)).all()):
        ends = ends.astype(np.int64)
    return ends[:, 0], ends[:, 1], np.asarray(array[:, 2]).ravel() if array.shape[1] == 3 else None


def plain_labels(column: Any) -> list[Hashable]:
    """A column's labels as Python's own values."""
    labels = column.tolist() if isinstance(column, np.ndarray) else list(column)
    return [label.item() if isinstance(label, np.generic) else label for label in labels]


def _numbered(sources: Any, targets: Any, nodes: Iterable[Hashable]) -> Network:
    if len(sources) != len(targets):
        raise ValueError("the sources and the targets differ in number")
    places = {label: place for place, label in enumerate(plain_labels(nodes))}
    if (
        not places
        and getattr(sources, "dtype", None) == getattr(targets, "dtype", 0)
        and sources.dtype.kind in "iu"
    ):
        labels, inverse = np.unique(np.concatenate([sources, targets]), return_inverse=True)
        return Network(labels.tolist(), inverse.reshape(2, -1).T.astype(np.uint32))
    ends = [
        [places.setdefault(label, len(places)) for label in plain_labels(end)] for end in (sources, targets)
    ]
    if any(label is None or label != label for label in places):
        raise ValueError("a link lacks one of its ends: a label is None or NaN")
    return Network(list(places), np.array(ends, dtype=np.uint32).T)
