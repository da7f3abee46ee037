"""The keyword options that the functions share, and the library's notes."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict


class Options(TypedDict, total=False):
    """How a network is loaded and a job is run."""

    giant: bool
    input_format: str | None
    columns: str | Sequence[str | int] | None
    header: bool | None
    min_weight: float | None
    weight_column: str | int | None
    member: str | None
    backend: str
    device: str | int | None
    threads: int | None
    memory: str | int | None
    verify: bool


class SplitOptions(Options, total=False):
    """The same, and how links are held out."""

    seed: int
    groups: int
    allow_disconnect: bool
    packets: int
    starts: int


READING = dict.fromkeys(["input_format", "columns", "header", "min_weight", "weight_column", "member"])
RUNNING = {"backend": "auto", "device": None, "threads": None, "memory": None, "verify": False}
SPLITTING = {"seed": 0, "groups": 10, "allow_disconnect": False, "packets": 1, "starts": 1}


def check(options: Mapping[str, Any], known: type) -> None:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")


def not_negative(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 0:
            raise ValueError(f"{name} cannot be negative: {count}")


def _filled(
    defaults: Mapping[str, Any], options: Mapping[str, Any], as_text: Iterable[str]
) -> dict[str, Any]:
    filled = {name: options.get(name, default) for name, default in defaults.items()}
    return filled | {name: str(filled[name]) for name in as_text if filled[name] is not None}


def reading(options: Mapping[str, Any]) -> dict[str, Any]:
    filled = _filled(READING, options, ["weight_column"])
    if filled["columns"] is not None:
        filled["columns"] = names(filled["columns"])
        if len(filled["columns"]) != 2:
            raise ValueError("columns must name the two ends of a link")
    return filled


def running(options: Mapping[str, Any]) -> dict[str, Any]:
    not_negative(threads=options.get("threads"))
    return _filled(RUNNING, options, ["device", "memory"])


def splitting(options: Mapping[str, Any]) -> dict[str, Any]:
    filled = _filled(SPLITTING, options, [])
    not_negative(**filled)
    return filled


def names(given: str | Iterable[object]) -> list[str]:
    """A list of names, which may also be written as on the command line: ``"cn,ra"``."""
    return [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]


def report(notes: Iterable[str]) -> None:
    """Called by the native module with the notes of a job."""
    for note in notes:
        if "warning: " in note:
            warnings.warn(note.replace("warning: ", "", 1), stacklevel=4)
        else:
            logging.getLogger("coldlink").info(note)
