"""Rankings, and the scores of given pairs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _options
from ._graph import Graph, is_path, load

if TYPE_CHECKING:
    from typing_extensions import Unpack

Columns = dict[str, NDArray[Any]]

_ROW = np.dtype([("source", np.uint32), ("target", np.uint32), ("score", np.float64)])


@dataclass
class RankPlan:
    """A ranking's checked options, which one machine or several can carry out."""

    graph: Graph
    job: dict[str, Any]
    running: dict[str, Any]
    unsorted: bool
    explain: bool

    @staticmethod
    def of(
        source: Any,
        index: str | None = None,
        lambda_: float | None = None,
        top: int | None = None,
        per_node: int | None = None,
        all: bool = False,
        nodes: Any = None,
        min_score: float | None = None,
        zeros: bool = False,
        unsorted: bool = False,
        explain: bool = False,
        **options: Any,
    ) -> RankPlan:
        if index is not None and lambda_ is not None:
            raise ValueError("give index or lambda_, not both")
        if (top is not None) + (per_node is not None) + bool(all) > 1:
            raise ValueError("give only one of top, per_node and all")
        if unsorted and not all:
            raise ValueError("unsorted needs all")
        _options.not_negative(top=top, per_node=per_node)
        graph, running = load(source, options), _options.running(options)
        if nodes is not None:
            nodes = graph._native.read_nodes(nodes, running) if is_path(nodes) else graph._find_all(nodes)
        job = {
            "index": f"lambda={float(lambda_)!r}"
            if lambda_ is not None
            else "ra"
            if index is None
            else index,
            "top": 100 if top is None and per_node is None and not all else top,
            "per_node": per_node,
            "nodes": nodes,
            "min_score": min_score,
            "zeros": bool(zeros),
            "shard": None,
        }
        return RankPlan(graph, job, running, unsorted and nodes is None, explain)

    def columns(self, parts: Sequence[bytes]) -> Columns:
        """The result from the rankings of all shards. Node numbers are in label order."""
        rows = np.frombuffer(b"".join(parts), dtype=_ROW)
        if self.unsorted:
            rows = rows[np.lexsort([rows["target"], rows["source"]])]
        elif len(parts) > 1 and self.job["per_node"] is not None:
            rows = rows[np.argsort(rows["source"], kind="stable")]
        elif len(parts) > 1:
            rows = rows[np.lexsort([rows["target"], rows["source"], -rows["score"]])][: self.job["top"]]
        pairs = np.column_stack([rows["source"], rows["target"]]).tobytes()
        columns = {**self.graph._labelled(pairs), "score": rows["score"].copy()}
        return columns | _explanation(self.graph, pairs) if self.explain else columns


def _explanation(graph: Graph, pairs: bytes) -> Columns:
    rows = graph._native.explain(pairs)
    return {
        "source-degree": np.array([row[0] for row in rows], dtype=np.int64),
        "target-degree": np.array([row[1] for row in rows], dtype=np.int64),
        "common": np.array([len(row[2]) for row in rows], dtype=np.int64),
        "via": np.fromiter((graph._labels[row[2]].tolist() for row in rows), dtype=object, count=len(rows)),
    }


def rank(
    graph: Any,
    index: str | None = None,
    *,
    lambda_: float | None = None,
    top: int | None = None,
    per_node: int | None = None,
    all: bool = False,
    nodes: Any = None,
    min_score: float | None = None,
    zeros: bool = False,
    unsorted: bool = False,
    explain: bool = False,
    **options: Unpack[_options.Options],
) -> Columns:
    """Rank the pairs of nodes that are not linked; by default the top 100 under ``"ra"``.

    ``nodes`` holds labels, or is the path of a file of them. Returns the columns ``source``,
    ``target`` and ``score``; ``explain`` adds ``source-degree``, ``target-degree``, ``common`` and
    ``via``.
    """
    plan = RankPlan.of(
        graph, index, lambda_, top, per_node, all, nodes, min_score, zeros, unsorted, explain, **options
    )
    return plan.columns([_native.rank(plan.graph._native, plan.job, plan.running)])


def score(
    graph: Any, pairs: Any, index: str | Iterable[str] = "ra", **options: Unpack[_options.Options]
) -> Columns:
    """Score pairs of nodes, linked or not, which come as a table or a path.

    Returns the columns ``source`` and ``target``, and one for each index.
    """
    loaded, running, indices = load(graph, options), _options.running(options), _options.names(index)
    packed = loaded._pairs(pairs, running)
    scores = [
        np.frombuffer(column).copy() for column in _native.score(loaded._native, packed, indices, running)
    ]
    return {**loaded._labelled(packed), **dict(zip(indices, scores, strict=True))}
