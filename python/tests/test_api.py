import os
import pickle
import signal
import threading
import time

import coldlink
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conftest import rows

pytestmark = pytest.mark.filterwarnings("ignore::coldlink.ColdlinkWarning")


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


def test_the_other_commands_results(kitchen, command, tmp_path):
    assert rows(coldlink.stats(kitchen)) == rows(command("stats", kitchen))
    assert np.isnan(coldlink.stats([(1, 2)])["value"]).any()
    assert rows(coldlink.devices()) == rows(command("devices"))

    network = coldlink.generate("er", 40, 15, seed=3)
    command("generate", "er", "--nodes=40", "--links=15", "--seed=3", "-o", tmp_path / "er")
    assert rows(network) == np.loadtxt(tmp_path / "er", skiprows=1).tolist()
    assert coldlink.Graph(network).nodes.tolist() == list(range(40))

    command("matrix", kitchen, "--lambda=0.7", "-o", tmp_path / "scores.npy")
    scores, labels = coldlink.matrix(kitchen, lambda_=0.7)
    assert np.array_equal(scores, np.load(tmp_path / "scores.npy")) and scores.flags.writeable
    assert labels.tolist() == (tmp_path / "scores.labels.txt").read_text().splitlines()
    for dtype in ("f32", np.float32):
        single = coldlink.matrix(kitchen, lambda_=0.7, dtype=dtype).scores
        assert single.dtype == np.float32 and np.array_equal(single, scores.astype(np.float32))


def test_a_study_has_the_commands_files(kitchen, network, command, tmp_path):
    command("study", kitchen, "--runs=2", "-o", tmp_path / "theirs")
    found = coldlink.study(kitchen, tmp_path / "ours", runs=2)
    theirs, ours = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("theirs", "ours")
    )
    assert b"coldlink.study(" in ours.pop("index.html") and theirs.pop("index.html") and ours == theirs
    for name, table in found.tables.items():
        saved = pd.read_csv(tmp_path / "ours" / f"{name}.tsv", sep="\t")
        pd.testing.assert_frame_equal(table.to_pandas(), saved, check_dtype=False, check_exact=True)
    assert found.tables["table4"]["runs"].dtype == np.int64 and "<iframe" in found._repr_html_()

    for graphs, names in [
        ([kitchen, network], {"kitchen", "network 2"}),
        ({"a": list(network.edges), "b": coldlink.Graph(kitchen)}, {"a", "b"}),
        (coldlink.Graph(network).links, {"network"}),
        (list(network.edges), {"network"}),
    ]:
        assert set(coldlink.study(graphs, runs=1, groups=2).tables["table2"]["network"]) == names


@pytest.mark.parametrize(
    "options",
    [{"all": True}, {"all": True, "unsorted": True}, {"top": 250}, {"per_node": 3, "explain": True}],
)
def test_batches_join_to_the_ranking(network, options):
    batches = list(coldlink.rank_batches(network, "cn", size=50, **options))
    assert {len(batch["score"]) for batch in batches[:-1]} == {50} and len(batches[-1]["score"]) > 0
    assert [row for batch in batches for row in rows(batch)] == rows(coldlink.rank(network, "cn", **options))


def test_batches_go_through_a_ranking_that_does_not_fit():
    graph, options = coldlink.Graph(coldlink.generate("ba", 1500, 9000)), {"memory": "4M", "threads": 2}
    with pytest.raises(MemoryError):
        coldlink.rank(graph, all=True, **options)
    scores = [batch["score"] for batch in coldlink.rank_batches(graph, size=10_000, **options)]
    assert np.array_equal(np.concatenate(scores), coldlink.rank(graph, all=True)["score"])
    with pytest.raises(MemoryError):
        next(coldlink.rank_batches(graph, memory="1K"))


def test_batches_can_be_left_early():
    # All pairs of this network would take hours, so the test ends only if the job does.
    graph = coldlink.generate("er", 1_000_000, 1000)
    for batch in coldlink.rank_batches(graph, "pa", size=5, zeros=True, unsorted=True):
        assert batch["target"].tolist() == [1, 2, 3, 4, 5]
        break


def test_a_result_shows_as_a_table():
    hub = [("hub", leaf) for leaf in ["<b>", "two\nlines", *range(8)]]
    table = coldlink.rank(hub, "cn", top=30, explain=True)
    lines, page = repr(table).splitlines(), table._repr_html_()
    assert lines[0].split() == list(table) and lines[1].split() == ["0", "1", "1", "1", "1", "1", "hub"]
    assert len(lines) == 23 and lines[-1] == "[30 rows]" and "two\\nlines" in repr(table)
    assert page.count("<tr>") == 22 and "&lt;b&gt;" in page and "<b>" not in page and "inside a tie" in page
    assert table.to_pandas().equals(pd.DataFrame(dict(table)))
    assert repr(coldlink.rank(hub, min_score=9)) == "source  target  score\n[0 rows]"
    assert "1.0000e-20" in repr(coldlink.Table(score=np.array([1e-20, 0.5])))
    assert rows(pickle.loads(pickle.dumps(table))) == rows(table)
    table["mine"] = "no column"
    assert repr(table).startswith("{") and table._repr_html_() is None


def test_errors_are_ordinary_exceptions(kitchen, tmp_path):
    (tmp_path / "short").write_text("a b\nc\n")
    cases = [
        (FileNotFoundError, "missing", lambda: coldlink.rank(tmp_path / "missing")),
        (ValueError, "line 2", lambda: coldlink.rank(tmp_path / "short")),
        (ValueError, "unknown index", lambda: coldlink.rank(kitchen, "oracle")),
        (ValueError, "lambda", lambda: coldlink.rank(kitchen, lambda_=float("nan"))),
        (ValueError, "negative", lambda: coldlink.rank(kitchen, top=-1)),
        (ValueError, "kale", lambda: coldlink.score(kitchen, [("egg", "kale")])),
        (TypeError, "`top` must be an integer", lambda: coldlink.rank(kitchen, top=2.5)),
        (TypeError, "`index` must be one name", lambda: coldlink.rank(kitchen, 10)),
        (TypeError, "`min_score` must be a number", lambda: coldlink.rank(kitchen, min_score="high")),
        (TypeError, "`header` must be True", lambda: coldlink.rank(kitchen, header=0)),
        (ValueError, "`runs` cannot be so large", lambda: coldlink.evaluate(kitchen, runs=2**40)),
        (ValueError, "`dtype`", lambda: coldlink.matrix(kitchen, dtype=int)),
        (ValueError, "`size`", lambda: coldlink.rank_batches(kitchen, size=0)),
        (TypeError, "topk", lambda: coldlink.rank_batches(kitchen, topk=3)),
        (MemoryError, "matrix of 3000", lambda: coldlink.matrix(nx.empty_graph(3000), memory="60M")),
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
