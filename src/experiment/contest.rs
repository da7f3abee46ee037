//! The learned index against the best fixed one, on the first few splits of a study.

use super::{Cell, Estimate, Positives, Trials};
use crate::error::{Error, Result};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::{AppliedModel, Training};
use crate::metric::{Evaluator, Metric, Predictor, Wants};
use crate::probe::Probe;

/// Each run fits a model, which costs as much as many runs of all the fixed indices.
pub(super) const RUNS: u64 = 5;
pub(crate) const METRICS: [Metric; 3] = [Metric::Auc, Metric::AucMatched, Metric::Precision(100)];

#[derive(PartialEq)]
pub(crate) struct Contest {
    /// `learned`, and its rival.
    pub indices: [Index; 2],
    /// For each of those, each of [`METRICS`] where it is defined.
    pub estimates: [[Option<Estimate>; 3]; 2],
}

impl Contest {
    pub(super) fn run(
        trials: &Trials,
        probe: Probe,
        rival: Index,
        runs: u64,
        parallel: Parallel,
    ) -> Result<Cell<Self>> {
        let (indices, training) =
            ([Index::Learned, rival], Training::for_probe(probe, Some(probe), trials.split));
        let entrants = indices.map(|index| (Predictor::Index(index.formula()), Wants::of(&METRICS)));
        let trials = Trials { indices: &indices, ..*trials };
        let runs =
            trials.run(Positives::Drawn(probe), 0..runs.min(RUNS), parallel, |evaluator, _, parallel| {
                let model = AppliedModel::new(evaluator.engine.graph(), &training, parallel.step(0, 2))?;
                let evaluator =
                    Evaluator { engine: &evaluator.engine.beside(&model, parallel)?, ..*evaluator };
                let statistics = evaluator.rank_statistics(&entrants, parallel.step(1, 2))?;
                Ok([0, 1].map(|at| METRICS.map(|metric| statistics[at].value(metric))))
            });
        match runs {
            Ok(runs) => {
                let estimate = |at: usize, metric: usize| {
                    Estimate::of(runs.iter().filter_map(|run| run[at][metric]).collect())
                };
                Ok(Ok(Self {
                    indices,
                    estimates: [0, 1].map(|at| [0, 1, 2].map(|metric| estimate(at, metric))),
                }))
            }
            // The rest of the study stands without it.
            Err(Error::Infeasible(reason) | Error::Memory(reason)) => Ok(Err(reason)),
            Err(error) => Err(error),
        }
    }
}
