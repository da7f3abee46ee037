"""Other libraries' graphs, matrices and tables, as labels and links. None of those libraries is imported."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._adjacency import Cells, dense_cells, frame_cells, is_matrix_shaped, sparse_cells
from ._call import Call
from ._columns import Coded, Integers, coded, is_from, label_column, number_column, time_column
from ._frames import Frame, frame_of
from ._pairs import Pairs, Wanted, array_of, array_pairs, array_rows, frame_table, row_pairs, rows_of

# The first release pickled its splits under this module's name.
from ._table import Links as Links

_NONE: Integers = np.empty(0, np.int64)
_UNNAMED = ("", "")


class Network(NamedTuple):
    """Links between places in ``labels`` or, where there are none, between integer labels."""

    labels: Sequence[Hashable] | None
    sources: Integers
    targets: Integers
    #: Nodes that may have no link: any nodes or sources, and the targets of a two-mode network.
    nodes: Integers
    target_nodes: Integers = _NONE
    weights: NDArray[np.float64] | None = None
    times: Coded | None = None
    #: Whether the order of a link's two ends tells nothing.
    is_unordered: bool = False
    #: The names of the ends of a user's table, which is then read and checked as its file would be.
    end_names: Sequence[str] | None = None
    #: The options of reading that it comes with.
    reading: Mapping[str, Any] | None = None


def network_of(source: Any, reading: Mapping[str, Any], call: Call) -> Network:
    least, form = reading["min_weight"], reading["input_format"]
    if form not in (None, "edgelist", "matrix"):
        raise ValueError(
            f'`input_format` must be "edgelist" or "matrix" for anything but a file, not {form!r}'
        )
    weighted, timed = _native.wanted_values(reading)
    weighted |= least is not None
    wanted = Wanted(
        reading["columns"], weighted, reading["weight_column"], timed, reading["time_column"], least
    )._replace(needs=reading["needs"])
    network = _network(source, wanted, "edgelist" if wanted.ends else form, reading, call)
    if least is not None and (network.weights is None or np.isnan(network.weights).any()):
        raise ValueError("`min_weight` needs a weight for every link; `weight_column` names where it is")
    if timed and network.times is None:
        raise ValueError(
            "times are read from a column or an attribute of the links, and a matrix has neither"
        )
    return network if weighted else network._replace(weights=None)


def _network(
    source: Any, wanted: Wanted, form: str | None, reading: Mapping[str, Any], call: Call
) -> Network:
    is_two_mode = bool(reading["two_mode"])
    is_networkx = is_from(source, "networkx") and hasattr(source, "nodes")
    if is_networkx or is_from(source, "igraph"):
        if source.is_directed() and not reading["directed"] and not is_two_mode:
            call.hear(
                "Input",
                False,
                "the graph is directed, and was taken as undirected: `directed=True` keeps direction",
            )
        network = (_of_networkx if is_networkx else _of_igraph)(source, wanted)
        network = network._replace(is_unordered=not source.is_directed())
        return _by_sides(network, source, is_networkx) if is_two_mode else network
    if hasattr(type(source), "tocoo"):
        return _of_cells(sparse_cells(source), reading)
    if isinstance(source, Links):
        return of_links(source, wanted, call)
    if (frame := frame_of(source)) is not None:
        cells = None if form == "edgelist" else frame_cells(frame, form == "matrix", is_two_mode, call)
        return _of_cells(cells, reading) if cells else _of_frame(frame, wanted, call)
    if (array := array_of(source)) is None:
        rows = rows_of(source)
        if form != "matrix" and not _is_nested_matrix(rows):
            return numbered(row_pairs(rows, wanted))._replace(end_names=_UNNAMED)
        array = np.array(rows)
    if form == "matrix" or (form is None and not wanted.time and is_matrix_shaped(array, is_two_mode)):
        return _of_cells(dense_cells(array), reading)
    pairs = array_rows(array, wanted) if form else array_pairs(array, wanted, call)
    return _by_text(numbered(pairs), call)._replace(end_names=_UNNAMED)


def _of_frame(frame: Frame, wanted: Wanted, call: Call) -> Network:
    table = frame_table(frame, wanted, call)
    network = _by_text(numbered(table.pairs), call)._replace(end_names=table.end_names)
    if not (is_non_link := table.rows_marked(False, call)).any():
        return network
    call.hear(
        "Input", True, f"{is_non_link.sum()} of the rows are marked as non-links, and give only their nodes"
    )
    links = Pairs(network.sources, network.targets, network.weights, network.times).without(is_non_link)
    lone = network.sources[is_non_link], network.targets[is_non_link]
    return network._replace(nodes=lone[0], target_nodes=lone[1], **links._asdict())


def of_links(links: Links, wanted: Wanted, call: Call) -> Network:
    """The links that a `Graph` or a split gave out, which remember their kind."""
    frame = Frame(list(links), list(links.values()).__getitem__, len(links["source"]))
    kinds = {"two-mode": {"two_mode": True}, "directed": {"directed": True}}
    network = numbered(frame_table(frame, wanted, call).pairs, links.nodes, links.target_nodes)
    return network._replace(reading=kinds.get(links.kind))


def _is_nested_matrix(rows: list[Any]) -> bool:
    """Whether these are the rows of a square, and too long to be links."""
    return len(rows) > 3 and all(isinstance(row, list | np.ndarray) and len(row) == len(rows) for row in rows)


def _of_networkx(graph: Any, wanted: Wanted) -> Network:
    links = graph.edges(data=True) if wanted.weighted or wanted.timed else graph.edges()
    return numbered(row_pairs(links, wanted._replace(ends=None)), graph.nodes)


def _of_igraph(graph: Any, wanted: Wanted) -> Network:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    sources, targets = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2).T
    attribute, attributes = wanted.weight or "weight", graph.es.attributes()
    has_weights = wanted.weighted and attribute in attributes
    weights = number_column(graph.es[attribute], "weights") if has_weights else None
    labels = names if len(set(names)) == graph.vcount() else None
    network = _of_places(graph.vcount(), labels, sources, targets, weights)
    if not wanted.timed:
        return network
    frame = Frame(attributes, str, 0)
    if (time := frame.place_of(wanted.time) if wanted.time else _native.time_by_name(attributes)) is None:
        raise ValueError("no attribute of the links is named as a time: name one with `time_column`")
    return network._replace(times=time_column(graph.es[attributes[time]]))


def _by_sides(network: Network, graph: Any, is_networkx: bool) -> Network:
    """Turns each link to start on the first side, if the nodes are marked as their library marks sides."""
    if is_networkx:
        marks = [mark for _, mark in graph.nodes(data="bipartite")]
    else:
        marks = graph.vs["type"] if "type" in graph.vs.attributes() else [None]
    if not set(marks) <= {0, 1}:
        return network
    is_second = np.array(marks, dtype=bool)
    seconds = network.nodes[is_second]
    is_turned = np.isin(network.sources, seconds)
    if (is_turned == np.isin(network.targets, seconds)).any():
        raise ValueError("`two_mode=True` needs two sides, but a link joins two nodes that are marked alike")
    return network._replace(
        sources=np.where(is_turned, network.targets, network.sources),
        targets=np.where(is_turned, network.sources, network.targets),
        nodes=network.nodes[~is_second],
        target_nodes=seconds,
        is_unordered=False,
    )


def _of_cells(cells: Cells, reading: Mapping[str, Any]) -> Network:
    rows, columns = cells.shape
    if rows == columns and cells.column_labels is None and not reading["two_mode"]:
        return _of_places(rows, cells.labels, cells.rows, cells.columns, cells.values)
    if reading["two_mode"] is False or reading["directed"]:
        raise ValueError(
            f"a matrix of one set of nodes is square, with one set of names, and this is {rows} by {columns}"
        )
    sources: list[Hashable] = list(range(rows)) if cells.labels is None else cells.labels
    targets = cells.column_labels or cells.labels or list(range(columns))
    ends = Coded(sources, cells.rows.astype(np.int64)), Coded(targets, cells.columns.astype(np.int64))
    network = numbered(Pairs(*ends, cells.values.astype(np.float64)), sources, targets)
    return network._replace(reading={"two_mode": True})


def _of_places(size: int, labels: list[Hashable] | None, sources: Any, targets: Any, weights: Any) -> Network:
    """Links between the nodes 0 to ``size`` - 1, which may have labels."""
    ends = [np.ascontiguousarray(end, dtype=np.int64) for end in (sources, targets)]
    weights = None if weights is None else np.ascontiguousarray(weights, dtype=np.float64)
    return Network(labels, ends[0], ends[1], np.arange(size, dtype=np.int64), weights=weights)


def numbered(pairs: Pairs, nodes: Iterable[Hashable] = (), target_nodes: Iterable[Hashable] = ()) -> Network:
    """The network of these links, and of further nodes that may have none."""
    lists = [label_column(each, "the list of nodes") for each in (nodes, target_nodes)]
    columns, places = [*lists, pairs.sources, pairs.targets], dict[Hashable, int]()
    integers = [column for column in columns if not isinstance(column, Coded)]
    if is_coded := len(integers) < len(columns):
        integers = [
            np.array([places.setdefault(label, len(places)) for label in labels], dtype=np.int64)[rows]
            for labels, rows in map(coded, columns)
        ]
    lone, lone_targets, sources, targets = integers
    weights = None if pairs.weights is None else np.ascontiguousarray(pairs.weights)
    return Network(
        list(places) if is_coded else None, sources, targets, lone, lone_targets, weights, pairs.times
    )


def _by_text(network: Network, call: Call) -> Network:
    """A table's network, in which 7 and "7" are one node.

    A reader of text files guesses a type for each column, or each part of one, so one node may come as both.
    """
    if network.labels is None or len(set(map(type, network.labels))) == 1:
        return network
    texts = label_column(map(str, network.labels), "the labels")
    labels, places = coded(texts)
    if len(labels) == len(network.labels):
        return network
    twice = labels[int(np.argmax(np.bincount(places)))]
    message = f"the table has {twice} in two types, such as a number and a string, so all labels were taken "
    call.hear("Input", True, message + "as strings; a list of pairs would keep the two apart")
    return network._replace(labels=labels, sources=places[network.sources], targets=places[network.targets])
