//! Probes × indices × metrics over repeated runs.

use super::{Estimate, Positives, Trials, check_runs, given_positives, named, no_negatives, ordered_pairs};
use crate::engine::{Engine, Runtime};
use crate::error::{Error, Result, counted, require};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::{Model, Training};
use crate::metric::{Evaluator, Metric, OutsideScores, Predictor, Wants};
use crate::note::NoteKind;
use crate::probe::{Probe, SplitOptions};
use crate::random::{Purpose, Random};

/// The options of [`evaluate`]. The default is the AUC of the paper's ten indices over 100 random
/// probes of a tenth of the links.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The ways to hold out links.
    pub probes: Vec<Probe>,
    /// Links that were held out already. They replace `probes`, the graph is then the training
    /// graph, and there is one run. Those that the graph has too are left out, so a later snapshot will do.
    pub probe_links: Option<Vec<(u32, u32)>>,
    /// The indices, which all see the same splits. A two-mode network needs others than the default ones.
    pub indices: Vec<Index>,
    /// What [`Index::Learned`] is trained to find. By default that is the probe that is being measured, and for
    /// `probe_links` a random tenth.
    pub train_probe: Option<Probe>,
    /// What is measured.
    pub metrics: Vec<Metric>,
    /// The number of runs.
    pub runs: u32,
    /// The number of the first run, from 0. With it, machines can divide the runs among them.
    pub first_run: u32,
    /// The seed, and the probes' settings.
    pub split: SplitOptions,
    /// Another predictor's scores, judged after the indices. Pairs that it leaves out rank last.
    /// They need `probe_links`.
    pub scores: Option<Vec<(u32, u32, f64)>>,
    /// Fixed negatives, in place of all unlinked pairs. A pair counts as often as it is given.
    pub negatives: Option<Vec<(u32, u32)>>,
}

impl Default for EvaluateOptions {
    fn default() -> Self {
        Self {
            probes: vec![Probe::default()],
            probe_links: None,
            indices: Index::ten(),
            train_probe: None,
            metrics: vec![Metric::Auc],
            runs: 100,
            first_run: 0,
            split: SplitOptions::default(),
            scores: None,
            negatives: None,
        }
    }
}

/// One row of what [`evaluate`] returns. It names its probe, index and metric by their places in
/// the options.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The place in `probes`; 0 for `probe_links`.
    pub probe: usize,
    /// The place in `indices`, one past their end for `scores`, and `None` for a metric that
    /// depends on no index.
    pub index: Option<usize>,
    /// The place in `metrics`.
    pub metric: usize,
    /// The result.
    pub estimate: Estimate,
}

impl EvaluateOptions {
    pub(crate) fn check(&self) -> Result<()> {
        check_runs(self.runs)?;
        require!(!self.metrics.is_empty(), "give at least one metric");
        require!(!self.probes.is_empty() || self.probe_links.is_some(), "give at least one probe");
        self.metrics.iter().try_for_each(|metric| metric.check())?;
        self.train_probe
            .iter()
            .try_for_each(|&probe| Training::for_probe(probe, None, &self.split).check())?;
        self.probes.iter().try_for_each(|probe| probe.check(&self.split))
    }

    /// The predictor and the metric of each row of a probe.
    fn cells(&self) -> Vec<(Option<usize>, usize)> {
        let of_index = |&metric: &usize| self.metrics[metric] != Metric::ProbePopularity;
        let (indexed, plain): (Vec<usize>, Vec<usize>) = (0..self.metrics.len()).partition(of_index);
        let predictors = 0..self.indices.len() + usize::from(self.scores.is_some());
        let indexed = predictors.flat_map(|index| indexed.iter().map(move |&metric| (Some(index), metric)));
        plain.into_iter().map(|metric| (None, metric)).chain(indexed).collect()
    }
}

/// Measures how well indices find links that were held out.
pub fn evaluate(graph: &Graph, options: &EvaluateOptions, runtime: &Runtime) -> Result<Vec<Evaluation>> {
    summarise_runs(options, measure_runs(graph, options, runtime)?, runtime)
}

/// What one run measured. Machines that divide the runs send these to the one that sums them up.
#[derive(PartialEq)]
pub struct Run {
    /// One for each row of a probe, where its metric is defined.
    pub values: Vec<Option<f64>>,
    /// The probe links that `auc-matched` left out.
    pub unmatched: u64,
    /// All probe links.
    pub positives: usize,
}

