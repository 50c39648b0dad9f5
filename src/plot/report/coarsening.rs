//! Merging the cells of a mesh that is too large for a page.

use std::collections::HashMap;

use crate::io::model_export::{Kind, Property};
use crate::{Mesh, OctreeCell, OctreeMesh, Prism, TensorMesh};

/// Outside the window, this many times as many cells merge along each axis.
const PADDING_FACTOR: usize = 2;

/// The cells that the page draws.
pub(super) enum Blocks {
    /// The edges along each axis.
    Tensor([Vec<f64>; 3]),
    /// Cubes on an octree's own lattice.
    Octree(Vec<OctreeCell>),
}

pub(super) struct Coarsening {
    pub blocks: Blocks,
    count: usize,
    /// Each cell's block, and its volume.
    pub cells: Vec<(u32, f32)>,
    /// Which cells were merged, as part of a sentence.
    extent: String,
}

impl Coarsening {
    /// `None` if the mesh has no more than `most` cells.
    pub fn new(mesh: &Mesh, window: &Prism, most: usize) -> Option<Self> {
        (mesh.cell_count() > most).then(|| match mesh {
            Mesh::Tensor(mesh) => Self::of_tensor(mesh, window, most),
            Mesh::Octree(mesh) => Self::of_octree(mesh, most),
        })
    }

    pub fn note(&self) -> String {
        format!(
            "To keep this page small, the viewer merges the mesh's {} cells into {}: {}. It shows \
             their means by volume. The total volume and mass, and the fixed pictures, come from \
             the cells themselves.",
            grouped(self.cells.len()),
            grouped(self.count),
            self.extent
        )
    }

    /// The padding goes first, and then whichever axis is left with the narrowest cells.
    fn of_tensor(mesh: &TensorMesh, window: &Prism, most: usize) -> Self {
        let edges = mesh.edges();
        let inside = [0, 1, 2].map(|axis| {
            let first = edges[axis].partition_point(|&edge| edge <= window.low[axis]).max(1) - 1;
            first..edges[axis].partition_point(|&edge| edge < window.high[axis])
        });
        let starts = |axis: usize, factor: usize| -> Vec<usize> {
            let (inside, outer) = (inside[axis].clone(), PADDING_FACTOR * factor);
            let [before, after] = [0..inside.start, inside.end..mesh.shape()[axis]];
            before
                .step_by(outer)
                .chain(inside.step_by(factor))
                .chain(after.step_by(outer))
                .collect()
        };
        let mut factors = [1; 3];
        let starts = loop {
            let starts = [0, 1, 2].map(|axis| starts(axis, factors[axis]));
            let width = |&axis: &usize| {
                window.sides()[axis] * factors[axis] as f64 / inside[axis].len() as f64
            };
            let open = (0..3).filter(|&axis| starts[axis].len() > 3);
            match open.min_by(|a, b| width(a).total_cmp(&width(b))) {
                Some(axis) if starts.iter().map(Vec::len).product::<usize>() > most => {
                    factors[axis] += 1;
                }
                _ => break starts,
            }
        };
        let [east, north, up] = [0, 1, 2].map(|axis| -> Vec<(usize, f64)> {
            let block = |cell: usize| starts[axis].partition_point(|&start| start <= cell) - 1;
            edges[axis].windows(2).enumerate().map(|(cell, e)| (block(cell), e[1] - e[0])).collect()
        });
        let mut cells = Vec::with_capacity(mesh.cell_count());
        for ((k, height), (j, length)) in up.iter().flat_map(|k| north.iter().map(move |j| (k, j)))
        {
            let (row, area) = ((k * starts[1].len() + j) * starts[0].len(), height * length);
            cells.extend(east.iter().map(|(i, width)| ((row + i) as u32, (area * width) as f32)));
        }
        let kept = |axis: usize| {
            let last = edges[axis][mesh.shape()[axis]];
            starts[axis].iter().map(|&start| edges[axis][start]).chain([last]).collect()
        };
        let [a, b, c] = factors;
        let extent = match factors {
            [1, 1, 1] => "only in the padding, in pairs along each axis".into(),
            _ => format!("{a} × {b} × {c} along east, north and up, and more in any padding"),
        };
        let count = starts.iter().map(Vec::len).product();
        Self { blocks: Blocks::Tensor([0, 1, 2].map(kept)), count, cells, extent }
    }

    /// The smallest cells join those of the next size, until few enough are left.
    fn of_octree(mesh: &OctreeMesh, most: usize) -> Self {
        let volume = |size: u32| f64::from(size).powi(3);
        let left = |least: u32| -> f64 {
            mesh.cells().iter().map(|cell| (volume(cell.size) / volume(least)).min(1.0)).sum()
        };
        let sizes = (1..32).map(|power| 1_u32 << power);
        let least = sizes.into_iter().find(|&size| left(size) <= most as f64).unwrap_or(1 << 31);
        let base: f64 = mesh.base_sides.iter().product();
        let (mut blocks, mut known) = (Vec::new(), HashMap::new());
        let mut join = |cell: &OctreeCell| {
            let mut add = |block: OctreeCell| {
                blocks.push(block);
                blocks.len() as u32 - 1
            };
            if cell.size >= least {
                return add(*cell);
            }
            let corner = cell.corner.map(|at| at - at % least);
            *known.entry(corner).or_insert_with(|| add(OctreeCell { corner, size: least }))
        };
        let cells = mesh.cells().iter().map(|cell| (join(cell), (base * volume(cell.size)) as f32));
        let cells = cells.collect();
        let [a, b, c] = mesh.base_sides.map(|side| (side * f64::from(least)) as f32);
        let extent = format!("wherever they are smaller than {a} × {b} × {c} m");
        Self { count: blocks.len(), blocks: Blocks::Octree(blocks), cells, extent }
    }

    /// Each block's mean over its rock, or its commonest category. One that is mostly air is air.
    pub fn merge(&self, property: &Property<'_>) -> Vec<f64> {
        #[derive(Clone, Copy, Default)]
        struct Tally {
            value: f64,
            weight: f64,
            rock_less_air: f64,
        }
        let is_category = matches!(property.kind, Kind::Category(_));
        let mut tallies = vec![Tally::default(); self.count];
        for (&(block, volume), &value) in self.cells.iter().zip(property.values) {
            let (tally, volume) = (&mut tallies[block as usize], f64::from(volume));
            tally.rock_less_air += if value.is_nan() { -volume } else { volume };
            if value.is_nan() {
                continue;
            } else if !is_category {
                tally.value += value * volume;
                tally.weight += volume;
            } else if value == tally.value {
                tally.weight += volume;
            } else {
                // Boyer and Moore's vote, which finds a majority where there is one.
                tally.value = if volume > tally.weight { value } else { tally.value };
                tally.weight = (tally.weight - volume).abs();
            }
        }
        let value = |tally: Tally| match () {
            () if tally.rock_less_air < 0.0 => f64::NAN,
            () if is_category => tally.value,
            () => tally.value / tally.weight,
        };
        tallies.into_iter().map(value).collect()
    }
}

/// As in 1,048,576.
pub(super) fn grouped(count: usize) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}
