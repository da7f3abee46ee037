"""Two-mode, directed, weighted and timed networks, from each kind of source."""

import pickle

import coldlink
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

RATINGS = pd.DataFrame(
    {
        "userId": [1, 1, 2, 2, 3, 3, 1, 4],
        "movieId": [1, 2, 1, 3, 3, 4, 3, 1],
        "rating": 3.0,
        "timestamp": range(8),
    }
)
LOG = pd.DataFrame(
    {
        "a": list("abcabd"),
        "b": list("bcdcdz"),
        "when": pd.to_datetime(
            ["2020-02-01", "2020-02-13", "2020-03-01", "2020-03-02", "2020-03-02", "2020-03-05"]
        ),
    }
)


def rows(table):
    return list(zip(*(column.tolist() for column in table.values()), strict=True))


def test_every_source_of_two_sides_gives_the_product_of_its_matrix(tmp_path):
    links = np.random.default_rng(1).random((9, 14)) < 0.3
    scaled = links / np.sqrt(np.outer(links.sum(1).clip(1), links.sum(0).clip(1)))
    expected = links @ scaled.T @ links
    for source in [links, sp.csr_array(links), pd.DataFrame(links.astype(int))]:
        scores, (sources, targets) = coldlink.matrix(source)
        assert (sources.tolist(), targets.tolist()) == (list(range(9)), list(range(14)))
        np.testing.assert_allclose(scores, expected, rtol=1e-11)
    marked = nx.bipartite.from_biadjacency_matrix(sp.csr_array(links))
    marked = nx.relabel_nodes(marked, {node: 30 - node for node in marked})
    np.testing.assert_allclose(
        coldlink.matrix(marked, two_mode=True).scores, expected[::-1, ::-1], rtol=1e-11
    )

    RATINGS.to_csv(tmp_path / "r.csv", index=False)
    assert rows(coldlink.rank(RATINGS, top=1, explain=True)) == [
        (3, 1, 0.741581623797, 2, 3, 2, [(3, 2), (3, 1)])
    ]
    assert rows(coldlink.rank(tmp_path / "r.csv", top=1)) == [("3", "1", 0.741581623797)]
    for source in [RATINGS, coldlink.Graph(RATINGS)]:
        assert rows(coldlink.score(source, [(2, 2)])) == [(2, 2, 0.666666666667)]
        assert coldlink.matrix(source).scores[1, 1] == 0.666666666667
    for source in [RATINGS, tmp_path / "r.csv"]:
        with pytest.raises(ValueError, match="stands on both.*within"):
            coldlink.score(source, [(2, 4)], "ra")
        assert coldlink.score(source, [(2, 4)], "cn", one_mode=True)["cn"].tolist() == [2]
    with pytest.raises(ValueError, match="pa, lp, l3, cold or learned"):
        coldlink.rank(RATINGS, "ra", two_mode=True)


def test_a_digraph_is_followed_along_its_arcs():
    graph = nx.gnp_random_graph(30, 0.15, seed=2, directed=True)
    arcs = nx.to_numpy_array(graph)
    np.testing.assert_array_equal(
        coldlink.matrix(graph, "cn", directed=True).scores, (arcs @ arcs) * (1 - np.eye(30))
    )
    assert any("directed=True" in note for note in coldlink.rank(graph).notes)


def test_targets_and_exclusions():
    links = [tuple(link) for link in ["ab", "ac", "bd", "cd", "de", "bf"]]
    assert rows(coldlink.rank(links, "cn", nodes=["d", "f"], targets=["a"], exclude=[("d", "a")])) == [
        ("a", "f", 1)
    ]
    scores, labels = coldlink.matrix(links, "cn", nodes=["f", "d"], targets=["a"])
    assert (scores.tolist(), [side.tolist() for side in labels]) == ([[2], [1]], [["d", "f"], ["a"]])


def test_weights_come_from_rows_attributes_and_cells():
    links = [(0, 1, 0.5), (1, 2, 1.5), (1, 3, 2.0)]
    graph = nx.Graph()
    graph.add_weighted_edges_from(links)
    for source in [links, graph, nx.to_scipy_sparse_array(graph), coldlink.Graph(links, weighted=True)]:
        assert rows(coldlink.rank(source, "wra")) == [(2, 3, 0.875), (0, 3, 0.625), (0, 2, 0.5)]
    with pytest.raises(ValueError, match="row 2.*min_weight"):
        coldlink.rank([(0, 1, 1), (1, 2, -1)], "wcn")


def test_times_come_from_any_column_of_dates():
    zoned = LOG.assign(when=LOG["when"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
    timed = nx.from_pandas_edgelist(LOG, "a", "b", "when")
    dates = pl.DataFrame({name: LOG[name].tolist() for name in "ab"} | {"x": LOG["when"].dt.date.tolist()})
    for source in [
        LOG,
        zoned,
        LOG.astype(str),
        dates,
        timed,
        list(LOG.itertuples(index=False)),
        coldlink.Graph(LOG, timed=True),
    ]:
        train, test = coldlink.split(source, "after=2020-03-01")
        assert rows(test) == [("a", "c"), ("b", "d")]
    by_time = coldlink.evaluate(LOG, "latest=0.5", index="cn", metric="mrr")
    assert (
        rows(by_time)[0][3:]
        == rows(coldlink.evaluate(train, probe_file=test, index="cn", metric="mrr"))[0][3:]
    )


@pytest.mark.filterwarnings("ignore::coldlink.ProbeWarning")
@pytest.mark.parametrize(("kind", "index"), [("two_mode", "l3"), ("directed", "ra"), ("weighted", "waa")])
def test_splits_and_pickles_keep_the_kind(kind, index):
    links = coldlink.generate("clustered", nodes=50, links=250)
    links = pd.DataFrame(
        {"source": links["target"] % 37, "target": links["source"], "weight": np.arange(250) % 5 + 1}
    )
    graph = coldlink.Graph(links, **{kind: True})
    assert rows(coldlink.rank(pickle.loads(pickle.dumps(graph)), index)) == rows(
        coldlink.rank(links, index, **{kind: True})
    )
    train, test = coldlink.split(graph, "acquaintance=0.3")
    whole = coldlink.evaluate(graph, "acquaintance=0.3", index=index, runs=1)
    assert coldlink.evaluate(train, probe_file=test, index=index)["mean"] == whole["mean"]


def test_a_snapshot_is_a_probe_and_negatives_may_name_new_nodes():
    old = [(1, 2), (2, 3), (3, 4)]
    with pytest.warns(coldlink.ProbeWarning, match="1 more nodes"):
        result = coldlink.evaluate(old, probe_file=[*old, (1, 3)], negatives=[(0, 2), (2, 4)], index="cn")
    assert result["mean"].tolist() == [0.75]


def test_a_row_after_the_cut_adds_nothing_to_a_training_weight_in_a_pickle_either():
    log = [("a", "b", 1, 1), ("a", "b", 2, 2), ("b", "a", 40, 3), ("b", "c", 1, 1), ("a", "c", 1, 3)]
    graph = coldlink.Graph(log, weighted=True, timed=True)
    for source in [graph, pickle.loads(pickle.dumps(graph))]:
        assert rows(source.links) == [("a", "b", 40), ("a", "c", 1), ("b", "c", 1)]
        assert rows(coldlink.split(source, "after=2")[0]) == [("a", "b", 3), ("b", "c", 1)]
