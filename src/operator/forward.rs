//! The field of known densities.

use super::{Method, Options};
use crate::backend::Bodies;
use crate::{Cylinder, DensityProfile, Field, Formula, Geometry, Result, Sphere, Station};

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

/// The summed field of `sources` at `stations`.
pub fn forward(
    sources: &[Source<'_>],
    stations: &[Station],
    fields: &[Field],
    options: &Options,
) -> Result<Response> {
    let mut values = vec![0.0; stations.len() * fields.len()];
    for source in sources {
        let (formula, form) = (options.formula, options.form);
        let bodies = match *source {
            Source::Spheres(spheres) => Bodies::Spheres(spheres),
            Source::Cylinders(cylinders) => Bodies::Cylinders(cylinders),
            Source::Graded { geometry, density, profile } => {
                Bodies::Graded { geometry, density, profile }
            }
            Source::Cells { .. } if formula == Formula::Stable => {
                return Err(crate::Error::invalid("the prism kernel is not built yet"));
            }
            Source::Cells { geometry, density } => {
                Bodies::Classic { formula, form, geometry, density }
            }
        };
        let part = options.backend.0.sum(bodies, stations, fields, &*options.monitor)?;
        values.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
    }
    Ok(Response { values, singular: Vec::new(), methods: vec![Method::Direct; sources.len()] })
}
