"""`rank` and `evaluate` on a Dask ``distributed`` cluster, with the single-machine result.

Every worker holds the whole graph. Dask schedules the shares, and redoes those of a worker that dies.
"""

from __future__ import annotations

import itertools
import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

try:
    import distributed
except ImportError as error:
    raise ImportError("coldlink.dask needs Dask: pip install 'dask[distributed]'") from error

from . import _native, _options
from ._evaluation import EvaluatePlan
from ._graph import Graph
from ._ranking import Columns, RankPlan

__all__ = ["evaluate", "rank"]

# More shares than threads even out the load, and leave little to redo when a worker dies.
_SHARES_A_THREAD = 4


class _Shipped:
    """A graph without the user's own labels, which may not travel. It is rebuilt where it lands."""

    def __init__(self, labels: Sequence[str], links: bytes) -> None:
        self.graph = _native.Graph.build(labels, links, _options.running({"threads": 1}))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shipped, (self.graph.labels(), self.graph.links())


def _packed(graph: Graph) -> Callable[[], _Shipped]:
    """A task that makes the graph. As a closure, its labels are not searched for keys by Dask."""
    labels, links = graph._native.labels(), graph._native.links()
    return lambda: _Shipped(labels, links)


def _share(name: str, job: Mapping[str, Any], running: Mapping[str, Any]) -> Callable[[_Shipped], Any]:
    return lambda shipped: getattr(_native, name)(shipped.graph, job, running)


def _run(
    client: Any, name: str, plan: RankPlan | EvaluatePlan, changes: Sequence[Mapping[str, Any]]
) -> list[Any]:
    # Dask runs a share on each of a worker's threads.
    running = plan.running | {"threads": plan.running["threads"] or 1}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data dies with its workers; a task can be run again.
        shipped = client.submit(_packed(plan.graph), key=f"coldlink-graph-{uuid.uuid4().hex}")
    # Left alone, Dask would keep the shares near the first copy of the graph.
    slots = [worker for worker, threads in client.nthreads().items() for _ in range(threads)]
    shares = [
        client.submit(
            _share(name, {**plan.job, **change}, running),
            shipped,
            key=f"coldlink-{name}-{uuid.uuid4().hex}",
            workers=worker,
            allow_other_workers=worker is not None,
        )
        for change, worker in zip(changes, itertools.cycle(slots or [None]))
    ]
    try:
        return list(client.gather(shares))
    finally:
        client.cancel([*shares, shipped])


def _share_count(client: Any, shards: int | None) -> int:
    if shards is not None and shards < 1:
        raise ValueError(f"shards must be at least 1, not {shards}")
    return shards or _SHARES_A_THREAD * max(1, int(sum(client.nthreads().values())))


def rank(
    graph: Any, index: str | None = None, *, client: Any = None, shards: int | None = None, **options: Any
) -> Columns:
    """As `coldlink.rank`, in ``shards`` shares on the cluster of ``client`` (by default the current one)."""
    client, plan = client or distributed.get_client(), RankPlan.of(graph, index, **options)
    count = _share_count(client, shards)
    return plan.columns(
        _run(client, "rank", plan, [{"shard": f"{number + 1}/{count}"} for number in range(count)])
    )


def evaluate(
    graph: Any, probe: Any = None, *, client: Any = None, shards: int | None = None, **options: Any
) -> Columns:
    """As `coldlink.evaluate`, with the runs divided into ``shards`` shares. A probe file is one run."""
    client, plan = client or distributed.get_client(), EvaluatePlan.of(graph, probe, **options)
    runs = plan.job["runs"]
    count = max(1, min(_share_count(client, shards), runs)) if plan.job["probe_links"] is None else 1
    edges = [runs * share // count for share in range(count + 1)]
    stretches = [{"first_run": first, "runs": end - first} for first, end in itertools.pairwise(edges)]
    return plan.columns(_run(client, "evaluate", plan, stretches))
