//! The model's norm xᵀR x: smallness and smoothness, as integrals over the cells' volume.

use rayon::prelude::*;

use super::adjacency::SIDES;
use super::domain::Domain;
use super::relaxation::{Bounds, Row, Stencil};
use crate::Mesh;
use crate::inversion::solver::vector::{CHUNK, sum_over};

/// What R is made from. Only the weights of sparse norms change from one iteration to the next.
pub(super) struct Regularisation<'a> {
    domain: &'a Domain<'a>,
    /// For the own cells and the halo.
    cells: Vec<Cell>,
    /// The side of a typical cell. Lengths are kept in this unit, within single precision's range.
    unit: f64,
    length_scales: [f32; 3],
}

#[derive(Clone, Copy)]
struct Cell {
    sides: [f32; 3],
    weight: f32,
}

/// Between an own cell and the slot across one of its sides.
struct Face {
    /// The weighted volume that the gradient stands for.
    volume: f32,
    /// Times the difference of the two values, it gives the gradient times the length scale.
    reach: f32,
}

/// Weights that make the squares of values near those of a model act as a lower power.
#[derive(Clone, Copy)]
pub(super) struct Sparsity<'a> {
    /// With its halo and ghosts.
    pub model: &'a [f64],
    pub norms: [f64; 4],
    /// Values below this part of the greatest count as small, and stay in the square norm.
    pub threshold: f64,
}

/// The weight (u² + threshold²)^(norm/2 − 1) of a value u times the greatest.
struct Reweighting {
    norm: f32,
    per_peak: f32,
    threshold: f32,
    scale: f32,
}

impl Reweighting {
    const NONE: Self = Self { norm: 2.0, per_peak: 0.0, threshold: 1.0, scale: 1.0 };

    /// Scaled so that its strongest pull equals the square norm's, which keeps the terms in balance.
    fn new(norm: f64, peak: f64, threshold: f64) -> Self {
        if peak < 1e-30 {
            return Self::NONE;
        }
        let (norm, threshold) = (norm as f32, threshold as f32);
        let unscaled = Self { norm, per_peak: (1.0 / peak) as f32, threshold, scale: 1.0 };
        let strongest = (threshold / (1.0 - norm).max(0.0).sqrt()).min(1.0);
        Self { scale: 1.0 / (strongest * unscaled.at(strongest * peak as f32)), ..unscaled }
    }

    #[inline]
    fn at(&self, value: f32) -> f32 {
        let square = (value * self.per_peak).powi(2) + self.threshold.powi(2);
        match self.norm {
            2.0 => 1.0,
            1.0 => self.scale / square.sqrt(),
            0.0 => self.scale / square,
            norm => self.scale * square.powf(0.5 * norm - 1.0),
        }
    }
}

impl<'a> Regularisation<'a> {
    /// `weights` are the own cells', and `unit` is the side of a typical cell.
    pub(super) fn new(
        mesh: &Mesh,
        domain: &'a Domain<'a>,
        weights: Vec<f64>,
        unit: f64,
        length_scales: [f64; 3],
    ) -> Self {
        let scaled = |lengths: [f64; 3]| lengths.map(|length| (length / unit) as f32);
        let cells = domain.cells().par_iter().zip(domain.spread(weights));
        let cells = cells.map(|(&cell, weight)| Cell {
            sides: scaled(mesh.prism(cell).sides()),
            weight: weight as f32,
        });
        Self { domain, cells: cells.collect(), unit, length_scales: scaled(length_scales) }
    }

