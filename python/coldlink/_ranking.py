"""Rankings of the pairs that are not linked."""

from __future__ import annotations

import itertools
import os
import tempfile
from collections.abc import Generator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _options
from ._call import Call
from ._graph import Graph
from ._help import with_shared_help
from ._model import Model, given_model, has_learned, implied, needs_with
from ._options import Needs
from ._table import Table
from ._within import Scope

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: The library's ``Pair``.
_ROW = np.dtype([("source", np.uint32), ("target", np.uint32), ("score", np.float64)])


def _pairs(ranking: NDArray[np.uint64]) -> NDArray[np.uint32]:
    return np.column_stack([ranking.view(_ROW)[end] for end in ("source", "target")])


def ranking_table(graph: Graph, ranking: NDArray[np.uint64], explained: str | None, call: Call) -> Table:
    """The library's pairs as a table. ``explained`` is their index, if their scores are to be explained."""
    rows = ranking.view(_ROW)
    table = Table(graph._ends(rows["source"], rows["target"]), score=rows["score"].copy())
    if explained is not None:
        *counts, lengths, names_paths, shared = _native.explain(
            graph._native, _pairs(ranking), explained, call
        )
        table.update(zip(["source-degree", "target-degree", "common"], counts, strict=True))
        labels, ends = graph._labels[shared].tolist(), np.cumsum(lengths).tolist()
        named = (labels[start:end] for start, end in itertools.pairwise([0, *ends]))
        lists = (
            list(zip(nodes[::2], nodes[1::2], strict=True)) if are_paths else nodes
            for nodes, are_paths in zip(named, names_paths.tolist(), strict=True)
        )
        table["via"] = np.fromiter(lists, dtype=object, count=len(rows))
    return table


class RankPlan:
    """The checked arguments of `rank`, which one machine or several can carry out."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        top, per_node = (_options.count_or_none(name, arguments[name]) for name in ("top", "per_node"))
        selections = (top is not None) + (per_node is not None) + bool(arguments["all"])
        if selections > 1:
            raise ValueError("give only one of `top`, `per_node` and `all`")
        if arguments["unsorted"] and not arguments["all"]:
            raise ValueError("`unsorted` needs `all=True`")
        self.job: dict[str, Any] = {
            "top": top if selections else 100,
            "per_node": per_node,
            "min_score": _options.number_or_none("min_score", arguments["min_score"]),
            "zeros": bool(arguments["zeros"]),
            "unsorted": bool(arguments["unsorted"]),
            "shard": None,
        }
        self.explain = bool(arguments["explain"])
        model = given_model(arguments["model"], arguments["train_probe"])
        named = implied(_options.named_index(arguments["index"], arguments["lambda_"]), model)
        self.job["learning"] = _options.learning(arguments["train_probe"], arguments["seed"], named, model)
        self.graphml = None if arguments["graphml"] is None else Path(arguments["graphml"])
        if self.graphml is not None and not self.graphml.parent.is_dir():
            raise FileNotFoundError(f"`graphml`: there is no directory {self.graphml.parent}")
        needs = needs_with(Needs(named, _options.train_probes(arguments["train_probe"], named), True), model)
        scope = Scope("rank", arguments["graph"], arguments["options"], needs, arguments["within"])
        self.job |= {name: scope.nodes(arguments[name], name) for name in ("nodes", "targets")}
        self.job |= {
            "index": scope.index(),
            "within": scope.within,
            "exclude": scope.excluded(arguments["exclude"]),
        }
        self.graph, self.call = scope.graph, scope.call

    def fit_once(self) -> None:
        """Puts the model into the job, so that its shares need not each fit it."""
        learning = self.job["learning"]
        if has_learned([self.job["index"]]) and learning[2] is None:
            model = Model(_native.Model.fit(self.graph._native, learning, None, self.call))
            self.job["learning"] = (*learning[:2], model)

    @cached_property
    def _explainer(self) -> _native.Explainer:
        """The ranking's model over again, since the ranking may have come from other machines."""
        return _native.Explainer(self.graph._native, self.job["learning"], self.call)

    def table(self, ranking: NDArray[np.uint64]) -> Table:
        table = ranking_table(self.graph, ranking, self.job["index"] if self.explain else None, self.call)
        if self.explain and self.job["index"].strip().lower() == "learned":
            reasons = self._explainer.reasons(self.graph._native, _pairs(ranking), self.call)
            table["features"] = np.fromiter(reasons, dtype=object, count=len(reasons))
        if self.graphml is not None:
            # An earlier file is replaced only once the new one is whole.
            with tempfile.TemporaryDirectory(prefix=".coldlink-", dir=self.graphml.parent) as directory:
                unfinished = Path(directory, self.graphml.name)
                unfinished.write_bytes(_native.graphml(self.graph._native, ranking, self.call))
                unfinished.replace(self.graphml)
        return table._noted(self.call.messages())


