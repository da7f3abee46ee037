"""A loaded network, and the way between the user's labels and the library's node numbers.

The library knows a node by the text of its label, and numbers nodes in the order of those texts.
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _attributes, _native, _options
from ._call import Call
from ._columns import Coded, Column, coded, label_array, label_column, label_text
from ._help import with_shared_help
from ._native import Graph as NativeGraph
from ._options import Needs
from ._pairs import Wanted, pairs_of
from ._sources import Network, network_of
from ._table import Links

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: Two node numbers a row.
NodePairs: TypeAlias = NDArray[np.uint32]


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


@with_shared_help
class Graph:
    """A network, loaded once for many calls. It is undirected and one-mode unless a keyword says otherwise,
    or the source declares two sides that share a label.

    Labels from a file are strings. All others stay as they are, and are ordered as the command line
    orders their text.

    Parameters
    ----------
    source
        {networks}
    {Options}

    Examples
    --------
    >>> graph = coldlink.Graph({"from": ["a", "b", "c", "x"], "to": ["b", "c", "a", "y"]}, giant=True)
    >>> graph
    <coldlink.Graph of 3 nodes and 3 links>
    >>> graph.nodes.tolist()
    ['a', 'b', 'c']
    """

    _native: _native.Graph
    #: The user's label for each text, unless all are the texts themselves or all are integers.
    _by_text: dict[str, Hashable] | None = None
    _has_integers = False

    def __init__(self, source: Any, **options: Unpack[_options.Options]) -> None:
        _options.check(options, _options.Options)
        self._load(source, options, Needs(), call := Call("reading", options))
        described, _ = with_attributes(self, source, options, [], call)
        self.__dict__ = vars(described)

    @staticmethod
    def _of(source: Any, options: Mapping[str, Any], needs: Needs, call: Call) -> Graph:
        """A graph that is loaded as a part of another call."""
        graph = Graph.__new__(Graph)
        graph._load(source, options, needs, call)
        return graph

    def _load(self, source: Any, options: Mapping[str, Any], needs: Needs, call: Call) -> None:
        given = _options.reading(options)
        reading = given | {"needs": tuple(needs)}
        if is_path(source):
            self._native = _native.Graph.read(source, reading, call)
        elif isinstance(source, Graph):
            _refuse(given, source._changed_by(given), "a Graph that is loaded already")
            self._native, self._by_text = source._native, source._by_text
            self._has_integers = source._has_integers
        else:
            _refuse(reading, ["header", "member"], "anything but a file")
            self._build(
                source if isinstance(source, Network) else network_of(source, reading, call), reading, call
            )
        if options.get("giant"):
            self._native = self._native.giant(call)

    def _changed_by(self, reading: Mapping[str, Any]) -> list[str]:
        """The options that ask for something else than this graph is."""
        own = {"two_mode": self.kind == "two-mode", "directed": self.kind == "directed"}
        return [name for name, value in reading.items() if value is not None and value != own.get(name)]

    def _build(self, network: Network, reading: Mapping[str, Any], call: Call) -> None:
        self._has_integers = network.labels is None
        if network.labels is not None:
            self._by_text = _by_text(network.labels)
            network = network._replace(labels=list(self._by_text))
        implied = {name: value for name, value in (network.reading or {}).items() if reading[name] is None}
        self._native = built(network, {**reading, **implied}, call)

    @property
    def kind(self) -> str:
        """ "undirected", "two-mode" or "directed"."""
        return self._native.kind()

    @property
    def nodes(self) -> NDArray[Any]:
        """The labels, in label order. A two-mode network has all its sources first, and then its targets."""
        return self._labels.copy()

    @property
    def links(self) -> Links:
        """The columns ``source`` and ``target``, with each link once, and ``weight`` if it was kept."""
        links = self._links(self._native.links())
        if (weights := self._native.weights()) is not None:
            links["weight"] = weights
        return links

    def __repr__(self) -> str:
        kind = "" if self.kind == "undirected" else f", {self.kind}"
        return f"<coldlink.Graph of {len(self._labels)} nodes and {self._native.link_count()} links{kind}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (packed(self._native), self._by_text, self._has_integers)

    @cached_property
    def _labels(self) -> NDArray[Any]:
        if self._has_integers:
            return self._native.integer_labels()
        texts = self._native.labels()
        return label_array(texts if self._by_text is None else [self._by_text[text] for text in texts])

    def _side(self, are_targets: bool) -> range:
        """The numbers of the sources, or of the targets."""
        end, start = self._native.sides()
        return range(start, len(self._labels)) if are_targets else range(end)

    def _ends(self, sources: NDArray[np.uint32], targets: NDArray[np.uint32]) -> dict[str, NDArray[Any]]:
        return {"source": self._labels[sources], "target": self._labels[targets]}

    def _links(self, pairs: NodePairs) -> Links:
        links, labels = Links(self._ends(*pairs.T)), self._labels.tolist()
        links.kind, sources = self.kind, len(self._side(False))
        links.nodes, links.target_nodes = labels[:sources], labels[sources:]
        return links

    def _with_native(self, native: NativeGraph, new: Iterable[Hashable] = ()) -> Graph:
        """A graph that has this one's labels. Any further ones are among ``new``, or else texts."""
        graph = Graph.__new__(Graph)
        graph._native, graph._by_text, graph._has_integers = native, self._by_text, self._has_integers
        if len(texts := native.labels()) > len(self._labels):
            known = {label_text(label): label for label in new} | dict(
                zip(self._native.labels(), self._labels.tolist(), strict=True)
            )
            graph._by_text, graph._has_integers = {text: known.get(text, text) for text in texts}, False
        return graph

    @cached_property
    def _numbers(self) -> list[tuple[dict[Hashable, int], dict[str, int]]]:
        """For the sources and for the targets, each node's number by its label and by its text."""
        labels, texts = self._labels.tolist(), self._native.labels()
        sides = dict.fromkeys(map(self._side, (False, True)))
        return [
            ({labels[node]: node for node in side}, {texts[node]: node for node in side}) for side in sides
        ]

    def _find(self, column: Column, are_targets: bool) -> NDArray[np.int64]:
        """Each row's node, or -1. The 7 of a table finds the "7" of a file, and the other way round."""
        (by_label, by_text), (labels, places) = self._numbers[-1 if are_targets else 0], coded(column)
        numbers = (
            by_label[label] if label in by_label else by_text.get(label_text(label), -1) for label in labels
        )
        return np.fromiter(numbers, np.int64, len(labels))[places]

    def _find_all(self, column: Column, are_targets: bool) -> NDArray[np.uint32]:
        numbers = self._find(column, are_targets)
        if (unknown := np.flatnonzero(numbers < 0)).size:
            labels, places = coded(column)
            noun = "node" if self.kind != "two-mode" else "target" if are_targets else "source"
            raise ValueError(f"the network has no {noun} {labels[places[unknown[0]]]!r}")
        return numbers.astype(np.uint32)

    def _find_pairs(self, sources: Column, targets: Column) -> NodePairs:
        return np.column_stack([self._find_all(sources, False), self._find_all(targets, True)])

    def _nodes(self, nodes: Any, name: str, call: Call) -> list[int] | None:
        """The nodes of the argument `nodes` or `targets`: a file, or labels."""
        if nodes is None:
            return None
        if is_path(nodes):
            return self._native.read_nodes(nodes, name == "targets", call)
        column, are_targets = label_column(nodes, f"`{name}`"), name == "targets"
        if call.skips_unknown:
            return list(_known(self._find(column, are_targets)[:, None], "label", call)[:, 0].tolist())
        return list(self._find_all(column, are_targets).tolist())

    def _pairs(self, pairs: Any, call: Call) -> NodePairs:
        """The pairs of a file or a table."""
        if is_path(pairs):
            return self._native.read_pairs(pairs, call)
        sources, targets = pairs_of(pairs, Wanted(), call)[:2]
        if call.skips_unknown:
            return _known(
                np.column_stack([self._find(sources, False), self._find(targets, True)]), "pair", call
            )
        return self._find_pairs(sources, targets)

    def _excluded(self, pairs: Any, call: Call) -> NodePairs:
        """The same, without those that name no two of the graph's nodes."""
        if is_path(pairs):
            return self._native.read_excluded(pairs, call)
        sources, targets = pairs_of(pairs, Wanted(), call)[:2]
        found = np.column_stack([self._find(sources, False), self._find(targets, True)])
        if unknown := np.count_nonzero(found.min(axis=1, initial=0) < 0):
            call.hear(
                "Input", True, f"{unknown} of the pairs to exclude name a node that the network does not have"
            )
        is_pair = (found.min(axis=1, initial=0) >= 0) & (found[:, 0] != found[:, 1])
        return np.asarray(found[is_pair], np.uint32)


