//! Probes × indices × metrics over repeated runs.

use super::difference::Difference;
use super::outside::OutsideScores;
use super::run::{Plan, Run};
use super::{
    Estimate, Positives, Trials, check_runs, given_positives, named, new_links, no_negatives, ordered_pairs,
};
use crate::engine::{Engine, Runtime};
use crate::error::{Error, Result, counted, require};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::{Model, Training};
use crate::metric::{Curves, Evaluator, Metric, Wants};
use crate::note::NoteKind;
use crate::probe::{Probe, SplitOptions};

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
    /// A fitted model for [`Index::Learned`], in place of one for each run. It must not have seen the probe's links.
    pub model: Option<Model>,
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
    /// Any number of other predictors, judged after those. Messages call each by its name.
    pub outside: Vec<(String, OutsideScores)>,
    /// Only pairs with an end among these nodes take part, as positives or as negatives. The split is
    /// drawn as ever. They are the sources of a two-mode or directed network, and of any network under
    /// the metrics that rank each source's pairs apart.
    pub nodes: Option<Vec<u32>>,
    /// Only pairs whose other end is among these nodes take part.
    pub targets: Option<Vec<u32>>,
    /// Pairs that take no part, such as the links that served for validation.
    pub exclude: Option<Vec<(u32, u32)>>,
    /// Whether only the nodes that have a link in a run's training graph take part.
    pub known_nodes: bool,
    /// The predictor that each [`Evaluation::difference`] is from, by its [`Evaluation::index`].
    pub against: Option<usize>,
    /// Whether to find the [`Evaluation::curves`].
    pub curves: bool,
}