/// The runs of each probe.
pub fn measure_runs(graph: &Graph, options: &EvaluateOptions, runtime: &Runtime) -> Result<Vec<Vec<Run>>> {
    options.check()?;
    Engine::check(graph, &options.indices, runtime)?;
    let given =
        options.probe_links.as_ref().map(|links| given_positives(graph, links, runtime)).transpose()?;
    let is_link = |&&(x, y): &&Link| {
        graph.has_link(x, y) || given.as_ref().is_some_and(|links| links.binary_search(&(x, y)).is_ok())
    };
    let negatives = options
        .negatives
        .as_ref()
        .map(|pairs| ordered_pairs(graph, pairs.iter().copied(), "the negatives"))
        .transpose()?;
    require!(negatives.as_ref().is_none_or(|pairs| !pairs.is_empty()), "the negatives have no pairs");
    if let Some(&pair) = negatives.iter().flatten().find(is_link) {
        return Err(Error::Invalid(format!("the negative pair of {} is a link", named(graph, pair))));
    }
    let outside = match (&options.scores, &given) {
        (Some(scores), Some(positives)) => {
            Some(outside_scores(graph, scores, positives, negatives.as_deref(), runtime)?)
        }
        (Some(_), None) => {
            return Err(Error::Invalid(
                "`scores` needs `probe_file`: the links that its predictor did not see".to_owned(),
            ));
        }
        (None, _) => None,
    };

    let indices = options.indices.iter().map(|index| Predictor::Index(index.formula()));
    let predictors: Vec<Predictor> = indices.chain(outside.as_ref().map(Predictor::Outside)).collect();
    let plan = Plan { options, cells: options.cells(), predictors };
    let sources: Vec<Positives> = match &given {
        Some(links) => vec![Positives::Given(links)],
        None => options.probes.iter().map(|&probe| Positives::Drawn(probe)).collect(),
    };
    runtime.verified(|runtime| {
        let load = (plan.predictors.len(), Wants::of(&options.metrics));
        let learns = options.indices.contains(&Index::Learned);
        let trials =
            Trials { learns, graph, runtime, split: &options.split, negatives: negatives.as_deref(), load };
        trials.reserve(&sources)?;
        let first = u64::from(options.first_run);
        let runs = |(probe, &source): (usize, &Positives)| {
            let parallel = runtime.host.parallel().step(probe, sources.len());
            trials.run(
                source,
                first..first + u64::from(options.runs),
                parallel,
                |evaluator, run, parallel| plan.measure(evaluator, source, run, parallel),
            )
        };
        sources.iter().enumerate().map(runs).collect()
    })
}

/// The rows of an evaluation, from all runs of each probe.
pub fn summarise_runs(
    options: &EvaluateOptions,
    runs: Vec<Vec<Run>>,
    runtime: &Runtime,
) -> Result<Vec<Evaluation>> {
    let mut rows = Vec::new();
    for (probe, runs) in runs.iter().enumerate() {
        let (unmatched, positives) =
            runs.iter().fold((0, 0), |sum, run| (sum.0 + run.unmatched, sum.1 + run.positives));
        if unmatched > 0 {
            let of_probe = match options.probe_links {
                None => format!(" over the runs of {}", options.probes[probe]),
                Some(_) => String::new(),
            };
            runtime.host.warn_once(
                NoteKind::Evaluation,
                format!(
                    "auc-matched left out {unmatched} of {}{of_probe}: no negative has their degree product",
                    counted(positives, "probe link")
                ),
            );
        }
        for (cell, (index, metric)) in options.cells().into_iter().enumerate() {
            let estimate = Estimate::of(runs.iter().filter_map(|run| run.values[cell]).collect())
                .ok_or_else(|| undefined(options.metrics[metric]))?;
            rows.push(Evaluation { probe, index, metric, estimate });
        }
    }
    Ok(rows)
}

/// Why no run gave a value for this metric.
fn undefined(metric: Metric) -> Error {
    let cause = match metric {
        Metric::AucMatched => "no negative has the degree product of any probe link",
        Metric::AucDegree => "no negative joins two nodes that have links",
        _ => return no_negatives(),
    };
    Error::Infeasible(format!("{metric} is undefined here: {cause}"))
}

struct Plan<'a> {
    options: &'a EvaluateOptions,
    predictors: Vec<Predictor<'a>>,
    /// The predictor and the metric of each row of a probe.
    cells: Vec<(Option<usize>, usize)>,
}