def _known(found: NDArray[np.int64], noun: str, call: Call) -> NDArray[np.uint32]:
    """The rows whose nodes were all found, with a warning that counts the others."""
    is_known = (found >= 0).all(axis=1)
    if count := np.count_nonzero(~is_known):
        call.hear(
            "Input", True, f"skipped {count} {noun}{'s' * int(count > 1)} that the network does not have"
        )
    return np.asarray(found[is_known], np.uint32)


def built(network: Network, reading: Mapping[str, Any], call: Call) -> _native.Graph:
    """The library's graph of a network whose labels are texts or integers. Its columns are chosen already."""
    chosen = dict.fromkeys(["input_format", "columns", "weight_column"])
    # An array that was unpickled may lie anywhere in its buffer.
    arrays: dict[str, Any] = {
        name: np.require(part, requirements=["C", "A"])
        for name, part in network._asdict().items()
        if isinstance(part, np.ndarray)
    }
    network = network._replace(**arrays)
    if isinstance(network.times, Coded):
        network = network._replace(
            times=Coded(network.times[0], np.require(network.times[1], requirements=["C", "A"]))
        )
    graph = _native.Graph.of_columns(network, {**reading, **chosen}, call)
    if described := reading.get("packed_attributes"):
        aligned = [
            tuple(np.array(part) if isinstance(part, np.ndarray) else part for part in own)
            for own in described
        ]
        return _native.with_packed_attributes(graph, aligned)
    return graph


