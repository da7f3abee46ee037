//! All of the paper's experiments on one network, with its settings.

use std::sync::LazyLock;

use super::contest::{self, Contest};
use super::tune::{aucs, by_column, lambda_entrants, on_fresh_splits};
use super::{Cell, Estimate, Positives, Trials, TuneOptions, Tuning, check_runs};
use crate::engine::Runtime;
use crate::error::{Error, Result, require};
use crate::graph::Graph;
use crate::graph::stats::Stats;
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::AppliedModel;
use crate::metric::{Evaluator, Metric, Predictor, RankStatistics, Wants};
use crate::note::NoteKind;
use crate::probe::{Probe, SplitOptions};

/// The fixed indices that a study may compare.
static FIXED: LazyLock<Vec<Index>> = LazyLock::new(Index::named);
/// The probe of Figure 1 and Table 3.
pub(crate) const RANDOM: Probe = Probe::Random(0.05);
/// The indices of Figure 1, where they apply.
const PROFILED: [Index; 4] = [Index::Cn, Index::Pa, Index::Ra, Index::Lhn];
/// The values of L in Table 3.
pub(crate) const TOPS: [u64; 6] = [100, 500, 1000, 5000, 10_000, 20_000];
pub(crate) const SAMPLERS: [fn(f64) -> Probe; 3] = [Probe::Acquaintance, Probe::Walk, Probe::Path];
const MAX_GROUPS: u32 = 100;
/// Fitting a model and measuring it takes about as long as so many splits of the fixed indices.
const MODEL_STEPS: u64 = 10;
/// Popularity 0, and then each power of two.
const POPULARITY_BINS: usize = 65;

/// What the runs of one probe found. Parts that were not asked for are empty.
#[derive(PartialEq)]
pub(crate) struct Findings {
    pub popularity: Estimate,
    /// For each of the study's indices.
    pub auc: Vec<Estimate>,
    pub matched: Vec<Estimate>,
    pub tuning: Option<Tuning>,
    /// For each index and then each of [`TOPS`].
    pub hit_popularity: Vec<Estimate>,
    pub top_popularity: Vec<Estimate>,
    /// For each index of Figure 1, the bins that hold links.
    pub profiles: Vec<Vec<PopularityBin>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct PopularityBin {
    pub links: u64,
    popularity_sum: f64,
    auc_sum: f64,
}

impl PopularityBin {
    pub fn popularity(&self) -> f64 {
        self.popularity_sum / self.links as f64
    }

    pub fn auc(&self) -> f64 {
        self.auc_sum / self.links as f64
    }

    fn add(&mut self, other: &Self) {
        *self = Self {
            links: self.links + other.links,
            popularity_sum: self.popularity_sum + other.popularity_sum,
            auc_sum: self.auc_sum + other.auc_sum,
        };
    }
}

#[derive(PartialEq)]
pub(crate) struct Study {
    pub name: String,
    pub stats: Stats,
    pub indices: Vec<Index>,
    /// Those of Figure 1.
    pub profiled: Vec<Index>,
    pub random: Cell<Findings>,
    /// The coldest first.
    pub groups: Vec<Cell<Findings>>,
    /// For each of [`SAMPLERS`], with a fifth and with a tenth held out.
    pub samplers: Vec<[(Probe, Cell<Findings>); 2]>,
    /// For cold and for typical links.
    pub contests: Vec<(Probe, Cell<Contest>)>,
}

/// What is measured on a probe.
#[derive(Clone, Copy)]
struct Parts<'a> {
    indices: &'a [Index],
    lambdas: &'a [f64],
    profiled: &'a [Index],
    /// Figure 1 and Table 3.
    by_popularity: bool,
}

#[derive(Default)]
struct Run {
    popularity: Vec<f64>,
    auc: Vec<f64>,
    matched: Vec<f64>,
    sweep: Vec<f64>,
    hit_popularity: Vec<f64>,
    top_popularity: Vec<f64>,
    profiles: Vec<[PopularityBin; POPULARITY_BINS]>,
}

impl Study {
    pub fn check(runs: u32, split: &SplitOptions) -> Result<()> {
        require!(
            split.groups <= MAX_GROUPS,
            "`groups` must be at most {MAX_GROUPS} in a study, which runs every group"
        );
        check_runs(runs).and_then(|()| RANDOM.check(split))
    }

    /// Whether the λ index applies, which it does not across two sides.
    pub fn has_lambdas(&self) -> bool {
        self.stats.sides.is_none()
    }

