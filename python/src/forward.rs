//! The field of known densities, and the linear operator.

use numpy::IntoPyArray;
use prismgrav::Source;
use pyo3::prelude::*;

use crate::engine::Engine;
use crate::model::{Geometry, Input, Output, fields, stations};

/// The values, and the number of singular stations.
#[pyfunction]
pub fn forward<'py>(
    py: Python<'py>,
    engine: &Engine,
    geometry: &Geometry,
    density: Input<'py>,
    coordinates: [Input<'py>; 3],
    names: Vec<String>,
) -> PyResult<(Output<'py>, usize)> {
    let source = Source::Cells { geometry: &geometry.0, density: density.as_slice()? };
    let (stations, fields) = (stations(&coordinates)?, fields(&names)?);
    let response =
        engine.run(py, |options| prismgrav::forward(&[source], &stations, &fields, options))?;
    Ok((response.values.into_pyarray(py), response.singular.len()))
}

#[pyclass(frozen, module = "prismgrav._native")]
pub struct Operator {
    map: Box<dyn prismgrav::Operator>,
    engine: Py<Engine>,
}

#[pymethods]
impl Operator {
    #[new]
    fn new(
        py: Python<'_>,
        engine: Py<Engine>,
        geometry: &Geometry,
        coordinates: [Input<'_>; 3],
        names: Vec<String>,
    ) -> PyResult<Self> {
        let (stations, fields) = (stations(&coordinates)?, fields(&names)?);
        let map = engine
            .get()
            .run(py, |options| prismgrav::operator(&geometry.0, &stations, &fields, options))?;
        Ok(Self { map, engine })
    }

    #[getter]
    fn method(&self) -> &'static str {
        self.map.method().name()
    }

    fn forward<'py>(&self, py: Python<'py>, density: Input<'py>) -> PyResult<Output<'py>> {
        let (density, mut data) = (density.as_slice()?, vec![0.0; self.map.data_count()]);
        self.engine.get().run(py, |_| self.map.forward(density, &mut data))?;
        Ok(data.into_pyarray(py))
    }

    fn adjoint<'py>(&self, py: Python<'py>, data: Input<'py>) -> PyResult<Output<'py>> {
        let (data, mut cells) = (data.as_slice()?, vec![0.0; self.map.cell_count()]);
        self.engine.get().run(py, |_| self.map.adjoint(data, &mut cells))?;
        Ok(cells.into_pyarray(py))
    }

    fn squared_sensitivity<'py>(
        &self,
        py: Python<'py>,
        weights: Input<'py>,
    ) -> PyResult<Output<'py>> {
        let weights = weights.as_slice()?;
        Ok(self.engine.get().run(py, |_| self.map.squared_sensitivity(weights))?.into_pyarray(py))
    }
}