impl Plan<'_> {
    /// Fits a model to the training graph, if an index needs one. Returns the progress that is left.
    fn learn<'a>(
        &self,
        evaluator: &Evaluator,
        source: Positives,
        parallel: Parallel<'a>,
    ) -> Result<Parallel<'a>> {
        let (options, train) = (self.options, evaluator.engine.graph());
        let probe = options.train_probe.unwrap_or(match source {
            // The time itself lies beyond the training graph. The share that it holds out carries over.
            Positives::Drawn(Probe::After(_)) => {
                Probe::Latest(evaluator.positives.len() as f64 / evaluator.whole.link_count() as f64)
            }
            Positives::Drawn(probe) => probe,
            Positives::Given(_) => Probe::default(),
        });
        let drawn = if let Positives::Drawn(drawn) = source { Some(drawn) } else { None };
        let training = Training::for_probe(probe, drawn, &options.split);
        let model = Model::for_indices(train, &options.indices, &training, parallel.step(0, 2))?;
        let rest = if model.is_some() { parallel.step(1, 2) } else { parallel };
        evaluator.engine.teach(model);
        Ok(rest)
    }

    fn measure(&self, evaluator: &Evaluator, source: Positives, run: u64, parallel: Parallel) -> Result<Run> {
        let parallel = self.learn(evaluator, source, parallel)?;
        let metrics = &self.options.metrics;
        let exact = metrics.iter().any(|metric| metric.is_exact());
        let entrants: Vec<_> =
            self.predictors.iter().map(|&predictor| (predictor, Wants::of(metrics))).collect();
        let statistics = if exact { evaluator.rank_statistics(&entrants, parallel)? } else { Vec::new() };
        let apart = |metric: &Metric| match *metric {
            Metric::AucSampled(draws) => {
                let mut random = Random::new(self.options.split.seed, Purpose::Comparisons, run);
                evaluator.sampled_auc(
                    &self.predictors,
                    draws,
                    &mut random,
                    if exact { parallel.silent() } else { parallel },
                )
            }
            Metric::Mrr => {
                let parallel =
                    |at| if exact { parallel.silent() } else { parallel.step(at, self.predictors.len()) };
                let of = |(at, &predictor)| evaluator.mean_reciprocal_rank(predictor, parallel(at)).map(Some);
                self.predictors.iter().enumerate().map(of).collect()
            }
            _ => Ok(Vec::new()),
        };
        let taken_apart = metrics.iter().map(apart).collect::<Result<Vec<_>>>()?;
        let value = |&(index, metric): &(Option<usize>, usize)| match index {
            None => Some(evaluator.probe_popularity()),
            Some(index) if metrics[metric].is_exact() => statistics[index].value(metrics[metric]),
            Some(index) => taken_apart[metric][index],
        };
        let unmatched = statistics.first().map_or(0, |ranks| ranks.unmatched);
        Ok(Run {
            values: self.cells.iter().map(value).collect(),
            unmatched,
            positives: evaluator.positives.len(),
        })
    }
}

fn outside_scores(
    train: &Graph,
    scores: &[(u32, u32, f64)],
    positives: &[Link],
    negatives: Option<&[Link]>,
    runtime: &Runtime,
) -> Result<OutsideScores> {
    let pairs = ordered_pairs(train, scores.iter().map(|&(x, y, _)| (x, y)), "the scores")?;
    let mut scores: Vec<(Link, f64)> =
        pairs.into_iter().zip(scores.iter().map(|&(_, _, score)| score)).collect();
    if let Some(&(pair, _)) = scores.iter().find(|(_, score)| score.is_nan()) {
        return Err(Error::Invalid(format!("the score of {} is not a number", named(train, pair))));
    }
    scores.sort_by_key(|&(pair, _)| pair);
    scores.dedup();
    if let Some(twice) = scores.windows(2).find(|two| two[0].0 == two[1].0) {
        return Err(Error::Invalid(format!(
            "the pair of {} has two scores, {} and {}",
            named(train, twice[0].0),
            twice[0].1,
            twice[1].1
        )));
    }
    let scores = OutsideScores::new(scores);
    let left_out = |pairs: &[Link]| pairs.iter().filter(|&&pair| scores.of(pair) == 0.0).count() as u64;
    let missed = left_out(positives);
    let missed_negatives = negatives.map_or_else(
        || {
            train.pair_count()
                - train.link_count() as u64
                - scores.pairs().filter(|&(x, y)| !train.has_link(x, y)).count() as u64
                - missed
        },
        left_out,
    );
    if missed + missed_negatives > 0 {
        runtime.host.warn(
            NoteKind::Evaluation,
            format!(
                "the scores leave out {}, which rank last: {missed} of {} and {}",
                counted(missed + missed_negatives, "pair"),
                counted(positives.len(), "probe link"),
                counted(missed_negatives, "negative")
            ),
        );
    }
    Ok(scores)
}