    /// Rewrites the reasons why probes were left out, which may name options.
    pub fn respelled(mut self, spell: impl Fn(&str) -> String) -> Self {
        let sampled = self.samplers.iter_mut().flatten().map(|(_, cell)| cell);
        let cells = [&mut self.random].into_iter().chain(&mut self.groups).chain(sampled);
        cells.filter_map(|cell| cell.as_mut().err()).for_each(|reason| *reason = spell(reason));
        self.contests
            .iter_mut()
            .filter_map(|(_, cell)| cell.as_mut().err())
            .for_each(|reason| *reason = spell(reason));
        self
    }

    /// The indices and the values of λ that apply to a network.
    fn predictors(graph: &Graph) -> (Vec<Index>, Vec<f64>) {
        let mut indices = Index::named();
        indices.retain(|index| index.check_kind(graph.kind()).is_ok());
        (indices, if graph.is_two_mode() { Vec::new() } else { TuneOptions::default().lambdas })
    }

    fn trials<'a>(graph: &'a Graph, split: &'a SplitOptions, runtime: &'a Runtime) -> Trials<'a> {
        let (indices, lambdas) = Self::predictors(graph);
        let load = (indices.len() + lambdas.len(), Wants { matched: true, ..Wants::default() });
        Trials { indices: &FIXED, graph, runtime, split, negatives: None, load }
    }

    /// Refuses a study of these networks unless all its probes fit in the budget. It can do without `learned`,
    /// but the budget that a refusal names has room for that too.
    pub fn reserve(networks: &[(String, &Graph)], split: &SplitOptions, runtime: &Runtime) -> Result<()> {
        let largest = [Probe::Group(1), SAMPLERS[0](0.2)].map(Positives::Drawn);
        let most = |learns: bool, runtime: &Runtime| {
            let indices = &FIXED.iter().copied().chain(learns.then_some(Index::Learned)).collect::<Vec<_>>();
            let trials =
                networks.iter().map(|(_, graph)| Trials { indices, ..Self::trials(graph, split, runtime) });
            trials.map(|trials| trials.least_bytes(&largest)).max().unwrap_or(0)
        };
        let host = &runtime.host;
        let whole = || runtime.budget_for(|runtime| most(true, runtime));
        if most(false, runtime) > host.budget {
            return Err(host.refusal(whole(), "the study", ", or lower `threads`"));
        }
        for (name, _) in networks.iter().filter(|(_, graph)| AppliedModel::least_bytes(graph) > host.budget) {
            let reason = host.refusal(whole(), "with it the study", "");
            host.warn(NoteKind::Evaluation, format!("{name}: learned is left out, since {reason}"));
        }
        Ok(())
    }

    pub fn run(
        name: &str,
        graph: &Graph,
        runs: u32,
        split: &SplitOptions,
        runtime: &Runtime,
        parallel: Parallel,
    ) -> Result<Self> {
        let (indices, lambdas) = Self::predictors(graph);
        let profiled = if graph.is_two_mode() { indices.clone() } else { PROFILED.to_vec() };
        let runs = u64::from(runs);
        runtime.verified(|runtime| {
            let trials = Self::trials(graph, split, runtime);
            // The bar has a step for each split. One that fits a model counts as several.
            let contest_steps = (MODEL_STEPS * runs.min(contest::RUNS)) as f64;
            let cells = f64::from(split.groups) + 2.0 * SAMPLERS.len() as f64 + 1.0;
            let (done, total) = (std::cell::Cell::new(0.0), cells * runs as f64 + 2.0 * contest_steps + 1.0);
            let next = |steps: f64| parallel.part(done.replace(done.get() + steps), done.get(), total);
            let cell =
                |probe: Probe, parts: Parts| match parts.findings(&trials, probe, runs, next(runs as f64)) {
                    Err(Error::Infeasible(reason)) => {
                        runtime.host.warn_once(
                            NoteKind::Evaluation,
                            format!("{name}: left out of the study: {reason}"),
                        );
                        Ok(Err(reason))
                    }
                    other => other.map(Ok),
                };
            let all =
                Parts { indices: &indices, lambdas: &lambdas, profiled: &profiled, by_popularity: false };
            let random = cell(RANDOM, Parts { lambdas: &[], by_popularity: true, ..all })?;
            let groups: Vec<_> =
                (1..=split.groups).map(|group| cell(Probe::Group(group), all)).collect::<Result<_>>()?;
            let mut samplers = Vec::new();
            for sampler in SAMPLERS {
                let (fifth, tenth) = (sampler(0.2), sampler(0.1));
                let plain = cell(fifth, Parts { indices: &[], lambdas: &[], ..all })?;
                samplers.push([(fifth, plain), (tenth, cell(tenth, Parts { indices: &[], ..all })?)]);
            }
            let coldest = (1..).map(Probe::Group).zip(&groups).find(|(_, cell)| cell.is_ok());
            let probes =
                coldest.into_iter().chain([(RANDOM, &random)]).filter(|_| indices.contains(&Index::L3));
            let mut contests = Vec::new();
            for (probe, findings) in probes.filter_map(|(probe, cell)| Some((probe, cell.as_ref().ok()?))) {
                let best = indices.iter().zip(&findings.auc).max_by(|a, b| a.1.mean.total_cmp(&b.1.mean));
                let rival = best.map_or(Index::L3, |(&index, _)| index);
                contests.push((probe, Contest::run(&trials, probe, rival, runs, next(contest_steps))?));
            }
            let stats = Stats::of(graph, split.seed, next(1.0))?;
            Ok(Self {
                name: name.to_owned(),
                stats,
                indices: indices.clone(),
                profiled: profiled.clone(),
                random,
                groups,
                samplers,
                contests,
            })
        })
    }
}

