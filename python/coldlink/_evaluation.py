"""Holding out links, and measuring how well indices find them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native, _options
from ._graph import Graph, is_path, load, unpack
from ._ranking import Columns
from ._sources import table_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

_TEN = "cn,salton,jaccard,sorensen,hpi,hdi,lhn,pa,aa,ra"
_RANDOM = "random=0.1"

Rows = list[tuple[int, int | None, int, list[float]]]


class Split(NamedTuple):
    """Two sets of the columns ``source`` and ``target``, for ``evaluate(train, probe_file=test)``."""

    train: Columns
    test: Columns


class Tuning(dict[str, NDArray[Any]]):
    """The columns ``lambda``, ``mean``, ``sem`` and ``runs``, and what they show."""

    #: λ*, the value with the highest AUC.
    best: float
    #: The range around it that is within two standard errors.
    plateau: tuple[float, float]
    #: The AUC of λ* and its standard error, on splits that had no part in choosing it.
    fresh: tuple[float, float] | None


def split(graph: Any, probe: str = _RANDOM, **options: Unpack[_options.SplitOptions]) -> Split:
    """Hold out links."""
    loaded = load(graph, options, _options.SplitOptions)
    parts = _native.split(loaded._native, probe, _options.splitting(options), _options.running(options))
    return Split(*map(loaded._labelled, parts))


def _with_probe(
    source: Any, probe: object, probe_file: Any, options: Mapping[str, Any]
) -> tuple[Graph, bytes | None]:
    """The training graph with the nodes that only the probe names, and the probe's links."""
    if probe is not None and probe_file is not None:
        raise ValueError("give probe or probe_file, not both")
    train = load(source, options, _options.SplitOptions)
    if probe_file is None:
        return train, None
    held = Graph(probe_file).links
    links = list(zip(held["source"].tolist(), held["target"].tolist(), strict=True))
    new = {label for link in links for label in link if train._find(label) is None}
    if options.get("giant"):
        links = [link for link in links if new.isdisjoint(link)]
    elif new:
        widened = train._labelled(train._native.links())
        widened.nodes = [*widened.nodes, *new]
        train = Graph(widened)
    return train, train._pack(*table_columns(links)[:2])


def _outside_scores(graph: Graph, scores: Any, running: Mapping[str, Any]) -> tuple[bytes, bytes]:
    if is_path(scores):
        return graph._native.read_scores(scores, running)
    sources, targets, values = table_columns(scores, weighted=True)
    if values is None:
        raise ValueError("scores needs a source, a target and a score")
    pairs = unpack(graph._pack(sources, targets))
    apart = pairs[:, 0] != pairs[:, 1]
    return pairs[apart].tobytes(), np.asarray(values, dtype=np.float64)[apart].tobytes()


@dataclass
class EvaluatePlan:
    """An evaluation's checked options, which one machine or several can carry out."""

    graph: Graph
    job: dict[str, Any]
    running: dict[str, Any]
    probe_names: list[str]

    @staticmethod
    def of(
        source: Any,
        probe: str | Iterable[str] | None = None,
        probe_file: Any = None,
        index: str | Iterable[str] = _TEN,
        metric: str | Iterable[str] = "auc",
        runs: int = 100,
        scores: Any = None,
        negatives: Any = None,
        **options: Any,
    ) -> EvaluatePlan:
        _options.not_negative(runs=runs)
        graph, probe_links = _with_probe(source, probe, probe_file, options)
        running, probes = _options.running(options), _options.names(_RANDOM if probe is None else probe)
        job = {
            "probes": probes,
            "probe_links": probe_links,
            "indices": _options.names(index),
            "metrics": _options.names(metric),
            "runs": runs,
            "first_run": 0,
            "splitting": _options.splitting(options),
            "scores": None if scores is None else _outside_scores(graph, scores, running),
            "negatives": None if negatives is None else graph._pairs(negatives, running),
        }
        given = os.fspath(probe_file) if is_path(probe_file) else "given"
        return EvaluatePlan(graph, job, running, probes if probe_file is None else [given])

    def columns(self, parts: Sequence[Rows]) -> Columns:
        """The result from the rows of consecutive stretches of runs."""
        indices, rows = [*self.job["indices"], "scores"], []
        for cells in zip(*parts, strict=True):
            (probe, index, metric, _), values = cells[0], [value for cell in cells for value in cell[3]]
            names = (
                self.probe_names[probe],
                "-" if index is None else indices[index],
                self.job["metrics"][metric],
            )
            rows.append((*names, *(_native.estimate(values) or ()), len(values)))
        return _transposed(["probe", "index", "metric", "mean", "sem", "runs"], rows)


def _transposed(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: np.array([row[place] for row in rows]) for place, name in enumerate(names)}


def evaluate(
    graph: Any,
    probe: str | Iterable[str] | None = None,
    *,
    probe_file: Any = None,
    index: str | Iterable[str] = _TEN,
    metric: str | Iterable[str] = "auc",
    runs: int = 100,
    scores: Any = None,
    negatives: Any = None,
    **options: Unpack[_options.SplitOptions],
) -> Columns:
    """Measure how well indices find held-out links; by default those of ``"random=0.1"``.

    ``probe_file``, ``scores`` and ``negatives`` are tables or paths. Returns the columns ``probe``,
    ``index``, ``metric``, ``mean``, ``sem`` and ``runs``.
    """
    plan = EvaluatePlan.of(graph, probe, probe_file, index, metric, runs, scores, negatives, **options)
    return plan.columns([_native.evaluate(plan.graph._native, plan.job, plan.running)])


def tune(
    graph: Any,
    probe: str | None = None,
    *,
    probe_file: Any = None,
    lambdas: str | Iterable[float] = "-4:4:0.1",
    runs: int = 100,
    **options: Unpack[_options.SplitOptions],
) -> Tuning:
    """Find the best λ for CN / (kx·ky)^λ. ``lambdas`` is ``"FROM:TO:STEP"`` or the values themselves."""
    _options.not_negative(runs=runs)
    loaded, probe_links = _with_probe(graph, probe, probe_file, options)
    job = {
        "probe": _RANDOM if probe is None else probe,
        "probe_links": probe_links,
        "lambdas": lambdas if isinstance(lambdas, str) else sorted({float(value) for value in lambdas}),
        "runs": runs,
        "splitting": _options.splitting(options),
    }
    curve, best, plateau, fresh = _native.tune(loaded._native, job, _options.running(options))
    tuning = Tuning(_transposed(["lambda", "mean", "sem", "runs"], curve))
    tuning.best, tuning.plateau, tuning.fresh = best, plateau, fresh
    return tuning
