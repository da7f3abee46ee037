"""Narrowed evaluations, their curves, and predictors of the user's own."""

import threading

import coldlink
import numpy as np
import pytest
import scipy.sparse
import scipy.stats

METRICS = "auc,mrr,node-ndcg@5"


def neighbours(train):
    """Common neighbours, as a matrix in the order of the nodes."""
    place = {label: at for at, label in enumerate(train.nodes.tolist())}
    links = np.zeros((len(place), len(place)))
    for x, y in zip(train.links["source"].tolist(), train.links["target"].tolist(), strict=True):
        links[place[x], place[y]] = links[place[y], place[x]] = 1
    return links @ links


@pytest.mark.filterwarnings("ignore::coldlink.EvaluationWarning")
def test_a_function_sees_each_training_graph_and_may_return_any_form(kitchen):
    seen = []

    def dense(train):
        seen.append((threading.current_thread(), len(train.links["source"])))
        return neighbours(train)

    index = {
        "dense": dense,
        "ours": "cn",
        "by columns": lambda train: np.asfortranarray(neighbours(train), np.float32),
        "sparse": lambda train: scipy.sparse.csr_matrix(neighbours(train)),
        "labelled": lambda train: coldlink.matrix(train, "cn"),
        "table": lambda train: coldlink.rank(train, "cn", all=True).to_pandas(),
    }
    result = coldlink.evaluate(kitchen, index=index, metric=METRICS, runs=4, against="cn", threads=2)
    assert result["index"][::3].tolist() == list(index)
    assert not result["difference"].any()
    assert result["sem"].all()
    assert seen == [(threading.current_thread(), len(coldlink.split(kitchen).train["source"]))] * 4


def test_a_functions_faults_reach_the_caller(kitchen):
    for function, error, words in [
        (lambda train: 1 / 0, ZeroDivisionError, "zero"),
        (lambda train: None, TypeError, "returned None"),
        (lambda train: np.ones((5, 5)), ValueError, r"shape \(5, 5\)"),
        (lambda train: np.triu(neighbours(train)), ValueError, "two scores"),
        (lambda train: neighbours(train) * np.nan, ValueError, "not a number"),
    ]:
        with pytest.raises(error, match=words):
            coldlink.evaluate(kitchen, index=function, runs=8)


def test_several_scores_have_names(kitchen, tmp_path):
    train, test = coldlink.split(kitchen)
    scores, labels = coldlink.matrix(train, "ra")
    np.save(path := tmp_path / "ra.npy", np.asfortranarray(scores[::-1, ::-1]).astype(">f8"))
    (tmp_path / "ra.labels.txt").write_text("\n".join(labels[::-1]))
    table = coldlink.rank(train, "ra", all=True, zeros=True)
    for given, names in [
        ((scores, labels), ["scores"]),
        ([path, table], [str(path), "scores 2"]),
        ({"file": str(path), "array": scores}, ["file", "array"]),
    ]:
        result = coldlink.evaluate(train, probe_file=test, index="ra", scores=given, against=names[-1])
        assert result["index"].tolist() == ["ra", *names]
        assert not result["difference"].any()
        assert np.isnan(result["low"]).all()


def test_narrowing_leaves_the_pairs_that_rank_lists(kitchen):
    train, test = coldlink.split(kitchen, "random=0.3")
    nodes, tried = coldlink.Graph(train).nodes[::2], coldlink.rank(train, "cn", top=30)
    listed = coldlink.rank(train, "ra", all=True, zeros=True, nodes=nodes, exclude=tried)
    held = set(zip(test["source"], test["target"], strict=True))
    is_held = np.array([pair in held for pair in zip(listed["source"], listed["target"], strict=True)])
    wins = scipy.stats.mannwhitneyu(listed["score"][is_held], listed["score"][~is_held]).statistic
    result = coldlink.evaluate(
        train, probe_file=test, index="ra", nodes=nodes, exclude=tried, known_nodes=True
    )
    assert result["mean"][0] == pytest.approx(wins / is_held.sum() / (~is_held).sum(), abs=1e-12)


def test_the_interval_is_that_of_a_paired_t_test(kitchen):
    values = coldlink.evaluate(kitchen, index="pa,ra", runs=7, each_run=True)
    assert list(values) == ["probe", "index", "metric", "run", "value"]
    interval = scipy.stats.ttest_rel(*values["value"].reshape(2, 7)).confidence_interval()
    result = coldlink.evaluate(kitchen, index="pa", against="ra", runs=7)
    assert (result["low"][0], result["high"][0]) == pytest.approx(interval, abs=1e-10)


def test_curves_are_tables_and_figures(kitchen, tmp_path):
    result = coldlink.evaluate(kitchen, index="ra", metric="auc,ap", runs=1, curves=tmp_path / "figures")
    roc, pr = result.curves.roc, result.curves.pr
    areas = (
        np.diff(roc["fpr"]) @ (roc["tpr"][1:] + roc["tpr"][:-1]) / 2,
        np.diff(pr["recall"]) @ pr["precision"][1:],
    )
    assert areas == pytest.approx(result["mean"].tolist(), abs=0.001)
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        "roc.tsv",
        "pr.tsv",
        "roc.svg",
        "pr.svg",
    }
    assert result._repr_html_().count("<img") == 2
