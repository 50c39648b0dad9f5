//! The products and sweeps of a stencil, where the solver spends its own time.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::storage::{doubles, doubles_mut, places, singles};
use super::{CHUNK, sum_over};
use crate::space::{Limit, Stencil, Sweep, Vector};

struct Rows<'a> {
    starts: &'a [u32],
    columns: &'a [u32],
    diagonal: &'a [f32],
    ties: &'a [f32],
}

impl<'a> Rows<'a> {
    /// Checks that every column is below `slots`.
    fn new(stencil: Stencil<'a>, slots: usize) -> Self {
        let columns = places(&stencil.pattern.columns);
        assert!(columns.reach <= slots);
        Self {
            starts: &places(&stencil.pattern.starts).values,
            columns: &columns.values,
            diagonal: singles(stencil.diagonal),
            ties: singles(stencil.ties),
        }
    }

    #[inline(always)]
    fn product(&self, row: usize, value: f64, at: impl Fn(usize) -> f64) -> f64 {
        let entries = self.starts[row] as usize..self.starts[row + 1] as usize;
        let (columns, ties) = (&self.columns[entries.clone()], &self.ties[entries]);
        let flux = |entry: usize| f64::from(ties[entry]) * (value - at(columns[entry] as usize));
        let own = f64::from(self.diagonal[row]) * value;
        // Nearly every cell has six neighbours.
        if columns.len() == 6 {
            return (own + (flux(0) + flux(1))) + ((flux(2) + flux(3)) + (flux(4) + flux(5)));
        }
        own + (0..columns.len()).map(flux).sum::<f64>()
    }
}

pub(super) fn apply(stencil: Stencil<'_>, vector: &Vector, product: &mut Vector) {
    let (rows, values) = (Rows::new(stencil, vector.length), doubles(vector));
    // SAFETY: `Rows::new` has checked the columns against this vector's length.
    let at = |column: usize| unsafe { *values.get_unchecked(column) };
    let chunks = doubles_mut(product)[..stencil.pattern.rows()].par_chunks_mut(CHUNK);
    chunks.enumerate().for_each(|(chunk, out)| {
        for (row, out) in (chunk * CHUNK..).zip(out) {
            *out = rows.product(row, values[row], at);
        }
    });
}

pub(super) fn relax(sweep: Sweep<'_>, range: Range<usize>, vector: &mut Vector) -> f64 {
    match sweep.bounds {
        [Limit::Uniform(low), Limit::Uniform(high)] => {
            within(sweep, range, vector, |_| [low, high])
        }
        [Limit::ByRow(low), Limit::ByRow(high)] => {
            let (low, high) = (doubles(low), doubles(high));
            within(sweep, range, vector, |row| [low[row], high[row]])
        }
        _ => unreachable!("both bounds are of one kind"),
    }
}

fn within(
    sweep: Sweep<'_>,
    range: Range<usize>,
    vector: &mut Vector,
    bounds: impl Fn(usize) -> [f64; 2] + Sync,
) -> f64 {
    let rows = Rows::new(sweep.stencil, vector.length);
    let (load, steps, values) = (doubles(sweep.load), singles(sweep.steps), doubles_mut(vector));
    let first = values.as_mut_ptr().cast::<AtomicU64>();
    assert!(first.is_aligned());
    // SAFETY: the slice is borrowed exclusively and aligned, and the two types have the same size.
    let values = unsafe { std::slice::from_raw_parts(first, values.len()) };
    // SAFETY: `Rows::new` has checked the columns against this vector's length.
    let at = |column: usize| f64::from_bits(unsafe { values.get_unchecked(column) }.load(Relaxed));
    sum_over(range, |range| {
        let mut gain = 0.0;
        for row in range {
            let value = f64::from_bits(values[row].load(Relaxed));
            let residual = load[row] - rows.product(row, value, at);
            let ([low, high], moved) = (bounds(row), value + f64::from(steps[row]) * residual);
            // Unlike `f64::clamp`, two instructions and no check.
            let moved = if moved > low { moved } else { low };
            let moved = if moved < high { moved } else { high };
            values[row].store(moved.to_bits(), Relaxed);
            gain += (moved - value) * residual;
        }
        gain
    })
}