impl Parts<'_> {
    fn findings(self, trials: &Trials, probe: Probe, count: u64, parallel: Parallel) -> Result<Findings> {
        let has_fresh = probe == Probe::Group(1) && !self.lambdas.is_empty();
        let share = if has_fresh { 0.8 } else { 1.0 };
        let runs = trials.run(
            Positives::Drawn(probe),
            0..count,
            parallel.part(0.0, share, 1.0),
            |evaluator, _, parallel| self.measure(evaluator, parallel),
        )?;
        let column = |part: fn(&Run) -> &Vec<f64>| {
            by_column(runs.iter().map(part).filter(|values| !values.is_empty()))
        };
        let mut tuning = (!self.lambdas.is_empty())
            .then(|| Tuning::from_curve(self.lambdas, column(|run| &run.sweep), |_, best| best.sem));
        if let Some(tuning) = tuning.as_mut().filter(|_| has_fresh) {
            tuning.fresh =
                on_fresh_splits(trials, probe, tuning.best, count, parallel.part(share, 1.0, 1.0))?;
        }
        let profile = |at: usize| {
            let mut bins = [PopularityBin::default(); POPULARITY_BINS];
            runs.iter()
                .for_each(|run| bins.iter_mut().zip(&run.profiles[at]).for_each(|(bin, part)| bin.add(part)));
            bins.into_iter().filter(|bin| bin.links > 0).collect()
        };
        Ok(Findings {
            popularity: column(|run| &run.popularity).remove(0),
            auc: column(|run| &run.auc),
            matched: column(|run| &run.matched),
            tuning,
            hit_popularity: column(|run| &run.hit_popularity),
            top_popularity: column(|run| &run.top_popularity),
            profiles: (0..runs[0].profiles.len()).map(profile).collect(),
        })
    }

    fn measure(self, evaluator: &Evaluator, parallel: Parallel) -> Result<Run> {
        let mut run = Run { popularity: vec![evaluator.probe_popularity()], ..Run::default() };
        if self.indices.is_empty() && self.lambdas.is_empty() {
            return Ok(run);
        }
        let wants = Wants {
            matched: true,
            top: if self.by_popularity { TOPS[TOPS.len() - 1] } else { 0 },
            ..Wants::default()
        };
        let indices = self.indices.iter().map(|index| (Predictor::Index(index.formula()), wants));
        let statistics = evaluator
            .rank_statistics(&indices.chain(lambda_entrants(self.lambdas)).collect::<Vec<_>>(), parallel)?;
        let (named, sweep) = statistics.split_at(self.indices.len());
        (run.auc, run.sweep) = (aucs(named)?, aucs(sweep)?);
        run.matched = named.iter().filter_map(|ranks| ranks.value(Metric::AucMatched)).collect();
        if self.by_popularity {
            let table = |metric: fn(u64) -> Metric| {
                named.iter().flat_map(|ranks| TOPS.map(|top| ranks.value(metric(top)))).flatten().collect()
            };
            (run.hit_popularity, run.top_popularity) =
                (table(Metric::HitPopularity), table(Metric::TopPopularity));
            let ranks_of =
                |index: &Index| self.indices.iter().position(|known| known == index).map(|at| &named[at]);
            run.profiles =
                self.profiled.iter().filter_map(ranks_of).map(|ranks| profile(evaluator, ranks)).collect();
        }
        Ok(run)
    }
}

/// The probe links' own AUCs, in logarithmic bins of popularity.
fn profile(evaluator: &Evaluator, ranks: &RankStatistics) -> [PopularityBin; POPULARITY_BINS] {
    let mut bins = [PopularityBin::default(); POPULARITY_BINS];
    for (&link, auc) in evaluator.positives.iter().zip(ranks.auc_of_each()) {
        let popularity = evaluator.whole.popularity(link);
        bins[(u64::BITS - popularity.leading_zeros()) as usize].add(&PopularityBin {
            links: 1,
            popularity_sum: popularity as f64,
            auc_sum: auc,
        });
    }
    bins
}
