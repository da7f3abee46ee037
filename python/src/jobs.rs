//! The five jobs. Options arrive as dictionaries, with names still as the user spelled them.

use std::str::FromStr;

use coldlink::{Estimate, EvaluateOptions, RankOptions, Selection, SplitOptions, TuneOptions};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::Running;
use crate::graph::{Graph, pack_pairs, unpack_pairs};

fn parse_all<T: FromStr<Err = coldlink::Error>>(names: &[String]) -> coldlink::Result<Vec<T>> {
    names.iter().map(|name| name.parse()).collect()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Ranking {
    index: String,
    top: Option<usize>,
    per_node: Option<usize>,
    nodes: Option<Vec<u32>>,
    min_score: Option<f64>,
    zeros: bool,
    shard: Option<String>,
}

/// Rows of two `u32` and an `f64`.
#[pyfunction]
pub fn rank(py: Python, graph: &Graph, job: Ranking, running: Running) -> PyResult<Vec<u8>> {
    running.call(py, |runtime| {
        let mut options = RankOptions::default();
        options.index = job.index.parse()?;
        options.selection =
            job.top.map(Selection::Top).or(job.per_node.map(Selection::PerNode)).unwrap_or(Selection::All);
        options.shard = job.shard.as_deref().map(str::parse).transpose()?;
        (options.nodes, options.min_score, options.zeros) = (job.nodes, job.min_score, job.zeros);
        let pairs = coldlink::rank(&graph.0, &options, runtime)?;
        let row =
            |pair: &coldlink::Pair| [bytemuck::cast([pair.source, pair.target]), pair.score.to_ne_bytes()];
        Ok(pairs.iter().flat_map(row).collect::<Vec<_>>().into_flattened())
    })
}

#[pyfunction]
pub fn score(
    py: Python,
    graph: &Graph,
    pairs: &[u8],
    indices: Vec<String>,
    running: Running,
) -> PyResult<Vec<Vec<u8>>> {
    running.call(py, |runtime| {
        let columns = coldlink::score(&graph.0, &unpack_pairs(pairs), &parse_all(&indices)?, runtime)?;
        Ok(columns.iter().map(|column| bytemuck::cast_slice(column).to_vec()).collect())
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Splitting {
    seed: u64,
    groups: u32,
    allow_disconnect: bool,
    packets: u32,
    starts: u32,
}

impl Splitting {
    fn options(&self) -> SplitOptions {
        let mut options = SplitOptions::default();
        (options.seed, options.groups, options.allow_disconnect) =
            (self.seed, self.groups, self.allow_disconnect);
        (options.packets, options.starts) = (self.packets, self.starts);
        options
    }
}

#[pyfunction]
pub fn split(
    py: Python,
    graph: &Graph,
    probe: &str,
    splitting: Splitting,
    running: Running,
) -> PyResult<(Vec<u8>, Vec<u8>)> {
    running.call(py, |runtime| {
        let split = coldlink::split(&graph.0, probe.parse()?, &splitting.options(), runtime)?;
        Ok((pack_pairs(split.train.links()), pack_pairs(split.test)))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Evaluating {
    probes: Vec<String>,
    probe_links: Option<PyBackedBytes>,
    indices: Vec<String>,
    metrics: Vec<String>,
    runs: u32,
    first_run: u32,
    splitting: Splitting,
    scores: Option<(PyBackedBytes, PyBackedBytes)>,
    negatives: Option<PyBackedBytes>,
}

/// The places of the probe, the index and the metric, and the value of each run.
type Row = (usize, Option<usize>, usize, Vec<f64>);

#[pyfunction]
pub fn evaluate(py: Python, graph: &Graph, job: Evaluating, running: Running) -> PyResult<Vec<Row>> {
    running.call(py, |runtime| {
        let mut options = EvaluateOptions::default();
        (options.probes, options.indices, options.metrics) =
            (parse_all(&job.probes)?, parse_all(&job.indices)?, parse_all(&job.metrics)?);
        (options.runs, options.first_run, options.split) = (job.runs, job.first_run, job.splitting.options());
        options.probe_links = job.probe_links.as_deref().map(unpack_pairs);
        options.negatives = job.negatives.as_deref().map(unpack_pairs);
        options.scores = job.scores.as_ref().map(|(pairs, scores)| {
            let scores: Vec<f64> = bytemuck::pod_collect_to_vec(scores);
            unpack_pairs(pairs).into_iter().zip(scores).map(|((x, y), score)| (x, y, score)).collect()
        });
        let rows = coldlink::evaluate(&graph.0, &options, runtime)?;
        Ok(rows.into_iter().map(|row| (row.probe, row.index, row.metric, row.estimate.values)).collect())
    })
}

/// The mean and its standard error.
#[pyfunction]
pub fn estimate(values: Vec<f64>) -> Option<(f64, f64)> {
    Estimate::of(values).map(|estimate| (estimate.mean, estimate.sem))
}

#[derive(FromPyObject)]
enum Lambdas {
    Range(String),
    Values(Vec<f64>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Tuning {
    probe: String,
    probe_links: Option<PyBackedBytes>,
    lambdas: Lambdas,
    runs: u32,
    splitting: Splitting,
}

/// The curve's rows, λ*, the plateau, and the AUC on fresh splits with its standard error.
type Tuned = (Vec<(f64, f64, f64, usize)>, f64, (f64, f64), Option<(f64, f64)>);

#[pyfunction]
pub fn tune(py: Python, graph: &Graph, job: Tuning, running: Running) -> PyResult<Tuned> {
    running.call(py, |runtime| {
        let mut options = TuneOptions::default();
        (options.probe, options.runs, options.split) =
            (job.probe.parse()?, job.runs, job.splitting.options());
        options.probe_links = job.probe_links.as_deref().map(unpack_pairs);
        options.lambdas = match &job.lambdas {
            Lambdas::Range(range) => TuneOptions::parse_lambdas(range)?,
            Lambdas::Values(values) => values.clone(),
        };
        let tuning = coldlink::tune(&graph.0, &options, runtime)?;
        let curve =
            tuning.curve.iter().map(|(lambda, auc)| (*lambda, auc.mean, auc.sem, auc.values.len())).collect();
        Ok((curve, tuning.best, tuning.plateau, tuning.fresh.map(|auc| (auc.mean, auc.sem))))
    })
}
