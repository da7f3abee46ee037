"""The links of an adjacency matrix. An array is one by its shape, and a frame by the rules for files."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import Call
from ._columns import coded, label_column, number_column
from ._frames import Frame

#: An array of links has at most so many columns.
_WIDEST_TABLE = 3
#: The cells of a frame that show whether it is a matrix.
_SAMPLED_CELLS = 1 << 14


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


def is_matrix_shaped(array: NDArray[Any], is_two_mode: bool) -> bool:
    """Whether an array is a matrix: a square too large for links, or a rectangle that is binary or said to
    have two sides. A square that could as well be three links is an error."""
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        return False
    rows, columns = array.shape
    if rows == columns == _WIDEST_TABLE and array.dtype != bool:
        square = np.nan_to_num(array)
        if (square == square.T).all() or not square.diagonal().any() or np.isin(square, (0, 1)).all():
            raise ValueError(
                "an array of the shape (3, 3) could be an adjacency matrix, or three links with weights: "
                'pass `input_format="matrix"` or `input_format="edgelist"`'
            )
    if rows == columns:
        return array.dtype == bool or rows > _WIDEST_TABLE
    return columns > _WIDEST_TABLE and rows > 2 and (is_two_mode or bool(np.isin(array, (0, 1)).all()))


def frame_cells(frame: Frame, is_forced: bool, is_two_mode: bool, call: Call) -> Cells | None:
    """The cells of a frame that is a matrix."""
    if not frame.names:
        return None
    width, index = len(frame.names), frame.index
    names = [str(name) for name in frame.names]
    is_numbered = index is None or _counts_from_zero(index)
    # Rows that are merely numbered have no names, unless the columns repeat those numbers.
    if is_numbered and not (width == frame.length and names == list(map(str, range(width)))):
        index = None
    if is_numbered and width == frame.length and frame.names == list(range(width)):
        # These names say no more than an array's shape does.
        array = np.column_stack([np.asarray(frame.column(place)) for place in range(width)])
        return dense_cells(array) if is_forced or is_matrix_shaped(array, is_two_mode) else None
    rows = np.arange(min(frame.length, max(16, _SAMPLED_CELLS // max(width, 16))))
    # A column that holds no plain values holds no cells either.
    sample = [frame.sample(place, rows) or ["?"] * len(rows) for place in range(width)]
    if index is not None:
        names, sample = ["", *names], [list(map(str, index[: len(rows)])), *sample]
    is_matrix, has_row_names = _native.frame_is_matrix(names, sample, frame.length, is_two_mode)
    if is_matrix is None and not is_forced:
        message = (
            'each row of the table was read as a link, but it may be a matrix: pass `input_format="edgelist"`'
        )
        call.hear("Input", True, message + ' or `input_format="matrix"`')
    if not (is_matrix or is_forced):
        return None
    first = int(has_row_names and index is None)
    row_names = frame.column(0) if first else index
    return _named_cells(frame, range(first, width), row_names)


def _counts_from_zero(index: Any) -> bool:
    """Whether pandas' index is 0, 1, 2 and so on. Asking so does not spell out a range."""
    is_rising = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    return not len(index) or bool(is_rising and (index[0], index[-1]) == (0, len(index) - 1))


def _named_cells(frame: Frame, places: Sequence[int], row_names: Any) -> Cells:
    """Rows and columns are one set of nodes if their names agree, or only a square's columns have any."""
    columns: list[Hashable] = [frame.names[place] for place in places]
    if row_names is None:
        labels = columns if len(columns) == frame.length else list[Hashable](range(frame.length))
    else:
        distinct, order = coded(label_column(row_names, "the rows' names"))
        labels = [distinct[place] for place in order]
    # The 7 of a row may be the "7" of a column.
    by_name = dict(zip(map(str, columns), places, strict=True))
    if is_square := len(labels) == len(columns) == len(by_name) and set(map(str, labels)) == by_name.keys():
        places = [by_name[str(label)] for label in labels]
    matrix = np.column_stack([number_column(frame.column(place), "a matrix's cells") for place in places])
    return dense_cells(matrix)._replace(labels=labels, column_labels=None if is_square else columns)
