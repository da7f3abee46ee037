//! `coldlink._native`. Nodes cross as numbers in NumPy arrays; the Python side has the labels.

mod arrays;
mod arrow;
mod attributes;
mod batches;
mod call;
mod experiments;
mod frames;
mod graph;
mod model;
mod outside;
mod ranking;
mod spelling;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use coldlink::bindings;
    use pyo3::prelude::*;

    use crate::call::Call;
    #[pymodule_export]
    use crate::{
        arrow::ArrowTable,
        attributes::{packed_attributes, with_attributes, with_packed_attributes},
        batches::Batches,
        call::parse_memory,
        experiments::{curve_files, measure_runs, same_index, split, stats, study, summarise_runs, tune},
        frames::{binary_label, frame_columns, frame_is_matrix, judge_labels, time_by_name},
        graph::{Graph, wanted_values},
        model::Model,
        ranking::{Explainer, explain, graphml, matrix, merge, rank, score, side_alone, spurious},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command_line(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| coldlink::run_command_line(arguments))
    }

    /// The names of the columns, and a row for each adapter.
    #[pyfunction]
    fn devices(call: Call) -> PyResult<(Vec<&'static str>, Vec<bindings::Device>)> {
        call.run(|runtime| Ok((bindings::device_columns(), bindings::devices(runtime))))
    }

    #[pyfunction]
    fn network_names(paths: Vec<std::path::PathBuf>) -> Vec<String> {
        bindings::network_names(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }
}
