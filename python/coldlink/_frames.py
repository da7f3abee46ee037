"""Frames as named columns: those of pandas, dictionaries, and whatever offers Arrow's interface."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._columns import Coded, Integers, is_from, label_text, plain_array

#: A sample has so many of the first rows, and as many again from all over the frame.
_FIRST_ROWS = 1000


class Frame(NamedTuple):
    names: list[Any]
    #: The column at a place. Only those that are needed are fetched.
    column: Callable[[int], Any]
    length: int
    #: The names of the rows, in a frame that has such.
    index: Any = None
    #: Some rows of a column, where fetching all of it would be slow.
    some: Callable[[int, Integers], Any] | None = None
    #: The columns that hold the levels of pandas' index.
    levels: Sequence[int] = ()

    def place_of(self, wanted: str) -> int:
        """A column by its name, or by its number from 1."""
        if wanted in (texts := [str(name) for name in self.names]):
            return texts.index(wanted)
        if wanted.isdigit() and 1 <= int(wanted) <= len(texts):
            return int(wanted) - 1
        raise ValueError(f"there is no column {wanted!r} among {self.listed()}")

    def listed(self) -> str:
        return ", ".join(map(repr, self.names[:12])) + (", ..." if len(self.names) > 12 else "")

    def with_index(self) -> Frame:
        """The frame with the levels of its index as further columns, unless it is one without a name."""
        index, width = self.index, len(self.names)
        if index is None or index.names == [None] or any(name in self.names for name in index.names):
            return self

        def column(place: int) -> Any:
            return self.column(place) if place < width else index.get_level_values(place - width)

        names = [*self.names, *("" if name is None else name for name in index.names)]
        return Frame(names, column, self.length, levels=range(width, len(names)))

    def sample(self, place: int, rows: Integers | None = None) -> list[str]:
        """Some rows of a column as they would stand in a file, or none if it holds no plain values."""
        if rows is None:
            step = max(1, self.length // _FIRST_ROWS)
            rows = np.r_[: min(self.length, _FIRST_ROWS), _FIRST_ROWS : self.length : step].astype(np.int64)
        try:
            return _texts(self.some(place, rows) if self.some else _rows(self.column(place), rows))
        except (TypeError, ValueError, IndexError):
            return []


def _rows(values: Any, rows: Integers) -> Any:
    if is_from(values, "pandas"):
        return values.take(rows)
    return plain_array(values)[rows] if hasattr(values, "__array__") else list(map(values.__getitem__, rows))


def _texts(values: Any) -> list[str]:
    if isinstance(values, Coded):
        values = list(map([*values.labels, None].__getitem__, values.places))
    elif not isinstance(values, list):
        values = np.asarray(values)
        if values.ndim != 1 or values.dtype.kind in "biufUM":
            return list(values.astype(str).tolist()) if values.ndim == 1 else []
    kinds = set(map(type, values))
    if not all(issubclass(kind, Hashable) for kind in kinds):
        return []
    return list(map(label_text if kinds & {bytes, Decimal} else str, values))


def frame_of(source: Any) -> Frame | None:
    if is_from(source, "pandas"):
        # Arrow's interface would need pyarrow here, and would refuse a column of mixed types.
        if getattr(source, "ndim", 0) != 2:
            return None
        return Frame(source.columns.tolist(), lambda place: source.iloc[:, place], len(source), source.index)
    if is_from(source, "polars") and hasattr(source, "height"):
        # One column at a time, since polars exports some types in ways of its own, which Arrow refuses.
        def some(place: int, rows: Integers | slice = slice(None)) -> Any:
            column = source[:, [place]][rows]
            # Its integers of 128 bits are such a type.
            if str(column.dtypes[0]).endswith("Int128"):
                return column.to_series().to_list()
            return _arrow_column(_native.ArrowTable(column), 0)

        return Frame(source.columns, some, len(source), some=some)
    if hasattr(type(source), "__arrow_c_stream__") or hasattr(type(source), "__arrow_c_array__"):
        table = _native.ArrowTable(source)
        pandas = getattr(getattr(source, "schema", None), "pandas_metadata", None) or {}
        names = table.names()
        return Frame(
            names,
            lambda place: _arrow_column(table, place),
            len(table),
            some=lambda place, rows: _arrow_column(table.some(place, rows.tolist()), 0),
            levels=[names.index(level) for level in pandas.get("index_columns", ()) if level in names],
        )
    if isinstance(source, np.ndarray):
        names = list(source.dtype.names or ())
    elif isinstance(source, Mapping):
        # NetworkX's views of edges are mappings too, from each link to its attributes.
        names = [] if is_from(source, "networkx") else list(source)
    elif hasattr(type(source), "collect"):
        raise TypeError(f"a {type(source).__name__} holds no rows yet: pass what its collect() gives")
    else:
        names = list(getattr(source, "columns", ()))
    if not names:
        return None

    @cache
    def column(place: int) -> Any:
        values = source[names[place]]
        # As pandas' to_dict() gives it, a column maps the rows' names to their values.
        if isinstance(values, Mapping):
            return list(values.values())
        return list(values) if isinstance(values, Iterator) else values

    return Frame(names, column, len(first) if hasattr(first := column(0), "__len__") else 0)


def _arrow_column(table: _native.ArrowTable, place: int) -> Any:
    texts, values = table.column(place)
    if table.holds_dates(place):
        return np.round(values * 1e6).astype("datetime64[us]")
    if texts is None:
        return values
    # A dictionary may hold texts that no row uses, and those are no nodes.
    is_used = np.bincount(values + 1, minlength=len(texts) + 1)[1:] > 0
    labels: list[Hashable] = list(compress(texts, is_used))
    if table.holds_decimals(place):
        labels = [Decimal(text) if "." in text else int(text) for text in compress(texts, is_used)]
    return Coded(labels, values if is_used.all() else np.append(np.cumsum(is_used) - 1, -1)[values])
