//! The best λ for CN / (kx·ky)^λ.

use super::{Estimate, Positives, Trials, check_runs, given_positives, no_negatives};
use crate::engine::{Engine, Runtime};
use crate::error::{Error, Result, excerpt, require};
use crate::graph::Graph;
use crate::host::Parallel;
use crate::index::Index;
use crate::metric::{Evaluator, Metric, Predictor, RankStatistics, Wants};
use crate::probe::{Probe, SplitOptions};
use crate::random::{Purpose, Random};

const MAX_LAMBDAS: f64 = 10_000.0;

/// The options of [`tune`]. The default is λ from −4 to 4 in steps of 0.1, over 100 random probes of
/// a tenth of the links.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TuneOptions {
    /// The way to hold out links.
    pub probe: Probe,
    /// Links that were held out already. They replace `probe`, and the graph is then the training graph.
    pub probe_links: Option<Vec<(u32, u32)>>,
    /// The values of λ to try, in ascending order.
    pub lambdas: Vec<f64>,
    /// The number of runs that choose λ*, and of the fresh ones that then measure it.
    pub runs: u32,
    /// The seed, and the probe's settings.
    pub split: SplitOptions,
}

impl Default for TuneOptions {
    fn default() -> Self {
        let lambdas = (-40..=40).map(|tenths| f64::from(tenths) / 10.0).collect();
        Self {
            probe: Probe::default(),
            probe_links: None,
            lambdas,
            runs: 100,
            split: SplitOptions::default(),
        }
    }
}

impl TuneOptions {
    /// Reads `FROM:TO:STEP` as values for [`lambdas`](Self::lambdas).
    pub fn parse_lambdas(range: &str) -> Result<Vec<f64>> {
        let numbers: Option<Vec<f64>> = range
            .split(':')
            .map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite()))
            .collect();
        let Some(&[from, to, step]) = numbers.as_deref() else {
            return Err(Error::Invalid(format!(
                "`lambdas` must be three finite numbers, FROM:TO:STEP, not {}",
                excerpt(range)
            )));
        };
        require!(
            from <= to && step >= 1e-9,
            "`lambdas` {range}: FROM must not exceed TO, and STEP must be at least 1e-9"
        );
        let steps = ((to - from) / step + 1e-9).floor();
        require!(
            steps < MAX_LAMBDAS,
            "`lambdas` {range} gives more than {MAX_LAMBDAS} values: use a larger STEP"
        );
        // Rounding gives 0.3 for 3 × 0.1, and adding 0 turns −0 into 0.
        Ok((0..=steps as u32).map(|at| ((from + f64::from(at) * step) * 1e10).round() / 1e10 + 0.0).collect())
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_runs(self.runs)?;
        require!(
            !self.lambdas.is_empty() && self.lambdas.is_sorted_by(|a, b| a < b),
            "`lambdas` must be one or more numbers in ascending order"
        );
        self.probe.check(&self.split)
    }
}

/// What [`tune`] finds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// Each λ and its AUC.
    pub curve: Vec<(f64, Estimate)>,
    /// λ*: the one with the highest AUC; of several, the nearest to 0.
    pub best: f64,
    /// The unbroken range around λ* whose AUC is within two standard errors of the highest.
    pub plateau: (f64, f64),
    /// The AUC of λ* on splits that had no part in choosing it. With a single split, each half of
    /// its links measures the λ that the other half chose; a single link gives `None`.
    pub fresh: Option<Estimate>,
}

/// The place of the highest value; of several, the one whose λ is nearest to 0.
fn best_place(lambdas: &[f64], value: impl Fn(usize) -> f64) -> usize {
    (0..lambdas.len())
        .max_by(|&a, &b| value(a).total_cmp(&value(b)).then(lambdas[b].abs().total_cmp(&lambdas[a].abs())))
        .unwrap_or(0)
}

impl Tuning {
    /// `error` gives the standard error at the place of λ*.
    pub(super) fn from_curve(
        lambdas: &[f64],
        aucs: Vec<Estimate>,
        error: impl FnOnce(usize, &Estimate) -> f64,
    ) -> Self {
        let best = best_place(lambdas, |at| aucs[at].mean);
        let floor = aucs[best].mean - 2.0 * error(best, &aucs[best]);
        let close = |&at: &usize| aucs[at].mean >= floor;
        let (low, high) =
            ((0..=best).rev().take_while(close).last(), (best..aucs.len()).take_while(close).last());
        let plateau = (lambdas[low.unwrap_or(best)], lambdas[high.unwrap_or(best)]);
        Self { best: lambdas[best], plateau, curve: lambdas.iter().copied().zip(aucs).collect(), fresh: None }
    }
}

