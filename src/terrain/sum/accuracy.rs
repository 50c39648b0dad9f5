//! How many terms a tolerance takes.
//!
//! Seen from a gap g, the kernel along a side of half-length a is analytic within the ellipse whose
//! semi-minor axis is g/a. Its Legendre series then falls as ρ⁻ᵏ, with ln ρ = asinh(g/a)
//! (Trefethen, Approximation Theory and Approximation Practice, chapter 8), and each derivative
//! costs a factor of k. The ratio a/g is called the *nearness* here.

use super::legendre::MOST_NODES;

/// The first omitted term is this many times (k + 1)ᵐρ⁻ᵏ. The station is seldom in the worst
/// direction, and the mass never all at the worst point. With this value the worst error over the
/// seeded scenes of tests/terrain stays below a tenth of the tolerance.
const OMITTED: f64 = 0.2;

/// The table is repeated for tolerances that are 4, 16, 64... times looser.
const RUNGS: usize = 16;

pub(in crate::terrain) struct Accuracy {
    pub tolerance: f64,
    /// How many times the potential is differentiated.
    pub order: usize,
    /// On each rung, the greatest nearness that 1, 2, 3... terms serve.
    reach: Vec<Vec<f64>>,
}

impl Accuracy {
    pub fn new(tolerance: f64, order: usize) -> Self {
        let rung = |rung: usize| {
            let allowed = (tolerance * 4_f64.powi(rung as i32)).min(0.05);
            let nearness = |terms: usize| {
                let growth = OMITTED * ((terms + 1) as f64).powi(order as i32);
                ((growth / allowed).ln() / terms as f64).sinh().recip()
            };
            (1..2 * MOST_NODES - 6).map(nearness).collect()
        };
        Self { tolerance, order, reach: (0..RUNGS).map(rung).collect() }
    }

    #[inline]
    pub fn terms(&self, nearness: f64) -> usize {
        self.terms_with_slack(nearness, 1.0)
    }

    /// For a part whose error may be `slack` times the tolerance.
    #[inline]
    pub fn terms_with_slack(&self, nearness: f64, slack: f64) -> usize {
        let rung =
            if slack < 4.0 { 0 } else { ((slack as u64).ilog2() as usize / 2).min(RUNGS - 1) };
        let reach = &self.reach[rung];
        1 + reach.iter().position(|&greatest| nearness <= greatest).unwrap_or(reach.len())
    }
}

/// The Gauss nodes that integrate so many terms, times a polynomial of this degree.
#[inline]
pub(super) fn nodes(terms: usize, degree: usize) -> usize {
    (terms + degree).div_ceil(2).min(MOST_NODES)
}
