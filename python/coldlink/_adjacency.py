"""Tells an adjacency matrix from a table of links, and takes the links out of one."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._columns import Coded, Column, coded, label_column, number_column
from ._frames import Frame

#: A table of links has at most so many columns, so a larger square is a matrix.
_WIDEST_TABLE = 3


class Cells(NamedTuple):
    """The cells of a matrix that are links: those that are neither 0 nor NaN."""

    shape: tuple[int, ...]
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]
    #: Without them, nodes are numbered from 0. Columns have labels of their own only as a second side.
    labels: list[Hashable] | None = None
    column_labels: list[Hashable] | None = None


def _checked(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) != 2:
        raise ValueError(f"a network's matrix has two dimensions, and this has the shape {shape}")
    return shape


def sparse_cells(matrix: Any) -> Cells:
    shape = _checked(matrix.shape)
    # A cell that is stored twice is the sum of its entries.
    if not (by_rows := matrix.tocsr()).has_canonical_format:
        (by_rows := by_rows.copy()).sum_duplicates()
    cells = by_rows.tocoo()
    kept = (cells.data != 0) & (cells.data == cells.data)
    return Cells(shape, cells.row[kept], cells.col[kept], cells.data[kept])


def dense_cells(matrix: NDArray[Any]) -> Cells:
    shape = _checked(matrix.shape)
    if matrix.dtype.kind not in "biuf":
        matrix = number_column(matrix, "an adjacency matrix's cells")
    rows, columns = np.nonzero((matrix != 0) & (matrix == matrix))
    return Cells(shape, rows, columns, matrix[rows, columns])


def is_rectangle(array: NDArray[Any], is_two_mode: bool) -> bool:
    """Whether an array is the matrix of two sides: too wide for links, and either said to be or binary."""
    is_wide = (
        array.ndim == 2 and array.dtype.kind in "biuf" and array.shape[1] > _WIDEST_TABLE and len(array) > 2
    )
    return is_wide and (is_two_mode or bool(np.isin(array, (0, 1)).all()))


def two_sided_cells(frame: Frame, is_forced: bool, is_two_mode: bool) -> Cells | None:
    """The cells of a frame whose rows and columns are different things."""
    first = int(frame.index is None and not _is_numeric(frame, 0))
    places = range(first, len(frame.names))
    is_wide = len(places) > _WIDEST_TABLE and all(_is_numeric(frame, place) for place in places)
    if not places or not (is_forced or is_wide):
        return None
    columns = map(frame.column, places)
    matrix = np.column_stack([number_column(column, "a matrix's cells") for column in columns])
    if not is_forced and not is_rectangle(
        matrix, is_two_mode and 2 * int(np.count_nonzero(matrix)) < matrix.size
    ):
        return None
    rows = frame.column(0) if first else range(frame.length) if frame.index is None else frame.index
    labels = _labels_in_order(label_column(rows, "the rows' names"))
    return dense_cells(matrix)._replace(labels=labels, column_labels=frame.names[first:])


def _has_its_looks(square: NDArray[Any]) -> bool:
    """Whether a square is symmetric, has an empty diagonal, or holds only 0 and 1."""
    square = np.nan_to_num(square)
    return bool((square == square.T).all() or not square.diagonal().any() or np.isin(square, (0, 1)).all())


def is_adjacency(array: NDArray[Any]) -> bool:
    """Whether an array without names is a matrix. One that could as well be three links is an error."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        return False
    if array.dtype == bool or len(array) > _WIDEST_TABLE:
        return True
    if len(array) == _WIDEST_TABLE and _has_its_looks(array):
        raise ValueError(
            "an array of the shape (3, 3) could be an adjacency matrix, or three links with weights: "
            'pass `input_format="matrix"` or `input_format="edgelist"`'
        )
    return False


def _labels_in_order(column: Column) -> list[Hashable]:
    labels, places = coded(column)
    return [labels[place] for place in places]


def _row_labels(frame: Frame, first: int) -> list[Hashable] | None:
    """The labels of the rows, if they are the columns' names in some order. The 7 of a row may be "7"."""
    try:
        labels = _labels_in_order(label_column(frame.column(0) if first else frame.index, "the rows' names"))
    except (TypeError, ValueError):
        return None
    texts, names = set(map(str, labels)), frame.names[first:]
    return labels if len(texts) == len(names) and texts == set(map(str, names)) else None


def _is_numeric(frame: Frame, place: int) -> bool:
    try:
        column = frame.some(place, np.arange(min(frame.length, 1))) if frame.some else frame.column(place)
        return not isinstance(column, Coded) and np.asarray(column).dtype.kind in "biuf"
    except (IndexError, ValueError):
        return False


def _named_square(frame: Frame) -> tuple[list[Hashable], list[int]] | None:
    """The rows' names and the place of each one's column, if rows and columns have the same names.

    A frame without an index has the rows' names in its first column.
    """
    first = len(frame.names) - frame.length
    if first not in (0, 1):
        return None
    labels = _row_labels(frame, first)
    places = {str(name): place for place, name in enumerate(frame.names)}
    return (labels, [places[str(label)] for label in labels]) if labels else None


def _unnamed_square(frame: Frame) -> tuple[list[Hashable], list[int]] | None:
    """The same for a square whose rows have no names, and so go as its columns do."""
    has_row_names = frame.index is not None and list(frame.index) != list(range(frame.length))
    return None if has_row_names else (frame.names, list(range(frame.length)))


def frame_cells(frame: Frame, is_forced: bool, names_ends: bool) -> Cells | None:
    """The cells of a frame that is a matrix by the names of its rows, or else by its looks."""
    named, width = _named_square(frame), len(frame.names)
    square = named or (_unnamed_square(frame) if 0 < width == frame.length and not names_ends else None)
    if square is None:
        return None
    if not is_forced and not all(_is_numeric(frame, place) for place in square[1]):
        return None
    columns = map(frame.column, square[1])
    matrix = np.column_stack([number_column(column, "an adjacency matrix's cells") for column in columns])
    if is_forced:
        is_matrix = True
    elif frame.names == list(range(width)):
        # These names say no more than an array's shape does.
        is_matrix = width == frame.length and is_adjacency(matrix)
    else:
        is_matrix = frame.length > 1 if named else width > _WIDEST_TABLE and _has_its_looks(matrix)
    return dense_cells(matrix)._replace(labels=square[0]) if is_matrix else None
