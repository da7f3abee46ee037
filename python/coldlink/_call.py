"""One call of a public function: how it runs, and where its notes and its progress go."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from . import _options
from ._progress import Progress
from ._warnings import warn


class Note(NamedTuple):
    #: The name of the library's ``NoteKind``.
    kind: str
    is_warning: bool
    message: str


class Call:
    """The native module reads ``running``, and reports to the methods.

    A ``silent`` call only keeps its notes, for another call to tell those that concern the user.
    """

    def __init__(self, name: str, options: Mapping[str, Any], *, silent: bool = False) -> None:
        self.running = _options.running(options)
        self.skips_unknown = bool(options.get("skip_unknown"))
        self.notes: list[Note] = []
        self._silent = silent
        self._progress = Progress(name, False if silent else options.get("progress"))

    def hear(self, kind: str, is_warning: bool, message: str) -> None:
        """Tells a note, once in a call."""
        if (note := Note(kind, is_warning, message)) in self.notes:
            return
        self.notes.append(note)
        if self._silent:
            return
        if is_warning:
            warn(kind, message)
        else:
            logging.getLogger("coldlink").info(message)

    def advance(self, done: float) -> None:
        self._progress.advance(done)

    def end_progress(self) -> None:
        self._progress.end()

    def silent(self) -> Call:
        """A silent call that runs as this one does."""
        return Call("", self.running, silent=True)

    def messages(self) -> list[str]:
        return [note.message for note in self.notes]
