//! The density inversion.

use numpy::IntoPyArray;
use prismgrav::density::{self, CellValues, Ground, MeshDesign, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::OrRaise;
use crate::engine::Engine;
use crate::model::{Input, Mesh, Output, Survey, Topography, copy};

/// A mesh for a survey, and which of its cells are rock.
#[pyfunction]
pub fn design_mesh<'py>(
    py: Python<'py>,
    engine: &Engine,
    survey: &Survey,
    topography: Option<&Topography>,
    cell_size: Option<f64>,
    depth: Option<f64>,
) -> PyResult<(Mesh, Output<'py, bool>)> {
    let mut design = MeshDesign::default();
    (design.cell_size, design.depth) = (cell_size, depth);
    let (mesh, active) = engine.run(py, |_| {
        let ground = topography.map(|ground| |at: &[[f64; 2]]| ground.0.heights(at));
        design.build(survey.0.stations(), ground.as_ref().map(|ground| ground as Ground))
    })?;
    Ok((Mesh(mesh), active.into_pyarray(py)))
}

/// Which cells lie below the ground.
#[pyfunction]
pub fn rock_cells<'py>(
    py: Python<'py>,
    engine: &Engine,
    mesh: &Mesh,
    topography: &Topography,
) -> PyResult<Output<'py, bool>> {
    let below =
        engine.run(py, |_| density::cells_below(&mesh.0, &|at| topography.0.heights(at)))?;
    Ok(below.into_pyarray(py))
}

/// `None` keeps the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices<'py> {
    lower: Option<Input<'py>>,
    upper: Option<Input<'py>>,
    reference_model: Option<Input<'py>>,
    start_model: Option<Input<'py>>,
    norms: Option<[f64; 4]>,
    weighting: Option<String>,
    weighting_power: Option<f64>,
    length_scales: Option<[f64; 3]>,
    target_misfit: Option<f64>,
    max_iterations: Option<usize>,
}

impl Choices<'_> {
    fn settings(self) -> PyResult<Settings> {
        let by_cell = |array: Option<Input<'_>>| -> PyResult<Option<CellValues>> {
            let values = array.as_ref().map(copy).transpose()?;
            Ok(values.map(|values| if let [one] = values[..] { one.into() } else { values.into() }))
        };
        let weighting = self.weighting.map(|name| name.parse().or_raise()).transpose()?;
        let mut settings = Settings::default();
        settings.lower = by_cell(self.lower)?.unwrap_or(settings.lower);
        settings.upper = by_cell(self.upper)?.unwrap_or(settings.upper);
        settings.reference_model =
            by_cell(self.reference_model)?.unwrap_or(settings.reference_model);
        settings.start_model = by_cell(self.start_model)?;
        settings.norms = self.norms.unwrap_or(settings.norms);
        settings.weighting = weighting.unwrap_or(settings.weighting);
        settings.weighting_power = self.weighting_power;
        settings.length_scales = self.length_scales;
        settings.target_misfit = self.target_misfit.unwrap_or(settings.target_misfit);
        settings.max_iterations = self.max_iterations.unwrap_or(settings.max_iterations);
        Ok(settings)
    }
}

#[pyfunction]
pub fn invert<'py>(
    py: Python<'py>,
    engine: &Engine,
    survey: &Survey,
    mesh: &Mesh,
    active: Option<Input<'py, bool>>,
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let (settings, active) =
        (choices.settings()?, active.as_ref().map(Input::as_slice).transpose()?);
    let found = engine
        .run(py, |options| density::invert(&survey.0, &mesh.0, active, &settings, options))?;
    let result = PyDict::new(py);
    result.set_item("explanation", found.explanation())?;
    result.set_item("density", found.density.into_pyarray(py))?;
    result.set_item("sensitivity", found.sensitivity.into_pyarray(py))?;
    result.set_item("predicted", found.predicted.into_pyarray(py))?;
    result.set_item("chi2_per_datum", found.chi2_per_datum)?;
    result.set_item("converged", found.converged)?;
    result.set_item("iterations", found.history.len())?;
    result.set_item("method", found.method.name())?;
    result.set_item("warnings", found.warnings)?;
    Ok(result)
}
