//! A predictor of the user's own: its scores as pairs or as an array, or a function that makes them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};

use coldlink::bindings::{self, StoredMatrix};
use coldlink::{Error, OutsideScores, Runtime};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::Pairs;
use crate::call::Errand;
use crate::graph::Graph;

/// A matrix's cells, row after row.
#[derive(FromPyObject)]
pub enum Cells {
    Double(Py<PyArray1<f64>>),
    Single(Py<PyArray1<f32>>),
}

/// Copies some cells. The array is the user's and may be large, so it is never copied whole.
fn read<T: Element + Copy + Into<f64>>(
    array: &Py<PyArray1<T>>,
    stretches: &[Range<u64>],
) -> Option<Vec<f64>> {
    Python::attach(|py| {
        let array = array.bind(py).try_readonly().ok()?;
        let cells = array.as_slice().ok()?;
        stretches.iter().cloned().flatten().map(|cell| Some((*cells.get(cell as usize)?).into())).collect()
    })
}

#[derive(FromPyObject)]
enum Given<'py> {
    File(PathBuf),
    Pairs(Pairs, PyReadonlyArray1<'py, f64>),
    Matrix([Vec<u32>; 2], Cells),
}

/// Fixed scores.
pub enum Scores {
    File(PathBuf),
    Held(OutsideScores),
}

impl FromPyObject<'_, '_> for Scores {
    type Error = PyErr;

    fn extract(given: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self::Held(match given.extract()? {
            Given::File(path) => return Ok(Self::File(path)),
            Given::Pairs(pairs, scores) => {
                let rows = pairs.0.into_iter().zip(scores.as_array());
                OutsideScores::of_pairs(rows.map(|((x, y), &score)| (x, y, score)).collect())
            }
            Given::Matrix(nodes, cells) => {
                let cells = Box::new(move |stretches: &[Range<u64>]| {
                    let values = match &cells {
                        Cells::Double(array) => read(array, stretches),
                        Cells::Single(array) => read(array, stretches),
                    };
                    values.ok_or_else(|| {
                        Error::Invalid("the array of scores changed during the call".to_owned())
                    })
                });
                bindings::scores_of_matrix(StoredMatrix { nodes, by_columns: false, cells })
            }
        }))
    }
}

impl Scores {
    fn resolved(self, graph: &coldlink::Graph, runtime: &Runtime) -> coldlink::Result<OutsideScores> {
        match self {
            Self::File(path) => OutsideScores::read(path, graph, runtime),
            Self::Held(scores) => Ok(scores),
        }
    }
}

pub enum Outside {
    Fixed(Scores),
    /// It takes a training graph, and returns fixed scores that are no file.
    Function(Py<PyAny>),
}

impl FromPyObject<'_, '_> for Outside {
    type Error = PyErr;

    fn extract(given: Borrowed<PyAny>) -> PyResult<Self> {
        if given.is_callable() {
            Ok(Self::Function(given.to_owned().unbind()))
        } else {
            given.extract().map(Self::Fixed)
        }
    }
}

impl Outside {
    pub fn resolved(
        self,
        graph: &coldlink::Graph,
        runtime: &Runtime,
        errands: &Sender<Errand>,
    ) -> coldlink::Result<OutsideScores> {
        let (function, errands) = match self {
            Self::Fixed(scores) => return scores.resolved(graph, runtime),
            Self::Function(function) => (std::sync::Arc::new(function), errands.clone()),
        };
        Ok(OutsideScores::of_function(move |train| {
            let ((answer, answered), function, train) =
                (channel(), function.clone(), Graph(train.clone().into()));
            _ = errands.send(Box::new(move |py| {
                _ = answer.send(function.call1(py, (train,))?.extract(py)?);
                Ok(())
            }));
            // No answer comes if the function has raised an exception, which the caller then passes on.
            match answered.recv() {
                Ok(Scores::Held(scores)) => Ok(scores),
                Ok(Scores::File(_)) => {
                    Err(Error::Invalid("a function must return scores, not a path".to_owned()))
                }
                Err(_) => Err(Error::Cancelled),
            }
        }))
    }
}
