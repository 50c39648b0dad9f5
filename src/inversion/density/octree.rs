//! An octree made to suit a survey: fine at the stations and the ground, and coarser with distance.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use crate::error::ensure;
use crate::inversion::station_boxes::StationBoxes;
use crate::{OctreeCell, OctreeMesh, Prism, Result};

/// Gives the height of the ground at each easting and northing.
pub type Ground<'a> = &'a dyn Fn(&[[f64; 2]]) -> Result<Vec<f64>>;

/// Lengths are in metres.
pub(super) struct Layout<'a> {
    pub stations: &'a StationBoxes<'a>,
    /// The box around the stations.
    pub extent: Prism,
    /// The side of the finest cubes.
    pub size: f64,
    /// How far the mesh reaches beside the stations, and below the lowest, at least.
    pub padding: f64,
    pub depth: f64,
    pub ground: Ground<'a>,
}

/// The cubes of one size, by their place along east, north and up.
type Cubes = BTreeSet<[u32; 3]>;

impl Layout<'_> {
    /// A cube is halved if it lies less than this many of its sides below the ground. A survey
    /// resolves about a third of a body's depth, so finer cells would add nothing.
    const BELOW: f64 = 2.25;
    /// The same for the last halving, which makes most of the cells.
    const LAST_BELOW: f64 = 0.25;
    /// Unless its centre is more than this many of its sides from every station, on the map.
    const BESIDE: f64 = 2.0;

    /// `check_count` is given the number of cells as it grows, and may refuse it.
    pub(super) fn build(&self, check_count: impl Fn(f64) -> Result<()>) -> Result<OctreeMesh> {
        let (corner, shape) = self.lattice()?;
        let root = shape.into_iter().min().unwrap_or(1);
        let [east, north, up] = shape.map(|count| count / root);
        let roots: Vec<[u32; 3]> = (0..east * north * up)
            .map(|k| [k % east, k / east % north, k / (east * north)])
            .collect();

        // The cubes to halve, from the largest size down.
        let (mut halved, mut candidates) = (Vec::<Cubes>::new(), roots.clone());
        for level in (1..=root.ilog2()).rev() {
            check_count(candidates.len() as f64)?;
            let chosen = self.choose(&candidates, corner, level)?;
            candidates = chosen.iter().flat_map(|&cube| children(cube)).collect();
            halved.push(chosen);
        }
        check_count(candidates.len() as f64)?;
        // Cells that share a face differ by one halving at most, as discretize and UBC-GIF require.
        for finer in (1..halved.len()).rev() {
            let counts = shape.map(|count| count / root * (1 << finer));
            let beside = |cube: &[u32; 3]| -> [[u32; 3]; 6] {
                std::array::from_fn(|side| {
                    let (mut other, axis) = (*cube, side / 2);
                    other[axis] = (cube[axis] + 2 * (side as u32 % 2)).clamp(1, counts[axis]) - 1;
                    other.map(|index| index / 2)
                })
            };
            let parents: Vec<_> = halved[finer].iter().flat_map(beside).collect();
            halved[finer - 1].extend(parents);
        }

        let mut pending: Vec<_> = roots.into_iter().rev().map(|cube| (cube, 0)).collect();
        let mut cells = Vec::new();
        while let Some((cube, depth)) = pending.pop() {
            if halved.get(depth).is_some_and(|cubes: &Cubes| cubes.contains(&cube)) {
                pending.extend(children(cube).into_iter().rev().map(|child| (child, depth + 1)));
            } else {
                let size = root >> depth;
                cells.push(OctreeCell { corner: cube.map(|index| index * size), size });
            }
        }
        check_count(cells.len() as f64)?;
        // In the order of a UBC-GIF file, so that the mesh reads back as it was.
        cells.sort_by_key(|c| (std::cmp::Reverse(c.corner[2] + c.size), c.corner[1], c.corner[0]));
        OctreeMesh::new(corner, [self.size; 3], shape, cells)
    }

    /// The bottom south-west corner, and the counts of finest cubes, which are powers of two.
    fn lattice(&self) -> Result<([f64; 3], [u32; 3])> {
        const PROBES: usize = 64;
        const MOST_CUBES: f64 = (1 << 20) as f64;
        let Self { extent, size, padding, .. } = *self;
        let along = |axis: usize, step: usize| {
            extent.low[axis] + extent.sides()[axis] * step as f64 / (PROBES - 1) as f64
        };
        let probes: Vec<_> =
            (0..PROBES * PROBES).map(|k| [along(0, k % PROBES), along(1, k / PROBES)]).collect();
        let heights = (self.ground)(&probes)?;
        let top = heights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let bottom = heights.iter().copied().fold(extent.low[2], f64::min) - self.depth;
        let lengths =
            [extent.sides()[0] + 2.0 * padding, extent.sides()[1] + 2.0 * padding, top - bottom];
        ensure!(
            lengths.iter().all(|length| length / size <= MOST_CUBES),
            "cells of {size} m are too small for an octree over this survey; choose a larger cell size"
        );
        let shape =
            lengths.map(|length| ((length / size).ceil() as u32).max(2).next_power_of_two());
        let side = |axis: usize| size * f64::from(shape[axis]);
        let centred = |axis: usize| extent.centre()[axis] - 0.5 * side(axis);
        Ok(([centred(0), centred(1), top - side(2)], shape))
    }

    /// Those `cubes`, of 2^`level` finest ones a side, that are too large for where they are.
    fn choose(&self, cubes: &[[u32; 3]], corner: [f64; 3], level: u32) -> Result<Cubes> {
        let side = self.size * f64::from(1_u32 << level);
        let at = |axis: usize, index: f64| corner[axis] + index * side;
        let columns: BTreeSet<[u32; 2]> = cubes.iter().map(|cube| [cube[0], cube[1]]).collect();
        let centre = |&[i, j]: &[u32; 2]| [at(0, f64::from(i) + 0.5), at(1, f64::from(j) + 0.5)];
        let quarters = |column: &[u32; 2]| {
            let [east, north] = centre(column);
            [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]]
                .map(|[x, y]| [east + 0.25 * side * x, north + 0.25 * side * y])
        };
        let heights = (self.ground)(&columns.iter().flat_map(quarters).collect::<Vec<_>>())?;
        let ground: BTreeMap<_, _> = columns.iter().zip(heights.chunks(4)).collect();
        let (stations, below) =
            (self.stations, side * if level == 1 { Self::LAST_BELOW } else { Self::BELOW });
        let is_chosen = |&&[i, j, k]: &&[u32; 3]| {
            let ([east, north], bottom, heights) =
                (centre(&[i, j]), at(2, k.into()), ground[&[i, j]]);
            let is_near = |(_, gap): (_, f64)| gap < Self::BESIDE * side;
            // A cube whose lower half is air all the same gains nothing by being halved.
            let holds_rock =
                heights.iter().any(|&h| h > bottom + if level == 1 { 0.49 * side } else { 0.0 });
            let is_shallow = heights.iter().any(|&height| height < bottom + side + below);
            let is_cut = heights.iter().any(|&height| height < bottom + 0.99 * side);
            let middle = [east, north, bottom + 0.5 * side];
            let holds_station =
                || stations.neighbours(middle, 1, |_| true).iter().any(|near| near.1 < 0.9 * side);
            // Far from the stations the ground is still followed, by cells a quarter of that distance.
            let nearest = stations.nearest(middle, None);
            let follows_ground =
                is_cut && nearest.is_some_and(|(_, gap)| gap < 2.0 * Self::BESIDE * side);
            holds_rock
                && (follows_ground
                    || if is_shallow { nearest.is_some_and(is_near) } else { holds_station() })
        };
        Ok(cubes.par_iter().filter(is_chosen).copied().collect())
    }
}

fn children(cube: [u32; 3]) -> [[u32; 3]; 8] {
    std::array::from_fn(|child| {
        std::array::from_fn(|axis| 2 * cube[axis] + (child as u32 >> axis & 1))
    })
}
