"""A user's program, written against the release. It must keep passing as it stands."""

import pickle
from pathlib import Path

import coldlink
import coldlink.dask
import distributed
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

HERE = Path(__file__).parent
KITCHEN = HERE.parents[1] / "examples" / "kitchen.csv"
INPUTS, SAVED = HERE / "inputs", HERE / "saved"
RUNNING = {"backend": "cpu-sparse", "device": None, "threads": 2, "memory": "64M", "verify": True}
SPLITTING = {"seed": 2, "groups": 10, "allow_disconnect": False, "packets": 1, "starts": 1}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rows(columns):
    assert isinstance(columns, dict) and all(isinstance(column, np.ndarray) for column in columns.values())
    return pd.DataFrame(columns).values.tolist()


def test_rank_and_score():
    graph = coldlink.Graph(source=str(KITCHEN), **RUNNING)
    best = coldlink.rank(graph, "ra", top=2, **RUNNING)
    assert rows(best) == [["garlic", "potato", 0.8625], ["garlic", "onion", 0.798946886447]]
    assert [column.dtype for column in best.values()] == [object, object, np.float64]
    assert len(coldlink.rank(graph=KITCHEN)["score"]) == 100

    why = coldlink.rank(graph, index="cn", per_node=1, nodes=["lemon"], min_score=1, explain=True)
    assert list(why) == ["source", "target", "score", "source-degree", "target-degree", "common", "via"]
    assert why["common"].dtype == np.int64 and isinstance(why["via"][0], list)
    assert len(why["via"][0]) == why["common"][0] == why["score"][0]
    every = rows(coldlink.rank(graph, lambda_=0.5, all=True, zeros=True, unsorted=True))
    assert len(every) == 62 * 61 // 2 - 221 and every == sorted(every)
    assert len(coldlink.rank(graph, nodes=INPUTS / "kitchen-nodes.txt", per_node=2)["score"]) == 8

    scored = coldlink.score(graph=graph, pairs=[("lemon", "basil")], index=["cn", "jaccard"])
    assert list(scored) == ["source", "target", "cn", "jaccard"]
    assert rows(scored) == [["lemon", "basil", 2, 0.133333333333]]
    assert coldlink.score(graph, INPUTS / "kitchen-pairs.csv", "cn")["cn"].tolist() == [2, 5, 3, 0, 5, 3]


def test_evaluate_and_tune():
    found = coldlink.evaluate(KITCHEN, "cold", index="ra,cold", metric=["auc"], runs=5, **SPLITTING)
    assert list(found) == ["probe", "index", "metric", "mean", "sem", "runs"]
    assert rows(found) == [
        ["cold", "ra", "auc", 0.8364344039194339, 0.014926999484157818, 5],
        ["cold", "cold", "auc", 0.9512574850299401, 0.021488559352478828, 5],
    ]
    for lambdas in ("0:2:0.5", np.linspace(0, 2, 5)):
        tuning = coldlink.tune(graph=KITCHEN, probe="cold", lambdas=lambdas, runs=5)
        assert isinstance(tuning, coldlink.Tuning) and list(tuning) == ["lambda", "mean", "sem", "runs"]
        assert (tuning.best, tuning.plateau, round(tuning.fresh[0], 4)) == (1, (0.5, 2), 0.9463)


def test_a_saved_split_ranking_and_matrix():
    split = coldlink.split(graph=KITCHEN, probe="random=0.2", seed=3)
    train, test = split
    assert isinstance(split, coldlink.Split) and split.train is train and split.test is test
    assert rows(train) == rows(coldlink.Graph(SAVED / "train.tsv").links)
    assert rows(test) == rows(coldlink.Graph(SAVED / "test.tsv").links)

    options = {"index": "aa", "metric": "auc,hits@20", "negatives": SAVED / "negatives.tsv"}
    files = coldlink.evaluate(
        SAVED / "train.tsv", probe_file=SAVED / "test.tsv", scores=SAVED / "predicted.tsv", **options
    )
    tables = coldlink.evaluate(train, probe_file=test, scores=coldlink.rank(train, "aa", top=300), **options)
    assert files["index"].tolist() == ["aa", "aa", "scores", "scores"] and tables["probe"][0] == "given"
    assert files["mean"].tolist() == tables["mean"].tolist()
    assert coldlink.tune(train, probe_file=test, lambdas=[0, 1])["runs"].tolist() == [1, 1]

    labels, matrix = (SAVED / "jaccard.labels.txt").read_text().split(), np.load(SAVED / "jaccard.npy")
    scored = coldlink.score(INPUTS / "small.gml", [(labels[0], label) for label in labels[1:]], "jaccard")
    assert scored["jaccard"].tolist() == matrix[0, 1:].tolist()


def test_the_kinds_of_graph():
    network = nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3), (3, 4)])
    edges = np.array(network.edges)
    for source in [
        network,
        igraph.Graph(edges=edges.tolist()),
        sp.csr_matrix(nx.to_scipy_sparse_array(network)),
        edges,
        edges.T,
        np.column_stack([edges, np.full(5, 0.5)]),
        list(network.edges),
        pd.DataFrame(edges),
        {"from": edges[:, 0], "to": edges[:, 1]},
        pickle.loads(pickle.dumps(coldlink.Graph(network))),
    ]:
        ranking = coldlink.rank(source, "cn")
        assert rows(ranking) == [[0, 2, 1], [0, 3, 1], [1, 4, 1], [2, 4, 1]]
        assert ranking["source"].dtype == np.int64
    assert coldlink.Graph(np.array([[1, 2], [2, 3]])).nodes.tolist() == [1, 2, 3]
    assert coldlink.Graph([((0, 1), "a"), ("a", 2.5)]).nodes.tolist() == [(0, 1), 2.5, "a"]


def test_the_options_of_reading():
    path = INPUTS / "weights.csv"
    options = {"columns": ["left", "right"], "min_weight": 8, "weight_column": "cost", "giant": True}
    from_file = coldlink.Graph(path, input_format="edgelist", header=True, **options)
    assert rows(from_file.links) == rows(coldlink.Graph(pd.read_csv(path), **options).links) != []
    assert coldlink.Graph(INPUTS / "small.paj", member="second").nodes.tolist() == ["1", "2", "3", "4"]
    assert coldlink.__version__.count(".") == 2


@pytest.mark.parametrize(
    ("kind", "source", "options"),
    [
        (FileNotFoundError, HERE / "no such file", {}),
        (ValueError, INPUTS / "short-row.txt", {}),
        (ValueError, KITCHEN, {"index": "oracle"}),
        (ValueError, KITCHEN, {"top": 3, "all": True}),
        (TypeError, KITCHEN, {"topk": 3}),
        (MemoryError, KITCHEN, {"memory": 1000}),
    ],
)
def test_the_kinds_of_error(kind, source, options):
    with pytest.raises(kind):
        coldlink.rank(source, **options)


def test_dask():
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        shared = coldlink.dask.rank(KITCHEN, "cn", per_node=2, client=client, shards=3)
        assert rows(shared) == rows(coldlink.rank(KITCHEN, "cn", per_node=2))
        shared = coldlink.dask.evaluate(KITCHEN, "cold", index="ra", runs=5)
        assert rows(shared) == rows(coldlink.evaluate(KITCHEN, "cold", index="ra", runs=5))
