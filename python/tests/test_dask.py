import os
import signal

import coldlink
import coldlink.dask
import distributed
import networkx as nx
import pandas as pd
import pytest


@pytest.fixture
def client():
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def same(ours, theirs):
    return pd.DataFrame(ours).equals(pd.DataFrame(theirs))


def test_a_cluster_gives_the_single_machine_result(client, network):
    graph = coldlink.Graph(nx.relabel_nodes(network, lambda node: ("node", node)))
    for options in [
        {},
        {"index": "lhn", "per_node": 3, "explain": True},
        {"all": True, "zeros": True},
        {"all": True, "unsorted": True},
    ]:
        assert same(coldlink.dask.rank(graph, client=client, **options), coldlink.rank(graph, **options))
    options = {"probe": "cold,walk", "metric": "auc,auc-sampled@99,probe-popularity", "runs": 13}
    assert same(coldlink.dask.evaluate(graph, **options), coldlink.evaluate(graph, **options))
    with pytest.raises(ValueError, match="unknown index"):
        coldlink.dask.rank(graph, "katz")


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


@pytest.mark.parametrize("job", ["rank", "evaluate"])
def test_a_worker_is_killed_in_mid_run(client, network, tmp_path, job):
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
    assert same(getattr(coldlink.dask, job)(network, shards=16), getattr(coldlink, job)(network))
    assert os.path.exists(marker)
