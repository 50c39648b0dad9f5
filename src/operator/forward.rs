//! The field of known densities.

use super::contact::Contacts;
use super::problem::{self, Problem};
use super::{Method, Options, cells};
use crate::backend::Bodies;
use crate::error::ensure;
use crate::monitor::Stage;
use crate::{Cylinder, DensityProfile, Field, Form, Formula, Geometry, Result, Sphere, Station};

/// Something with mass. Densities are in kg/m³.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Source<'a> {
    /// Homogeneous prisms.
    Cells {
        /// The prisms.
        geometry: &'a Geometry,
        /// One density for each.
        density: &'a [f64],
    },
    /// Prisms whose density varies with depth, by Zhou's formula: `g_z` only.
    Graded {
        /// The prisms.
        geometry: &'a Geometry,
        /// One density for each, which the profile modifies.
        density: &'a [f64],
        /// The variation with depth.
        profile: &'a DensityProfile,
    },
    /// Homogeneous spheres.
    Spheres(&'a [Sphere]),
    /// Horizontal cylinders.
    Cylinders(&'a [Cylinder]),
}

/// The outcome of [`forward`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Response {
    /// The fields in SI, as `values[field * stations + station]`.
    pub values: Vec<f64>,
    /// The stations on an edge or vertex, where some of the tensor components asked for are NaN.
    pub singular: Vec<usize>,
    /// The method that ran for each source.
    pub methods: Vec<Method>,
}

impl Source<'_> {
    fn check(&self, fields: &[Field], options: &Options) -> Result<()> {
        let (geometry, density, formula) = match *self {
            Self::Cells { geometry, density } => (geometry, density, options.formula),
            Self::Graded { geometry, density, .. } => (geometry, density, Formula::Zhou),
            Self::Spheres(_) | Self::Cylinders(_) => return Ok(()),
        };
        let count = geometry.cell_count();
        ensure!(density.len() == count, "there are {} densities for {count} cells", density.len());
        for (index, value) in density.iter().enumerate() {
            ensure!(
                value.is_finite(),
                "cell {}: density is {value}, not a finite number",
                index + 1
            );
        }
        if formula != Formula::Stable {
            for &field in fields {
                ensure!(
                    field == Field::Gz,
                    "the {formula} formula gives only g_z, not {field}; the stable one gives all fields"
                );
            }
            ensure!(
                matches!(options.method, Method::Auto | Method::Direct),
                "the {} method does not apply: the {formula} formula is summed directly",
                options.method
            );
        }
        Ok(())
    }
}

/// The summed field of `sources` at `stations`.
///
/// On a face the tensor takes its outside limit. On an edge or vertex the components that do not
/// exist are NaN, unless the edge cancels between cells of a mesh. Spheres and cylinders are always
/// summed directly.
pub fn forward(
    sources: &[Source<'_>],
    stations: &[Station],
    fields: &[Field],
    options: &Options,
) -> Result<Response> {
    let tolerance = problem::check(stations, fields, options)?;
    sources.iter().try_for_each(|source| source.check(fields, options))?;
    let mut values = vec![0.0; stations.len() * fields.len()];
    let (mut methods, mut undefined) = (Vec::new(), Vec::new());
    for (index, source) in sources.iter().enumerate() {
        let share = index as f64 / sources.len() as f64..(index + 1) as f64 / sources.len() as f64;
        let monitor = Stage { whole: &*options.monitor, share };
        let (formula, form) = (options.formula, options.form);
        let bodies = match *source {
            Source::Cells { geometry, density } if formula == Formula::Stable => {
                let problem = Problem {
                    products: 1,
                    ..Problem::new(geometry, stations, fields, tolerance, options)
                };
                methods.push(cells::add_field(
                    problem,
                    options.method,
                    density,
                    &mut values,
                    &monitor,
                )?);
                let contacts = Contacts::find(geometry, stations, fields);
                for term in contacts.face_terms(|cell| density[cell]) {
                    values[term.datum] += term.weight * density[term.cell];
                }
                undefined.extend(contacts.undefined(density));
                continue;
            }
            Source::Cells { geometry, density } => {
                Bodies::Classic { formula, form, geometry, density }
            }
            Source::Graded { geometry, density, profile } => {
                Bodies::Graded { geometry, density, profile }
            }
            Source::Spheres(spheres) => Bodies::Spheres(spheres),
            Source::Cylinders(cylinders) => Bodies::Cylinders(cylinders),
        };
        let part = options.backend.0.sum(bodies, stations, fields, &monitor)?;
        values.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        methods.push(Method::Direct);
    }
    // Only a published form is allowed to fail.
    if let Some(datum) = values
        .iter()
        .position(|value| !value.is_finite())
        .filter(|_| options.form != Form::Published)
    {
        let (field, station) = (fields[datum / stations.len()], datum % stations.len() + 1);
        return Err(crate::Error::invalid(format!(
            "{field} overflows at station {station}; check the densities and their unit"
        )));
    }
    undefined.iter().for_each(|&datum| values[datum] = f64::NAN);
    let mut singular: Vec<_> = undefined.iter().map(|datum| datum % stations.len()).collect();
    singular.sort_unstable();
    singular.dedup();
    Ok(Response { values, singular, methods })
}
