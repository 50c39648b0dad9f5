//! Tensor meshes, and the choice between the two kinds of mesh.

use super::{OctreeMesh, Prism, check_coordinate};
use crate::Result;
use crate::error::ensure;

/// Cells between planes along each axis.
///
/// Cells are numbered with east running fastest, then north, then **up**, as in discretize.
#[derive(Clone, Debug, PartialEq)]
pub struct TensorMesh {
    edges: [Vec<f64>; 3],
}

impl TensorMesh {
    /// From the rising coordinates of the cell boundaries along east, north and up.
    pub fn new(edges: [Vec<f64>; 3]) -> Result<Self> {
        for (planes, axis) in edges.iter().zip(["easting", "northing", "upward"]) {
            ensure!(planes.len() >= 2, "a mesh needs at least one cell along {axis}");
            planes.iter().try_for_each(|&plane| check_coordinate(axis, plane))?;
            ensure!(planes.is_sorted_by(|a, b| a < b), "cell widths along {axis} must be positive");
        }
        let count =
            edges.iter().try_fold(1_usize, |count, planes| count.checked_mul(planes.len() - 1));
        ensure!(count.is_some(), "the mesh has too many cells to count");
        Ok(Self { edges })
    }

    /// From the **bottom** south-west corner, and the cell widths along east, north and up.
    pub fn from_widths(corner: [f64; 3], widths: [&[f64]; 3]) -> Result<Self> {
        Self::new(std::array::from_fn(|axis| {
            Self::planes(corner[axis], widths[axis].iter().copied())
        }))
    }

    /// Running sums from `start`. They are compensated, so that equal widths stay on a lattice.
    pub(crate) fn planes(start: f64, widths: impl Iterator<Item = f64>) -> Vec<f64> {
        let (mut sum, mut lost) = (0.0, 0.0);
        let rest = widths.map(|width| {
            let term = width - lost;
            let next = sum + term;
            (lost, sum) = ((next - sum) - term, next);
            start + sum
        });
        std::iter::once(start).chain(rest).collect()
    }

    /// The cell boundaries along east, north and up.
    pub fn edges(&self) -> [&[f64]; 3] {
        self.edges.each_ref().map(Vec::as_slice)
    }

    /// The number of cells along east, north and up.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.edges[axis].len() - 1)
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shape().iter().product()
    }

    /// A cell's place along east, north and up.
    #[inline]
    pub(crate) fn indices(&self, cell: usize) -> [usize; 3] {
        let [east, north, _] = self.shape();
        let row = cell / east;
        [cell % east, row % north, row / north]
    }

    /// The bounds of a cell. Panics if there is no such cell.
    #[inline]
    pub fn prism(&self, cell: usize) -> Prism {
        let at = self.indices(cell);
        Prism {
            low: std::array::from_fn(|axis| self.edges[axis][at[axis]]),
            high: std::array::from_fn(|axis| self.edges[axis][at[axis] + 1]),
        }
    }
}

/// Cells that fill a box without overlap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mesh {
    /// A tensor mesh.
    Tensor(TensorMesh),
    /// An octree mesh.
    Octree(OctreeMesh),
}

impl Mesh {
    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        match self {
            Self::Tensor(mesh) => mesh.cell_count(),
            Self::Octree(mesh) => mesh.cells().len(),
        }
    }

    /// The bounds of a cell. Panics if there is no such cell.
    #[inline]
    pub fn prism(&self, cell: usize) -> Prism {
        match self {
            Self::Tensor(mesh) => mesh.prism(cell),
            Self::Octree(mesh) => mesh.prism(cell),
        }
    }

    /// The box that the cells fill.
    pub fn extent(&self) -> Prism {
        match self {
            Self::Tensor(mesh) => mesh.prism(0).union(mesh.prism(mesh.cell_count() - 1)),
            Self::Octree(mesh) => mesh.extent(),
        }
    }
}

impl From<TensorMesh> for Mesh {
    fn from(mesh: TensorMesh) -> Self {
        Self::Tensor(mesh)
    }
}

impl From<OctreeMesh> for Mesh {
    fn from(mesh: OctreeMesh) -> Self {
        Self::Octree(mesh)
    }
}
