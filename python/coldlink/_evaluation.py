"""Holding out links, and measuring how well indices find them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _attributes, _native, _options
from ._curves import Curves
from ._graph import Graph, begin, check_attributes, is_path, with_attributes
from ._held_out import begin_with_probe, with_negatives
from ._help import with_shared_help
from ._model import Model, given_model, needs_with
from ._options import Needs
from ._outside import fixed, named_indices, named_scores, on_training_graphs
from ._table import Links, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

_RANDOM = "random=0.1"

#: The name of an index, or a function from a training graph to scores.
_Index: TypeAlias = str | Callable[[Graph], Any]


class Split(NamedTuple):
    """Two tables of the columns ``source`` and ``target``, for ``evaluate(train, probe_file=test)``."""

    train: Links
    test: Links


class Evaluation(Table):
    """The table that `evaluate` returns.

    Attributes
    ----------
    curves : Curves or None
        The ROC and precision-recall curves, if they were asked for. A notebook shows them under the table.
    """

    curves: Curves | None = None

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table if table is None or self.curves is None else table + self.curves._repr_html_()


class Tuning(Table):
    """The columns ``lambda``, ``mean``, ``sem`` and ``runs``, and what they show.

    Attributes
    ----------
    best : float
        λ*, the value with the highest AUC.
    plateau : (float, float)
        The range around it whose AUC is within two standard errors of that.
    fresh : (float, float) or None
        The AUC of λ* and its standard error, on splits that had no part in choosing it.
    """

    best: float
    plateau: tuple[float, float]
    fresh: tuple[float, float] | None

    def _summary(self) -> list[str]:
        fresh = "" if self.fresh is None else ", fresh AUC {:.4f} ± {:.4f}".format(*self.fresh)
        return [f"best lambda {self.best:g}, plateau {self.plateau[0]:g} to {self.plateau[1]:g}{fresh}"]


@with_shared_help
def split(graph: Any, probe: str = _RANDOM, **options: Unpack[_options.SplitOptions]) -> Split:
    """Hold out links, to test a predictor on. This is the split of the first run of `evaluate`.

    Parameters
    ----------
    graph
        {networks}
    probe : str, default "random=0.1"
        {probes}
        Here it can also be "snowball=F", which holds out the share F of the nodes.
    {SplitOptions}

    Returns
    -------
    Split
        The named tuple ``(train, test)``: the links that stay, and those that are held out.

    Examples
    --------
    >>> train, test = coldlink.split(coldlink.generate("clustered", nodes=100, links=400), "random=0.25")
    >>> len(train["source"]), len(test["source"])
    (300, 100)
    """
    name, splitting = _options.one_name("probe", probe), _options.splitting(options)
    loaded, call = begin("split", graph, options, _options.SplitOptions, Needs((), [name], True))
    native, held = _native.split(loaded._native, name, splitting, call)
    train, test = loaded._with_native(native).links, loaded._links(held)
    if is_timed(name):
        # A node without a training link takes no part.
        train.nodes = train.target_nodes = ()
    return Split(train._noted(call.messages()), test._noted(call.messages()))


def is_timed(probe: str) -> bool:
    return probe.partition("=")[0].strip().lower() in ("latest", "after")


class EvaluatePlan:
    """The checked arguments of `evaluate`, which one machine or several can carry out."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        probe, probe_file, options = arguments["probe"], arguments["probe_file"], arguments["options"]
        against, self._each_run, self._curves = (
            arguments["against"],
            arguments["each_run"],
            arguments["curves"],
        )
        if against is not None and self._each_run:
            raise ValueError("give `against` or `each_run`, not both")
        if not (self._curves is None or isinstance(self._curves, bool) or is_path(self._curves)):
            raise TypeError(f"`curves` must be True, False or a directory, not {self._curves!r}")
        self.job: dict[str, Any] = {
            "probes": _options.names("probe", _RANDOM if probe is None else probe),
            "metrics": _options.names("metric", arguments["metric"]),
            "runs": _options.count("runs", arguments["runs"]),
            "first_run": 0,
            "splitting": _options.splitting(options),
            "train_probe": arguments["train_probe"],
            "known_nodes": bool(arguments["known_nodes"]),
            "curves": bool(self._curves),
        }
        named = [] if arguments["index"] is None else named_indices(arguments["index"])
        model = self.job["model"] = given_model(arguments["model"], arguments["train_probe"])
        named += [("learned", "learned")] if model is not None and _place("learned", named) is None else []
        scores = named_scores(arguments["scores"])
        rival = (
            [] if against is None or _place(against, named + scores) is not None else named_indices([against])
        )
        indices = [own for _, own in named + rival if not callable(own)]
        trained = _options.train_probes(arguments["train_probe"], indices)
        needs = needs_with(Needs(indices, self.job["probes"] + trained, True), model)
        check_attributes(options, indices)
        # They come last, since the probe may be what tells a new node's side.
        plain = {**options, **dict.fromkeys(_attributes.KEYWORDS)}
        graph, call, links = begin_with_probe("evaluate", arguments["graph"], probe, probe_file, plain, needs)
        negatives, exclude = arguments["negatives"], arguments["exclude"]
        if negatives is not None:
            graph, negatives, links = with_negatives(
                graph, negatives, links, bool(options.get("giant")), call
            )
        lists = [own for own in (links, negatives) if own is not None]
        graph, lists = with_attributes(graph, arguments["graph"], options, lists, call)
        links, negatives = (None if own is None else lists.pop(0) for own in (links, negatives))
        self.job |= {name: graph._nodes(arguments[name], name, call) for name in ("nodes", "targets")}
        self.job["exclude"] = None if exclude is None else graph._excluded(exclude, call)
        self.job |= {"probe_links": links, "negatives": negatives}
        self.graph, self.call = graph, call
        if arguments["index"] is None and model is None:
            named = named_indices(graph._native.compared_indices())
        self._enter(named if _place(against, named) is not None else named + rival, scores, against)
        given = os.fspath(probe_file) if is_path(probe_file) else "given"
        self._probe_names = self.job["probes"] if probe_file is None else [given]
        if is_path(self._curves):
            # A directory that cannot be made is better found before the work than after it.
            Path(self._curves).mkdir(parents=True, exist_ok=True)

    def _enter(self, named: list[tuple[str, Any]], scores: list[tuple[str, Any]], against: Any) -> None:
        """Puts the predictors into the job, where the library's indices come first."""
        graph, order = self.graph, sorted(range(len(named)), key=lambda place: callable(named[place][1]))
        self.job["indices"] = [own for _, own in named if not callable(own)]
        self.job["outside"] = [
            *((name, on_training_graphs(graph, name, own)) for name, own in named if callable(own)),
            *((name, fixed(graph, own, "`scores`", self.call)) for name, own in scores),
        ]
        #: For each of the job's predictors, its place among the user's.
        self._places = [*order, *range(len(named), len(named) + len(scores))]
        self._names = [name for name, _ in named + scores]
        rival = _place(against, named + scores)
        self.job["against"] = None if rival is None else self._places.index(rival)

    def table(self, runs: list[list[Any]]) -> Evaluation:
        """The result, from all runs of each probe."""
        found = _native.summarise_runs(runs, self.job, self.call)
        found.sort(key=lambda row: (row["probe"], -1 if row["index"] is None else self._places[row["index"]]))
        rows: list[tuple[Any, ...]] = []
        curves = []
        for row in found:
            index = "-" if row["index"] is None else self._names[self._places[row["index"]]]
            names = (self._probe_names[row["probe"]], index, self.job["metrics"][row["metric"]])
            if self._each_run:
                rows += [
                    (*names, run + 1, value) for run, value in zip(row["runs"], row["values"], strict=True)
                ]
            else:
                rows.append((*names, row["mean"], row["sem"], len(row["runs"]), *row["difference"]))
            if row["curves"] is not None:
                curves.append((names[0], index, row["curves"]))
        columns = ["run", "value"] if self._each_run else ["mean", "sem", "runs"]
        columns += [] if self.job["against"] is None else ["difference", "low", "high"]
        result = Evaluation._of_rows(["probe", "index", "metric", *columns], rows)
        if curves:
            result.curves = Curves._of(*_native.curve_files(curves))
            if is_path(self._curves):
                result.curves.save(self._curves)
        return result._noted(self.call.messages())