def packed(graph: _native.Graph) -> Network:
    """All that the library knows of a graph, in a form that can be pickled."""
    ends, weights, times = graph.timed_rows() or (graph.links(), graph.weights(), None)
    (sources, targets), labels = np.ascontiguousarray(ends.T, dtype=np.int64), graph.labels()
    weights, nodes = None if graph.weights() is None else weights, np.arange(len(labels), dtype=np.int64)
    kept = {"two_mode": graph.kind() == "two-mode", "directed": graph.kind() == "directed"}
    kept |= {"weighted": weights is not None, "timed": times is not None}
    return Network(
        labels,
        sources,
        targets,
        nodes[: graph.sides()[0]],
        nodes[graph.sides()[0] :],
        weights,
        None if times is None else Coded(list(times), np.arange(len(times), dtype=np.int64)),
        reading=_options.reading(kept)
        | {"needs": tuple(Needs()), "packed_attributes": _native.packed_attributes(graph)},
    )


def _restored(network: Network, by_text: dict[str, Hashable] | None, has_integers: bool) -> Graph:
    graph = Graph.__new__(Graph)
    # The network's warnings were given when it was first loaded.
    graph._native = built(network, network.reading or {}, Call("", {}, silent=True))
    graph._by_text, graph._has_integers = by_text, has_integers
    return graph


def load(source: Any, options: Mapping[str, Any], needs: Needs, call: Call) -> Graph:
    """The graph of a call. One that is loaded already keeps what it has worked out."""
    if (
        isinstance(source, Graph)
        and not options.get("giant")
        and not source._changed_by(_options.reading(options))
    ):
        graph = source
    else:
        graph = Graph._of(source, options, needs, call)
    return with_attributes(graph, source, options, [], call)[0]


def with_attributes(
    graph: Graph, source: Any, options: Mapping[str, Any], pairs: list[NodePairs], call: Call
) -> tuple[Graph, list[NodePairs]]:
    """The graph with the attributes that a call gives, if any, and some lists of pairs under its numbers."""
    if not _attributes.are_given(options):
        return graph, pairs
    sides = [_attributes.taken(options.get(name), name, source) for name in _attributes.KEYWORDS]
    native, pairs = _native.with_attributes(
        graph._native, [side.parts for side in sides], not options.get("giant"), pairs, call
    )
    # A new node's label is of the same type as the others.
    new = set(native.labels()).difference(graph._native.labels())
    labels: Iterable[Any] = ()
    if graph._labels.dtype == np.int64:
        labels = [int(text) for text in new if text.removeprefix("-").isdecimal()]
    elif graph._by_text is not None and new:
        values = (value for side in sides for column in side.labels for value in column)
        labels = [value for value in values if isinstance(value, Hashable) and label_text(value) in new]
    return graph._with_native(native, labels), pairs


def begin(
    name: str, source: Any, options: Mapping[str, Any], known: type, needs: Needs
) -> tuple[Graph, Call]:
    """Checks a call's keywords against the ``known`` ones, and loads its graph."""
    _options.check(options, known)
    check_attributes(options, needs.indices)
    call = Call(name, options)
    return load(source, options, needs, call), call


def check_attributes(options: Mapping[str, Any], indices: Iterable[str]) -> None:
    if _attributes.are_given(options) and "learned" not in (index.strip().lower() for index in indices):
        raise ValueError('`attributes` need `index="learned"`, since no other index can use them')


def _refuse(reading: Mapping[str, Any], names: Iterable[str], source: str) -> None:
    for name in names:
        if reading[name] is not None:
            raise ValueError(f"`{name}` does not apply to {source}")


def _by_text(labels: Iterable[Hashable]) -> dict[str, Hashable]:
    """A text for each label. Labels that print alike, such as 1 and "1", stay apart."""
    by_text: dict[str, Hashable] = {}
    for label in labels:
        text = label if type(label) is str else label_text(label)
        while text in by_text:
            text += "\0"
        by_text[text] = label
    return by_text
