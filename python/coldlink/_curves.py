"""The ROC and precision-recall curves of an evaluation."""

from __future__ import annotations

import base64
import os
from dataclasses import dataclass
from typing import Any

from ._study import save_files, sheet_table
from ._table import Table


@dataclass(frozen=True, repr=False)
class Curves:
    """The curves of the first run of `evaluate`. A notebook shows their figures.

    Attributes
    ----------
    roc : Table
        The columns ``probe``, ``index``, ``fpr`` and ``tpr``: the false and the true positive rate.
    pr : Table
        The columns ``probe``, ``index``, ``recall`` and ``precision``.
    files : dict of str to str
        The text of each file that `save` writes: "roc.tsv", "pr.tsv", "roc.svg" and "pr.svg".
    """

    roc: Table
    pr: Table
    files: dict[str, str]

    @classmethod
    def _of(cls, files: list[tuple[str, str]], sheets: list[tuple[str, list[str], list[Any]]]) -> Curves:
        roc, pr = (sheet_table(names, rows) for _, names, rows in sheets)
        return cls(roc, pr, dict(files))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write the tables and the figures into a directory."""
        save_files(self.files, directory)

    def __repr__(self) -> str:
        return "<coldlink.Curves with the tables roc and pr>"

    def _repr_html_(self) -> str:
        # Notebooks that strip an inline SVG show it as an image.
        figures = {name: text.encode() for name, text in self.files.items() if name.endswith(".svg")}
        images = (
            f'<img alt="{name}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
            for name, svg in figures.items()
        )
        return f"<div>{''.join(images)}</div>"
