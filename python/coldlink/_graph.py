"""A loaded network, and the way between the user's labels and node numbers."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _options
from ._sources import Links, Network, label_array, network_of, plain_labels, table_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def unpack(pairs: bytes) -> NDArray[np.uint32]:
    return np.frombuffer(pairs, dtype=np.uint32).reshape(-1, 2)


class Graph:
    """An undirected network, loaded once for many calls.

    ``source`` is anything that the functions take. Labels from a file are strings; all others stay
    as they are, and are ordered as the command line orders their text.
    """

    def __init__(self, source: Any, **options: Unpack[_options.Options]) -> None:
        _options.check(options, _options.Options)
        reading, running = _options.reading(options), _options.running(options)
        by_text: Mapping[str, Hashable] | None = None
        if is_path(source):
            native = _native.Graph.read(source, reading, running)
        elif isinstance(source, Graph):
            _refuse(reading, _options.READING, "a Graph that is loaded already")
            native = source._native
            by_text = dict(zip(native.labels(), source._labels.tolist(), strict=True))
        else:
            _refuse(reading, ["input_format", "header", "member"], "anything but a file")
            least = reading["min_weight"]
            network = network_of(source, reading["columns"], reading["weight_column"], least is not None)
            by_text = _by_text(network.labels)
            native = _native.Graph.build(list(by_text), _strong_links(network, least).tobytes(), running)
        self._native: _native.Graph = native.giant() if options.get("giant") else native
        texts = self._native.labels()
        self._labels: NDArray[Any] = label_array(
            texts if by_text is None else [by_text[text] for text in texts]
        )

    @property
    def nodes(self) -> NDArray[Any]:
        """The labels, in label order."""
        return self._labels.copy()

    @property
    def links(self) -> dict[str, NDArray[Any]]:
        """The columns ``source`` and ``target``, with each link once."""
        return self._labelled(self._native.links())

    def __repr__(self) -> str:
        return f"<coldlink.Graph of {len(self._labels)} nodes and {self._native.link_count()} links>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.links,)

    def _labelled(self, pairs: bytes) -> Links:
        links = Links(zip(["source", "target"], self._labels[unpack(pairs).T], strict=True))
        links.nodes = self._labels.tolist()
        return links

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {label: number for number, label in enumerate(self._labels.tolist())}

    @cached_property
    def _numbers_by_text(self) -> dict[str, int]:
        return {text: number for number, text in enumerate(self._native.labels())}

    def _find(self, label: Hashable) -> int | None:
        """A node's number. The 7 of a table finds the "7" of a file, and the other way round."""
        number = self._numbers.get(label)
        return self._numbers_by_text.get(str(label)) if number is None else number

    def _find_all(self, labels: Iterable[Hashable]) -> list[int]:
        numbers = []
        for label in plain_labels(labels):
            if (number := self._find(label)) is None:
                raise ValueError(f"the network has no node {label!r}")
            numbers.append(number)
        return numbers

    def _pack(self, sources: Any, targets: Any) -> bytes:
        return np.array([self._find_all(sources), self._find_all(targets)], dtype=np.uint32).T.tobytes()

    def _pairs(self, pairs: Any, running: Mapping[str, Any]) -> bytes:
        return (
            self._native.read_pairs(pairs, running)
            if is_path(pairs)
            else self._pack(*table_columns(pairs)[:2])
        )


def load(source: Any, options: Mapping[str, Any], known: type = _options.Options) -> Graph:
    """The graph of a call, and a check of its options."""
    _options.check(options, known)
    loading = {name: value for name, value in options.items() if name in _options.Options.__annotations__}
    is_ready = isinstance(source, Graph) and loading.keys() <= _options.RUNNING.keys()
    return source if is_ready else Graph(source, **loading)


def _refuse(reading: Mapping[str, Any], names: Iterable[str], source: str) -> None:
    for name in names:
        if reading[name] is not None:
            raise ValueError(f"{name} does not apply to {source}")


def _by_text(labels: Iterable[Hashable]) -> dict[str, Hashable]:
    """A text for each label. Labels that print alike, such as 1 and "1", stay apart."""
    by_text: dict[str, Hashable] = {}
    for label in labels:
        text = str(label)
        while text in by_text:
            text += "\0"
        by_text[text] = label
    return by_text


def _strong_links(network: Network, least: float | None) -> NDArray[np.uint32]:
    if least is None:
        return network.ends
    weights = np.asarray(np.nan if network.weights is None else network.weights, dtype=float)
    if np.isnan(weights).any() or np.isnan(least):
        raise ValueError("min_weight must be a number, and every link needs a weight; weight_column names it")
    return network.ends[weights >= least]
