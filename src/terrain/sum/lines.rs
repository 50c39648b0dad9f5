//! The field of a vertical line of mass, which on a sphere is a radius and widens outward.
//!
//! Let t run along the line from its point nearest the station, which is s away, so that
//! D² = s² + t². The mass for each metre is (γ + κt)² times that at height zero, where κ is the
//! Earth's curvature. Every field is then a sum of the integrals of tᵏ/Dᵐ, written here so that no
//! two large terms cancel, for a line of any length at any distance.

use fearless_simd::Simd;

use super::chart::Sight;
use super::observer::{Observer, PAIRS, Sums};
use crate::kernel::number::{Lanes, Number, Vector};

/// D² is increased by the square of this, in metres (Plummer's softening). It blurs the mass over
/// an atom's width, and lets quadrature find the tensor inside the ground with no special case.
pub(super) const SOFTENING: f64 = 1e-10;

/// Adds the field of a line from one height to another. If it runs downward its mass is negative.
#[inline(always)]
pub(super) fn add_line<N: Number, const TENSOR: bool>(
    sums: &mut [N; 10],
    observer: &Observer,
    sight: Sight<N>,
    [from, to]: [N; 2],
    weight: N,
) {
    let (one, kappa) = (weight.constant(1.0), observer.curvature);
    let stretch = 1.0 + kappa * observer.height;
    let drop = sight.chord_squared * (0.5 * kappa);
    let cosine = one - drop * kappa;
    let gamma = cosine * stretch;
    let along = [sight.east * kappa, sight.north * kappa, cosine];
    let across = [sight.east * gamma, sight.north * gamma, -(drop * stretch * (one + cosine))];
    let s2 = across[0] * across[0]
        + across[1] * across[1]
        + (across[2] * across[2] + one.constant(SOFTENING * SOFTENING));

    let falls = to.below(from);
    let mass = N::select(falls, -weight, weight) * sight.area;
    let (length, level) = ((to - from).abs(), one.constant(observer.height));
    let low = (N::select(falls, to, from) - level) + drop * stretch;
    let high = (N::select(falls, from, to) - level) + drop * stretch;
    let (d_low, d_high) = ((s2 + low * low).sqrt(), (s2 + high * high).sqrt());
    let (product, sum, middle) = (d_low * d_high, d_low + d_high, low + high);
    let inverse = one / (product * sum);
    let (per_product, per_sum) = (inverse * sum, inverse * product);

    // `iKM` is the integral of t to the power K over D to the power M.
    let i11 = length * middle * per_sum;
    let is_mirrored = middle.below(one.zero());
    let top = N::select(is_mirrored, d_low - low, d_high + high);
    let (start, d_start) =
        (N::select(is_mirrored, -high, low), N::select(is_mirrored, d_high, d_low));
    let is_one_sided = one.zero().below(start);
    let beyond = d_start + start.abs();
    let i01 = N::ln_ratio(
        N::select(is_one_sided, top, top * beyond),
        N::select(is_one_sided, beyond, s2),
        (length + i11.abs()) * N::select(is_one_sided, one, beyond),
    );
    let i21 = (length * sum + middle * i11) * 0.25 - s2 * i01 * 0.5;
    let i03 = N::select(is_one_sided, length * middle, high * d_low - low * d_high) * per_product
        / N::select(is_one_sided, high * d_low + low * d_high, s2);
    let i13 = i11 * per_product;
    let (i23, i33) = (i01 - s2 * i03, i11 - s2 * i13);

    let widening = [mass * gamma * gamma, mass * gamma * (2.0 * kappa), mass * (kappa * kappa)];
    let (a0, a1) = (weighed(widening, [i03, i13, i23]), weighed(widening, [i13, i23, i33]));
    sums[0] = sums[0] + weighed(widening, [i01, i11, i21]);
    for axis in 0..3 {
        sums[1 + axis] = sums[1 + axis] + across[axis] * a0 + along[axis] * a1;
    }
    if TENSOR {
        let (a, b) = (d_high * per_product, d_low * per_product);
        let i05 = i03 * ((a * a + b * b) * 0.5 + s2 * i03 * i03 * (1.0 / 6.0));
        let i15 = i13 * (a * a + a * b + b * b) * (1.0 / 3.0);
        let (i25, i35) = (i03 - s2 * i05, i13 - s2 * i15);
        let b0 = weighed(widening, [i05, i15, i25]) * 3.0;
        let b1 = weighed(widening, [i15, i25, i35]) * 3.0;
        let b2 = weighed(widening, [i25, i35, i23 - s2 * i25]) * 3.0;
        for (sum, [i, j]) in sums[Sums::TENSOR..].iter_mut().zip(PAIRS) {
            let term = across[i] * (across[j] * b0 + along[j] * b1)
                + along[i] * (across[j] * b1 + along[j] * b2);
            *sum = *sum + if i == j { term - a0 } else { term };
        }
    }
}

#[inline(always)]
fn weighed<N: Number>(weights: [N; 3], values: [N; 3]) -> N {
    weights[0].mul_add(values[0], weights[1].mul_add(values[1], weights[2] * values[2]))
}

/// Adds up the lanes of those sums that are in use.
#[inline(always)]
pub(super) fn total<S: Simd, const TENSOR: bool>(vectors: &[Vector<S>; 10]) -> Sums {
    let (mut sums, mut lanes) = (Sums::default(), Lanes::default());
    for (sum, vector) in sums.0.iter_mut().zip(vectors).take(if TENSOR { 10 } else { Sums::TENSOR })
    {
        lanes.store(*vector);
        let [a, b, c, d, e, f, g, h] = lanes.0;
        *sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
    }
    sums
}
