//! The library's rules for the columns of a table, which frames share with files.

use coldlink::bindings::{self, FrameColumns, LabelColumn};
use pyo3::prelude::*;

use crate::call::Call;
use crate::graph::Reading;

#[pyfunction]
pub fn frame_is_matrix(
    names: Vec<String>,
    columns: Vec<Vec<String>>,
    length: usize,
    is_two_mode: bool,
) -> (Option<bool>, bool) {
    bindings::frame_is_matrix(&names, &columns, length, is_two_mode)
}

#[pyfunction]
pub fn time_by_name(names: Vec<String>) -> Option<usize> {
    bindings::time_by_name(&names)
}

#[pyfunction]
pub fn binary_label(label: &[u8]) -> String {
    bindings::binary_label(label, false).into_owned()
}

/// A frame is its names, some rows of each column, and the places of its index.
#[pyfunction]
pub fn frame_columns(
    frame: (Option<Vec<String>>, Vec<Vec<String>>, Vec<usize>),
    has_scores: bool,
    reading: Reading,
    call: Call,
) -> PyResult<(FrameColumns, Option<LabelColumn>)> {
    let (names, sample, index) = frame;
    call.run(|runtime| {
        bindings::frame_columns((names.as_deref(), &sample, index), has_scores, &reading.options()?, runtime)
    })
}

#[pyfunction]
pub fn judge_labels(
    column: LabelColumn,
    name: &str,
    values: Vec<String>,
    call: Call,
) -> PyResult<Vec<Option<bool>>> {
    call.run(|runtime| Ok(bindings::judge_labels(column, name, &values, runtime)))
}