def _place(against: Any, predictors: list[tuple[str, Any]]) -> int | None:
    """Which of the named predictors `against` means."""
    for place, (name, own) in enumerate(predictors):
        is_named = isinstance(against, str) and (
            against == name or (isinstance(own, str) and (against == own or _native.same_index(against, own)))
        )
        if against is own or is_named:
            return place
    return None


@with_shared_help
def evaluate(
    graph: Any,
    probe: str | Iterable[str] | None = None,
    *,
    probe_file: Any = None,
    index: _Index | Iterable[_Index] | Mapping[str, _Index] | None = None,
    metric: str | Iterable[str] = "auc",
    runs: int = 100,
    scores: Any = None,
    negatives: Any = None,
    nodes: Any = None,
    targets: Any = None,
    exclude: Any = None,
    known_nodes: bool = False,
    each_run: bool = False,
    against: _Index | None = None,
    curves: bool | str | os.PathLike[str] = False,
    model: Model | str | os.PathLike[str] | None = None,
    train_probe: str | None = None,
    **options: Unpack[_options.SplitOptions],
) -> Evaluation:
    """Hold out links again and again, and measure how well each index finds them.

    Parameters
    ----------
    graph
        {networks}
    probe : str or list of str, default "random=0.1"
        {probes}
    probe_file : table or path, optional
        Links that were held out already, or a later snapshot, in place of `probe`. `graph` is then
        the training graph, and there is one run.
    index : str, function, or a list or dictionary of those
        The formulas to judge, as a list or as in "cn,ra"; by default the ten classic ones, or for a
        two-mode network "pa", "lp", "l3" and "cold".
        {indices}
        A function of your own gets each run's training graph, as a `Graph`, and returns its scores in
        any form that `scores` takes but a path. A dictionary gives each index a name.
    metric : str or list of str, default "auc"
        "auc" is the chance that a held-out link outscores a pair that is no link. The others are
        "auc-sampled@N", "auc-degree", "auc-matched", "precision@L", "recall@L", "hits@K", "ap",
        "ndcg", "mrr", "pooled-mrr", "node-precision@K", "node-recall@K", "node-ndcg@K",
        "top-popularity@L", "hit-popularity@L" and "probe-popularity".
    runs : int, default 100
        The number of splits. All indices see the same ones.
    scores : table, matrix or path, or a list or dictionary of those, optional
        Another predictor's scores: rows of source, target and score; what `matrix` returns or the
        command writes; or a dense or sparse matrix in the order of the graph's ``nodes``. One is judged
        under the name "scores", and several under their keys or paths. It needs `probe_file`. Pairs
        that it leaves out rank last, with an `EvaluationWarning`.
    negatives : table or path, optional
        The pairs to rank the held-out links against, in place of all unlinked ones.
    nodes : iterable of labels, or a path, optional
        Test only the pairs with an end among these nodes. They are the sources of a two-mode or directed
        network, and of any under "mrr" and the metrics by node.
    targets : iterable of labels, or a path, optional
        Test only the pairs whose other end is among these nodes.
    exclude : table or path, optional
        Pairs to leave out, such as the links that served for validation.
    known_nodes : bool, default False
        Leave out the nodes that have no link in the training graph.
    each_run : bool, default False
        Give the columns ``run``, from 1, and ``value`` in place of the mean.
    against : str or function, optional
        Add each index's mean ``difference`` from this one on the same splits, and the ends ``low`` and
        ``high`` of its 95% interval, which are NaN for a single run.
    curves : bool or path, default False
        Find the first run's ROC and precision-recall curves, and save them if this is a directory.
    {model}
    train_probe : str, optional
        The links that "learned" is trained to find. By default they are those of the probe that is
        measured, and for a `probe_file` a random tenth.
    {SplitOptions}

    Returns
    -------
    Evaluation
        A table of the columns ``probe``, ``index``, ``metric``, ``mean``, ``sem`` (the mean's standard
        error) and ``runs``, with the attribute ``curves``.

    Examples
    --------
    >>> network = coldlink.generate("clustered", nodes=300, links=1200)
    >>> result = coldlink.evaluate(network, "cold", index=["ra", "cold"], runs=10)
    >>> result["index"].tolist(), result["mean"].round(2).tolist()
    (['ra', 'cold'], [0.81, 0.88])
    """
    plan = EvaluatePlan(locals())
    return plan.table(_native.measure_runs(plan.graph._native, plan.job, plan.call))


