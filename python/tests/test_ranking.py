"""What a ranking says beside its pairs."""

import coldlink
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
