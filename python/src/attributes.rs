//! Node attributes on their way into a graph, and out of one that is pickled.

use std::path::PathBuf;

use coldlink::{Attributes, Runtime, bindings};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Array, PairArray, Pairs, pair_array};
use crate::call::{Call, exception};
use crate::graph::Graph;

/// An array, copied so that the work on it needs no lock on Python.
pub struct Owned<T>(Vec<T>);

impl<T: numpy::Element + Clone> FromPyObject<'_, '_> for Owned<T> {
    type Error = PyErr;

    fn extract(array: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self(array.extract::<PyReadonlyArray1<T>>()?.as_array().to_vec()))
    }
}

#[derive(FromPyObject)]
pub enum Cells {
    Numbers(Owned<f64>),
    Texts(Vec<String>),
}

impl Cells {
    /// As it would stand in a file.
    fn text(&self, row: usize) -> String {
        match self {
            Self::Numbers(numbers) => {
                numbers.0.get(row).filter(|number| !number.is_nan()).map(f64::to_string)
            }
            Self::Texts(texts) => texts.get(row).cloned(),
        }
        .unwrap_or_default()
    }
}

#[derive(FromPyObject)]
pub enum Given {
    File(PathBuf),
    /// The header, the columns, and the number of rows.
    Table(Vec<String>, Vec<Cells>, usize),
    /// The labels of the rows, the number of columns, and the row, column and value of each entry.
    Matrix(Vec<String>, u32, Owned<u32>, Owned<u32>, Owned<f32>),
}

impl Given {
    fn attributes(self, runtime: &Runtime) -> coldlink::Result<Attributes> {
        match self {
            Self::File(path) => Attributes::read(path, runtime),
            Self::Table(header, columns, rows) => Attributes::from_rows(
                header,
                (0..rows).map(|row| columns.iter().map(move |cells| cells.text(row))),
            ),
            Self::Matrix(labels, width, rows, columns, values) => {
                let entries = rows.0.into_iter().zip(columns.0).zip(values.0);
                Attributes::from_matrix(
                    labels,
                    width,
                    entries.map(|((row, column), value)| (row, column, value)),
                )
            }
        }
    }
}

/// The graph with the attributes of its sources and of its targets, and some lists of pairs under its numbers.
#[pyfunction]
pub fn with_attributes<'py>(
    graph: &Graph,
    sides: [Vec<Given>; 2],
    adds_nodes: bool,
    pairs: Vec<Pairs>,
    call: Call<'py>,
) -> PyResult<(Graph, Vec<PairArray<'py>>)> {
    let mut pairs: Vec<_> = pairs.into_iter().map(|pairs| pairs.0).collect();
    let graph = call.run(|runtime| {
        let all = |side: Vec<Given>| side.into_iter().map(|given| given.attributes(runtime)).collect();
        let [sources, targets]: [coldlink::Result<Vec<_>>; 2] = sides.map(all);
        bindings::with_attributes(&graph.0, [&sources?, &targets?], adds_nodes, &mut pairs, runtime)
    })?;
    Ok((
        Graph(graph.into()),
        pairs.into_iter().map(|pairs| pair_array(call.py(), pairs)).collect::<PyResult<_>>()?,
    ))
}

type Packed<Starts, Entries, Values> = (String, String, Vec<String>, Starts, Entries, Option<Values>);
type PackedArrays<'py> = Packed<Array<'py, usize>, Array<'py, u32>, Array<'py, f32>>;

#[pyfunction]
pub fn packed_attributes<'py>(py: Python<'py>, graph: &Graph) -> Vec<PackedArrays<'py>> {
    let as_arrays = |(name, kind, texts, starts, entries, values): bindings::PackedAttribute| {
        let values = values.map(|values| values.into_pyarray(py));
        (name, kind, texts, starts.into_pyarray(py), entries.into_pyarray(py), values)
    };
    bindings::packed_attributes(&graph.0).into_iter().map(as_arrays).collect()
}

#[pyfunction]
pub fn with_packed_attributes(
    graph: &Graph,
    packed: Vec<Packed<Owned<usize>, Owned<u32>, Owned<f32>>>,
) -> PyResult<Graph> {
    let packed = packed.into_iter().map(|(name, kind, texts, starts, entries, values)| {
        (name, kind, texts, starts.0, entries.0, values.map(|values| values.0))
    });
    bindings::with_packed_attributes(&graph.0, packed.collect())
        .map(|graph| Graph(graph.into()))
        .map_err(exception)
}