@with_shared_help
def rank(
    graph: Any,
    index: str | None = None,
    *,
    lambda_: float | None = None,
    top: int | None = None,
    per_node: int | None = None,
    all: bool = False,
    nodes: Any = None,
    targets: Any = None,
    exclude: Any = None,
    min_score: float | None = None,
    zeros: bool = False,
    unsorted: bool = False,
    explain: bool = False,
    graphml: str | os.PathLike[str] | None = None,
    within: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    train_probe: str | None = None,
    seed: int = 0,
    **options: Unpack[_options.Options],
) -> Table:
    """Rank the pairs of nodes that are not linked, with the likeliest missing links first.

    Parameters
    ----------
    graph
        {networks}
    index : str, default "ra", or "l3" for a two-mode network
        The formula that scores a pair.
        {indices}
    lambda_ : float, optional
        Short for ``index="lambda=X"``: the number of common neighbours over (kx·ky)^X, where kx
        and ky are the two degrees.
    top : int, default 100
        List the best so many pairs. Give only one of `top`, `per_node` and `all`.
    per_node : int, optional
        List the best so many partners of each node, which is then the source.
    all : bool, default False
        List every pair. `rank_batches` goes through more than memory holds.
    nodes : iterable of labels, or a path, optional
        Only pairs with an end among these nodes; with `per_node`, the nodes to ask about. A file has
        a label a line.
        In a two-mode or directed network they are the sources.
    targets : iterable of labels, or a path, optional
        Only pairs whose other end is among these nodes.
    exclude : table or path, optional
        Pairs that are known to be no links, and are left out.
    min_score : float, optional
        Only pairs that score at least this.
    zeros : bool, default False
        List the pairs that score 0 too.
    unsorted : bool, default False
        With `all`, give the pairs in label order, which needs no sort.
    explain : bool, default False
        Add the columns ``source-degree``, ``target-degree``, ``common`` and ``via``: the two
        degrees, the number of shared neighbours, and a list of them. Across two sides, the last two
        are the number of three-step paths and the inner nodes of the strongest. An index that looks past
        shared neighbours names such paths for any pair that has none. For "learned", the column
        ``features`` lists those that raised the pair most, and the attributes that both ends have.
    graphml : path, optional
        Also write the pairs, among the known links of their nodes, to this file for Cytoscape or Gephi.
    {within}
    {model}
    {training}
    {Options}

    Returns
    -------
    Table
        The columns ``source``, ``target`` and ``score``. Equal scores go in label order.

    Examples
    --------
    >>> links = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ed")]
    >>> coldlink.rank(links, "jaccard", top=3)
    source  target     score
    ann     di      0.666667
    bo      ed      0.333333
    cy      ed      0.333333
    >>> coldlink.rank(links, per_node=1, nodes=["ann"], explain=True)["via"][0]
    ['bo', 'cy']
    """
    plan = RankPlan(locals())
    ranking, _ = _native.rank(plan.graph._native, plan.job, plan.call)
    return plan.table(ranking)


@with_shared_help
def rank_batches(
    graph: Any, index: str | None = None, *, size: int = 1_000_000, **keywords: Any
) -> Generator[Table, None, None]:
    """Go through a ranking that may be larger than memory, one batch of rows at a time.

    The job keeps to its memory budget, and sorts on disk if it must. It begins when the first batch is
    asked for, and ends when the last is taken or the generator is closed or dropped.

    Parameters
    ----------
    graph
        {networks}
    index : str, default "ra"
        As in `rank`.
    size : int, default 1000000
        The rows of each batch but the last.
    **keywords
        Those of `rank`. Without `top` or `per_node`, all pairs are listed. With ``unsorted=True``
        the first batch comes at once, and no disk is needed.

    Yields
    ------
    Table
        The next rows of what `rank` would return.

    Examples
    --------
    >>> network = coldlink.generate("ba", nodes=100, links=300)
    >>> [len(batch["score"]) for batch in coldlink.rank_batches(network, size=2000, zeros=True)]
    [2000, 2000, 650]
    """
    if _options.count("size", size, 64) == 0:
        raise ValueError("`size` must be at least 1")
    if keywords.get("graphml") is not None:
        raise ValueError("`graphml` needs the whole ranking: use `rank`")
    keywords.setdefault("all", keywords.get("top") is None and keywords.get("per_node") is None)
    return _batches(RankPlan(_options.arguments_of(rank, graph, index, **keywords)), int(size))


def _batches(plan: RankPlan, size: int) -> Generator[Table, None, None]:
    batches = _native.Batches(plan.graph._native, plan.job, size, plan.call)
    try:
        while (ranking := batches.next(plan.call)) is not None:
            yield plan.table(ranking)
    finally:
        batches.close()
        plan.call.end_progress()
