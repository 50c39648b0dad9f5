//! Fits of simple bodies and polynomials.

use numpy::IntoPyArray;
use prismgrav::Options;
use prismgrav::fit::{self, BodyOptions, Fit, LayeredOptions, Parameter};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::OrRaise;
use crate::engine::Engine;
use crate::model::{Input, Survey};

type Named = Vec<(String, f64)>;
type Dict<'py> = Bound<'py, PyDict>;

fn describe(py: Python<'_>, fit: Fit) -> PyResult<Dict<'_>> {
    let rows = |parameters: Vec<Parameter>| -> Vec<_> {
        let row = |p: Parameter| {
            (p.name, p.value, p.std, p.status.name(), p.range.map(<(f64, f64)>::from))
        };
        parameters.into_iter().map(row).collect()
    };
    let result = PyDict::new(py);
    result.set_item("parameters", rows(fit.parameters))?;
    result.set_item("derived", rows(fit.derived))?;
    result.set_item("correlations", fit.correlations)?;
    result.set_item("predicted", fit.predicted.into_pyarray(py))?;
    result.set_item("rms", fit.rms)?;
    result.set_item("rank", fit.rank)?;
    result.set_item("converged", fit.converged)?;
    result.set_item("chi2_per_datum", fit.chi2_per_datum)?;
    result.set_item("iterations", fit.iterations)?;
    result.set_item("outliers", fit.outliers)?;
    result.set_item("notes", fit.notes)?;
    Ok(result)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct BodyChoices {
    fix: Named,
    start: Named,
    robust: bool,
    max_iterations: Option<usize>,
}

impl BodyChoices {
    fn options(self, engine: &Options) -> BodyOptions {
        let mut options = BodyOptions::default();
        (options.engine, options.fix, options.start) = (engine.clone(), self.fix, self.start);
        options.robust = self.robust;
        options.max_iterations = self.max_iterations.unwrap_or(options.max_iterations);
        options
    }
}

#[pyfunction]
pub fn fit_body<'py>(
    py: Python<'py>,
    engine: &Engine,
    survey: &Survey,
    shape: &str,
    choices: BodyChoices,
) -> PyResult<Dict<'py>> {
    let shape = shape.parse().or_raise()?;
    describe(py, engine.run(py, |options| fit::body(&survey.0, shape, &choices.options(options)))?)
}

/// The shape, the verdict, and the fits of a sphere and a cylinder.
#[pyfunction]
pub fn fit_plume<'py>(
    py: Python<'py>,
    engine: &Engine,
    survey: &Survey,
    choices: BodyChoices,
) -> PyResult<(&'static str, String, Dict<'py>, Dict<'py>)> {
    let plume = engine.run(py, |options| fit::plume(&survey.0, &choices.options(options)))?;
    let shape = plume.shape.map_or("undecided", fit::Shape::name);
    Ok((shape, plume.verdict, describe(py, plume.sphere)?, describe(py, plume.cylinder)?))
}

#[pyfunction]
pub fn fit_layered_sphere<'py>(
    py: Python<'py>,
    engine: &Engine,
    survey: &Survey,
    centre: [f64; 3],
    radii: Vec<f64>,
    bounds: [Vec<f64>; 2],
    robust: bool,
) -> PyResult<Dict<'py>> {
    let found = engine.run(py, |engine| {
        let mut options = LayeredOptions::default();
        [options.lower, options.upper] = bounds;
        (options.engine, options.robust) = (engine.clone(), robust);
        fit::layered_sphere(&survey.0, centre, &radii, &options)
    });
    describe(py, found?)
}

#[pyfunction]
pub fn fit_polynomial<'py>(
    py: Python<'py>,
    engine: &Engine,
    coordinates: Vec<Input<'py>>,
    values: Input<'py>,
    degree: usize,
    solver: &str,
) -> PyResult<Dict<'py>> {
    let coordinates = coordinates.iter().map(Input::as_slice).collect::<Result<Vec<_>, _>>()?;
    let (values, solver) = (values.as_slice()?, solver.parse().or_raise()?);
    describe(py, engine.run(py, |_| fit::polynomial(&coordinates, values, degree, solver))?.fit)
}
