//! Signatures of the readers and writers that are being built.
#![allow(missing_docs, unused_variables)]

use std::path::Path;

use super::Reader;
use crate::{Error, Grid, Mesh, Result, Station, Survey};

fn pending<T>() -> Result<T> {
    Err(Error::invalid("this format is not built yet"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellState {
    Active,
    Air,
    Fixed,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Topography {
    Points(Vec<Station>),
    Grid(Grid),
}

impl Topography {
    /// Linear between the points or nodes; the nearest one's height outside them and in holes.
    pub fn heights(&self, positions: &[[f64; 2]]) -> Result<Vec<f64>> {
        pending()
    }
}

impl Reader {
    /// At least one field, in SI, with any uncertainties (0 = not given) and names.
    pub fn survey(&self, path: &Path) -> Result<Survey> {
        pending()
    }
    /// As `survey`, but a missing northing or upward column is 0, with a note.
    pub(crate) fn profile(&self, path: &Path) -> Result<Survey> {
        pending()
    }
    /// Positions and names only.
    pub fn stations(&self, path: &Path) -> Result<Survey> {
        pending()
    }
    /// Finite numbers as written (no unit conversion), by header, usual alias or number from 1.
    pub(crate) fn numeric_columns(&self, path: &Path, names: &[&str]) -> Result<Vec<Vec<f64>>> {
        pending()
    }
    /// A list of numbers: one a line, or one row, with or without a header.
    pub(crate) fn series(&self, path: &Path) -> Result<Vec<f64>> {
        pending()
    }
    /// Values as written. Also takes a table whose points lie on a lattice.
    pub fn grid(&self, path: &Path) -> Result<Grid> {
        pending()
    }
    /// Gridded g_z in SI, and the stations' level if the file gives one.
    pub(crate) fn gravity_grid(&self, path: &Path) -> Result<(Grid, Option<f64>)> {
        pending()
    }
    pub fn topography(&self, path: &Path) -> Result<Topography> {
        pending()
    }
    /// The PROJ string, if a file so far held longitude and latitude.
    pub fn projection_used(&self) -> Option<String> {
        None
    }
}

pub fn read_mesh(path: &Path) -> Result<Mesh> {
    pending()
}
/// kg/m³ in the mesh's order; air is NaN.
pub fn read_model(path: &Path, mesh: &Mesh) -> Result<Vec<f64>> {
    pending()
}
pub fn read_active(path: &Path, mesh: &Mesh) -> Result<Vec<CellState>> {
    pending()
}
pub fn write_mesh(path: &Path, mesh: &Mesh) -> Result<()> {
    pending()
}
/// NaN is written as −100.
pub fn write_model(path: &Path, mesh: &Mesh, density: &[f64]) -> Result<()> {
    pending()
}
pub fn write_active(path: &Path, mesh: &Mesh, cells: &[CellState]) -> Result<()> {
    pending()
}
pub fn write_topography(path: &Path, points: &[Station]) -> Result<()> {
    pending()
}
/// By extension; CSV by default.
pub fn write_survey(path: &Path, survey: &Survey) -> Result<()> {
    pending()
}
/// By extension; a table of easting, northing and `name` by default. Values are written as given.
pub fn write_grid(path: &Path, grid: &Grid, name: &str, unit: &str) -> Result<()> {
    pending()
}
