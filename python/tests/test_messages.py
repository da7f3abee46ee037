"""What a call says beside its result: warnings, notes, progress, errors and help."""

import doctest
import inspect
import logging
import re
import sys
import typing
import warnings
from pathlib import Path

import coldlink
import networkx as nx
import pytest
from coldlink import _options, _progress

PUBLIC = [getattr(coldlink, name) for name in coldlink.__all__]
CALLABLES = [each for each in PUBLIC if inspect.isfunction(each) or each is coldlink.Graph]


def test_what_changes_a_results_meaning_is_a_warning_of_its_own_class(kitchen):
    train, test = coldlink.split(kitchen)
    positives = {**test, "score": [1] * len(test["source"])}
    labelled = {"source": [1, 2, 1], "target": [2, 3, 3], "label": [True, True, False]}
    islands = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(3))
    for category, words, call in [
        (
            coldlink.EvaluationWarning,
            "leave out",
            lambda: coldlink.evaluate(train, probe_file=test, scores=positives),
        ),
        (coldlink.InputWarning, "non-link", lambda: coldlink.Graph(labelled)),
        (coldlink.NetworkWarning, "bipartite", lambda: coldlink.rank(nx.davis_southern_women_graph())),
        (coldlink.ProbeWarning, "`allow_disconnect=True`", lambda: coldlink.split(kitchen, "random=0.9")),
        (coldlink.ProbeWarning, "`giant=True`", lambda: coldlink.evaluate(islands, "walk", runs=3)),
        (coldlink.ProbeWarning, "degree 0", lambda: coldlink.evaluate(train, probe_file=[("egg", "kale")])),
    ]:
        with pytest.warns(category, match=words) as caught:
            call()
        assert [(each.category, each.filename) for each in caught] == [(category, __file__)]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.raises(coldlink.ColdlinkWarning):
                call()
            warnings.simplefilter("ignore", category)
            call()


@pytest.mark.filterwarnings("error")
def test_an_ordinary_call_warns_of_nothing_and_keeps_its_notes(kitchen, caplog):
    train, test = coldlink.split(kitchen, "cold")
    coldlink.evaluate(train, probe_file=test)
    with caplog.at_level(logging.INFO, "coldlink"):
        notes = coldlink.rank(train, "cn", top=2).notes
    assert notes == caplog.messages and "inside a tie" in notes[-1]


def test_errors_name_keywords(kitchen):
    for words, call in [
        ("`per_node` must", lambda: coldlink.rank(kitchen, per_node=0)),
        ('`backend="cpu"`', lambda: coldlink.rank(kitchen, "wcn", backend="gpu")),
        ("`allow_disconnect=True`", lambda: coldlink.split(nx.balanced_tree(2, 4))),
        ("`scores` needs `probe_file`", lambda: coldlink.evaluate(kitchen, scores=[("egg", "rice", 1)])),
        ("`weight_column`", lambda: coldlink.rank(kitchen, min_weight=1)),
        ("raise `memory`", lambda: coldlink.rank(kitchen, memory=1000)),
    ]:
        with warnings.catch_warnings(), pytest.raises((ValueError, MemoryError), match=words) as error:
            warnings.simplefilter("ignore")
            call()
        assert "--" not in str(error.value).replace(str(kitchen), "")


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_shows_where_it_is_wanted(kitchen, capsys, monkeypatch, has_tqdm):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)

    def shown(**options):
        coldlink.evaluate(kitchen, runs=20, **options)
        return capsys.readouterr().err

    assert re.search(r"evaluate: +\d+%", bar := shown(progress=True)) and ("|" in bar) == has_tqdm
    monkeypatch.setattr(_progress, "DELAY", 0)
    assert shown() == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "evaluate" in shown() and shown(progress=False) == ""
    monkeypatch.setattr(_progress, "DELAY", 1e9)
    assert shown() == ""


@pytest.mark.parametrize("documented", CALLABLES)
def test_help_explains_every_argument(documented):
    names = []
    for name, parameter in inspect.signature(documented).parameters.items():
        shared = re.fullmatch(r"Unpack\[_options\.(\w+)\]", parameter.annotation)
        names += typing.get_type_hints(getattr(_options, shared[1])) if shared else [name]
    explained = re.findall(r"^(?:\*\*)?(\w+)(?: :.*)?\n    \S", inspect.getdoc(documented), re.MULTILINE)
    assert set(names) <= set(explained)


@pytest.mark.parametrize("documented", [coldlink, coldlink.Table, *CALLABLES])
def test_the_examples_in_the_help_run(documented):
    examples = doctest.DocTestParser().get_doctest(documented.__doc__, {"coldlink": coldlink}, "help", "", 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.filterwarnings("error")
def test_the_examples_in_the_manual_run(kitchen, monkeypatch, capsys):
    monkeypatch.chdir(kitchen.parents[1])
    for example in re.findall(r"```python\n(.*?)```", Path("docs/python.md").read_text("utf-8"), re.DOTALL):
        exec(example, {})
    assert "garlic potato 0.8625" in capsys.readouterr().out