    /// Both cells of a face get the same figures to the last bit, so R is symmetric.
    #[inline]
    fn face(&self, own: usize, side: usize) -> Face {
        let (axis, slot) = (side / 2, self.domain.neighbours[own][side] as usize);
        let cell = self.cells[own];
        let (area, distance, weight) = if let Some(other) = self.cells.get(slot) {
            let area = cell.sides[(axis + 1) % 3] * cell.sides[(axis + 2) % 3];
            let distance = 0.5 * (cell.sides[axis] + other.sides[axis]);
            (if slot == own { 0.0 } else { area }, distance, 0.5 * (cell.weight + other.weight))
        } else {
            let ghost = &self.domain.ghosts[slot - self.cells.len()];
            let junction = &self.domain.junctions[ghost.junction as usize];
            let small = junction.mean(|slot| self.cells[slot].weight.into()) as f32;
            let weight = 0.5 * (small + self.cells[junction.large as usize].weight);
            let unit = self.unit as f32;
            (ghost.share * junction.area / unit / unit, junction.distance / unit, weight)
        };
        Face { volume: area * distance * weight, reach: self.length_scales[axis] / distance }
    }

    fn difference(&self, model: &[f64], own: usize, side: usize) -> f32 {
        (model[self.domain.neighbours[own][side] as usize] - model[own]) as f32
    }

    /// The greatest value, and the greatest gradient times its length scale.
    fn peaks(&self, model: &[f64]) -> [f64; 2] {
        let of_cell = |own: usize| {
            let gradient = |side| self.difference(model, own, side) * self.face(own, side).reach;
            let steepest = [1, 3, 5].map(gradient).iter().fold(0.0, |peak, g| g.abs().max(peak));
            [model[own].abs(), steepest.into()]
        };
        let cells = (0..self.domain.own().len()).into_par_iter().with_min_len(CHUNK).map(of_cell);
        let mut peaks = cells.reduce(|| [0.0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
        self.domain.ranks.max(&mut peaks);
        peaks
    }

    /// R, written over the rows of an earlier one.
    pub(super) fn stencil(
        &self,
        sparsity: Option<Sparsity<'_>>,
        bounds: &'a Bounds,
        mut rows: Vec<Row>,
    ) -> Stencil<'a> {
        let reweightings = sparsity.map_or([Reweighting::NONE; 4], |sparsity| {
            let peaks = self.peaks(sparsity.model);
            std::array::from_fn(|term| {
                Reweighting::new(sparsity.norms[term], peaks[term.min(1)], sparsity.threshold)
            })
        });
        let row = |own: usize| {
            let Cell { sides, weight } = self.cells[own];
            let value = sparsity.map_or(0.0, |sparsity| sparsity.model[own] as f32);
            let smallness = sides.iter().product::<f32>() * weight * reweightings[0].at(value);
            let ties: [f32; SIDES] = std::array::from_fn(|side| {
                let Face { volume, reach } = self.face(own, side);
                let change = sparsity.map_or(0.0, |s| self.difference(s.model, own, side));
                volume * reach * reach * reweightings[1 + side / 2].at(change * reach)
            });
            let to_ghost = self.domain.neighbours[own].map(|s| s as usize >= self.cells.len());
            Row::new(smallness, ties, to_ghost)
        };
        let cells = (0..self.domain.own().len()).into_par_iter().with_min_len(CHUNK);
        cells.map(row).collect_into_vec(&mut rows);
        Stencil::new(self.domain, rows, bounds)
    }

    /// The change from `old` to `new` relative to the larger, as a root mean square over the volume.
    pub(super) fn relative_change(&self, old: &[f64], new: &[f64]) -> f64 {
        let integral = |value: &(dyn Fn(usize) -> f64 + Sync)| {
            let volume = |own: usize| f64::from(self.cells[own].sides.iter().product::<f32>());
            let part = sum_over(0..self.domain.own().len(), |cells| {
                cells.map(|own| volume(own) * value(own).powi(2)).sum()
            });
            self.domain.ranks.total(part)
        };
        let size = integral(&|own| new[own]).max(integral(&|own| old[own])).max(f64::MIN_POSITIVE);
        (integral(&|own| new[own] - old[own]) / size).sqrt()
    }
}
