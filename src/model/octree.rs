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
        let sum = cells.iter().map(|cell| fingerprint(cell.corner, [cell.size; 3]));
        ensure!(
            sum.fold(0, u64::wrapping_add) == fingerprint([0; 3], base_shape),
            "some cells overlap, and leave a gap elsewhere"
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

/// The sum of a pseudo-random number for each base cell in a box, so that boxes which tile another
/// add up to it. The sum telescopes along each axis, and so costs nothing.
fn fingerprint(corner: [u32; 3], sides: [u32; 3]) -> u64 {
    let along = |axis: usize| {
        let hash = |at: u32| xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), axis as u64);
        hash(corner[axis] + sides[axis]).wrapping_sub(hash(corner[axis]))
    };
    (0..3).map(along).fold(1, u64::wrapping_mul)
}
