"""The result of most calls: a dictionary of columns that also shows as a table."""

from __future__ import annotations

import html
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Self = TypeVar("_Self", bound="Table")

#: A table of more rows shows only its first and its last ones, half of these each.
_ROWS_SHOWN = 20
_LONGEST_CELL = 60


class _Converted(dict[Hashable, Hashable]):
    """What a function makes of each label."""

    def __init__(self, convert: Callable[[Any], Hashable]) -> None:
        self._convert = convert

    def __missing__(self, label: Hashable) -> Hashable:
        try:
            self[label] = self._convert(label)
        except (TypeError, ValueError) as error:
            raise ValueError(f"`labels` cannot convert the label {label!r}: {error}") from error
        return self[label]

    def of_step(self, step: Any) -> Hashable:
        """A common neighbour, or the two inner nodes of a path."""
        return tuple(self[label] for label in step) if isinstance(step, tuple) else self[step]


class Table(dict[str, NDArray[Any]]):
    """A dictionary of NumPy columns of one length, which prints as a table.

    Attributes
    ----------
    notes : list of str
        What the call had to say beside its result, warnings included. A notebook shows them under
        the table.

    Examples
    --------
    >>> best = coldlink.rank([(1, 2), (2, 3), (1, 3), (3, 4)], "jaccard")
    >>> best["score"]
    array([0.5, 0.5])
    >>> best.to_pandas()
       source  target  score
    0       1       4    0.5
    1       2       4    0.5
    """

    notes: Sequence[str] = ()

    @classmethod
    def _of_rows(cls: type[_Self], names: Iterable[str], rows: Sequence[Sequence[Any]]) -> _Self:
        return cls({name: np.array([row[place] for row in rows]) for place, name in enumerate(names)})

    def _noted(self: _Self, notes: Sequence[str]) -> _Self:
        self.notes = notes
        return self

    def to_pandas(self, labels: Callable[[Any], Hashable] | None = None) -> Any:
        """The columns as a ``pandas.DataFrame``.

        Parameters
        ----------
        labels : type or function, optional
            Converts the labels in ``source``, ``target`` and ``via``. Those from a file are strings, so
            ``labels=int`` lets them join a frame of integers.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        if labels is None:
            return pandas.DataFrame(self)
        frame, converted = pandas.DataFrame(self), _Converted(labels)
        for name in filter(self.__contains__, ["source", "target"]):
            codes, distinct = pandas.factorize(self[name], use_na_sentinel=False)
            column = pandas.Series(
                [converted[label] for label in distinct.tolist()],
                dtype=None if len(codes) or labels is not int else "int64",
            )
            frame[name] = column.take(codes).array
        if "via" in self:
            frame["via"] = pandas.Series(
                [[converted.of_step(step) for step in via] for via in self["via"]], dtype=object
            )
        return frame

    def _length(self) -> int | None:
        """The number of rows, unless the user has put something else than a column into the table."""
        shapes: list[tuple[int, ...]] = list({getattr(column, "shape", ()) for column in self.values()})
        return shapes[0][0] if len(shapes) == 1 and len(shapes[0]) == 1 else None

    def _summary(self) -> list[str]:
        """Lines to show under the table."""
        return []

    def _shown(self, length: int) -> tuple[list[list[str]], list[bool], list[str]]:
        """The header and the rows to show, which columns hold numbers, and the lines under them."""
        half, is_cut = _ROWS_SHOWN // 2, length > _ROWS_SHOWN
        places = np.r_[:half, length - half : length] if is_cut else np.arange(length)
        columns = [np.asarray(column)[places] for column in self.values()]
        rows = [list(row) for row in zip(*map(_cells, columns), strict=True)]
        if is_cut:
            rows.insert(half, ["..."] * len(self))
        size = [f"[{length} rows]"] if is_cut or length == 0 else []
        is_number = [column.dtype.kind in "iuf" for column in columns]
        return [[str(name) for name in self], *rows], is_number, size + self._summary()

    def __repr__(self) -> str:
        if (length := self._length()) is None:
            return super().__repr__()
        rows, is_number, footer = self._shown(length)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.rjust if right else str.ljust for right in is_number]
        lines = [
            "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
            for row in rows
        ]
        return "\n".join(lines + footer)

    def _repr_html_(self) -> str | None:
        if (length := self._length()) is None:
            return None
        (header, *rows), is_number, footer = self._shown(length)

        def line(tag: str, cells: list[str]) -> str:
            sides = ["right" if right else "left" for right in is_number]
            tagged = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        body = "\n".join(line("td", row) for row in rows)
        under = "<br>".join(map(html.escape, [*footer, *(f"Note: {note}" for note in self.notes)]))
        table = f'<table class="dataframe"><thead>{line("th", header)}</thead>\n<tbody>{body}</tbody></table>'
        return f"<div>{table}<p>{under}</p></div>" if under else table


class Links(Table):
    """The columns ``source`` and ``target``, which remember their network's kind and its nodes."""

    kind: str = "undirected"
    #: All nodes, or the sources and the targets of a two-mode network.
    nodes: Sequence[Hashable] = ()
    target_nodes: Sequence[Hashable] = ()


def _cells(column: NDArray[Any]) -> list[str]:
    return (
        _figures(column.tolist()) if column.dtype.kind == "f" else [_text(cell) for cell in column.tolist()]
    )


def _figures(values: list[float]) -> list[str]:
    """Numbers with their points in line: at most six decimals, or an exponent where those would not do."""
    if any(value != 0 and not 1e-5 <= abs(value) < 1e15 for value in values if value == value):
        return [f"{value:.4e}" for value in values]
    decimals = max((len(f"{value:.6f}".partition(".")[2].rstrip("0")) for value in values), default=0)
    return [f"{value:.{decimals}f}" for value in values]


def _text(cell: object) -> str:
    """A label as one short line that cannot act on a terminal."""
    text = ", ".join(map(str, cell)) if isinstance(cell, list) else str(cell)
    text = text if text.isprintable() else repr(text)[1:-1]
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."
