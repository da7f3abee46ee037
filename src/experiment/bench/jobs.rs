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
use crate::learn::{Model, Training};
use crate::rank::{Pair, RankOptions, Selection, rank};

const PER_NODE: usize = 10;

/// One job's seconds. There are none for a backend that was stopped.
pub(crate) struct JobTimes {
    pub name: String,
    pub index: Index,
    /// The kernel that `gpu` takes.
    pub kernel: &'static str,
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

/// An index, a ranking's selection or else an evaluation, and the name of the GPU's kernel.
type TimedJob = (Index, Option<Selection>, &'static str);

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

impl JobTimes {
    /// Whether the GPU alone is faster than all the CPU's threads.
    pub fn gpu_pays(&self) -> bool {
        self.gpu.is_some_and(|gpu| self.cpu.is_none_or(|cpu| gpu.whole < cpu))
    }
}

impl Bench {
    /// The nodes of a sparse network on which the jobs last some seconds, if there is a GPU to time.
    pub fn sparse_nodes(&self) -> Option<u64> {
        let adapter = &self.gpu.as_ref()?.runtime.required_gpu().ok()?.adapter;
        Some(if adapter.is_software() { 500 } else { 30_000 })
    }

    /// Times a top L, each node's best and an evaluation by popcount, under an index and under RA.
    pub fn compare_dense_jobs(
        &self,
        graph: &Graph,
        index: Index,
        progress: Parallel,
    ) -> Result<Vec<JobTimes>> {
        let indices = [index].into_iter().chain((index != Index::Ra).then_some(Index::Ra));
        let selections = [Some(Selection::Top(TOP)), Some(Selection::PerNode(PER_NODE)), None];
        let jobs = indices.flat_map(|index| selections.map(|selection| (index, selection, "popcount")));
        self.compare(graph, (&jobs.collect::<Vec<_>>(), Backend::GpuDense), progress)
    }

    /// Times each node's best by each of the sparse producers. A model is fitted beforehand.
    pub fn compare_sparse_jobs(&self, graph: &Graph, progress: Parallel) -> Result<Vec<JobTimes>> {
        let kernels = [
            (Index::Ra, "wedges"),
            (Index::L3, "product"),
            (Index::Cold, "product"),
            (Index::Learned, "trees"),
        ];
        let jobs = kernels.map(|(index, kernel)| (index, Some(Selection::PerNode(PER_NODE)), kernel));
        self.compare(graph, (&jobs, Backend::GpuSparse), progress)
    }

    /// Without a GPU there is nothing to compare.
    fn compare(
        &self,
        graph: &Graph,
        (jobs, backend): (&[TimedJob], Backend),
        progress: Parallel,
    ) -> Result<Vec<JobTimes>> {
        let Some(gpu) = &self.gpu else { return Ok(Vec::new()) };
        let (cpu, gpu, mut times) =
            (self.runtime.on(Backend::Cpu), gpu.runtime.with_backend(backend), Vec::new());
        for (done, &(index, selection, kernel)) in jobs.iter().enumerate() {
            progress.report(done, jobs.len())?;
            *self.deadline.0.lock() = None;
            let model =
                (index == Index::Learned).then(|| Model::fit(graph, &Training::default(), &cpu)).transpose();
            let training = match model {
                Err(Error::Infeasible(_)) => continue,
                model => Training { model: model?, ..Training::default() },
            };
            let evaluation = EvaluateOptions { indices: vec![index], runs: 1, ..EvaluateOptions::default() };
            let job = |runtime: &Runtime| match selection {
                Some(selection) => {
                    let options = RankOptions {
                        index,
                        selection,
                        training: training.clone(),
                        ..RankOptions::default()
                    };
                    rank(graph, &options, runtime).map(Answer::Ranking)
                }
                None => evaluate(graph, &evaluation, runtime).map(Answer::Evaluation),
            };
            let on_cpu = match self.time(&cpu, job) {
                // Some networks have no link to hold out, or no pair to tell it from.
                Err(Error::Infeasible(_) | Error::Invalid(_)) if selection.is_none() => continue,
                timed => timed?,
            };
            let (on_both, on_gpu) = (self.time(&self.runtime, job)?, self.time(&gpu, job)?);
            let answers: Vec<_> =
                [&on_cpu, &on_both, &on_gpu].into_iter().flatten().map(|timed| &timed.answer).collect();
            times.push(JobTimes {
                name: match selection {
                    Some(Selection::PerNode(count)) => format!("per-node {count}"),
                    Some(_) => format!("top {TOP}"),
                    None => "evaluate".to_owned(),
                },
                index,
                kernel,
                agrees: answers.windows(2).all(|two| two[0] == two[1]),
                cpu: on_cpu.map(|timed| timed.seconds),
                auto: on_both.map(|timed| timed.seconds),
                gpu: on_gpu.map(|timed| GpuTimes::new(timed.seconds, timed.traffic)),
            });
        }
        Ok(times)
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
