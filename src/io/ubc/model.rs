//! Models and active cells: one value for each cell of a mesh.

use std::path::Path;

use crate::error::ensure;
use crate::io::limits::reserve;
use crate::io::text::Text;
use crate::io::{Exact, write_atomically};
use crate::{Error, Mesh, Result};

/// What marks air in a model file.
const AIR: f64 = -100.0;
/// kg/m³ in one g/cm³.
const GRAM_PER_CC: f64 = 1000.0;

/// A cell's part in an inversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellState {
    /// Its density is sought.
    Active,
    /// It lies above the ground.
    Air,
    /// It keeps the density of the reference model.
    Fixed,
}

/// Reads a UBC-GIF model as kg/m³, in the order of the mesh's cells. Air (`nan` or −100) is NaN.
pub fn read_model(path: &Path, mesh: &Mesh) -> Result<Vec<f64>> {
    let mut model = read_cells(path, mesh)?;
    for value in &mut model {
        *value = if *value == AIR { f64::NAN } else { *value * GRAM_PER_CC };
    }
    if model.iter().any(|value| value.is_infinite()) {
        return Err(Error::format(path, None, "a density is too large to hold"));
    }
    Ok(model)
}

/// Reads a file of 1 (active), 0 (air) and −1 (fixed), or a model whose `nan` or −100 cells are air.
pub fn read_active(path: &Path, mesh: &Mesh) -> Result<Vec<CellState>> {
    let values = read_cells(path, mesh)?;
    let are_flags = values.iter().all(|value| [1.0, 0.0, -1.0].contains(value));
    let state = |&value: &f64| match value {
        0.0 if are_flags => CellState::Air,
        -1.0 if are_flags => CellState::Fixed,
        _ if value.is_nan() || value == AIR => CellState::Air,
        _ => CellState::Active,
    };
    Ok(values.iter().map(state).collect())
}

fn read_cells(path: &Path, mesh: &Mesh) -> Result<Vec<f64>> {
    let (text, count) = (Text::read(path)?, mesh.cell_count());
    let values = text.values(&text.content, count, &format!("the mesh has {count} cells"))?;
    drop(text);
    let Mesh::Tensor(tensor) = mesh else { return Ok(values) };
    let [east, north, up] = tensor.shape();
    let mut cells = reserve(path, count)?;
    cells.resize(count, 0.0);
    // One east-vertical slab at a time, which stays in the cache.
    for (j, slab) in values.chunks_exact(east * up).enumerate() {
        for k in 0..up {
            let row = &mut cells[((up - 1 - k) * north + j) * east..][..east];
            row.iter_mut()
                .zip(slab[k..].iter().step_by(up))
                .for_each(|(cell, value)| *cell = *value);
        }
    }
    Ok(cells)
}

/// Writes densities in kg/m³ as a UBC-GIF model in g/cm³. NaN is air, written as −100.
pub fn write_model(path: &Path, mesh: &Mesh, density: &[f64]) -> Result<()> {
    write_cells(path, mesh, density, |&rho| if rho.is_nan() { AIR } else { rho / GRAM_PER_CC })
}

/// Writes a UBC-GIF active-cell file.
pub fn write_active(path: &Path, mesh: &Mesh, cells: &[CellState]) -> Result<()> {
    write_cells(path, mesh, cells, |state| match state {
        CellState::Active => 1.0,
        CellState::Air => 0.0,
        CellState::Fixed => -1.0,
    })
}

fn write_cells<T>(path: &Path, mesh: &Mesh, cells: &[T], value: impl Fn(&T) -> f64) -> Result<()> {
    let count = mesh.cell_count();
    ensure!(cells.len() == count, "{} values for a mesh of {count} cells", cells.len());
    let mut order: Box<dyn Iterator<Item = usize>> = match mesh {
        Mesh::Tensor(mesh) => {
            // In the file the vertical runs fastest, downward.
            let (layers, columns) = (mesh.shape()[2], count / mesh.shape()[2]);
            let column = move |at: usize| (0..layers).rev().map(move |k| k * columns + at);
            Box::new((0..columns).flat_map(column))
        }
        Mesh::Octree(mesh) => Box::new(super::octree_order(mesh).into_iter()),
    };
    write_atomically(path, |out| {
        order.try_for_each(|cell| writeln!(out, "{}", Exact(value(&cells[cell]))))
    })
}
