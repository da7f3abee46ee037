"""Predictors of the user's own, in the form in which the library judges them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _native, _options
from ._call import Call
from ._columns import is_from, label_column
from ._graph import Graph, is_path
from ._pairs import Wanted, array_of, pairs_of

#: An array with no more rows or columns than this may be a table of source, target and score.
_TABLE_COLUMNS = 3


def named_indices(index: Any) -> list[tuple[str, Any]]:
    """The argument `index` as names, each with its function, or with the library's name for it."""
    if isinstance(index, Mapping):
        return [
            (str(name), own if callable(own) else _options.one_name("index", own))
            for name, own in index.items()
        ]
    if isinstance(index, str) or not (callable(index) or isinstance(index, Iterable)):
        return [(name, name) for name in _options.names("index", index)]
    named: list[tuple[str, Any]] = []
    for own in [index] if callable(index) else index:
        name = getattr(own, "__name__", type(own).__name__) if callable(own) else str(own).strip()
        if callable(own) and name in dict(named):
            name = f"{name} {len(named) + 1}"
        named.append((name, own if callable(own) else name))
    return named


def _is_whole(scores: Any) -> bool:
    """Whether this is all the scores of a predictor, and not one row or one column of them."""
    has_rows = isinstance(scores, list) and bool(scores) and isinstance(scores[0], tuple | list)
    is_table = isinstance(scores, Mapping) or len(getattr(scores, "shape", ())) == 2
    is_file = is_path(scores) and (not isinstance(scores, str) or bool(scores))
    return is_file or is_table or _is_labelled(scores) or (has_rows and len(scores[0]) == _TABLE_COLUMNS)


def _is_labelled(scores: Any) -> bool:
    """Whether this is a matrix with its labels, as `matrix` returns them."""
    is_two = isinstance(scores, tuple) and len(scores) == 2
    return is_two and len(getattr(scores[0], "shape", ())) == 2 and not _is_whole(scores[1])


def named_scores(scores: Any) -> list[tuple[str, Any]]:
    """The argument `scores` as one predictor or several, each with its name."""
    if scores is None:
        return []
    if isinstance(scores, dict) and scores and all(map(_is_whole, scores.values())):
        return [(str(name), own) for name, own in scores.items()]
    if not (isinstance(scores, list | tuple) and scores and all(map(_is_whole, scores))):
        return [("scores", scores)]
    if len(scores) == 1:
        return [("scores", scores[0])]
    return [(os.fspath(own) if is_path(own) else f"scores {at}", own) for at, own in enumerate(scores, 1)]


def _is_matrix_file(path: Path) -> bool:
    try:
        shape = np.lib.format.open_memmap(path, "r").shape if path.is_file() else ()
    except (OSError, ValueError):
        return False
    return len(shape) == 2 and (min(shape) > _TABLE_COLUMNS or path.with_suffix(".labels.txt").exists())


def fixed(graph: Graph, scores: Any, what: str, call: Call) -> Any:
    """A matrix's path; pairs with their scores; or the nodes of a matrix's two sides with its cells."""
    if is_path(scores):
        # A table is read here, so that a cluster's workers need not see its file.
        return scores if _is_matrix_file(Path(scores)) else graph._native.read_scores(scores, call)
    sides = [graph._side(False), graph._side(True)]
    nodes = [np.arange(side.start, side.stop, dtype=np.uint32) for side in sides]
    if _is_labelled(scores):
        scores, labels = scores
        is_pair = isinstance(labels, tuple) and len(labels) == 2 and np.ndim(labels[0]) == 1
        nodes = [
            graph._find_all(label_column(own, f"the labels of {what}"), bool(side))
            for side, own in enumerate(labels if is_pair else (labels, labels))
        ]
    elif not is_from(scores, "scipy"):
        is_array = not hasattr(scores, "columns") and (array := array_of(scores)) is not None
        if not is_array or array is None or array.ndim != 2 or min(array.shape) <= _TABLE_COLUMNS:
            return _of_table(graph, scores, what, call)
    if (shape := tuple(scores.shape)) != (wanted := (len(nodes[0]), len(nodes[1]))):
        raise ValueError(f"the matrix of {what} has the shape {shape}, and its nodes need {wanted}")
    if is_from(scores, "scipy"):
        stored = scores.tocsr().tocoo()
        pairs = np.column_stack([nodes[0][stored.row], nodes[1][stored.col]])
        return _apart(pairs, stored.data.astype(np.float64))
    cells = np.asarray(scores)
    cells = np.require(cells, np.float32 if cells.dtype == np.float32 else np.float64, ["C", "A"])
    return [own.tolist() for own in nodes], cells.reshape(-1)


def _of_table(graph: Graph, scores: Any, what: str, call: Call) -> Any:
    sources, targets, values, _ = pairs_of(scores, Wanted(weighted=True), call)
    if values is None:
        raise ValueError(f"{what} needs three columns: source, target and score")
    if np.isnan(values).any():
        raise ValueError(f"{what} has missing values: leave out the pairs that have no score")
    return _apart(graph._find_pairs(sources, targets), values)


def _apart(pairs: Any, values: Any) -> Any:
    """A whole matrix that is written out scores each node with itself."""
    apart = pairs[:, 0] != pairs[:, 1]
    return pairs[apart], values[apart]


def on_training_graphs(
    graph: Graph, name: str, function: Callable[[Graph], Any]
) -> Callable[[_native.Graph], Any]:
    """The user's function as the library calls it."""

    def predict(native: _native.Graph) -> Any:
        train = graph._with_native(native)
        if (scores := function(train)) is None:
            raise TypeError(f"{name} returned None, and not its scores")
        return fixed(train, scores, f"the result of {name}", Call("", {}))

    return predict
