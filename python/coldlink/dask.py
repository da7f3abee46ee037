"""`rank` and `evaluate` on a Dask ``distributed`` cluster, with the single-machine result.

A job is divided into shares, and every worker holds the whole graph. Dask schedules the shares, and
redoes those of a worker that dies.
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

from . import _evaluation, _native, _options, _ranking
from ._evaluation import EvaluatePlan, is_timed
from ._graph import Graph, packed
from ._ranking import RankPlan
from ._table import Table
from ._worker import Outcome, Shipped

__all__ = ["evaluate", "rank"]

# More shares than threads even out the load, and leave little to redo when a worker dies.
_SHARES_A_THREAD = 4


def _packed(graph: Graph) -> Callable[[], Shipped]:
    """A task that makes the graph. As a closure, its labels are not searched for keys by Dask."""
    network = packed(graph._native)
    return lambda: Shipped(network)


def _share(function: str, job: Mapping[str, Any], running: Mapping[str, Any]) -> Callable[[Shipped], Outcome]:
    return lambda shipped: shipped.run(function, job, running)


def _run(
    client: Any, name: str, function: str, plan: RankPlan | EvaluatePlan, changes: Sequence[Mapping[str, Any]]
) -> list[Any]:
    """The results of a native function for the plan's job under each of the changes."""
    # Dask runs a share on each of a worker's threads.
    running = plan.call.running | {"threads": plan.call.running["threads"] or 1}
    # Left alone, Dask would keep the shares near the first copy of the graph.
    slots = [worker for worker, threads in client.nthreads().items() for _ in range(threads)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data dies with its workers; a task can be run again.
        shipped = client.submit(_packed(plan.graph), key=f"coldlink-graph-{uuid.uuid4().hex}")
        shares = [
            client.submit(
                _share(function, {**plan.job, **change}, running),
                shipped,
                key=f"coldlink-{name}-{uuid.uuid4().hex}",
                workers=worker,
                allow_other_workers=worker is not None,
            )
            for change, worker in zip(changes, itertools.cycle(slots or [None]))
        ]
    outcomes: dict[Any, Outcome] = {}
    try:
        for share in distributed.as_completed(shares, loop=client.loop):
            outcomes[share.key] = share.result()
            # Once it is here, a result need not fill its worker or be made again if that one dies.
            share.release()
            plan.call.advance(len(outcomes) / len(shares))
    finally:
        plan.call.end_progress()
        client.cancel([*(share for share in shares if share.key not in outcomes), shipped])
    for note in itertools.chain.from_iterable(outcomes[share.key].notes for share in shares):
        plan.call.hear(*note)
    return [outcomes[share.key].result for share in shares]


def _share_count(client: Any, shards: int | None) -> int:
    if _options.count_or_none("shards", shards) == 0:
        raise ValueError("`shards` must be at least 1")
    return shards or _SHARES_A_THREAD * max(1, int(sum(client.nthreads().values())))


def rank(
    graph: Any, index: str | None = None, *, client: Any = None, shards: int | None = None, **options: Any
) -> Table:
    """As `coldlink.rank`, with the nodes divided among a cluster's workers.

    Parameters
    ----------
    graph, index, **options
        As in `coldlink.rank`. ``threads`` and ``memory`` are those of each share: by default one
        thread, and a part of its worker's ``memory_limit``.
    client : distributed.Client, optional
        The cluster's client; by default the current one.
    shards : int, optional
        The number of shares; by default four for each of the cluster's threads.
    """
    client = client or distributed.get_client()
    count = _share_count(client, shards)
    plan = RankPlan(_options.arguments_of(_ranking.rank, graph, index, **options))
    plan.fit_once()
    parts = _run(
        client, "rank", "rank", plan, [{"shard": f"{number + 1}/{count}"} for number in range(count)]
    )
    return plan.table(_native.merge(parts, plan.job, plan.call))


def evaluate(
    graph: Any, probe: Any = None, *, client: Any = None, shards: int | None = None, **options: Any
) -> Table:
    """As `coldlink.evaluate`, with the runs divided among a cluster's workers.

    Parameters
    ----------
    graph, probe, **options
        As in `coldlink.evaluate`. ``threads`` and ``memory`` are those of each share, as in `rank`.
    client : distributed.Client, optional
        The cluster's client; by default the current one.
    shards : int, optional
        The number of shares; by default four for each of the cluster's threads. A ``probe_file`` is
        one run, and so one share.
    """
    client = client or distributed.get_client()
    count = _share_count(client, shards)
    plan = EvaluatePlan(_options.arguments_of(_evaluation.evaluate, graph, probe, **options))
    runs = plan.job["runs"]
    is_single = [plan.job["probe_links"] is not None or is_timed(name) for name in plan.job["probes"]]
    count = 1 if all(is_single) else max(1, min(count, runs))
    edges = [runs * share // count for share in range(count + 1)]
    stretches = [{"first_run": first, "runs": end - first} for first, end in itertools.pairwise(edges)]
    parts = _run(client, "evaluate", "measure_runs", plan, stretches)
    by_probe = [list(itertools.chain(*of_probe)) for of_probe in zip(*parts, strict=True)]
    return plan.table(
        [runs[:1] if single else runs for runs, single in zip(by_probe, is_single, strict=False)]
    )
