import os
import pickle
import signal
import threading
import time

import coldlink
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp


def rows(columns):
    return pd.DataFrame(columns).values.tolist()


def test_results_are_the_commands(kitchen, command):
    assert rows(coldlink.rank(kitchen)) == rows(command("rank", kitchen))
    assert rows(coldlink.rank(kitchen, lambda_=-0.5, per_node=2)) == rows(
        command("rank", kitchen, "--lambda", -0.5, "--per-node", 2)
    )
    assert rows(coldlink.rank(kitchen, "l3", all=True, unsorted=True)) == rows(
        command("rank", kitchen, "--index=l3", "--all", "--unsorted")
    )
    assert rows(coldlink.evaluate(kitchen)) == rows(command("evaluate", kitchen))
    ours = coldlink.evaluate(kitchen, ["cold", "walk"], metric="ap,probe-popularity", runs=5, seed=2)
    assert rows(ours) == rows(
        command(
            "evaluate", kitchen, "--probe=cold,walk", "--metric=ap,probe-popularity", "--runs=5", "--seed=2"
        )
    )
    tuning = coldlink.tune(kitchen, "cold", runs=5)
    assert rows(tuning) == rows(command("tune", kitchen, "--probe=cold", "--runs=5"))
    assert tuning.plateau[0] <= tuning.best <= tuning.plateau[1] and 0.5 < tuning.fresh[0] <= 1


def test_files_and_tables_serve_alike(kitchen, command, tmp_path):
    train, test, scores = (tmp_path / name for name in ("train", "test", "scores"))
    command("split", kitchen, "--probe=random=0.5", "--allow-disconnect", "--train", train, "--test", test)
    command("rank", train, "--all", "--index=aa", "-o", scores)
    parts = coldlink.split(kitchen, "random=0.5", allow_disconnect=True)
    assert rows(parts.test) == rows(coldlink.Graph(test).links)
    expected = rows(command("evaluate", train, "--probe-file", test, "--scores", scores))
    assert rows(coldlink.evaluate(train, probe_file=test, scores=scores)) == expected
    from_tables = coldlink.evaluate(
        parts.train, probe_file=parts.test, scores=coldlink.rank(parts.train, "aa", all=True)
    )
    assert [row[1:] for row in rows(from_tables)] == [row[1:] for row in expected]
    assert rows(coldlink.score(kitchen, test, "cn,ra")) == rows(
        coldlink.score(kitchen, parts.test, ["cn", "ra"])
    )


def test_every_kind_of_input_gives_the_same_ranking(network):
    edges = np.array(network.edges)
    expected = rows(coldlink.rank(network))
    graph = coldlink.Graph(network)
    sources = [
        nx.MultiDiGraph(network),
        igraph.Graph(edges=edges.tolist()),
        nx.to_scipy_sparse_array(network),
        sp.triu(sp.csr_matrix(nx.to_scipy_sparse_array(network))),
        edges,
        edges.T,
        np.column_stack([edges, np.full(len(edges), 0.5)]),
        pd.DataFrame(edges),
        pd.DataFrame({"weight": 1.0, "Target": edges[:, 0], "Source": edges[:, 1]}),
        list(network.edges),
        graph,
        pickle.loads(pickle.dumps(graph)),
    ]
    for source in sources:
        ranking = coldlink.rank(source)
        assert rows(ranking) == expected and ranking["source"].dtype == np.int64


def test_labels_stay_the_users():
    hub, others = frozenset("ab"), [1, "1", (0, 1), 2**70]
    ranking = coldlink.rank(
        nx.Graph((hub, other) for other in others), "cn", nodes=["1"], per_node=9, explain=True
    )
    assert list(ranking["source"]) == ["1"] * 3 and set(ranking["target"]) == {1, (0, 1), 2**70}
    assert ranking["via"][0] == [hub] and list(ranking["common"]) == [1, 1, 1]
    assert list(coldlink.rank(igraph.Graph.TupleList([("a", "b"), ("b", "c")]))["target"]) == ["c"]


def test_weights_and_the_giant_component():
    frame = pd.DataFrame({"a": list("pqrx"), "b": list("qrsy"), "weight": [0.9, 0.8, 0.1, 0.9]})
    for source in (frame, nx.from_pandas_edgelist(frame, "a", "b", "weight")):
        assert rows(coldlink.Graph(source, min_weight=0.5, giant=True).links) == [["p", "q"], ["q", "r"]]


def test_errors_are_ordinary_exceptions(kitchen, tmp_path):
    (tmp_path / "short").write_text("a b\nc\n")
    cases = [
        (FileNotFoundError, "missing", lambda: coldlink.rank(tmp_path / "missing")),
        (ValueError, "line 2", lambda: coldlink.rank(tmp_path / "short")),
        (ValueError, "unknown index", lambda: coldlink.rank(kitchen, "katz")),
        (ValueError, "lambda", lambda: coldlink.rank(kitchen, lambda_=float("nan"))),
        (ValueError, "negative", lambda: coldlink.rank(kitchen, top=-1)),
        (ValueError, "kale", lambda: coldlink.score(kitchen, [("egg", "kale")])),
        (ValueError, "adjacency", lambda: coldlink.rank(np.ones((5, 5)))),
        (
            ValueError,
            "missing values",
            lambda: coldlink.rank(pd.DataFrame({"source": [1, None], "target": [2, 3]})),
        ),
        (ValueError, "bridge", lambda: coldlink.split(nx.path_graph(30))),
        (TypeError, "topk", lambda: coldlink.rank(kitchen, topk=3)),
        (TypeError, "int", lambda: coldlink.rank(7)),
        (MemoryError, "budget", lambda: coldlink.rank(kitchen, memory="1K")),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()


def test_other_threads_run_and_ctrl_c_stops_a_long_call():
    graph = coldlink.Graph(nx.gnm_random_graph(3000, 100_000, seed=1))

    def interrupt():
        # With the GIL held, this thread could not wake while the call lasts.
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGINT)

    # A process that was started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        coldlink.evaluate(graph, runs=1_000_000)
    assert len(coldlink.rank(graph)["score"]) == 100
