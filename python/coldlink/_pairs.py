"""A table of pairs as its columns. It may be a frame, an array, or rows such as NetworkX's edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native, _options
from ._call import Call
from ._columns import Coded, Column, is_from, label_column, length, number_column, plain_array, time_column
from ._frames import Frame, frame_of


class Wanted(NamedTuple):
    """Which columns of a table to take."""

    ends: Sequence[str] | None = None
    weighted: bool = False
    weight: str | None = None
    timed: bool = False
    time: str | None = None
    least_weight: float | None = None
    #: Whether to pass over the rows that a column marks as links.
    non_links: bool = False
    #: What the call asks of its network.
    needs: tuple[Any, ...] = tuple(_options.Needs())


class Pairs(NamedTuple):
    sources: Column
    targets: Column
    #: Only if they are wanted, and the table has them.
    weights: NDArray[np.float64] | None
    times: Coded | None = None

    def without(self, is_dropped: NDArray[np.bool_]) -> Pairs:
        def kept(column: Any) -> Any:
            if isinstance(column, Coded):
                return column._replace(places=column.places[~is_dropped])
            return None if column is None else column[~is_dropped]

        return Pairs(*map(kept, self))


def _pairs(sources: Any, targets: Any, weights: Any, names: Sequence[str] = ("source", "target")) -> Pairs:
    pairs = Pairs(
        label_column(sources, f"the column {names[0]!r}"),
        label_column(targets, f"the column {names[1]!r}"),
        None if weights is None else number_column(weights, "weights and scores"),
    )
    lengths = {length(pairs.sources), length(pairs.targets)}
    if len(lengths if pairs.weights is None else lengths | {pairs.weights.size}) > 1:
        raise ValueError("the table's columns differ in length")
    return pairs


def pairs_of(table: Any, wanted: Wanted, call: Call) -> Pairs:
    """A list of pairs. If it is ``weighted``, that is by scores."""
    if (frame := frame_of(table)) is not None:
        found = frame_table(frame, wanted, call, has_scores=wanted.weighted)
        if wanted.non_links and found.label_column and found.label_column[1]:
            return found.pairs.without(found.rows_marked(True, call.silent()))
        return found.pairs
    if (array := array_of(table)) is not None:
        return array_pairs(array, wanted, call)
    return row_pairs(table, wanted)


class FrameTable(NamedTuple):
    frame: Frame
    pairs: Pairs
    end_names: list[str]
    #: The place of a column that may tell links from non-links, and whether its name says that it does.
    label_column: tuple[int, bool] | None

    def rows_marked(self, as_link: bool, call: Call) -> NDArray[np.bool_]:
        """The rows that the label column marks as links, or as non-links."""
        if self.label_column is None:
            return np.zeros(0, bool)
        values, name = self.frame.column(self.label_column[0]), str(self.frame.names[self.label_column[0]])
        if not isinstance(values, Coded) and (rows := np.asarray(values)).dtype.kind in "biuf":
            # A column of labels has fewer than four values, and finding each row's place would be slow.
            keys = labels = np.unique(rows)[:4].tolist()
        else:
            labels, rows = values if isinstance(values, Coded) else time_column(values)
            keys = range(len(labels))
        marks = _native.judge_labels(self.label_column, name, list(map(str, labels)), call)
        return np.isin(rows, [key for key, mark in zip(keys, marks, strict=True) if mark is as_link])


def frame_table(frame: Frame, wanted: Wanted, call: Call, *, has_scores: bool = False) -> FrameTable:
    """The columns that the library would choose in a file of this frame."""
    frame = frame.with_index()
    if (width := len(frame.names)) < 2:
        raise ValueError(f"cannot tell the two ends of a link among the columns [{frame.listed()}]")

    def number(name: str | None) -> str | None:
        return str(frame.place_of(name) + 1) if name else None

    reading = _options.reading({"weighted": wanted.weighted and not has_scores, "timed": wanted.timed}) | {
        "columns": list(map(number, wanted.ends)) if wanted.ends else None,
        "weight_column": number(wanted.weight),
        "time_column": number(wanted.time),
        "min_weight": wanted.least_weight,
        "needs": wanted.needs,
    }
    names = None if frame.names == list(range(width)) else [str(name) for name in frame.names]
    sample = [frame.sample(place) if width > 2 else ["1"] for place in range(width)]
    (ends, weight, time), labels = _native.frame_columns(
        (names, sample, list(frame.levels)), has_scores, reading, call
    )
    pairs = _chosen(frame, ends, weight if wanted.weighted else None, time)
    return FrameTable(frame, pairs, [names[end] if names else "" for end in ends], labels if names else None)


def _chosen(frame: Frame, ends: Sequence[int], weight: int | None, time: int | None) -> Pairs:
    if ends[0] == ends[1]:
        raise ValueError("`columns` names one column twice")
    weights = None if weight is None else frame.column(weight)
    pairs = _pairs(frame.column(ends[0]), frame.column(ends[1]), weights, [frame.names[end] for end in ends])
    return pairs if time is None else pairs._replace(times=time_column(frame.column(time)))


def array_of(source: Any) -> NDArray[Any] | None:
    """An array of NumPy, or of a library that converts to it. A list of tuples may stand in a column."""
    if not hasattr(source, "__array__"):
        return None
    array = plain_array(source)
    return None if array.ndim == 1 and array.dtype == object else array


def array_rows(array: NDArray[Any], wanted: Wanted) -> Pairs:
    """An array that is known to have a link a row."""
    if array.ndim != 2 or array.shape[1] < 2:
        raise ValueError(f"an array of links has two columns or more, and this has the shape {array.shape}")
    frame = Frame([f"column {place + 1}" for place in range(array.shape[1])], array.T.__getitem__, len(array))
    if wanted.timed and not wanted.time:
        raise ValueError("no column of an array is a time by its name: name one with `time_column`")
    time = frame.place_of(wanted.time) if wanted.time else None
    ends = [frame.place_of(name) for name in wanted.ends or ["1", "2"]]
    others = [place for place in range(array.shape[1]) if place not in (*ends, time)]
    weight = frame.place_of(wanted.weight) if wanted.weight else next(iter(others), None)
    return _chosen(frame, ends, weight if wanted.weighted else None, time)


def array_pairs(array: NDArray[Any], wanted: Wanted, call: Call) -> Pairs:
    """An array with a pair a row or, if it has two rows and many columns, with a pair a column."""
    if wanted.ends or wanted.time:
        return array_rows(array, wanted)
    if array.shape == (2, 3):
        raise ValueError(
            "an array of the shape (2, 3) could be two pairs with weights, or three pairs: pass "
            "array.tolist() if its rows are the pairs, or array.T if its columns are"
        )
    if array.shape == (2, 2) and array[0, 1] != array[1, 0]:
        message = "the rows of an array of the shape (2, 2) were taken for its pairs: pass array.tolist() "
        call.hear("Input", True, message + "to say so, or array.T.tolist() if its columns are the pairs")
    if array.ndim == 2 and array.shape[0] == 2 and array.shape[1] not in (2, 3):
        array = array.T
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            f"an array of the shape {array.shape} is neither pairs, of the shape (m, 2), (m, 3) or (2, m), "
            "nor a network's adjacency matrix, which is square and holds numbers"
        )
    return array_rows(array, wanted)


def rows_of(table: Any) -> list[Any]:
    if isinstance(table, str | bytes) or not isinstance(table, Iterable):
        raise TypeError(f"expected a path, a graph, a matrix or a table of pairs, not {type(table).__name__}")
    if is_from(table, "networkx") and hasattr(table, "edges"):
        return list(table.edges())
    return table if isinstance(table, list) else list(table)


def row_pairs(table: Any, wanted: Wanted) -> Pairs:
    """Rows of two nodes. A weight may follow, or NetworkX's key, attributes or both."""
    rows = rows_of(table)
    is_sequence = all(issubclass(kind, tuple | list | np.ndarray) for kind in set(map(type, rows)))
    widths = set(map(len, rows)) if is_sequence else {0}
    if not widths <= {2, 3} and not (widths == {4} and (wanted.timed or isinstance(rows[0][3], Mapping))):
        raise ValueError("each row must be a pair of nodes, with a weight or without")
    if wanted.ends and list(wanted.ends) != ["1", "2"]:
        raise ValueError("`columns` does not apply to a list of pairs")
    # A time comes last in a row, after any weight.
    before = -2 if wanted.timed else -1
    weights = [_value(row, before, wanted.weight or "weight") for row in rows] if wanted.weighted else None
    pairs = _pairs(map(itemgetter(0), rows), map(itemgetter(1), rows), weights)
    if not wanted.timed:
        return pairs
    attributes = list(rows[0][-1]) if rows and isinstance(rows[0][-1], Mapping) else []
    named = _native.time_by_name([str(name) for name in attributes])
    time = wanted.time or ("time" if named is None else attributes[named])
    return pairs._replace(times=time_column([_value(row, -1, time) for row in rows]))


def _value(row: Sequence[Any], place: int, attribute: str) -> Any:
    """One of a row's attributes or, if it has none, what stands at a place from its end."""
    if isinstance(row[-1], Mapping):
        return row[-1].get(attribute)
    return row[place] if len(row) + place >= 2 else None
