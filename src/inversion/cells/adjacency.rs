//! Which cells touch, on either kind of mesh.

use rayon::prelude::*;

use crate::error::ensure;
use crate::{Mesh, OctreeCell, OctreeMesh, Result, TensorMesh};

/// The sides of a cell: west, east, south, north, bottom, top. A side's axis is `side / 2`.
pub(crate) const SIDES: usize = 6;

/// What lies across a side of a cell.
#[derive(Clone, Copy)]
pub(crate) enum Across {
    Nothing,
    /// A cell with the same face.
    Equal(usize),
    Larger(usize),
    Smaller,
}

pub(crate) enum Adjacency<'a> {
    Tensor(&'a TensorMesh),
    Octree(OctreeIndex<'a>),
}

impl<'a> Adjacency<'a> {
    pub(crate) fn new(mesh: &'a Mesh) -> Result<Self> {
        Ok(match mesh {
            Mesh::Tensor(mesh) => Self::Tensor(mesh),
            Mesh::Octree(mesh) => Self::Octree(OctreeIndex::new(mesh)?),
        })
    }

    /// A chequerboard for each size of cell, so that cells which share a face differ.
    pub(crate) fn colour(&self, cell: usize) -> usize {
        match self {
            Self::Tensor(mesh) => mesh.indices(cell).iter().sum::<usize>() % 2,
            Self::Octree(index) => {
                let OctreeCell { corner, size } = index.cell(cell);
                (corner.iter().map(|at| at / size).sum::<u32>() % 2 + 2 * size.ilog2()) as usize
            }
        }
    }

    /// The cell that holds a point. A point on a face belongs to the cell below, south or west.
    pub(crate) fn holder(&self, point: [f64; 3]) -> Option<usize> {
        match self {
            Self::Tensor(mesh) => (0..3).rev().try_fold(0, |cell, axis| {
                let (edges, at) = (mesh.edges()[axis], point[axis]);
                let place = edges.partition_point(|&edge| edge < at).saturating_sub(1);
                (at >= edges[0] && place + 1 < edges.len())
                    .then(|| cell * (edges.len() - 1) + place)
            }),
            Self::Octree(index) => {
                let OctreeMesh { corner, base_sides, base_shape, .. } = index.mesh;
                let at = [0, 1, 2].map(|axis| (point[axis] - corner[axis]) / base_sides[axis]);
                let base_cell = |axis: usize| (at[axis].ceil() - 1.0) as u32 + index.shift[axis];
                let is_inside = (0..3).all(|k| (0.0..=f64::from(base_shape[k])).contains(&at[k]));
                is_inside.then(|| index.holder(std::array::from_fn(base_cell)))
            }
        }
    }

    /// Every cell that shares part of a face, with the side that it is across.
    pub(crate) fn for_each_touching(&self, cell: usize, mut visit: impl FnMut(usize, usize)) {
        for (side, across) in self.around(cell).into_iter().enumerate() {
            match across {
                Across::Nothing => {}
                Across::Equal(other) | Across::Larger(other) => visit(other, side),
                Across::Smaller => {
                    self.smaller(cell, side).into_iter().for_each(|c| visit(c, side))
                }
            }
        }
    }

    pub(crate) fn around(&self, cell: usize) -> [Across; SIDES] {
        match self {
            Self::Tensor(mesh) => {
                let (at, shape) = (mesh.indices(cell), mesh.shape());
                let strides = [1, shape[0], shape[0] * shape[1]];
                std::array::from_fn(|side| match (side / 2, side % 2) {
                    (axis, 0) if at[axis] > 0 => Across::Equal(cell - strides[axis]),
                    (axis, 1) if at[axis] + 1 < shape[axis] => Across::Equal(cell + strides[axis]),
                    _ => Across::Nothing,
                })
            }
            Self::Octree(index) => std::array::from_fn(|side| index.across(cell, side)),
        }
    }

    /// The cells across a side that is [`Across::Smaller`].
    fn smaller(&self, cell: usize, side: usize) -> Vec<usize> {
        let mut found = Vec::new();
        if let Self::Octree(index) = self {
            let cell = index.cell(cell);
            if let Some(corner) = index.beyond(cell, side) {
                index.cover(corner, cell.size, side / 2, &mut found);
            }
        }
        found
    }
}

/// An octree's cells along a Morton curve, on which each cell is one interval.
pub(crate) struct OctreeIndex<'a> {
    mesh: &'a OctreeMesh,
    /// Added to lattice positions, it puts each cell at a multiple of its size.
    shift: [u32; 3],
    sorted: Vec<(u64, usize)>,
}

