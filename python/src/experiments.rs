//! Describing a network, holding out its links, and measuring how well indices find them.

use coldlink::bindings::{self, CurveFields, Run, StudyFile, StudyTable};
use coldlink::{
    Curves, Estimate, EvaluateOptions, Evaluation, Index, OutsideScores, SplitOptions, TuneOptions,
};
use pyo3::prelude::*;

use crate::arrays::{PairArray, Pairs, pair_array};
use crate::call::{Call, exception};
use crate::graph::Graph;
use crate::model::GivenModel;
use crate::outside::Outside;
use crate::spelling::{parse_all, with_keywords};

#[pyfunction]
pub fn stats(graph: &Graph, seed: u64, call: Call) -> PyResult<Vec<(&'static str, Option<f64>)>> {
    call.run(|runtime| Ok(bindings::statistics(&coldlink::stats(&graph.0, seed, runtime)?)))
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
pub fn split<'py>(
    graph: &Graph,
    probe: &str,
    splitting: Splitting,
    call: Call<'py>,
) -> PyResult<(Graph, PairArray<'py>)> {
    let split =
        call.run(|runtime| coldlink::split(&graph.0, probe.parse()?, &splitting.options(), runtime))?;
    Ok((Graph(split.train.into()), pair_array(call.py(), split.test)?))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Evaluating {
    probes: Vec<String>,
    probe_links: Option<Pairs>,
    indices: Vec<String>,
    train_probe: Option<String>,
    model: Option<GivenModel>,
    metrics: Vec<String>,
    runs: u32,
    first_run: u32,
    splitting: Splitting,
    outside: Vec<(String, Outside)>,
    negatives: Option<Pairs>,
    nodes: Option<Vec<u32>>,
    targets: Option<Vec<u32>>,
    exclude: Option<Pairs>,
    known_nodes: bool,
    against: Option<usize>,
    curves: bool,
}

impl Evaluating {
    fn options(
        self,
        mut resolve: impl FnMut(Outside) -> coldlink::Result<OutsideScores>,
    ) -> coldlink::Result<EvaluateOptions> {
        let mut options = EvaluateOptions::default();
        (options.probes, options.indices, options.metrics) =
            (parse_all(&self.probes)?, parse_all(&self.indices)?, parse_all(&self.metrics)?);
        (options.runs, options.first_run, options.split) =
            (self.runs, self.first_run, self.splitting.options());
        options.train_probe = self.train_probe.as_deref().map(str::parse).transpose()?;
        [options.probe_links, options.negatives, options.exclude] =
            [self.probe_links, self.negatives, self.exclude].map(|pairs| Some(pairs?.0));
        (options.nodes, options.targets, options.known_nodes) = (self.nodes, self.targets, self.known_nodes);
        options.model = self.model.map(|model| model.0);
        (options.against, options.curves) = (self.against, self.curves);
        for (name, outside) in self.outside {
            options.outside.push((name, resolve(outside)?));
        }
        Ok(options)
    }
}

/// Whether two names mean one index.
#[pyfunction]
pub fn same_index(first: &str, second: &str) -> bool {
    first.parse::<Index>().is_ok_and(|first| second.parse().is_ok_and(|second| first == second))
}

fn fields(Curves { roc, precision_recall, auc, ap, .. }: Curves) -> CurveFields {
    (roc, precision_recall, auc, ap)
}

/// The fields of a [`Run`], for each run of each probe.
type Runs = Vec<Vec<(Vec<Option<f64>>, u64, usize, Vec<CurveFields>)>>;

#[pyfunction]
pub fn measure_runs(graph: &Graph, job: Evaluating, call: Call) -> PyResult<Runs> {
    let probes = call.run_with_errands(|runtime, errands| {
        let options = job.options(|outside| outside.resolved(&graph.0, runtime, errands))?;
        bindings::measure_runs(&graph.0, &options, runtime)
    })?;
    let run =
        |run: Run| (run.values, run.unmatched, run.positives, run.curves.into_iter().map(fields).collect());
    Ok(probes.into_iter().map(|runs| runs.into_iter().map(run).collect()).collect())
}

/// An [`Evaluation`], which Python gets as a dictionary.
#[derive(IntoPyObject)]
pub struct Row {
    probe: usize,
    index: Option<usize>,
    metric: usize,
    mean: f64,
    sem: f64,
    runs: Vec<u64>,
    values: Vec<f64>,
    /// The mean and the ends of its interval, or NaN.
    difference: [f64; 3],
    curves: Option<CurveFields>,
}

#[pyfunction]
pub fn summarise_runs(probes: Runs, job: Evaluating, call: Call) -> PyResult<Vec<Row>> {
    // Only the number of the other predictors matters here.
    let options = job.options(|_| Ok(OutsideScores::of_pairs(Vec::new()))).map_err(exception)?;
    let run = |(values, unmatched, positives, curves): (_, _, _, Vec<_>)| Run {
        values,
        unmatched,
        positives,
        curves: curves.into_iter().map(bindings::curves_of).collect(),
    };
    let probes = probes.into_iter().map(|runs| runs.into_iter().map(run).collect()).collect();
    let row = |Evaluation { probe, index, metric, estimate, runs, difference, curves, .. }| {
        let (low, high) = difference.and_then(|difference| difference.interval).unzip();
        let difference = [difference.map(|own| own.mean), low, high].map(|own| own.unwrap_or(f64::NAN));
        let Estimate { mean, sem, values, .. } = estimate;
        Row { probe, index, metric, mean, sem, runs, values, difference, curves: curves.map(fields) }
    };
    let rows = call.run(|runtime| bindings::summarise_runs(&options, probes, runtime))?;
    Ok(rows.into_iter().map(row).collect())
}

#[pyfunction]
pub fn curve_files(curves: Vec<(String, String, CurveFields)>) -> (Vec<StudyFile>, [StudyTable; 2]) {
    let named = |(probe, index, fields)| (probe, index, bindings::curves_of(fields));
    bindings::curve_files(&curves.into_iter().map(named).collect::<Vec<_>>())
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
    probe_links: Option<Pairs>,
    lambdas: Lambdas,
    runs: u32,
    splitting: Splitting,
}

/// The curve's rows, λ*, the plateau, and the AUC on fresh splits with its standard error.
type Tuned = (Vec<(f64, f64, f64, usize)>, f64, (f64, f64), Option<(f64, f64)>);

#[pyfunction]
pub fn tune(graph: &Graph, job: Tuning, call: Call) -> PyResult<Tuned> {
    call.run(|runtime| {
        let mut options = TuneOptions::default();
        (options.probe, options.runs, options.split) =
            (job.probe.parse()?, job.runs, job.splitting.options());
        options.probe_links = job.probe_links.map(|pairs| pairs.0);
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

#[pyfunction]
pub fn study(
    networks: Vec<(String, Bound<Graph>)>,
    runs: u32,
    splitting: Splitting,
    command: String,
    call: Call,
) -> PyResult<(Vec<StudyFile>, Vec<StudyTable>)> {
    let networks: Vec<_> = networks.iter().map(|(name, graph)| (name.clone(), &*graph.get().0)).collect();
    call.run(|runtime| {
        bindings::study(&networks, (runs, &splitting.options()), (command, with_keywords), runtime)
    })
}
