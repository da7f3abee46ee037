//! The graph: the ways to make one, and what Python reads of it.

use std::path::PathBuf;
use std::sync::Arc;

use coldlink::bindings::{self, LinkColumns};
use coldlink::{ReadOptions, Runtime};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Array, PairArray, Pairs, pair_array};
use crate::call::{Call, exception};
use crate::spelling::parse_all;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    input_format: Option<String>,
    columns: Option<[String; 2]>,
    header: Option<bool>,
    min_weight: Option<f64>,
    weight_column: Option<String>,
    member: Option<String>,
    two_mode: Option<bool>,
    directed: Option<bool>,
    weighted: Option<bool>,
    timed: Option<bool>,
    time_column: Option<String>,
    /// What the call names, and whether it takes a file that declares two sides as two-mode.
    needs: (Vec<String>, Vec<String>, bool),
}

impl Reading {
    pub fn options(self) -> coldlink::Result<ReadOptions> {
        let (mut options, (indices, probes, follows_sides)) = (ReadOptions::default(), self.needs);
        options.format = self.input_format.as_deref().map(str::parse).transpose()?;
        (options.columns, options.header, options.member) = (self.columns, self.header, self.member);
        (options.min_weight, options.weight_column) = (self.min_weight, self.weight_column);
        (options.two_mode, options.time_column) = (self.two_mode, self.time_column);
        [options.directed, options.weighted, options.timed] =
            [self.directed, self.weighted, self.timed].map(|is| is == Some(true));
        bindings::reading_for(options, &parse_all(&indices)?, &parse_all(&probes)?, follows_sides)
    }
}

/// Whether a call wants weights, and times.
#[pyfunction]
pub fn wanted_values(reading: Reading) -> PyResult<(bool, bool)> {
    let options = reading.options().map_err(exception)?;
    Ok((options.weighted, options.timed || options.time_column.is_some()))
}

/// The fields of Python's `Network`.
#[derive(FromPyObject)]
pub struct Network<'py> {
    labels: Option<Vec<String>>,
    sources: Integers<'py>,
    targets: Integers<'py>,
    nodes: Integers<'py>,
    target_nodes: Integers<'py>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    times: Option<(Vec<String>, Integers<'py>)>,
    is_unordered: bool,
    end_names: Option<[String; 2]>,
}

type Integers<'py> = PyReadonlyArray1<'py, i64>;
type TimedRows<'py> = (PairArray<'py>, Array<'py, f64>, Vec<String>);

#[pyclass(frozen, module = "coldlink._native")]
pub struct Graph(pub Arc<coldlink::Graph>);

impl Graph {
    fn made(
        call: &Call,
        make: impl FnOnce(&Runtime) -> coldlink::Result<coldlink::Graph> + Send,
    ) -> PyResult<Self> {
        call.run(make).map(|graph| Self(graph.into()))
    }

    fn nodes(&self) -> std::ops::Range<u32> {
        0..self.0.node_count() as u32
    }
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(path: PathBuf, reading: Reading, call: Call) -> PyResult<Self> {
        Self::made(&call, |runtime| coldlink::Graph::read(path, &reading.options()?, runtime))
    }

    #[staticmethod]
    fn of_columns(network: Network, reading: Reading, call: Call) -> PyResult<Self> {
        let times = network
            .times
            .as_ref()
            .map(|(texts, places)| places.as_slice().map(|places| (&texts[..], places)));
        let columns = LinkColumns {
            ends: [network.sources.as_slice()?, network.targets.as_slice()?],
            labels: network.labels.as_deref(),
            lone: [network.nodes.as_slice()?, network.target_nodes.as_slice()?],
            is_unordered: network.is_unordered,
            end_names: network.end_names.as_ref().map(|names| names.each_ref().map(String::as_str)),
            weights: network.weights.as_ref().map(|weights| weights.as_slice()).transpose()?,
            times: times.transpose()?,
        };
        Self::made(&call, |runtime| bindings::graph_of_columns(columns, &reading.options()?, runtime))
    }

    #[staticmethod]
    fn generate(model: &str, nodes: u64, links: u64, seed: u64, call: Call) -> PyResult<Self> {
        Self::made(&call, |runtime| bindings::generate(model, nodes, links, seed, runtime))
    }

    fn giant(&self, call: Call) -> PyResult<Self> {
        Self::made(&call, |runtime| bindings::giant(&self.0, runtime))
    }