@with_shared_help
def tune(
    graph: Any,
    probe: str | None = None,
    *,
    probe_file: Any = None,
    lambdas: str | Iterable[float] = "-4:4:0.1",
    runs: int = 100,
    **options: Unpack[_options.SplitOptions],
) -> Tuning:
    """Find the λ at which CN / (kx·ky)^λ finds held-out links best.

    CN is the number of neighbours that two nodes share, and kx and ky are their degrees. Give the
    result to `rank` as ``lambda_``.

    Parameters
    ----------
    graph
        {networks}
    probe : str, default "random=0.1"
        {probes}
    probe_file : table or path, optional
        Links that were held out already, in place of `probe`. `graph` is then the training graph.
    lambdas : str or iterable of float, default "-4:4:0.1"
        The values to try, as "FROM:TO:STEP" or one by one.
    runs : int, default 100
        The number of splits that choose λ, and of the fresh ones that then measure it.
    {SplitOptions}

    Returns
    -------
    Tuning
        A table of the AUC at each λ, with the attributes ``best``, ``plateau`` and ``fresh``.

    Examples
    --------
    >>> network = coldlink.generate("clustered", nodes=300, links=1200)
    >>> coldlink.tune(network, "cold", lambdas=[0, 0.5, 1], runs=10).best
    1.0
    """
    job: dict[str, Any] = {
        "probe": _RANDOM if probe is None else _options.one_name("probe", probe),
        "lambdas": lambdas if isinstance(lambdas, str) else sorted({float(value) for value in lambdas}),
        "runs": _options.count("runs", runs),
        "splitting": _options.splitting(options),
    }
    needs = Needs(probes=[job["probe"]])
    loaded, call, job["probe_links"] = begin_with_probe("tune", graph, probe, probe_file, options, needs)
    curve, best, plateau, fresh = _native.tune(loaded._native, job, call)
    tuning = Tuning._of_rows(["lambda", "mean", "sem", "runs"], curve)._noted(call.messages())
    tuning.best, tuning.plateau, tuning.fresh = best, plateau, fresh
    return tuning
