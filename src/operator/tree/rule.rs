//! When two clusters are far enough apart, and for which order.

use crate::operator::clusters::{Cluster, norm};

/// Above this, rounding and cost outgrow the gain.
pub(super) const MAX_ORDER: usize = 26;

pub(super) struct Rule {
    /// For each order, the largest ratio of the clusters' joint size to their distance.
    ratios: Vec<f64>,
    /// The derivatives that the fields take.
    lowest: usize,
    /// Below this distance the derivatives of 1/R could overflow.
    least_distance: f64,
}

pub(super) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

impl Rule {
    /// `widest` is the ratio that the highest order should reach, and `size` that of the whole problem.
    ///
    /// The bound is that of the worst pair of points, in line with the centres, so it holds for any
    /// densities. Its first omitted term, of degree n, is θⁿ of the potential, and each derivative
    /// trades a θ for a factor of about n.
    pub(super) fn new(derivatives: usize, tolerance: f64, widest: f64, size: f64) -> Self {
        let ratio = |order: usize| {
            if order < derivatives {
                return 0.0;
            }
            let n = (order + 1) as f64;
            let growth = [1.0, n, n * (n - 1.0) / 2.4][derivatives];
            // The far side of a cluster has the smaller scale, by 1 + θ for each derivative.
            let refined = |ratio: f64, _| {
                (tolerance / growth / (1.0 + ratio).powi(derivatives as i32))
                    .powf(1.0 / (n - derivatives as f64))
            };
            (0..3).fold(0.5, refined).min(0.6)
        };
        let mut ratios: Vec<_> = (0..=MAX_ORDER).map(ratio).collect();
        let highest = ratios.iter().position(|&ratio| ratio >= widest).unwrap_or(MAX_ORDER);
        ratios.truncate(highest.max(derivatives + 1) + 1);
        Self { ratios, lowest: derivatives, least_distance: 1e-8 * size }
    }

    pub(super) fn highest_order(&self) -> usize {
        self.ratios.len() - 1
    }

    /// The lowest order that links these clusters within the tolerance, if any does.
    #[inline]
    pub(super) fn order(&self, a: &Cluster, b: &Cluster) -> Option<usize> {
        let distance = norm(a.offset_from(b));
        let joint =
            norm(std::array::from_fn(|axis| a.half[axis] + b.half[axis])).min(a.radius + b.radius);
        let enough = |order: &usize| joint <= self.ratios[*order] * distance;
        if distance <= self.least_distance || !enough(&self.highest_order()) {
            return None;
        }
        (self.lowest..self.ratios.len()).rev().take_while(enough).last()
    }
}
