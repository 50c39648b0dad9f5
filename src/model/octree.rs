//! Octree meshes: cells of several sizes on one lattice.

use super::{Prism, check_coordinate};
use crate::Result;
use crate::error::ensure;

/// A cube of base cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OctreeCell {
    /// The bottom south-west base cell, counted from 0 along east, north and **up**.
    pub corner: [u32; 3],
    /// The number of base cells along each side.
    pub size: u32,
}

/// Cells of several sizes on a lattice of equal base cells. Cells keep the order given.
#[derive(Clone, Debug, PartialEq)]
pub struct OctreeMesh {
    pub(crate) corner: [f64; 3],
    pub(crate) base_sides: [f64; 3],
    pub(crate) base_shape: [u32; 3],
    cells: Vec<OctreeCell>,
}

impl OctreeMesh {
    /// From the **bottom** south-west corner, the sides and counts of the base cells, and cells
    /// that fill the lattice.
    pub fn new(
        corner: [f64; 3],
        base_sides: [f64; 3],
        base_shape: [u32; 3],
        cells: Vec<OctreeCell>,
    ) -> Result<Self> {
        for axis in 0..3 {
            ensure!(base_sides[axis] > 0.0, "base cell sides must be positive");
            check_coordinate("the mesh's corner", corner[axis])?;
            check_coordinate("the mesh's width", base_sides[axis] * f64::from(base_shape[axis]))?;
        }
        let mut filled = 0_u128;
        for (index, cell) in cells.iter().enumerate() {
            let fits = |axis: usize| {
                cell.corner[axis].checked_add(cell.size).is_some_and(|end| end <= base_shape[axis])
            };
            ensure!(cell.size > 0 && (0..3).all(fits), "cell {} lies outside the mesh", index + 1);
            filled += u128::from(cell.size).pow(3);
        }
        let lattice: u128 = base_shape.iter().map(|&count| u128::from(count)).product();
        ensure!(
            filled == lattice && lattice > 0,
            "the cells cover {filled} base cells, but the mesh has {lattice}"
        );
        Ok(Self { corner, base_sides, base_shape, cells })
    }

    /// The cells.
    pub fn cells(&self) -> &[OctreeCell] {
        &self.cells
    }

    /// The bounds of a cell. Panics if there is no such cell.
    #[inline]
    pub fn prism(&self, cell: usize) -> Prism {
        let OctreeCell { corner, size } = self.cells[cell];
        Prism { low: self.node(corner), high: self.node(corner.map(|index| index + size)) }
    }

    pub(crate) fn extent(&self) -> Prism {
        Prism { low: self.corner, high: self.node(self.base_shape) }
    }

    #[inline]
    fn node(&self, at: [u32; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| self.corner[axis] + f64::from(at[axis]) * self.base_sides[axis])
    }
}
