//! Threaded vector arithmetic whose result does not depend on the number of threads.

use rayon::prelude::*;

pub(crate) use crate::space::{CHUNK, sum_over};

/// The inner product over the length of `a`.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over(0..a.len(), |range| {
        let ((a, a_rest), (b, b_rest)) = (a[range.clone()].as_chunks(), b[range].as_chunks());
        let mut lanes = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            let (a, b): (&[f64; 8], &[f64; 8]) = (a, b);
            lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
        }
        lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
    })
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// Replaces each element of `target` by `rule` of itself and its partner in `other`.
pub(crate) fn update(target: &mut [f64], other: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    let apply = |(target, other): (&mut [f64], &[f64])| {
        target.iter_mut().zip(other).for_each(|(value, &other)| *value = rule(*value, other));
    };
    if target.len() <= 4 * CHUNK {
        return apply((target, other));
    }
    target.par_chunks_mut(CHUNK).zip(other.par_chunks(CHUNK)).for_each(apply);
}

pub(crate) fn add_scaled(target: &mut [f64], scale: f64, other: &[f64]) {
    update(target, other, |value, other| value + scale * other);
}
