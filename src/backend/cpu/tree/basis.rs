//! Expansions of harmonic functions in Cartesian derivatives.
//!
//! A harmonic function has ∂z² = −∂x² − ∂y², so the derivatives ∂xᵃ ∂yᵇ ∂zᶜ with c ≤ 1 are all that
//! an expansion needs: 2n + 1 of degree n, as with spherical harmonics, but real. A *multipole* is a
//! polynomial in those derivatives, and a *local* expansion is a list of their values at a point.
//! Each operation on locals is the transpose of one on multipoles, which makes the adjoint exact.

use crate::kernel::number::Number;

/// Above this, rounding and cost outgrow the gain.
pub(in crate::backend::cpu) const MAX_ORDER: usize = 26;

/// The number of terms up to `order`.
#[inline(always)]
pub(in crate::backend::cpu) const fn terms(order: usize) -> usize {
    (order + 1) * (order + 1)
}

/// The place of ∂xᵃ ∂yᵇ ∂zᶜ for c ≤ 1: by degree, then c, then b.
#[inline(always)]
pub(super) const fn place(a: usize, b: usize, c: usize) -> usize {
    let degree = a + b + c;
    degree * degree + c * (degree + 1) + b
}

/// Adds (`step` · ∇) times the 2n + 1 terms of degree n to the 2n + 3 of the next degree.
#[inline(always)]
pub(super) fn raise<N: Number>([x, y, z]: [N; 3], lower: &[N], higher: &mut [N]) {
    let n = lower.len() / 2;
    let ((flat, steep), (next_flat, next_steep)) =
        (lower.split_at(n + 1), higher.split_at_mut(n + 2));
    for (b, &term) in flat.iter().enumerate() {
        next_flat[b] = x.mul_add(term, next_flat[b]);
        next_flat[b + 1] = y.mul_add(term, next_flat[b + 1]);
        next_steep[b] = z.mul_add(term, next_steep[b]);
    }
    for (b, &term) in steep.iter().enumerate() {
        next_steep[b] = x.mul_add(term, next_steep[b]);
        next_steep[b + 1] = y.mul_add(term, next_steep[b + 1]);
        let twice_up = z * term;
        next_flat[b] = next_flat[b] - twice_up;
        next_flat[b + 2] = next_flat[b + 2] - twice_up;
    }
}

/// The transpose of [`raise`].
#[inline(always)]
pub(super) fn lower<N: Number>([x, y, z]: [N; 3], higher: &[N], lower: &mut [N]) {
    let n = lower.len() / 2;
    let ((flat, steep), (next_flat, next_steep)) =
        (lower.split_at_mut(n + 1), higher.split_at(n + 2));
    for (b, term) in flat.iter_mut().enumerate() {
        *term =
            x.mul_add(next_flat[b], y.mul_add(next_flat[b + 1], z.mul_add(next_steep[b], *term)));
    }
    for (b, term) in steep.iter_mut().enumerate() {
        let level = x.mul_add(next_steep[b], y.mul_add(next_steep[b + 1], *term));
        *term = level - z * (next_flat[b] + next_flat[b + 2]);
    }
}

/// The terms of `degree` − 1 and of `degree`.
#[inline(always)]
pub(super) fn neighbours<N>(expansion: &mut [N], degree: usize) -> (&mut [N], &mut [N]) {
    expansion[(degree - 1) * (degree - 1)..terms(degree)].split_at_mut(2 * degree - 1)
}

#[inline(always)]
pub(super) fn scaled<N: Number>([x, y, z]: [N; 3], factor: f64) -> [N; 3] {
    [x * factor, y * factor, z * factor]
}

/// Moves a multipole's centre by −`offset`: multiplies it by exp(`offset` · ∇), by Horner's rule.
#[inline(always)]
pub(super) fn shift_multipole<N: Number>(
    offset: [N; 3],
    order: usize,
    multipole: &[N],
    moved: &mut [N],
) {
    moved[0] = multipole[0];
    for pass in 1..=order {
        let step = scaled(offset, 1.0 / (order + 1 - pass) as f64);
        for degree in (1..=pass).rev() {
            let (low, high) = neighbours(moved, degree);
            high.copy_from_slice(&multipole[degree * degree..terms(degree)]);
            raise(step, low, high);
        }
    }
}

/// Moves a local expansion's centre by `offset`: the transpose of [`shift_multipole`].
#[inline(always)]
pub(super) fn shift_local<N: Number>(offset: [N; 3], order: usize, local: &[N], moved: &mut [N]) {
    moved[order * order..terms(order)].copy_from_slice(&local[order * order..terms(order)]);
    for pass in 1..=order {
        let step = scaled(offset, 1.0 / (order + 1 - pass) as f64);
        for degree in order + 1 - pass..=order {
            let (low, high) = neighbours(moved, degree);
            low.copy_from_slice(&local[(degree - 1) * (degree - 1)..degree * degree]);
            lower(step, high, low);
        }
    }
}

/// The multipole of a unit mass at `offset` from the centre.
#[inline(always)]
pub(super) fn point<N: Number>(offset: [N; 3], order: usize, multipole: &mut [N]) {
    multipole[..terms(order)].fill(offset[0].zero());
    multipole[0] = offset[0].constant(1.0);
    for degree in 1..=order {
        let (low, high) = neighbours(multipole, degree);
        raise(scaled(offset, 1.0 / degree as f64), low, high);
    }
}
