//! Spheres and horizontal cylinders.

use super::check_coordinate;
use crate::Result;
use crate::error::ensure;

fn check_body(centre: [f64; 3], radius: f64, density: f64) -> Result<()> {
    super::Station::from(centre).check()?;
    check_coordinate("radius", radius)?;
    ensure!(radius >= 0.0, "radius ({radius}) is negative");
    ensure!(density.is_finite(), "density is {density}, not a finite number");
    Ok(())
}

/// A homogeneous sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sphere {
    pub(crate) centre: [f64; 3],
    pub(crate) radius: f64,
    pub(crate) density: f64,
}

impl Sphere {
    /// From the centre's easting, northing and upward, the radius and the density.
    pub fn new(centre: [f64; 3], radius: f64, density: f64) -> Result<Self> {
        check_body(centre, radius, density)?;
        Ok(Self { centre, radius, density })
    }
}

/// Concentric shells.
#[derive(Clone, Debug, PartialEq)]
pub struct LayeredSphere {
    spheres: Vec<Sphere>,
}

impl LayeredSphere {
    /// From each shell's outer radius and density, from the outside in.
    pub fn new(centre: [f64; 3], radii: &[f64], densities: &[f64]) -> Result<Self> {
        ensure!(
            radii.len() == densities.len(),
            "{} radii but {} densities",
            radii.len(),
            densities.len()
        );
        ensure!(radii.is_sorted_by(|a, b| a > b), "radii must fall from the outside in");
        let around = std::iter::once(&0.0).chain(densities);
        let shells = radii.iter().zip(densities).zip(around);
        let spheres =
            shells.map(|((&radius, inside), around)| Sphere::new(centre, radius, inside - around));
        Ok(Self { spheres: spheres.collect::<Result<_>>()? })
    }

    /// Nested homogeneous spheres whose fields add up to this body's.
    pub fn spheres(&self) -> &[Sphere] {
        &self.spheres
    }
}

/// A homogeneous horizontal cylinder of finite length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cylinder {
    pub(crate) centre: [f64; 3],
    pub(crate) radius: f64,
    pub(crate) length: f64,
    pub(crate) azimuth: f64,
    pub(crate) density: f64,
}

impl Cylinder {
    /// `length` is the full length, and `azimuth` the axis's direction in degrees clockwise from north.
    pub fn new(
        centre: [f64; 3],
        radius: f64,
        length: f64,
        azimuth: f64,
        density: f64,
    ) -> Result<Self> {
        check_body(centre, radius, density)?;
        check_coordinate("length", length)?;
        ensure!(length >= 0.0, "length ({length}) is negative");
        ensure!(azimuth.is_finite(), "azimuth is {azimuth}, not a finite number");
        Ok(Self { centre, radius, length, azimuth, density })
    }
}