pub(super) fn lambda_entrants(lambdas: &[f64]) -> impl Iterator<Item = (Predictor<'static>, Wants)> + '_ {
    lambdas.iter().map(|&lambda| (Predictor::Index(Index::Lambda(lambda).formula()), Wants::default()))
}

pub(super) fn aucs(statistics: &[RankStatistics]) -> Result<Vec<f64>> {
    statistics.iter().map(|ranks| ranks.value(Metric::Auc).ok_or_else(no_negatives)).collect()
}

/// An estimate for each column of a table with a row for each run.
pub(super) fn by_column<'a>(runs: impl Iterator<Item = &'a Vec<f64>> + Clone) -> Vec<Estimate> {
    let columns = runs.clone().next().map_or(0, Vec::len);
    (0..columns).filter_map(|column| Estimate::of(runs.clone().map(|run| run[column]).collect())).collect()
}

fn sweep(evaluator: &Evaluator, lambdas: &[f64], parallel: Parallel) -> Result<Vec<RankStatistics>> {
    evaluator.rank_statistics(&lambda_entrants(lambdas).collect::<Vec<_>>(), parallel)
}

/// The AUC of one λ on the `runs` splits that follow the first `runs`.
pub(super) fn on_fresh_splits(
    trials: &Trials,
    probe: Probe,
    lambda: f64,
    runs: u64,
    parallel: Parallel,
) -> Result<Option<Estimate>> {
    let fresh = trials.run(Positives::Drawn(probe), runs..2 * runs, parallel, |evaluator, _, parallel| {
        aucs(&sweep(evaluator, &[lambda], parallel)?)
    })?;
    Ok(by_column(fresh.iter()).pop())
}

/// Measures the AUC of CN / (kx·ky)^λ against λ, and finds the best.
pub fn tune(graph: &Graph, options: &TuneOptions, runtime: &Runtime) -> Result<Tuning> {
    options.check()?;
    require!(
        !graph.is_two_mode(),
        "λ scales the number of common neighbours, and the pairs of a two-mode network have none: evaluate compares pa, lp, l3 and cold"
    );
    let (lambdas, runs) = (&options.lambdas, u64::from(options.runs));
    Engine::check(graph, &lambdas.iter().map(|&lambda| Index::Lambda(lambda)).collect::<Vec<_>>(), runtime)?;
    let given =
        options.probe_links.as_ref().map(|links| given_positives(graph, links, runtime)).transpose()?;
    runtime.forecasting(&["lower `runs`", "try fewer `lambdas`"]).verified(|runtime| {
        let trials = Trials {
            indices: &[Index::Cn],
            graph,
            runtime,
            split: &options.split,
            negatives: None,
            load: (lambdas.len(), Wants::default()),
        };
        let parallel = runtime.host.parallel();
        let positives = given.as_deref().map_or(Positives::Drawn(options.probe), Positives::Given);
        if positives.is_single_run() {
            let tuning = trials.run(positives, 0..1, parallel, |evaluator, _, parallel| {
                by_halves(&sweep(evaluator, lambdas, parallel)?, options)
            })?;
            return Ok(tuning.into_iter().next().expect("there is one run"));
        }
        let measure =
            |evaluator: &Evaluator, _, parallel: Parallel| aucs(&sweep(evaluator, lambdas, parallel)?);
        let table =
            trials.run(Positives::Drawn(options.probe), 0..runs, parallel.part(0.0, 4.0, 5.0), measure)?;
        let tuning = Tuning::from_curve(lambdas, by_column(table.iter()), |_, best| best.sem);
        Ok(Tuning {
            fresh: on_fresh_splits(&trials, options.probe, tuning.best, runs, parallel.step(4, 5))?,
            ..tuning
        })
    })
}

/// With one split, the spread among its links stands in for the spread among runs.
fn by_halves(statistics: &[RankStatistics], options: &TuneOptions) -> Result<Tuning> {
    let of_links: Vec<Vec<f64>> = statistics.iter().map(|ranks| ranks.auc_of_each().collect()).collect();
    let curve = by_column([aucs(statistics)?].iter());
    let error =
        |best: usize, _: &Estimate| Estimate::of(of_links[best].clone()).map_or(0.0, |spread| spread.sem);
    let tuning = Tuning::from_curve(&options.lambdas, curve, error);
    let mut links: Vec<usize> = (0..of_links[0].len()).collect();
    Random::new(options.split.seed, Purpose::Comparisons, 0).shuffle(&mut links);
    let (first, second) = links.split_at(links.len() / 2);
    let measured = [(first, second), (second, first)].into_iter().flat_map(|(choosing, measuring)| {
        let best = &of_links
            [best_place(&options.lambdas, |at| choosing.iter().map(|&link| of_links[at][link]).sum())];
        measuring.iter().map(move |&link| best[link])
    });
    Ok(Tuning { fresh: Estimate::of(measured.collect()).filter(|_| !first.is_empty()), ..tuning })
}
