//! Minimising ½ xᵀR x − pullᵀx within bounds, by projected red-black over-relaxation.
//!
//! A cell's update reads only cells of the other colour, so the result is the same for any number
//! of threads and ranks.

use rayon::prelude::*;

use super::adjacency::SIDES;
use super::domain::Domain;
use crate::inversion::solver::dual::Prior;
use crate::inversion::solver::vector::{CHUNK, sum_over};

/// The lowest and highest values of the own cells, measured from the reference model.
pub(super) enum Bounds {
    Uniform([f64; 2]),
    ByCell(Vec<[f64; 2]>),
}

impl Bounds {
    #[inline]
    pub(super) fn at(&self, own: usize) -> [f64; 2] {
        match self {
            Self::Uniform(bounds) => *bounds,
            Self::ByCell(bounds) => bounds[own],
        }
    }
}

/// A row of R. Single precision halves the traffic, and only rounds the definition of R.
#[derive(Clone, Copy)]
pub(super) struct Row {
    smallness: f32,
    ties: [f32; SIDES],
    /// The relaxation factor over the diagonal.
    step: f32,
}

impl Row {
    pub(super) fn new(smallness: f32, ties: [f32; SIDES], to_ghost: [bool; SIDES]) -> Self {
        let diagonal = smallness + ties.iter().sum::<f32>();
        // Young's best factor, were all rows like this one.
        let dominance = smallness / diagonal;
        let factor = (2.0 / (1.0 + (dominance * (2.0 - dominance)).sqrt())).min(1.9);
        // A junction's cells can move at once. Counting it twice keeps each sweep a descent.
        let shared: f32 =
            ties.iter().zip(to_ghost).map(|(tie, ghost)| tie * f32::from(ghost)).sum();
        Self { smallness, ties, step: factor / (diagonal + shared) }
    }

    /// This row of R x.
    #[inline(always)]
    fn apply(&self, value: f64, across: impl Fn(usize) -> f64) -> f64 {
        let flow = |side: usize| f64::from(self.ties[side]) * (value - across(side));
        let axis = |axis: usize| flow(2 * axis) + flow(2 * axis + 1);
        (f64::from(self.smallness) * value + axis(0)) + (axis(1) + axis(2))
    }
}

/// R and the bounds.
pub(super) struct Stencil<'a> {
    domain: &'a Domain<'a>,
    rows: Vec<Row>,
    bounds: &'a Bounds,
}

/// A vector that several threads update in different places.
#[derive(Clone, Copy)]
struct Shared(*mut f64);

// SAFETY: only `Stencil::sweep` uses it, and there no slot is written while another thread reads it.
unsafe impl Sync for Shared {}

impl<'a> Stencil<'a> {
    const MOST_SWEEPS: usize = 1000;
    /// What one solve leaves undone the next one takes up, so neither need be exact.
    const FINE: f64 = 1e-3;
    const ROUGH: f64 = 0.03;

    pub(super) fn new(domain: &'a Domain<'a>, rows: Vec<Row>, bounds: &'a Bounds) -> Self {
        Self { domain, rows, bounds }
    }

    pub(super) fn into_rows(self) -> Vec<Row> {
        self.rows
    }

    /// xᵀR x, for a model whose halo and ghosts are up to date.
    pub(super) fn norm(&self, model: &[f64]) -> f64 {
        let term = |own: usize| {
            let across = |side: usize| model[self.domain.neighbours[own][side] as usize];
            model[own] * self.rows[own].apply(model[own], across)
        };
        self.domain.ranks.total(sum_over(0..self.rows.len(), |cells| cells.map(term).sum()))
    }

    /// A rough R⁻¹ `load` for a positive load, with the cells that `pull` presses against a bound
    /// held at zero.
    pub(super) fn compliance(&self, model: &[f64], pull: &[f64], load: &[f64]) -> Vec<f64> {
        let is_free = |own: usize| {
            let [low, high] = self.bounds.at(own);
            let value = model[own];
            low < high && (value > low || pull[own] >= 0.0) && (value < high || pull[own] <= 0.0)
        };
        let cells = (0..self.rows.len()).into_par_iter().with_min_len(CHUNK);
        let free: Vec<bool> = cells.map(is_free).collect();
        let mut response = vec![0.0; model.len()];
        let bounds = |own: usize| [0.0, [0.0, f64::INFINITY][usize::from(free[own])]];
        self.relax(load, &mut response, bounds, 0.0, Self::ROUGH);
        response
    }

    /// Sweeps until one gains less than `accuracy` times `scale`, or times the whole gain.
    fn relax(
        &self,
        pull: &[f64],
        model: &mut [f64],
        bounds: impl Fn(usize) -> [f64; 2] + Sync,
        scale: f64,
        accuracy: f64,
    ) {
        let mut total = 0.0;
        self.domain.refresh(model);
        for _ in 0..Self::MOST_SWEEPS {
            let gain = self.domain.ranks.total(self.sweep(pull, model, &bounds));
            total += gain;
            if gain <= accuracy * scale.max(total) || gain.is_nan() {
                break;
            }
        }
    }

    /// Returns the sum of each cell's move times the force on it.
    fn sweep(
        &self,
        pull: &[f64],
        model: &mut [f64],
        bounds: &(impl Fn(usize) -> [f64; 2] + Sync),
    ) -> f64 {
        assert_eq!(model.len(), self.domain.slot_count());
        let mut gain = 0.0;
        for colour in self.domain.colours.clone() {
            let shared = &Shared(model.as_mut_ptr());
            gain += sum_over(colour, |cells| {
                let (Shared(values), mut gain) = (*shared, 0.0);
                let rows =
                    self.rows[cells.clone()].iter().zip(&self.domain.neighbours[cells.clone()]);
                for ((own, (row, neighbours)), pull) in cells.clone().zip(rows).zip(&pull[cells]) {
                    // SAFETY: `Domain` makes every slot less than `slot_count`. A neighbour is of the
                    // other colour, in the halo, a ghost or this very cell, and each cell of this
                    // colour is written by one thread only.
                    unsafe {
                        let value = *values.add(own);
                        let across = |side: usize| *values.add(neighbours[side] as usize);
                        let force = pull - row.apply(value, across);
                        let moved = clamp(value + f64::from(row.step) * force, bounds(own));
                        *values.add(own) = moved;
                        gain += (moved - value) * force;
                    }
                }
                gain
            });
            self.domain.refresh(model);
        }
        gain
    }
}

/// Unlike `f64::clamp`, two instructions and no check.
#[inline(always)]
fn clamp(value: f64, [low, high]: [f64; 2]) -> f64 {
    let value = if value > low { value } else { low };
    if value < high { value } else { high }
}

impl Prior for Stencil<'_> {
    fn respond(&self, pull: &[f64], model: &mut [f64], scale: f64) {
        let accuracy = Self::FINE;
        match self.bounds {
            &Bounds::Uniform(bounds) => self.relax(pull, model, move |_| bounds, scale, accuracy),
            Bounds::ByCell(bounds) => self.relax(pull, model, |own| bounds[own], scale, accuracy),
        }
    }
}
