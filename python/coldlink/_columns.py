"""A column of labels, from any library, in one of two forms that need no further loop over its rows.

Integers stay an array, which the library takes as it is. Any other column is coded: its distinct labels,
and each row's place among them. Python then works on each node once, and not on each link.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native

Integers: TypeAlias = NDArray[np.int64]


class Coded(NamedTuple):
    labels: list[Hashable]
    #: A place in ``labels`` for each row, or -1 for a missing value.
    places: Integers


Column: TypeAlias = Integers | Coded


def is_from(source: object, package: str) -> bool:
    """Whether an object's class comes from this package, which need not be installed."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(source).__mro__)


def label_text(label: Hashable) -> str:
    """A label as it would be read from a file."""
    if isinstance(label, bytes):
        return _native.binary_label(label)
    if isinstance(label, Decimal) and "." in (text := f"{label:f}"):
        return text.rstrip("0").rstrip(".")
    return f"{label:f}" if isinstance(label, Decimal) else str(label)


def label_array(labels: Sequence[Hashable]) -> NDArray[Any]:
    if set(map(type, labels)) <= {int}:
        try:
            return np.array(labels, dtype=np.int64)
        except OverflowError:
            pass
    return np.fromiter(labels, dtype=object, count=len(labels))


def label_column(values: Any, name: str) -> Column:
    """``name`` is what an error calls the column."""
    if is_from(values, "pandas") and values.dtype.kind not in "iuf":
        places, labels = values.factorize()
        values = Coded(_plain(labels.tolist()), places.astype(np.int64, copy=False))
    if not isinstance(values, Coded) and hasattr(values, "__array__"):
        values = plain_array(values)
        if values.ndim != 1:
            raise ValueError(f"{name} must hold one label a row, and has the shape {values.shape}")
        if (integers := _as_integers(values, name)) is not None:
            return integers
        values = values.tolist()
    column = values if isinstance(values, Coded) else _code(values, name)
    if column.places.min(initial=0) < 0 or any(map(_is_missing, column.labels)):
        raise ValueError(f"{name} has missing values")
    labels = label_array(column.labels)
    return labels[column.places] if labels.dtype == np.int64 else column


def plain_array(values: Any) -> NDArray[Any]:
    """A NumPy array of no subclass. What a masked array hides becomes NaN, and not a value."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():
        shown = np.asarray(values).astype(float if values.dtype.kind in "biuf" else object)
        return np.where(np.ma.getmaskarray(values), np.nan, shown)
    return np.asarray(values)


def _as_integers(values: NDArray[Any], name: str) -> Integers | None:
    """The values if all are whole. A missing value or a column of weights turns ids into floats."""
    kind = values.dtype.kind
    if kind == "f" and np.isfinite(values).all() and (values == np.round(values)).all():
        if np.abs(values).max(initial=0) > 2.0 ** (np.finfo(values.dtype).nmant + 1):
            raise ValueError(
                f"{name} has ids too large for {values.dtype}, which may have made some alike: "
                "read them as integers or strings"
            )
    elif not (kind == "i" or (kind == "u" and int(values.max(initial=0)) < 2**63)):
        return None
    return np.ascontiguousarray(values, dtype=np.int64)


def _code(values: Iterable[Any], name: str) -> Coded:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must hold labels, and is of the type {type(values).__name__}")
    rows = list(values)
    try:
        places = {label: place for place, label in enumerate(dict.fromkeys(rows))}
    except TypeError as error:
        raise TypeError(f"{name} holds something that cannot be a label: {error}") from None
    return Coded(_plain(places), np.fromiter(map(places.__getitem__, rows), np.int64, len(rows)))


def _plain(labels: Iterable[Any]) -> list[Hashable]:
    return [label.item() if isinstance(label, np.generic) else label for label in labels]


def _is_missing(label: Hashable) -> bool:
    # NaN and NaT differ from themselves, and pandas' NA answers every comparison with itself.
    is_same = label == label
    return label is None or is_same is False or (is_same is label and not isinstance(label, bool))


def coded(column: Column) -> Coded:
    if isinstance(column, Coded):
        return column
    labels, places = np.unique(column, return_inverse=True)
    return Coded(labels.tolist(), places.astype(np.int64, copy=False))


def length(column: Column) -> int:
    return len(column.places if isinstance(column, Coded) else column)


def number_column(values: Any, name: str) -> NDArray[np.float64]:
    """Weights or scores, with NaN where one is missing."""
    try:
        if isinstance(values, Coded):
            return np.array([*values.labels, None], dtype=np.float64)[values.places]
        if is_from(values, "pandas"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.asarray(plain_array(values) if hasattr(values, "__array__") else values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def time_column(values: Any) -> Coded:
    """Numbers, dates or texts, as the distinct texts that the library reads."""
    if is_from(values, "pandas") and values.dtype.kind == "M":
        # This gives a time that has a zone in UTC.
        values = values.to_numpy(dtype="datetime64[us]")
    if (
        not isinstance(values, Coded)
        and hasattr(values, "__array__")
        and plain_array(values).dtype.kind in "Miuf"
    ):
        distinct, places = np.unique(plain_array(values), return_inverse=True)
        return Coded(distinct.astype(str).tolist(), places.astype(np.int64, copy=False))
    labels, places = values if isinstance(values, Coded) else _code(values, "the times")
    return Coded(["" if _is_missing(label) else str(label) for label in labels], places)
