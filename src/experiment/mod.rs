//! Repeated runs: evaluations, the tuning of λ, and the whole study.

pub(crate) mod bench;
pub(crate) mod contest;
mod difference;
mod evaluate;
mod outside;
mod run;
pub(crate) mod study;
mod tune;

use std::ops::Range;

pub use difference::Difference;
pub use evaluate::{EvaluateOptions, Evaluation, evaluate, measure_runs, summarise_runs};
pub use outside::OutsideScores;
pub use run::Run;
pub use tune::{TuneOptions, Tuning, tune};

use crate::engine::gpu::{HeldOut, Original};
use crate::engine::{Engine, Runtime};
use crate::error::{Error, Result, counted, excerpt, require};
use crate::graph::stats::Stats;
use crate::graph::{Graph, Link, known_and_new, ordered_pairs};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::AppliedModel;
use crate::metric::{Evaluator, Scope, Wants};
use crate::note::{Note, NoteKind};
use crate::probe::{Probe, Sampler, SplitOptions};

const MAX_RUNS: u32 = 1_000_000;

/// A result, or the reason why this network cannot give it.
pub(crate) type Cell<T> = std::result::Result<T, String>;

/// A quantity over repeated runs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of the values.
    pub mean: f64,
    /// The standard error of the mean; 0 for a single run, which shows no spread.
    pub sem: f64,
    /// The value of each run in which the quantity was defined.
    pub values: Vec<f64>,
}

impl Estimate {
    /// The estimate from these values, if there are any. It joins runs that were done apart.
    pub fn of(values: Vec<f64>) -> Option<Self> {
        // Measured from the first value, equal values give exactly that value and no error.
        let (first, count) = (*values.first()?, values.len() as f64);
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self { mean, sem: (squares / (count - 1.0).max(1.0) / count).sqrt(), values })
    }

    /// The estimate of the difference from another over the same splits.
    pub(crate) fn minus(&self, other: &Self) -> Option<Self> {
        Self::of(self.values.iter().zip(&other.values).map(|(own, other)| own - other).collect())
    }
}

/// Describes a network. `seed` picks the sources of the mean distance where that is sampled.
pub fn stats(graph: &Graph, seed: u64, runtime: &Runtime) -> Result<Stats> {
    let stats = Stats::of(graph, seed, runtime.host.parallel())?;
    if let Some(sources) = stats.distance_sources {
        runtime.host.warn(
            NoteKind::Evaluation,
            format!("mean-distance is an estimate, sampled from {sources} random sources"),
        );
    }
    Ok(stats)
}

fn check_runs(runs: u32) -> Result<()> {
    require!((1..=MAX_RUNS).contains(&runs), "`runs` must be from 1 to {MAX_RUNS}, not {runs}");
    Ok(())
}

/// Where the positives come from.
#[derive(Clone, Copy)]
enum Positives<'a> {
    Drawn(Probe),
    /// Distinct pairs, in the order of links, beside a graph that is the training graph.
    Given(&'a [Link]),
}

impl Positives<'_> {
    fn is_single_run(self) -> bool {
        match self {
            Self::Drawn(probe) => probe.is_timed(),
            Self::Given(_) => true,
        }
    }
}

/// What all runs on one network share.
struct Trials<'a> {
    graph: &'a Graph,
    runtime: &'a Runtime,
    split: &'a SplitOptions,
    negatives: Option<&'a [Link]>,
    /// The number of predictors and what they count, for the estimate of memory.
    load: (usize, Wants),
    /// The indices whose engines a run needs.
    indices: &'a [Index],
}

