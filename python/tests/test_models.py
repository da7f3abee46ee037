"""A model that is fitted once, and lists that name unknown nodes."""

import pickle

import coldlink
import pytest
from conftest import rows


def test_a_model_gives_the_scores_of_learned_however_it_travels(kitchen, tmp_path):
    train, test = coldlink.split(kitchen)
    model, expected = coldlink.fit(train), rows(coldlink.rank(train, "learned", top=5, explain=True))
    model.save(tmp_path / "model")
    for own in [model, tmp_path / "model", pickle.loads(pickle.dumps(model))]:
        assert rows(coldlink.rank(train, model=own, top=5, explain=True)) == expected
    scored = coldlink.score(train, [expected[0][:2]], "cn", model=model, features=True)
    assert scored["learned"][0] == expected[0][2]
    assert len(scored) > 10
    judged = coldlink.evaluate(
        train, probe_file=test, model=model, scores=coldlink.matrix(train, model=model)
    )
    assert judged["index"].tolist() == ["learned", "scores"]
    assert judged["mean"][0] == judged["mean"][1]
    with pytest.raises(ValueError, match="learned"):
        coldlink.rank(train, "ra", model=model)


def test_a_model_learns_from_later_links(kitchen):
    old, new = coldlink.split(kitchen, "random=0.3")
    assert coldlink.fit(old, probe_file=new).trained_for == "later-links"


def test_unknown_labels_can_be_skipped(kitchen, tmp_path):
    (tmp_path / "nodes").write_text("honey\nkale\n")
    for nodes in [["honey", "kale"], tmp_path / "nodes"]:
        with pytest.warns(coldlink.InputWarning, match="1 label"):
            found = coldlink.rank(kitchen, nodes=nodes, per_node=1, skip_unknown=True)
        assert found["source"].tolist() == ["honey"]
    with pytest.warns(coldlink.InputWarning, match="1 pair"):
        assert (
            len(coldlink.score(kitchen, [("kale", "tofu"), ("honey", "tofu")], skip_unknown=True)["ra"]) == 1
        )
