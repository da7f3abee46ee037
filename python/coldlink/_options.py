"""The keyword options that the functions share, and the checks of their values."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict


class RunOptions(TypedDict, total=False):
    """How a job is run."""

    backend: str
    device: str | int | None
    threads: int | None
    memory: str | int | None
    verify: bool
    progress: bool | None


class Options(RunOptions, total=False):
    """The same, and how a network is loaded."""

    giant: bool
    skip_unknown: bool
    input_format: str | None
    columns: str | Sequence[str | int] | None
    header: bool | None
    min_weight: float | None
    weight_column: str | int | None
    member: str | None
    two_mode: bool | None
    one_mode: bool
    directed: bool
    weighted: bool
    timed: bool
    time_column: str | int | None
    attributes: Any
    target_attributes: Any


class SplitOptions(Options, total=False):
    """The same, and how links are held out."""

    seed: int
    groups: int
    allow_disconnect: bool
    packets: int
    starts: int


class Needs(NamedTuple):
    """What a call asks of the network that it loads."""

    indices: Sequence[str] = ()
    probes: Sequence[str] = ()
    #: Whether a network that declares two sides is then two-mode.
    follows_sides: bool = False


def check(options: Mapping[str, Any], known: type) -> None:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")


def arguments_of(function: Callable[..., Any], *args: Any, **keywords: Any) -> dict[str, Any]:
    """What ``locals()`` would be in this call of ``function``, so that its twins need no signature."""
    bound = inspect.signature(function).bind(*args, **keywords)
    bound.apply_defaults()
    return bound.arguments


def count(name: str, value: Any, bits: int = 32) -> int:
    """A whole number that the library can take."""
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"`{name}` must be an integer, not {value!r}")
    if not 0 <= int(value) < 2**bits:
        raise ValueError(f"`{name}` cannot be {'negative' if value < 0 else 'so large'}: {value}")
    return int(value)


def count_or_none(name: str, value: Any) -> int | None:
    return None if value is None else count(name, value, 64)


def number_or_none(name: str, value: Any) -> float | None:
    if value is not None and not hasattr(value, "__float__"):
        raise TypeError(f"`{name}` must be a number, not {value!r}")
    return None if value is None else float(value)


def one_name(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"`{name}` must be one name, not {value!r}")
    return value


def names(name: str, given: str | Iterable[object]) -> list[str]:
    """A list of names, which may also be written as on the command line: ``"cn,ra"``."""
    if not isinstance(given, Iterable):
        raise TypeError(f"`{name}` must be a name or a list of names, not {given!r}")
    return [str(each).strip() for each in (given.split(",") if isinstance(given, str) else given)]


def named_index(index: str | None, lambda_: float | None) -> list[str]:
    """The index that the user named, or none."""
    if index is not None and lambda_ is not None:
        raise ValueError("give `index` or `lambda_`, not both")
    if lambda_ is not None:
        return [f"lambda={number_or_none('lambda_', lambda_)!r}"]
    return [] if index is None else [one_name("index", index)]


def train_probes(train_probe: str | None, indices: Iterable[str]) -> list[str]:
    """The probe to train on that the user named, or none."""
    if train_probe is not None and "learned" not in (index.strip().lower() for index in indices):
        raise ValueError('`train_probe` needs `index="learned"`')
    return [] if train_probe is None else [one_name("train_probe", train_probe)]


def learning(
    train_probe: str | None, seed: int, indices: Iterable[str], model: Any = None
) -> tuple[str, int, Any]:
    if model is not None and seed:
        raise ValueError("`seed` has no effect beside `model`, which is fitted already: give it to `fit`")
    return (train_probes(train_probe, indices) or ["random"])[0], count("seed", seed, 64), model


def _texts(options: Mapping[str, Any], *keys: str) -> dict[str, str | None]:
    return {key: None if options.get(key) is None else str(options[key]) for key in keys}


def reading(options: Mapping[str, Any]) -> dict[str, Any]:
    columns, header = options.get("columns"), options.get("header")
    if columns is not None and len(columns := names("columns", columns)) != 2:
        raise ValueError("`columns` must name the two ends of a link")
    two_mode = _switch_or_none("two_mode", options.get("two_mode"))
    if two_mode and options.get("one_mode"):
        raise ValueError("give `two_mode` or `one_mode`, not both")
    return _texts(options, "input_format", "weight_column", "time_column", "member") | {
        **{name: bool(options.get(name)) or None for name in ("directed", "weighted", "timed")},
        "columns": columns,
        "header": _switch_or_none("header", header),
        "two_mode": False if options.get("one_mode") else two_mode,
        "min_weight": number_or_none("min_weight", options.get("min_weight")),
    }


def _switch_or_none(name: str, value: Any) -> bool | None:
    # To pandas, header=0 says that there is a header, so a number is not taken for a truth value.
    if value is not None and str(value) not in ("True", "False"):
        raise TypeError(f"`{name}` must be True, False or None, not {value!r}")
    return None if value is None else str(value) == "True"


def running(options: Mapping[str, Any]) -> dict[str, Any]:
    return _texts(options, "device", "memory") | {
        "backend": one_name("backend", options.get("backend", "auto")),
        "threads": count_or_none("threads", options.get("threads")),
        "verify": bool(options.get("verify")),
    }


def splitting(options: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {"groups": 10, "packets": 1, "starts": 1}
    return {name: count(name, options.get(name, default)) for name, default in defaults.items()} | {
        "seed": count("seed", options.get("seed", 0), 64),
        "allow_disconnect": bool(options.get("allow_disconnect")),
    }