impl Trials<'_> {
    /// Whether each run fits a model.
    fn learns(&self) -> bool {
        self.indices.contains(&Index::Learned)
    }

    /// What a run on so many positives takes beside the graph.
    fn run_bytes(&self, positives: usize, workers: usize) -> u64 {
        Sampler::bytes(self.graph, workers)
            + Engine::bytes(self.graph, self.indices, self.runtime, workers)
            + Evaluator::bytes(self.graph, positives, self.load.0, self.load.1, workers)
    }

    /// An engine for a run with so many positives. A GPU that shares the memory makes do with what is left.
    fn engine<'e>(&'e self, train: &'e Graph, positives: usize, parallel: Parallel) -> Result<Engine<'e>> {
        let held = self.graph.bytes() + self.run_bytes(positives, self.runtime.host.threads());
        Ok(Engine::new(train, self.runtime, parallel)?
            .with_gpu_room(self.runtime.host.budget.saturating_sub(held)))
    }

    /// The least budget for the runs on any of these positives.
    fn least_bytes(&self, all: &[Positives]) -> u64 {
        let count = |positives: &Positives| match *positives {
            Positives::Drawn(probe) if probe.is_timed() => self.graph.link_count(),
            Positives::Drawn(probe) => probe.held_out(self.graph.link_count(), self.split),
            Positives::Given(links) => links.len(),
        };
        let run = self.run_bytes(all.iter().map(count).max().unwrap_or(0), self.runtime.host.threads());
        (self.graph.bytes() + run).max(if self.learns() { AppliedModel::least_bytes(self.graph) } else { 0 })
    }

    /// Refuses them unless they all fit, beside so many bytes more.
    fn reserve(&self, all: &[Positives], more: u64) -> Result<()> {
        let remedy = ", or lower `threads`, or ask for fewer indices at a time";
        let bytes = |runtime: &Runtime| Trials { runtime, ..*self }.least_bytes(all) + more;
        self.runtime.reserve("evaluating this network", remedy, bytes).map(drop)
    }

    /// The results of `measure` on each run's split, in order. Given or timed positives make a single run.
    fn run<T: Send>(
        &self,
        positives: Positives,
        runs: Range<u64>,
        parallel: Parallel,
        measure: impl Fn(&Evaluator, u64, Parallel) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (graph, runtime) = (self.graph, self.runtime);
        self.reserve(&[positives], 0)?;
        let probe = match positives {
            Positives::Drawn(probe) if probe.is_timed() => {
                let split = Sampler::new(graph, self.split, 1).split(probe, 0, parallel)?;
                let (train, numbers) = split.train.among(|node| split.train.degree(node) > 0);
                let (positives, negatives) =
                    (numbers.pairs(&split.test), self.negatives.map(|pairs| numbers.pairs(pairs)));
                drop(split);
                let trials = Trials { graph: &train, negatives: negatives.as_deref(), ..*self };
                return trials.run(Positives::Given(&positives), runs, parallel, measure);
            }
            Positives::Drawn(probe) => probe,
            Positives::Given(positives) => {
                let whole = graph.with_links(
                    &graph.links().chain(positives.iter().copied()).collect::<Vec<_>>(),
                    parallel,
                )?;
                let evaluator = Evaluator {
                    runtime,
                    scope: Scope::all(),
                    whole: &whole,
                    engine: &self.engine(graph, positives.len(), parallel)?,
                    positives,
                    negatives: self.negatives,
                };
                return Ok(vec![measure(&evaluator, runs.start, parallel)?]);
            }
        };
        require!(
            !matches!(probe, Probe::Snowball(_)),
            "{probe} loses whole nodes, not links, and nothing can predict the links of a node that it has never seen. `split` offers it"
        );
        probe.check(self.split)?;
        let (count, held) =
            ((runs.end - runs.start) as usize, probe.held_out(graph.link_count(), self.split));
        let sampler = Sampler::new(graph, self.split, count);
        let original = (count > 1).then(|| Original::new(graph));
        let one = |at: usize, parallel: Parallel| {
            let run = runs.start + at as u64;
            let split = sampler.split(probe, run, parallel.part(0.0, probe.share_of_work(), 1.0))?;
            let parallel = parallel.part(probe.share_of_work(), 1.0, 1.0);
            let held_out = original.as_ref().map(|original| HeldOut { original, links: &split.test });
            let engine = self.engine(&split.train, held, parallel)?.with_held_out(held_out);
            measure(
                &Evaluator {
                    runtime,
                    scope: Scope::all(),
                    whole: graph,
                    engine: &engine,
                    positives: &split.test,
                    negatives: self.negatives,
                },
                run,
                parallel,
            )
        };
        // A run on each thread needs no hand-overs, but a copy of everything.
        // A model takes what memory there is, and keeps all threads busy by itself.
        let side_by_side = !self.learns()
            && graph.bytes() + self.run_bytes(held, 1) * parallel.workers as u64 <= runtime.host.budget;
        if side_by_side && count >= 2 * parallel.workers && !runtime.backend.is_gpu() {
            parallel.side_by_side(count, one)
        } else {
            (0..count).map(|at| one(at, parallel.step(at, count))).collect()
        }
    }
}

/// A pair's two labels, for messages.
fn named(graph: &Graph, (x, y): Link) -> String {
    format!("{} and {}", excerpt(graph.label(x)), excerpt(graph.label(y)))
}

/// A caller's probe links as distinct, sorted pairs, without those that the training graph has.
fn new_links(train: &Graph, links: &[Link], runtime: &Runtime) -> Result<Vec<Link>> {
    require!(!links.is_empty(), "the probe has no links");
    let (known, new) = known_and_new(train, links, "the probe")?;
    if let Some(&link) = known.first() {
        let example = named(train, link);
        require!(
            !new.is_empty(),
            "every probe link, such as that between {example}, is in the training graph too"
        );
        let (known, new) = (counted(known.len(), "link"), new.len());
        let message = format!(
            "the probe has {known} that the training graph has too, as a later snapshot would: only the other {new} are tested"
        );
        runtime.host.tell_once(Note::new(NoteKind::Probe, message));
    }
    Ok(new)
}

/// The same, with a warning of those at a node that has no link. No formula can tell them from negatives,
/// and such a node brings many more pairs that score 0.
fn given_positives(train: &Graph, links: &[Link], runtime: &Runtime) -> Result<Vec<Link>> {
    let links = new_links(train, links, runtime)?;
    let count = links.iter().filter(|&&(x, y)| train.degree(x).min(train.degree(y)) == 0).count();
    if run::are_of_new_nodes(train, &links) {
        let message = "every probe link has an end without links, so learned trains on new-nodes unless `train_probe` says otherwise";
        runtime.host.tell_once(Note::new(NoteKind::Probe, message));
    } else if count > 0 {
        let message = format!(
            "{count} of {} {} at a node of degree 0 in the training graph, which can change how indices compare: in evaluate, `known_nodes=true` leaves such nodes out",
            counted(links.len(), "probe link"),
            if count == 1 { "ends" } else { "end" }
        );
        runtime.host.warn_once(NoteKind::Probe, message);
    }
    Ok(links)
}

fn no_negatives() -> Error {
    Error::Infeasible("every pair of nodes is linked, so there is nothing to tell a missing link from; `min_weight` keeps only the strong links".to_owned())
}