    /// The graph with more sources and targets, and some pairs under its numbers.
    fn with_nodes<'py>(
        &self,
        py: Python<'py>,
        labels: [Vec<String>; 2],
        mut pairs: Pairs,
    ) -> PyResult<(Self, PairArray<'py>)> {
        let graph = bindings::with_nodes(&self.0, [&labels[0], &labels[1]], &mut pairs.0);
        Ok((Self(graph.into()), pair_array(py, pairs.0)?))
    }

    fn kind(&self) -> String {
        self.0.kind().to_string()
    }

    /// The end of the sources' numbers, and the start of the targets'.
    fn sides(&self) -> (u32, u32) {
        (self.0.sources().end, self.0.targets().start)
    }

    fn default_index(&self, call: Call) -> PyResult<String> {
        call.run(|runtime| Ok(bindings::default_index(&self.0, runtime).to_string()))
    }

    fn compared_indices(&self) -> Vec<String> {
        bindings::compared_indices(&self.0).iter().map(ToString::to_string).collect()
    }

    fn weights<'py>(&self, py: Python<'py>) -> Option<Array<'py, f64>> {
        bindings::link_weights(&self.0).map(|weights| weights.to_vec().into_pyarray(py))
    }

    fn timed_rows<'py>(&self, py: Python<'py>) -> PyResult<Option<TimedRows<'py>>> {
        let Some((ends, weights, times)) = bindings::timed_rows(&self.0) else { return Ok(None) };
        Ok(Some((pair_array(py, ends)?, weights.into_pyarray(py), times)))
    }

    fn link_count(&self) -> usize {
        self.0.link_count()
    }

    fn byte_count(&self) -> u64 {
        bindings::graph_bytes(&self.0)
    }

    fn labels(&self) -> Vec<&str> {
        self.nodes().map(|node| self.0.label(node)).collect()
    }

    fn integer_labels<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, i64>> {
        let labels: Result<Vec<i64>, _> = self.nodes().map(|node| self.0.label(node).parse()).collect();
        Ok(labels?.into_pyarray(py))
    }

    fn links<'py>(&self, py: Python<'py>) -> PyResult<PairArray<'py>> {
        pair_array(py, self.0.links())
    }

    fn read_nodes(&self, path: PathBuf, are_targets: bool, call: Call) -> PyResult<Vec<u32>> {
        let skips = call.skips_unknown()?;
        call.run(|runtime| bindings::read_nodes(&path, &self.0, are_targets, skips, runtime))
    }

    fn read_excluded<'py>(&self, path: PathBuf, call: Call<'py>) -> PyResult<PairArray<'py>> {
        let skips = call.skips_unknown()?;
        pair_array(call.py(), call.run(|runtime| bindings::read_excluded(&path, &self.0, skips, runtime))?)
    }

    /// The graph with the nodes that a probe file names, and its links.
    fn read_probe<'py>(
        &self,
        path: PathBuf,
        known_only: bool,
        call: Call<'py>,
    ) -> PyResult<(Self, PairArray<'py>)> {
        let (graph, links) = call.run(|runtime| bindings::read_probe(&path, &self.0, known_only, runtime))?;
        Ok((Self(graph.into()), pair_array(call.py(), links)?))
    }

    /// The same for negatives, with the probe's links under the new numbers.
    fn read_negatives<'py>(
        &self,
        path: PathBuf,
        mut probe: Pairs,
        known_only: bool,
        call: Call<'py>,
    ) -> PyResult<(Self, PairArray<'py>, PairArray<'py>)> {
        let (graph, pairs) =
            call.run(|runtime| bindings::read_negatives(&path, &self.0, &mut probe.0, known_only, runtime))?;
        Ok((Self(graph.into()), pair_array(call.py(), pairs)?, pair_array(call.py(), probe.0)?))
    }

    fn read_pairs<'py>(&self, path: PathBuf, call: Call<'py>) -> PyResult<PairArray<'py>> {
        let skips = call.skips_unknown()?;
        pair_array(call.py(), call.run(|runtime| bindings::read_pairs(&path, &self.0, skips, runtime))?)
    }

    fn read_scores<'py>(
        &self,
        path: PathBuf,
        call: Call<'py>,
    ) -> PyResult<(PairArray<'py>, Array<'py, f64>)> {
        let rows = call.run(|runtime| self.0.read_scores(path, runtime))?;
        let (pairs, scores): (Vec<_>, Vec<_>) = rows.into_iter().map(|(x, y, score)| ((x, y), score)).unzip();
        Ok((pair_array(call.py(), pairs)?, scores.into_pyarray(call.py())))
    }
}
