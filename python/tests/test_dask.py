import os
import re
import signal
import warnings

import coldlink
import coldlink.dask
import distributed
import networkx as nx
import pytest


def local_client(**options):
    return distributed.Client(processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0", **options)


@pytest.fixture
def client():
    with local_client(n_workers=2, threads_per_worker=1) as client:
        yield client


def same(ours, theirs):
    """Whether two results have the same columns, and their numbers the same bytes."""

    def content(column):
        return column.dtype, column.tolist() if column.dtype == object else column.tobytes()

    return list(ours) == list(theirs) and all(content(ours[name]) == content(theirs[name]) for name in ours)


def test_a_cluster_gives_the_single_machine_result(client, network):
    graph = coldlink.Graph(nx.relabel_nodes(network, lambda node: ("node", node)))
    for options in [
        {},
        {"index": "lhn", "per_node": 3, "explain": True},
        {"all": True, "zeros": True},
        {"all": True, "unsorted": True},
        {"all": True, "unsorted": True, "nodes": [("node", 3), ("node", 50)]},
        {"index": "cn", "top": 7},
    ]:
        shared, alone = coldlink.dask.rank(graph, client=client, **options), coldlink.rank(graph, **options)
        assert same(shared, alone) and shared.notes == alone.notes
    options = {"probe": "cold,walk", "metric": "auc,auc-sampled@99,probe-popularity", "runs": 13}
    assert same(coldlink.dask.evaluate(graph, **options), coldlink.evaluate(graph, **options))
    with pytest.raises(ValueError, match="unknown index"):
        coldlink.dask.rank(graph, "oracle")
    kinds = {node: {"kind": f"like {min(network[node])}", "size": node % 9} for node in network}
    options = {"index": "learned", "per_node": 2, "attributes": kinds}
    assert same(coldlink.dask.rank(network, **options), coldlink.rank(network, **options))


def test_the_graph_reaches_each_worker_once(client, network):
    class Arrivals(distributed.WorkerPlugin):
        def setup(self, worker):
            self.worker, worker.arrivals, worker.shares = worker, 0, 0

        def transition(self, key, start, finish, **_):
            if finish == "memory" and start != "memory":
                self.worker.arrivals += key.startswith("coldlink-graph")
                self.worker.shares += key.startswith("coldlink-evaluate")

    client.register_plugin(Arrivals())
    coldlink.dask.evaluate(network, runs=2000, shards=20)
    counts = client.run(lambda dask_worker: (dask_worker.arrivals, dask_worker.shares)).values()
    assert all(arrivals == 1 and shares > 1 for arrivals, shares in counts)


def test_warnings_come_back_once_each(client):
    # It is bipartite, fewer links can go than are asked for, and in one run none has a match.
    graph = nx.complete_bipartite_graph(2, 12)
    nx.add_path(graph, [*range(13, 20), 1])

    def warned(evaluate, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = evaluate(graph, "random=0.6", index="ra", metric="auc,auc-matched", runs=16, **options)
        ours = [each for each in caught if issubclass(each.category, coldlink.ColdlinkWarning)]
        assert {each.filename for each in ours} == {__file__}
        return result, [(each.category, str(each.message)) for each in ours]

    shared, from_workers = warned(coldlink.dask.evaluate, shards=16)
    alone, from_here = warned(coldlink.evaluate)
    assert alone["runs"].tolist() == [16, 15]
    kinds = [coldlink.NetworkWarning, coldlink.ProbeWarning, coldlink.EvaluationWarning]
    assert same(shared, alone) and from_workers == from_here and [kind for kind, _ in from_here] == kinds


def test_a_job_keeps_to_the_workers_memory_limit():
    # All pairs of this network take 500 MB, so they cannot be held, and trying would kill the worker.
    graph = coldlink.Graph(coldlink.generate("er", 8000, 8000))
    with local_client(n_workers=1, threads_per_worker=2, memory_limit="400MiB") as client:
        worker = client.run(os.getpid)
        for memory in (None, "8G"):
            with pytest.raises(MemoryError, match="memory_limit") as refusal:
                coldlink.dask.rank(graph, all=True, zeros=True, shards=1, memory=memory)
            # Two tasks share half of what is left.
            assert 10 < float(re.search(r"the budget is ([\d.]+) MiB", str(refusal.value))[1]) < 80
        with pytest.raises(MemoryError, match="budget is 1.0 KiB"):
            coldlink.dask.rank(graph, memory="1K")
        assert same(coldlink.dask.rank(graph, per_node=2), coldlink.rank(graph, per_node=2))
        assert client.run(os.getpid) == worker


@pytest.mark.parametrize(
    ("job", "options"), [("rank", {"index": "cn", "per_node": 3}), ("evaluate", {"metric": "auc,ap"})]
)
def test_a_worker_that_is_killed_changes_no_byte(client, network, tmp_path, job, options):
    marker = str(tmp_path / "killed")

    class KillOnce(distributed.WorkerPlugin):
        """Kills the first worker that starts a share after it has finished one."""

        finished = False

        def transition(self, key, start, finish, **_):
            if key.startswith(f"coldlink-{job}"):
                if finish == "executing" and self.finished and not os.path.exists(marker):
                    open(marker, "x").close()
                    os.kill(os.getpid(), signal.SIGKILL)
                self.finished |= finish == "memory"

    client.register_plugin(KillOnce())
    shared = getattr(coldlink.dask, job)(network, shards=16, **options)
    assert os.path.exists(marker) and same(shared, getattr(coldlink, job)(network, **options))
