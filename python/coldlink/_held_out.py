"""Links that were held out already, and fixed negatives, as node numbers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _options
from ._call import Call
from ._columns import coded, label_column, label_text
from ._graph import Graph, NodePairs, begin, is_path
from ._options import Needs
from ._pairs import Pairs, Wanted, pairs_of
from ._sources import network_of

_PROBE = "the probe's links"
_NO_PAIRS: NodePairs = np.empty((0, 2), np.uint32)


def begin_with_probe(
    name: str,
    source: Any,
    probe: object,
    probe_file: Any,
    options: Mapping[str, Any],
    needs: Needs,
    known_only: bool = False,
) -> tuple[Graph, Call, NodePairs | None]:
    """As `begin`, with the probe's links if they are given. The graph gains the nodes that only they name."""
    if probe is not None and probe_file is not None:
        raise ValueError("give `probe` or `probe_file`, not both")
    train, call = begin(name, source, options, _options.SplitOptions, needs)
    known_only = known_only or bool(options.get("giant"))
    if probe_file is None:
        return train, call, None
    if is_path(probe_file):
        native, links = train._native.read_probe(probe_file, known_only, call)
        return train._with_native(native), call, links
    held = _probe_graph(probe_file, train.kind, call).links
    pairs = Pairs(label_column(held["source"], "the probe"), label_column(held["target"], "the probe"), None)
    train, links, _ = _joined(train, pairs, _NO_PAIRS, known_only, _PROBE, call)
    return train, call, links


def with_negatives(
    graph: Graph, negatives: Any, probe: NodePairs | None, known_only: bool, call: Call
) -> tuple[Graph, NodePairs, NodePairs | None]:
    """The graph with the nodes that only the negatives name, and they and the probe under its numbers."""
    earlier = _NO_PAIRS if probe is None else probe
    if is_path(negatives):
        native, pairs, earlier = graph._native.read_negatives(negatives, earlier, known_only, call)
        graph = graph._with_native(native)
    else:
        named = pairs_of(negatives, Wanted(non_links=True), call)
        graph, pairs, earlier = _joined(graph, named, earlier, known_only, "the negatives", call)
    return graph, pairs, None if probe is None else earlier


def _probe_graph(source: Any, kind: str, call: Call) -> Graph:
    reading = call.silent()
    options = {"two_mode": kind == "two-mode", "directed": kind == "directed"}
    if not isinstance(source, Graph):
        # A probe has few links, so only its columns can tell its sides.
        wanted = _options.reading(options) | {"needs": tuple(Needs())}
        source = network_of(source, wanted, reading)._replace(end_names=None)
    graph = Graph._of(source, options, Needs(), reading)
    # The held-out links are no network of their own, so their shape tells the user nothing.
    for note in reading.notes:
        if note.kind != "Network":
            call.hear(*note)
    return graph


def _joined(
    graph: Graph, pairs: Pairs, earlier: NodePairs, known_only: bool, what: str, call: Call
) -> tuple[Graph, NodePairs, NodePairs]:
    """The graph with the nodes that only these pairs name; then these and the earlier pairs, renumbered."""
    columns = [coded(pairs.sources), coded(pairs.targets)]
    found = np.column_stack([graph._find(column, bool(side)) for side, column in enumerate(columns)])
    is_known = (found >= 0).all(axis=1)
    if is_known.all() or known_only:
        if dropped := np.count_nonzero(~is_known):
            call.hear("Probe", True, f"dropped {dropped} of {what}, for a node that the network lacks")
        return graph, found[is_known].astype(np.uint32), earlier
    new = [
        [labels[place] for place in np.unique(places[found[:, side] < 0])]
        for side, (labels, places) in enumerate(columns)
    ]
    native, earlier = graph._native.with_nodes([list(map(label_text, labels)) for labels in new], earlier)
    larger = graph._with_native(native, new[0] + new[1])
    # The library warns of the probe's nodes, unless it is told to leave them out.
    call.hear(
        "Probe",
        what != _PROBE,
        f"{what} name {len(larger._labels) - len(graph._labels)} more nodes, which were added with degree 0",
    )
    return larger, larger._find_pairs(*columns), earlier