impl<'a> OctreeIndex<'a> {
    const MOST_BASE_CELLS: u32 = 1 << 20;

    pub(crate) fn new(mesh: &'a OctreeMesh) -> Result<Self> {
        ensure!(
            mesh.base_shape.iter().all(|&count| count <= Self::MOST_BASE_CELLS),
            "an octree to invert on may have at most {} base cells along an axis",
            Self::MOST_BASE_CELLS
        );
        let largest = mesh.cells().iter().max_by_key(|cell| cell.size);
        let shift = largest.map_or([0; 3], |c| c.corner.map(|at| at.next_multiple_of(c.size) - at));
        let mut index = Self { mesh, shift, sorted: Vec::new() };
        for number in 0..mesh.cells().len() {
            let OctreeCell { corner, size } = index.cell(number);
            ensure!(
                size.is_power_of_two() && corner.iter().all(|at| at % size == 0),
                "cell {} of the octree does not come from halving a larger cell",
                number + 1
            );
            index.sorted.push((morton(corner), number));
        }
        index.sorted.par_sort_unstable();
        for &[(start, cell), (next, other)] in index.sorted.array_windows() {
            let end = start + u64::from(index.cell(cell).size).pow(3);
            ensure!(end <= next, "cells {} and {} of the octree overlap", cell + 1, other + 1);
        }
        Ok(index)
    }

    fn cell(&self, number: usize) -> OctreeCell {
        let OctreeCell { corner, size } = self.mesh.cells()[number];
        OctreeCell { corner: std::array::from_fn(|axis| corner[axis] + self.shift[axis]), size }
    }

    fn holder(&self, base_cell: [u32; 3]) -> usize {
        let key = morton(base_cell);
        self.sorted[self.sorted.partition_point(|entry| entry.0 <= key) - 1].1
    }

    /// The first base cell across a side, unless the mesh ends there.
    fn beyond(&self, cell: OctreeCell, side: usize) -> Option<[u32; 3]> {
        let (axis, mut at) = (side / 2, cell.corner);
        at[axis] = if side % 2 == 1 { at[axis] + cell.size } else { at[axis].checked_sub(1)? };
        (at[axis].checked_sub(self.shift[axis])? < self.mesh.base_shape[axis]).then_some(at)
    }

    fn across(&self, number: usize, side: usize) -> Across {
        let cell = self.cell(number);
        let Some(other) = self.beyond(cell, side).map(|at| self.holder(at)) else {
            return Across::Nothing;
        };
        match self.cell(other).size.cmp(&cell.size) {
            std::cmp::Ordering::Less => Across::Smaller,
            std::cmp::Ordering::Equal => Across::Equal(other),
            std::cmp::Ordering::Greater => Across::Larger(other),
        }
    }

    /// Adds the cells that hold a square of base cells, normal to `axis`.
    fn cover(&self, corner: [u32; 3], size: u32, axis: usize, found: &mut Vec<usize>) {
        let holder = self.holder(corner);
        if self.cell(holder).size >= size {
            return found.push(holder);
        }
        for quarter in 0..4 {
            let mut at = corner;
            at[(axis + 1) % 3] += quarter % 2 * size / 2;
            at[(axis + 2) % 3] += quarter / 2 * size / 2;
            self.cover(at, size / 2, axis, found);
        }
    }
}

/// Interleaves three numbers of 21 bits.
fn morton(at: [u32; 3]) -> u64 {
    const SPREADS: [(u32, u64); 5] = [
        (32, 0x001f_0000_0000_ffff),
        (16, 0x001f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    let spread =
        |bits: u32| SPREADS.iter().fold(u64::from(bits), |x, (by, keep)| (x | x << by) & keep);
    spread(at[0]) | spread(at[1]) << 1 | spread(at[2]) << 2
}
