//! The cells lumped into a few point masses: small ones near the stations, large ones far away.

use rayon::prelude::*;

use super::domain::Domain;
use crate::{Mesh, Prism, Station};

/// Nested boxes. They depend on the stations and the mesh's extent only, so all ranks have the same.
pub(super) struct Boxes {
    nodes: Vec<Option<Split>>,
    /// The smallest box around each own cell's centre.
    leaves: Vec<u32>,
    origin: [f64; 3],
}

/// The lower half comes right after its parent.
#[derive(Clone, Copy)]
struct Split {
    at: f64,
    axis: u8,
    upper: u32,
}

/// The cells of one box.
#[derive(Clone, Copy)]
pub(super) struct Cluster {
    /// The variance of their total mass.
    pub variance: f64,
    pub centre: [f64; 3],
    /// Their mean squared distance from the centre.
    pub spread: f64,
}

impl Boxes {
    /// A cluster counts as a point beyond this many times its spread. At a sixth of it, the solver
    /// takes four times the steps.
    const FAR: f64 = 30.0;

    /// `finest` is the side below which a box is not split.
    pub(super) fn new(mesh: &Mesh, domain: &Domain<'_>, stations: &[Station], finest: f64) -> Self {
        let extent = mesh.extent();
        let mut boxes = Self { nodes: Vec::new(), leaves: Vec::new(), origin: extent.centre() };
        let points: Vec<_> = stations.iter().map(|s| Prism::point(s.position())).collect();
        boxes.add(extent, &points, finest);
        let leaf = |&cell: &usize| {
            let (centre, mut index) = (mesh.prism(cell).centre(), 0);
            while let Some(Split { at, axis, upper }) = boxes.nodes[index as usize] {
                index = if centre[usize::from(axis)] < at { index + 1 } else { upper };
            }
            index
        };
        boxes.leaves = domain.own().par_iter().map(leaf).collect();
        boxes
    }

    fn add(&mut self, bounds: Prism, stations: &[Prism], finest: f64) -> u32 {
        let (index, axis) = (self.nodes.len(), bounds.longest_axis());
        self.nodes.push(None);
        let side = bounds.sides()[axis];
        let is_near = |station: &Prism| station.squared_gap(&bounds, 3) < 0.5 * side * side;
        let near: Vec<_> = stations.iter().copied().filter(is_near).collect();
        if side > finest && !near.is_empty() {
            let (mut lower, mut upper, at) = (bounds, bounds, bounds.centre()[axis]);
            (lower.high[axis], upper.low[axis]) = (at, at);
            self.add(lower, &near, finest);
            let upper = self.add(upper, &near, finest);
            self.nodes[index] = Some(Split { at, axis: axis as u8, upper });
        }
        index as u32
    }

    /// A cluster for each box, from the variance of each own cell's density times its volume.
    pub(super) fn lump(
        &self,
        mesh: &Mesh,
        domain: &Domain<'_>,
        compliance: &[f64],
    ) -> Vec<Cluster> {
        let mut moments = vec![[0.0; 5]; self.nodes.len()];
        let add = |sum: &mut [f64; 5], part: [f64; 5]| (0..5).for_each(|k| sum[k] += part[k]);
        for ((&cell, &leaf), &compliance) in domain.own().iter().zip(&self.leaves).zip(compliance) {
            if compliance > 0.0 {
                let prism = mesh.prism(cell);
                let [x, y, z] =
                    std::array::from_fn(|axis| prism.centre()[axis] - self.origin[axis]);
                let own_spread = prism.sides().iter().map(|side| side * side).sum::<f64>() / 12.0;
                let powers = [1.0, x, y, z, x * x + y * y + z * z + own_spread];
                add(&mut moments[leaf as usize], powers.map(|p| p * compliance * prism.volume()));
            }
        }
        domain.ranks.sum(moments.as_flattened_mut());
        for (index, split) in self.nodes.iter().enumerate().rev() {
            if let Some(split) = split {
                let halves = [moments[index + 1], moments[split.upper as usize]];
                halves.into_iter().for_each(|half| add(&mut moments[index], half));
            }
        }
        let cluster = |[variance, rest @ ..]: [f64; 5]| {
            let [x, y, z, square] = rest.map(|moment| moment / variance);
            let centre = std::array::from_fn(|axis| [x, y, z][axis] + self.origin[axis]);
            Cluster {
                variance,
                centre,
                spread: (square - (x * x + y * y + z * z)).max(1e-15 * square),
            }
        };
        moments.into_iter().map(cluster).collect()
    }

    /// The fewest clusters that cover the mesh and look small from each of these stations, each
    /// with its squared distance from the nearest.
    pub(super) fn seen_from(
        &self,
        clusters: &[Cluster],
        stations: &[[f64; 3]],
    ) -> Vec<(Cluster, f64)> {
        let (mut pending, mut seen) = (vec![0], Vec::new());
        while let Some(index) = pending.pop() {
            let cluster = clusters[index];
            if cluster.variance <= 0.0 {
                continue;
            }
            let gap = |at: &[f64; 3]| (0..3).map(|k| (at[k] - cluster.centre[k]).powi(2)).sum();
            let nearest =
                stations.iter().map(gap).fold(f64::INFINITY, |a, b| if b < a { b } else { a });
            match self.nodes[index] {
                Some(split) if nearest < Self::FAR * cluster.spread => {
                    pending.extend([index + 1, split.upper as usize]);
                }
                _ => seen.push((cluster, nearest)),
            }
        }
        seen
    }
}
