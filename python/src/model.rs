//! The fitted model of the learned index.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::arrays::{Array, Pairs};
use crate::call::{Call, exception};
use crate::graph::Graph;
use crate::ranking::Learning;

#[pyclass(frozen, module = "coldlink._native")]
pub struct Model(coldlink::Model);

/// The model inside a `coldlink.Model`, which unlike this module's can be pickled.
pub struct GivenModel(pub coldlink::Model);

impl FromPyObject<'_, '_> for GivenModel {
    type Error = PyErr;

    fn extract(model: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self(model.getattr("_native")?.cast::<Model>()?.get().0.clone()))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn fit(graph: &Graph, learning: Learning, later_links: Option<Pairs>, call: Call) -> PyResult<Self> {
        call.run(|runtime| {
            let mut training = learning.training()?;
            training.later_links = later_links.map(|pairs| pairs.0);
            coldlink::Model::fit(&graph.0, &training, runtime).map(Self)
        })
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        coldlink::Model::load(path).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        coldlink::Model::from_bytes(bytes).map(Self).map_err(exception)
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(exception)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// The kind of network, what it was trained for, whether it uses times, and which attributes.
    fn summary(&self) -> (String, &str, bool, Vec<&str>) {
        (self.0.kind().to_string(), self.0.trained_for(), self.0.uses_times(), self.0.attributes())
    }

    fn features<'py>(
        &self,
        graph: &Graph,
        pairs: Pairs,
        call: Call<'py>,
    ) -> PyResult<Vec<(String, Array<'py, f64>)>> {
        let columns = call.run(|runtime| self.0.features(&graph.0, &pairs.0, runtime))?;
        Ok(columns.into_iter().map(|(name, values)| (name, values.into_pyarray(call.py()))).collect())
    }
}
