//! The graph, and pairs of nodes as packed arrays.

use std::path::PathBuf;

use coldlink::ReadOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::Running;

pub fn unpack_pairs(bytes: &[u8]) -> Vec<(u32, u32)> {
    bytemuck::pod_collect_to_vec::<u8, [u32; 2]>(bytes).into_iter().map(Into::into).collect()
}

pub fn pack_pairs(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<u8> {
    pairs.into_iter().flat_map(|(x, y)| bytemuck::cast::<_, [u8; 8]>([x, y])).collect()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    input_format: Option<String>,
    columns: Option<[String; 2]>,
    header: Option<bool>,
    min_weight: Option<f64>,
    weight_column: Option<String>,
    member: Option<String>,
}

#[pyclass(frozen, module = "coldlink._native")]
pub struct Graph(pub coldlink::Graph);

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, reading: Reading, running: Running) -> PyResult<Self> {
        running.call(py, |runtime| {
            let mut options = ReadOptions::default();
            options.format = reading.input_format.as_deref().map(str::parse).transpose()?;
            (options.columns, options.header, options.member) =
                (reading.columns, reading.header, reading.member);
            (options.min_weight, options.weight_column) = (reading.min_weight, reading.weight_column);
            coldlink::Graph::read(path, &options, runtime).map(Self)
        })
    }

    /// A graph from distinct labels, and links between places in that list.
    #[staticmethod]
    fn build(py: Python, labels: Vec<String>, links: &[u8], running: Running) -> PyResult<Self> {
        let links = unpack_pairs(links);
        if links.iter().any(|&(x, y)| x.max(y) as usize >= labels.len()) {
            return Err(PyValueError::new_err("a link names a node that has no label"));
        }
        let links = links.iter().map(|&(x, y)| (&labels[x as usize], &labels[y as usize]));
        running.call(py, |runtime| coldlink::Graph::from_links(links, &labels, runtime).map(Self))
    }

    fn giant(&self, py: Python) -> Self {
        py.detach(|| Self(self.0.giant()))
    }

    fn link_count(&self) -> usize {
        self.0.link_count()
    }

    fn labels(&self) -> Vec<&str> {
        (0..self.0.node_count() as u32).map(|node| self.0.label(node)).collect()
    }

    fn links(&self, py: Python) -> Vec<u8> {
        py.detach(|| pack_pairs(self.0.links()))
    }

    /// Both degrees and the shared neighbours of each pair.
    fn explain(&self, py: Python, pairs: &[u8]) -> Vec<(usize, usize, Vec<u32>)> {
        let explain = |(x, y)| {
            let (of_x, of_y) = (self.0.neighbours(x), self.0.neighbours(y));
            let (few, many) = if of_x.len() < of_y.len() { (of_x, of_y) } else { (of_y, of_x) };
            (of_x.len(), of_y.len(), few.iter().copied().filter(|z| many.binary_search(z).is_ok()).collect())
        };
        py.detach(|| unpack_pairs(pairs).into_iter().map(explain).collect())
    }

    fn read_nodes(&self, py: Python, path: PathBuf, running: Running) -> PyResult<Vec<u32>> {
        running.call(py, |runtime| self.0.read_nodes(path, runtime))
    }

    fn read_pairs(&self, py: Python, path: PathBuf, running: Running) -> PyResult<Vec<u8>> {
        running.call(py, |runtime| self.0.read_pairs(path, runtime).map(pack_pairs))
    }

    fn read_scores(&self, py: Python, path: PathBuf, running: Running) -> PyResult<(Vec<u8>, Vec<u8>)> {
        let rows = running.call(py, |runtime| self.0.read_scores(path, runtime))?;
        Ok((
            pack_pairs(rows.iter().map(|&(x, y, _)| (x, y))),
            rows.iter().flat_map(|row| row.2.to_ne_bytes()).collect(),
        ))
    }
}