impl Default for EvaluateOptions {
    fn default() -> Self {
        Self {
            probes: vec![Probe::default()],
            probe_links: None,
            indices: Index::ten(),
            train_probe: None,
            model: None,
            metrics: vec![Metric::Auc],
            runs: 100,
            first_run: 0,
            split: SplitOptions::default(),
            scores: None,
            negatives: None,
            outside: Vec::new(),
            nodes: None,
            targets: None,
            exclude: None,
            known_nodes: false,
            against: None,
            curves: false,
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
    /// The place in `indices`, which `scores` and then `outside` follow, or `None` for a metric that
    /// depends on no index.
    pub index: Option<usize>,
    /// The place in `metrics`.
    pub metric: usize,
    /// The result.
    pub estimate: Estimate,
    /// The run of each of its values, numbered as `first_run` is.
    pub runs: Vec<u64>,
    /// Its lead over the predictor that the options hold it `against`.
    pub difference: Option<Difference>,
    /// The predictor's curves in the first run, if the options ask for them. Its first row under each probe
    /// has them.
    pub curves: Option<Curves>,
}

impl EvaluateOptions {
    pub(crate) fn check(&self) -> Result<()> {
        check_runs(self.runs)?;
        require!(!self.metrics.is_empty(), "give at least one metric");
        require!(!self.probes.is_empty() || self.probe_links.is_some(), "give at least one probe");
        self.metrics.iter().try_for_each(|metric| metric.check())?;
        require!(
            self.against.is_none_or(|against| against < self.predictors()),
            "`against` must be one of the {}",
            counted(self.predictors(), "predictor")
        );
        require!(
            !self.curves || self.metrics.iter().any(|&metric| metric != Metric::ProbePopularity),
            "`curves` needs a metric that depends on an index"
        );
        self.train_probe
            .iter()
            .try_for_each(|&probe| Training::for_probe(probe, None, &self.split).check())?;
        self.probes.iter().try_for_each(|probe| probe.check(&self.split))
    }

    fn predictors(&self) -> usize {
        self.indices.len() + usize::from(self.scores.is_some()) + self.outside.len()
    }

    /// The options that leave out pairs, for messages.
    pub(crate) fn narrowing(&self) -> String {
        let options = [
            ("`nodes`", self.nodes.is_some()),
            ("`targets`", self.targets.is_some()),
            ("`exclude`", self.exclude.is_some()),
            ("`known_nodes=true`", self.known_nodes),
        ];
        options
            .iter()
            .filter(|(_, is_given)| *is_given)
            .map(|&(name, _)| name)
            .collect::<Vec<_>>()
            .join(" and ")
    }

    /// The predictor and the metric of each row of a probe.
    pub(super) fn cells(&self) -> Vec<(Option<usize>, usize)> {
        let of_index = |&metric: &usize| self.metrics[metric] != Metric::ProbePopularity;
        let (indexed, plain): (Vec<usize>, Vec<usize>) = (0..self.metrics.len()).partition(of_index);
        let predictors = 0..self.predictors();
        let indexed = predictors.flat_map(|index| indexed.iter().map(move |&metric| (Some(index), metric)));
        plain.into_iter().map(|metric| (None, metric)).chain(indexed).collect()
    }
}

/// Measures how well indices find links that were held out.
pub fn evaluate(graph: &Graph, options: &EvaluateOptions, runtime: &Runtime) -> Result<Vec<Evaluation>> {
    summarise_runs(options, measure_runs(graph, options, runtime)?, runtime)
}

/// The runs of each probe.
pub fn measure_runs(graph: &Graph, options: &EvaluateOptions, runtime: &Runtime) -> Result<Vec<Vec<Run>>> {
    options.check()?;
    Engine::check(graph, &options.indices, runtime)?;
    let new_links = if options.known_nodes { new_links } else { given_positives };
    let given = options.probe_links.as_ref().map(|links| new_links(graph, links, runtime)).transpose()?;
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
    let is_fixed =
        options.scores.is_some() || options.outside.iter().any(|(_, scores)| !scores.is_function());
    require!(
        given.is_some() || !is_fixed,
        "`scores` needs `probe_file`: the links that its predictor did not see"
    );

    if options.model.is_some() && given.is_none() {
        let message = "if the model was fitted to this network, it has seen the links that are held out, and comes out too high: give `probe_file` with links that it has not seen";
        runtime.host.warn_once(NoteKind::Evaluation, message);
    }
    let plan = Plan::new(graph, options, runtime.host.parallel().silent())?;
    let sources: Vec<Positives> = match &given {
        Some(links) => vec![Positives::Given(links)],
        None => options.probes.iter().map(|&probe| Positives::Drawn(probe)).collect(),
    };
    let remedies = ["lower `runs`", "name fewer indices with `index`", "give a sample of `negatives`"];
    runtime.forecasting(&remedies[usize::from(given.is_some())..]).verified(|runtime| {
        let load = (options.predictors(), Wants::of(&options.metrics));
        let trials = Trials {
            indices: &options.indices,
            graph,
            runtime,
            split: &options.split,
            negatives: negatives.as_deref(),
            load,
        };
        trials.reserve(&sources, plan.bytes())?;
        let first = u64::from(options.first_run);
        let runs = |(probe, &source): (usize, &Positives)| {
            let parallel = runtime.host.parallel().step(probe, sources.len());
            let measure = |evaluator: &Evaluator, run, parallel: Parallel| {
                plan.measure(evaluator, source, run, parallel)
            };
            let count = options.runs as usize;
            if source.is_single_run() || !options.outside.iter().any(|(_, scores)| scores.is_function()) {
                return trials.run(source, first..first + count as u64, parallel, measure);
            }
            // A caller's function may keep state, so it sees the runs in their order.
            let one = |(at, run)| trials.run(source, run..run + 1, parallel.step(at, count), measure);
            Ok((0..count).zip(first..).map(one).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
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
    let (mut rows, cells) = (Vec::new(), options.cells());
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
        if positives == 0 {
            return Err(Error::Infeasible(format!("with {}, no probe link takes part", options.narrowing())));
        }
        for (cell, &(index, metric)) in cells.iter().enumerate() {
            let numbered = (u64::from(options.first_run)..).zip(runs);
            let (numbers, values) =
                numbered.filter_map(|(number, run)| Some((number, run.values[cell]?))).unzip();
            let estimate = Estimate::of(values).ok_or_else(|| undefined(options, options.metrics[metric]))?;
            let rival =
                options.against.and_then(|at| cells.iter().position(|&own| own == (Some(at), metric)));
            let leads = |rival: usize| {
                runs.iter().filter_map(move |run| Some(run.values[cell]? - run.values[rival]?))
            };
            let difference = rival.and_then(|rival| Difference::of(leads(rival).collect()));
            let is_first = options.curves && cells[..cell].last().is_none_or(|before| before.0 != index);
            let curves = index
                .filter(|_| is_first)
                .map(|index| runs[0].curves.get(index).cloned().ok_or_else(no_curves));
            rows.push(Evaluation {
                probe,
                index,
                metric,
                estimate,
                runs: numbers,
                difference,
                curves: curves.transpose()?,
            });
        }
    }
    Ok(rows)
}

fn no_curves() -> Error {
    let cause = "`curves` shows the first run, in which no probe link or no negative takes part";
    Error::Infeasible(format!("{cause}: try another `seed`"))
}

/// Why no run gave a value for this metric.
fn undefined(options: &EvaluateOptions, metric: Metric) -> Error {
    let cause = match metric {
        Metric::AucMatched => "no negative has the degree product of any probe link",
        Metric::AucDegree => "no negative joins two nodes that have links",
        _ if options.narrowing().is_empty() => return no_negatives(),
        _ => &format!("with {}, no negative takes part", options.narrowing()),
    };
    Error::Infeasible(format!("{metric} is undefined here: {cause}"))
}
