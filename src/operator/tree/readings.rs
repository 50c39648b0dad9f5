//! The fields of a local expansion at stations, and the transpose: the multipole of weighted stations.

use fearless_simd::{Simd, SimdBase};

use super::basis::{lower, point, raise, terms};
use super::expansions::Frame;
use crate::kernel::number::{LANES, Number, Vector, vectorized};
use crate::model::SHORTEST_RUN;
use crate::operator::clusters::Cluster;
use crate::{Field, G, Station};

const _: () = assert!(SHORTEST_RUN <= LANES, "a leaf of stations is one vector");

/// Values are laid out as `[field * stations + station]` over one leaf.
pub(super) struct Readings<'a> {
    pub frame: &'a Frame,
    pub stations: &'a [Station],
    pub fields: &'a [Field],
}

impl Readings<'_> {
    /// Overwrites `values`.
    pub(super) fn evaluate(&self, leaf: &Cluster, local: &[f64], values: &mut [f64]) {
        vectorized!(self.frame.level, simd => {
            let points = self.points(simd, leaf);
            for (&field, values) in self.fields.iter().zip(values.chunks_exact_mut(leaf.items.len())) {
                let mut sum = points[0].zero();
                for &(weight, orders) in field.derivatives() {
                    let derivative = directions(orders).fold(local.to_vec(), |local, direction| differentiated(direction, &local));
                    let mut part = sum.zero();
                    // The small terms first.
                    for (point, &term) in points.iter().zip(&derivative).rev() {
                        part = point.mul_add(part.constant(term), part);
                    }
                    sum += part * (weight * self.unit(field));
                }
                values.copy_from_slice(&sum.as_slice()[..leaf.items.len()]);
            }
        });
    }

    /// Adds to `multipole`: the transpose of `evaluate`.
    pub(super) fn multipole(&self, leaf: &Cluster, values: &[f64], multipole: &mut [f64]) {
        vectorized!(self.frame.level, simd => {
            let points = self.points(simd, leaf);
            for (&field, values) in self.fields.iter().zip(values.chunks_exact(leaf.items.len())) {
                let mut masses = points[0].zero();
                masses.as_mut_slice()[..values.len()].copy_from_slice(values);
                let mut plain = vec![0.0; terms(self.frame.order - field.order())];
                for (term, &point) in plain.iter_mut().zip(&points) {
                    *term = (point * masses).reduce_sum() * self.unit(field);
                }
                for &(weight, orders) in field.derivatives() {
                    let part = directions(orders).fold(plain.clone(), |multipole, direction| dipole_of(direction, &multipole));
                    multipole.iter_mut().zip(part).for_each(|(sum, term)| *sum += weight * term);
                }
            }
        });
    }

    /// G, and the return from scaled lengths to metres.
    fn unit(&self, field: Field) -> f64 {
        G * self.frame.per_metre.powi(field.order() as i32 + 1)
    }

    /// The multipole of a unit mass at each station.
    #[inline(always)]
    fn points<S: Simd>(&self, simd: S, leaf: &Cluster) -> Vec<Vector<S>> {
        let mut offset = [Vector::splat(simd, 0.0); 3];
        for (lane, station) in self.stations[leaf.items.clone()].iter().enumerate() {
            for (axis, offset) in offset.iter_mut().enumerate() {
                offset[lane] =
                    (station.position()[axis] - leaf.centre[axis]) * self.frame.per_metre;
            }
        }
        let mut points = vec![offset[0]; terms(self.frame.order)];
        point(offset, self.frame.order, &mut points);
        points
    }
}

/// A unit vector for each derivative.
fn directions(orders: [usize; 3]) -> impl Iterator<Item = [f64; 3]> {
    let unit = |axis| std::array::from_fn(|other| f64::from(u8::from(other == axis)));
    (0..3).flat_map(move |axis| std::iter::repeat_n(unit(axis), orders[axis]))
}

/// The local expansion of a derivative, one order shorter.
fn differentiated(direction: [f64; 3], local: &[f64]) -> Vec<f64> {
    let order = local.len().isqrt() - 2;
    let mut result = vec![0.0; terms(order)];
    for n in 0..=order {
        lower(direction, &local[terms(n)..terms(n + 1)], &mut result[n * n..terms(n)]);
    }
    result
}

/// The transpose of [`differentiated`].
fn dipole_of(direction: [f64; 3], multipole: &[f64]) -> Vec<f64> {
    let order = multipole.len().isqrt() - 1;
    let mut result = vec![0.0; terms(order + 1)];
    for n in 0..=order {
        raise(direction, &multipole[n * n..terms(n)], &mut result[terms(n)..terms(n + 1)]);
    }
    result
}
