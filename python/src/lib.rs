//! `coldlink._native`. Nodes cross as numbers in packed arrays; the Python side has the labels.

mod call;
mod graph;
mod jobs;

use std::ffi::OsString;

use pyo3::prelude::*;

#[pyfunction]
fn run_command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| coldlink::run_command_line(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<graph::Graph>()?;
    module.add_function(wrap_pyfunction!(run_command_line, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::rank, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::score, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::split, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::estimate, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::tune, module)?)
}
