//! Equivalent sources.

use numpy::{IntoPyArray, PyArray1};
use prismgrav::gridding::{EquivalentSources, Settings};
use pyo3::prelude::*;

use crate::engine::Engine;
use crate::model::{Input, Output, Survey, fields, stations};

#[pyclass(frozen, module = "prismgrav._native")]
pub struct Sources(EquivalentSources);

#[pymethods]
impl Sources {
    #[new]
    fn new(
        py: Python<'_>,
        engine: &Engine,
        survey: &Survey,
        depth: Option<f64>,
        damping: Option<f64>,
        robust: bool,
    ) -> PyResult<Self> {
        let mut settings = Settings::default();
        (settings.depth, settings.damping, settings.robust) = (depth, damping, robust);
        engine.run(py, |options| EquivalentSources::fit(&survey.0, &settings, options)).map(Self)
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        engine: &Engine,
        coordinates: [Input<'py>; 3],
        names: Vec<String>,
    ) -> PyResult<Output<'py>> {
        let (points, fields) = (stations(&coordinates)?, fields(&names)?);
        Ok(engine.run(py, |options| self.0.predict(&points, &fields, options))?.into_pyarray(py))
    }

    fn uncertainties<'py>(&self, py: Python<'py>) -> Output<'py> {
        PyArray1::from_slice(py, &self.0.uncertainties)
    }

    fn outliers<'py>(&self, py: Python<'py>) -> Option<Output<'py, bool>> {
        self.0.outliers.as_ref().map(|flags| PyArray1::from_slice(py, flags))
    }
}
