"""A user's program, written against what 1eaaf7f added. It must keep passing as it stands."""

import warnings
from pathlib import Path

import coldlink
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

HERE = Path(__file__).parent
INPUTS, SAVED, EXAMPLES = HERE / "inputs", HERE / "saved", HERE.parents[2] / "examples"
KITCHEN = EXAMPLES / "kitchen.csv"

pytestmark = pytest.mark.filterwarnings("ignore::coldlink.ColdlinkWarning")


def rows(table):
    assert isinstance(table, coldlink.Table)
    return table.to_pandas().values.tolist()


def test_two_sides():
    paths = [("KIN2", "bortanib"), ("KIN3", "alvatinib"), ("KIN2", "alvatinib")]
    best = coldlink.rank(EXAMPLES / "targets.csv", two_mode=True, top=1, explain=True, progress=False)
    assert rows(best) == [["cedinib", "KIN1", 1.14982991426, 3, 2, 3, paths]]
    assert "cedinib" in repr(best) and all(isinstance(note, str) for note in best.notes)

    baskets = pd.read_csv(INPUTS / "baskets.csv")
    for frame in (baskets, pl.read_csv(INPUTS / "baskets.csv"), pa.Table.from_pandas(baskets)):
        assert rows(coldlink.score(frame, [(3, 1)], two_mode=True)) == [[3, 1, 1.58946813267]]
    assert coldlink.Graph(baskets, one_mode=True).kind == "undirected"
    found = coldlink.matrix(baskets, two_mode=True, nodes=[3], targets=[2, 1], dtype="float32")
    assert isinstance(found, coldlink.Matrix) and [side.tolist() for side in found.labels] == [[3], [1, 2]]
    assert found.scores.tolist() == np.float32([[1.58946813267, 2.75949838499]]).tolist()


def test_direction_weights_and_times():
    arcs = nx.from_pandas_edgelist(
        pd.read_csv(INPUTS / "arcs.tsv", sep="\t"), "from", "to", create_using=nx.DiGraph
    )
    graph = coldlink.Graph(arcs, directed=True)
    assert (graph.kind, rows(coldlink.rank(graph, top=1))) == ("directed", [[34, 10, 0.508448540707]])
    chosen = coldlink.rank(graph, top=1, targets=INPUTS / "others.txt", exclude=[(58, 1)])
    assert rows(chosen) == [[21, 1, 0.45]]

    flows = coldlink.Graph(INPUTS / "flows.csv", weighted=True)
    assert list(flows.links) == ["source", "target", "weight"]
    assert rows(coldlink.rank(flows, "wra", top=1)) == [["n17", "n7", 2.89235068952]]

    papers = coldlink.Graph(EXAMPLES / "papers.csv", timed=True, time_column="year")
    found = coldlink.evaluate(papers, "after=2022", index="ra", metric="auc,mrr")
    assert found["mean"].tolist() == [0.8566721021877972, 0.3541057518589244]


def test_saved_files():
    train, test = SAVED / "two-mode-train.tsv", SAVED / "two-mode-test.tsv"
    found = coldlink.evaluate(train, probe_file=test, index="l3", metric="mrr")
    assert found["mean"].tolist() == [0.18203062318084487]
    ranked = rows(coldlink.rank(SAVED / "train.parquet", "aa", top=40))
    assert pd.read_parquet(SAVED / "ranked.parquet").values.tolist() == ranked
    assert rows(coldlink.score(SAVED / "train.parquet", SAVED / "ranked.csv.zst", "aa")) == ranked
    scores = coldlink.matrix(EXAMPLES / "targets.csv", two_mode=True, dtype="f32").scores
    assert np.load(SAVED / "across.npy").tolist() == scores.tolist()


def test_batches_statistics_and_tools(tmp_path):
    network = coldlink.generate(model="clustered", nodes=60, links=240, seed=1, threads=1)
    batches = list(coldlink.rank_batches(graph=network, index="cn", size=300, zeros=True))
    assert [len(batch["score"]) for batch in batches] == [300] * 5 + [30]
    assert sum(map(rows, batches), []) == rows(coldlink.rank(network, "cn", all=True, zeros=True))
    assert rows(coldlink.stats(graph=network, seed=0))[:2] == [["nodes", 60], ["links", 240]]
    assert list(coldlink.devices())[:3] == ["device", "name", "kind"]

    study = coldlink.study(graphs={"made": network}, output=tmp_path / "first", runs=1, groups=2)
    assert isinstance(study, coldlink.Study) and {"table4", "best-lambdas", "learned"} <= set(study.tables)
    assert study.save(tmp_path / "second").read_text(encoding="utf-8") == study.files["index.html"]
    assert (tmp_path / "first" / "figure1.svg").exists()


def test_learned():
    training = {"train_probe": "cold", "seed": 2}
    best = coldlink.rank(KITCHEN, "learned", top=3, explain=True, **training)
    assert list(best)[-1] == "features" and all(0 < score <= 1 for score in best["score"])
    again = coldlink.score(KITCHEN, {end: best[end] for end in ("source", "target")}, "learned", **training)
    assert again["learned"].tolist() == best["score"].tolist()
    assert coldlink.evaluate(KITCHEN, index="learned", runs=1, train_probe="random")["mean"][0] > 0.5


def test_warnings_have_classes():
    for kind in ("Input", "Network", "Probe", "Evaluation", "Backend"):
        assert issubclass(getattr(coldlink, f"{kind}Warning"), coldlink.ColdlinkWarning)
    with warnings.catch_warnings(), pytest.raises(coldlink.NetworkWarning):
        warnings.simplefilter("error", coldlink.NetworkWarning)
        coldlink.rank(KITCHEN, "wra")
        coldlink.rank([(1, 2), (2, 3), (3, 4)])
