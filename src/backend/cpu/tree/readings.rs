//! The fields of a local expansion at stations, and the transpose: the multipole of weighted stations.

use fearless_simd::{Simd, SimdBase};

use super::basis::{lower, point, raise, terms};
use super::expansions::Frame;
use crate::backend::Cluster;
use crate::kernel::number::{LANES, Number, Vector, vectorized};
use crate::{Field, G, Station};

/// Values are laid out as `[field * stations + station]` over one leaf.
pub(super) struct Readings<'a> {
    pub frame: &'a Frame,
    pub stations: &'a [Station],
    pub fields: &'a [Field],
}

impl Readings<'_> {
    /// Adds to `values`.
    pub(super) fn evaluate(&self, leaf: &Cluster, local: &[f64], values: &mut [f64]) {
        let mut derivatives = Vec::new();
        for (index, &field) in self.fields.iter().enumerate() {
            for &(weight, orders) in field.derivatives() {
                let derivative = directions(orders)
                    .fold(local.to_vec(), |local, direction| differentiated(direction, &local));
                derivatives.push((index * leaf.items.len(), weight * self.unit(field), derivative));
            }
        }
        vectorized!(self.frame.level, simd => {
            let zero = Vector::splat(simd, 0.0);
            let mut points = vec![zero; terms(self.frame.order)];
            for (group, stations) in self.stations[leaf.items.clone()].chunks(LANES).enumerate() {
                self.place(leaf, stations, &mut points);
                for (start, weight, derivative) in &derivatives {
                    let mut sum = zero;
                    // The small terms first.
                    for (point, &term) in points.iter().zip(derivative).rev() {
                        sum = point.mul_add(zero.constant(term), sum);
                    }
                    let values = &mut values[start + group * LANES..][..stations.len()];
                    for (value, part) in values.iter_mut().zip(sum.to_array()) {
                        *value += weight * part;
                    }
                }
            }
        });
    }

    /// Adds to `multipole`: the transpose of `evaluate`.
    pub(super) fn multipole(&self, leaf: &Cluster, values: &[f64], multipole: &mut [f64]) {
        let of_field = |field: &Field| vec![0.0; terms(self.frame.order - field.order())];
        let mut plain: Vec<_> = self.fields.iter().map(of_field).collect();
        vectorized!(self.frame.level, simd => {
            let zero = Vector::splat(simd, 0.0);
            let mut points = vec![zero; terms(self.frame.order)];
            for (group, stations) in self.stations[leaf.items.clone()].chunks(LANES).enumerate() {
                self.place(leaf, stations, &mut points);
                for (plain, values) in plain.iter_mut().zip(values.chunks_exact(leaf.items.len())) {
                    let (mut masses, count) = (zero, stations.len());
                    masses.as_mut_slice()[..count].copy_from_slice(&values[group * LANES..][..count]);
                    for (term, &point) in plain.iter_mut().zip(&points) {
                        *term += (point * masses).reduce_sum();
                    }
                }
            }
        });
        for (&field, plain) in self.fields.iter().zip(plain) {
            for &(weight, orders) in field.derivatives() {
                let part = directions(orders)
                    .fold(plain.clone(), |multipole, direction| dipole_of(direction, &multipole));
                let weight = weight * self.unit(field);
                multipole.iter_mut().zip(part).for_each(|(sum, term)| *sum += weight * term);
            }
        }
    }

    /// G, and the return from scaled lengths to metres.
    fn unit(&self, field: Field) -> f64 {
        G * self.frame.per_metre.powi(field.order() as i32 + 1)
    }

    /// Fills `points` with the multipole of a unit mass at each of a vector of stations.
    #[inline(always)]
    fn place<S: Simd>(&self, leaf: &Cluster, stations: &[Station], points: &mut [Vector<S>]) {
        let mut offset = [points[0].zero(); 3];
        for (lane, station) in stations.iter().enumerate() {
            for (axis, offset) in offset.iter_mut().enumerate() {
                offset[lane] =
                    (station.position()[axis] - leaf.centre[axis]) * self.frame.per_metre;
            }
        }
        point(offset, self.frame.order, points);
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
