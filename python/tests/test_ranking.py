"""What a ranking says beside its pairs."""

import coldlink
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::coldlink.NetworkWarning")


def test_via_names_paths_where_a_pair_has_no_common_neighbour():
    table = coldlink.rank([(1, 2), (2, 3), (3, 4)], "lp", all=True, explain=True)
    assert table["via"].tolist() == [[2], [3], [(2, 3)]] and table["common"].tolist() == [1, 1, 0]


def test_a_note_names_the_index_that_two_sides_pick():
    links = [("ann", "tea"), ("bo", "tea"), ("bo", "jam")]
    assert any("the index is l3" in note for note in coldlink.rank(links, two_mode=True).notes)
    assert not any("the index is" in note for note in coldlink.rank(links, "lp", two_mode=True).notes)


@pytest.mark.parametrize("options", [{"explain": True, "top": 5000}, {"all": True}])
def test_a_result_past_the_budget_is_refused_with_a_budget_that_suffices(options):
    graph = coldlink.Graph(coldlink.generate("er", nodes=400, links=8000))
    with pytest.raises(MemoryError) as refusal:
        coldlink.rank(graph, memory="1M", threads=1, **options)
    named = str(refusal.value).split(" to ")[1].split(",")[0]
    assert len(coldlink.rank(graph, memory=named, threads=1, **options)["score"]) >= 5000


@pytest.mark.parametrize("within", ["sources", "targets"])
def test_within_a_side_is_the_product_of_the_matrix_with_itself(within):
    links = np.random.default_rng(1).random((9, 14)) < 0.3
    side = (links if within == "sources" else links.T).astype(float)
    expected = side @ side.T * (1 - np.eye(len(side)))
    scores, labels = coldlink.matrix(links, "cn", within=within)
    assert scores.tolist() == expected.tolist() and labels.tolist() == list(range(len(side)))
    assert coldlink.score(links, [(5, 2)], "cn", within=within)["cn"].tolist() == [expected[5, 2]]
    ranking = coldlink.rank(links, "cn", within=within, all=True, zeros=True, nodes=[3], exclude=[(3, 0)])
    assert len(ranking["score"]) == len(side) - 2
    assert ranking["score"].tolist() == expected[ranking["source"], ranking["target"]].tolist()
    with pytest.raises(ValueError, match="two-mode"):
        coldlink.rank(coldlink.Graph([(1, 2), (2, 3), (1, 3)]), within=within)


def test_spurious_links_score_as_in_the_network_without_them():
    graph = nx.karate_club_graph()
    found = coldlink.spurious(graph, "jaccard", all=True, explain=True)
    assert len(found["score"]) == 78 and found["score"].tolist() == sorted(found["score"])
    for x, y, score, degree, *_ in found.to_pandas().itertuples(index=False):
        rest = nx.Graph(nx.restricted_view(graph, [], [(x, y)]))
        assert score == pytest.approx(next(nx.jaccard_coefficient(rest, [(x, y)]))[2])
        assert degree == rest.degree(x)


def test_graphml_opens_in_networkx_and_igraph(tmp_path):
    path = tmp_path / "top.graphml"
    coldlink.rank([("007", "a&b"), ("7", "a&b"), ("7", "x\ty"), ("x\ty", "far")], top=1, graphml=path)
    graph = nx.read_graphml(path)
    assert graph.edges["007", "7"] == {"predicted": True, "score": 0.5, "rank": 1}
    assert set(graph) == {"007", "7", "a&b", "x\ty"} and graph.edges["7", "x\ty"] == {"predicted": False}
    other = igraph.Graph.Read_GraphML(str(path))
    assert set(other.vs["name"]) == set(graph) and other.es["predicted"] == [True, False, False, False]

    coldlink.rank([(1, 1), (2, 1), (2, 2)], two_mode=True, graphml=path)
    assert nx.read_graphml(path).edges["source:1", "target:2"]["predicted"]


def test_labels_from_a_file_join_a_frame_of_integers(tmp_path):
    (tmp_path / "net").write_text("1 2\n2 3\n3 40\n")
    frame = coldlink.rank(tmp_path / "net", "lp", explain=True).to_pandas(labels=int)
    names = pd.DataFrame({"target": [3, 40], "name": ["c", "d"]})
    assert frame.merge(names)["name"].tolist() == ["c", "d", "d"] and frame["source"].dtype == np.int64
    assert frame["via"].tolist() == [[2], [3], [(2, 3)]]
    with pytest.raises(ValueError, match="'a'"):
        coldlink.rank([("a", "b"), ("b", "c")]).to_pandas(labels=int)
