//! Whole jobs on the CPU, on the GPU and on both, with the GPU's time split into its parts.
//!
//! The host's part bounds what any GPU can gain, so it is worth knowing even on a software adapter.

use super::{Bench, TOP};
use crate::engine::gpu::Traffic;
use crate::engine::{Backend, Runtime};
use crate::error::{Error, Result};
use crate::experiment::{EvaluateOptions, Evaluation, evaluate};
use crate::graph::Graph;
use crate::host::Parallel;
use crate::index::Index;
use crate::rank::{Pair, RankOptions, Selection, rank};

const PER_NODE: usize = 10;

/// One job's seconds. There are none for a backend that was stopped.
pub(crate) struct JobTimes {
    pub name: String,
    pub index: Index,
    pub cpu: Option<f64>,
    pub auto: Option<f64>,
    pub gpu: Option<GpuTimes>,
    pub agrees: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct GpuTimes {
    pub whole: f64,
    pub host: f64,
    pub transfer: f64,
    pub shaders: f64,
    /// Whether the device timed its shaders. If not, they are given all the time that the host waited.
    pub has_timestamps: bool,
}

#[derive(PartialEq)]
enum Answer {
    Ranking(Vec<Pair>),
    Evaluation(Vec<Evaluation>),
}

impl GpuTimes {
    pub(super) fn new(whole: f64, traffic: Traffic) -> Self {
        let Traffic { waiting_seconds: waiting, copying_seconds: copying, shader_seconds, .. } = traffic;
        let shaders = shader_seconds.unwrap_or(waiting);
        let (host, transfer) = ((whole - waiting - copying).max(0.0), copying + (waiting - shaders).max(0.0));
        Self { whole, host, transfer, shaders, has_timestamps: shader_seconds.is_some() }
    }
}

impl Bench {
    /// Times a top L, each node's best and an evaluation, under an index and under RA. Without a GPU there
    /// is nothing to compare.
    pub fn compare_jobs(&self, graph: &Graph, index: Index, progress: Parallel) -> Result<Vec<JobTimes>> {
        let Some(gpu) = &self.gpu else { return Ok(Vec::new()) };
        let (cpu, mut jobs) = (self.runtime.on(Backend::Cpu), Vec::new());
        let selections = [
            (format!("top {TOP}"), Some(Selection::Top(TOP))),
            (format!("per-node {PER_NODE}"), Some(Selection::PerNode(PER_NODE))),
            ("evaluate".to_owned(), None),
        ];
        let indices = [index].into_iter().chain((index != Index::Ra).then_some(Index::Ra));
        let count = indices.clone().count() * selections.len();
        for (index, (name, selection)) in indices.flat_map(|index| selections.clone().map(|job| (index, job)))
        {
            progress.report(jobs.len(), count)?;
            let evaluation = EvaluateOptions { indices: vec![index], runs: 1, ..EvaluateOptions::default() };
            let job = |runtime: &Runtime| match selection {
                Some(selection) => {
                    rank(graph, &RankOptions { index, selection, ..RankOptions::default() }, runtime)
                        .map(Answer::Ranking)
                }
                None => evaluate(graph, &evaluation, runtime).map(Answer::Evaluation),
            };
            let on_cpu = match self.time(&cpu, job) {
                // Some networks have no link to hold out, or no pair to tell it from.
                Err(Error::Infeasible(_) | Error::Invalid(_)) if selection.is_none() => continue,
                timed => timed?,
            };
            let (on_both, on_gpu) = (self.time(&self.runtime, job)?, self.time(&gpu.runtime, job)?);
            let answers: Vec<_> =
                [&on_cpu, &on_both, &on_gpu].into_iter().flatten().map(|timed| &timed.answer).collect();
            jobs.push(JobTimes {
                name,
                index,
                agrees: answers.windows(2).all(|two| two[0] == two[1]),
                cpu: on_cpu.map(|timed| timed.seconds),
                auto: on_both.map(|timed| timed.seconds),
                gpu: on_gpu.map(|timed| GpuTimes::new(timed.seconds, timed.traffic)),
            });
        }
        Ok(jobs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waiting_is_split_by_the_timestamps_or_else_given_to_the_shaders() {
        let parts = |shader_seconds| {
            let traffic =
                Traffic { waiting_seconds: 6.0, copying_seconds: 1.0, shader_seconds, ..Traffic::default() };
            let times = GpuTimes::new(10.0, traffic);
            [times.host, times.transfer, times.shaders]
        };
        assert_eq!([parts(Some(4.0)), parts(None)], [[3.0, 3.0, 4.0], [3.0, 1.0, 6.0]]);
    }
}
