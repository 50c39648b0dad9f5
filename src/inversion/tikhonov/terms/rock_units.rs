//! Every unknown in one of several ranges.
//!
//! Each is drawn toward its nearest range by a reweighted norm of 0 on its distance from it. So the
//! cells that are nearly there settle first, and the doubtful ones make up for their rounding. (The
//! multipliers of ADMM, which Ogarko and others (2021) use, need far more iterations to calm down.)

use std::sync::Arc;

use crate::inversion::tikhonov::prior::{Bounds, Quadratic, Stage, Term};
use crate::space::{Expr, HUGE, Precision, Vector};

/// At last each unknown is bounded by its range, so that the result keeps to them exactly.
pub(crate) struct RockUnits<'a> {
    /// Rising and apart.
    pub ranges: &'a [[f64; 2]],
    /// What the unknowns are measured from.
    pub reference: Option<&'a Vector>,
    /// Those of smallness.
    pub weights: Arc<Vector>,
}

impl RockUnits<'_> {
    /// The reweighting at which the pull begins. Before it, a body is still too faint to be nearest
    /// to its own range.
    const FIRST: usize = 12;
    /// The reweighting at which the ranges become bounds.
    const LAST: usize = 28;
    /// The pull's first strength, and its factor each time: from below that of smallness to far above.
    const STRENGTH: [f64; 2] = [0.03, 1.3];
    /// Likewise the distance, in gaps between ranges, within which an unknown counts as there.
    const THRESHOLD: [f64; 2] = [0.3, 0.8];

    /// The ends of the range nearest to each unknown, within its bounds.
    fn range(&self, model: &Vector, sum: &Quadratic<'_>) -> [Vector; 2] {
        let reference = || self.reference.map_or(0.0.into(), Vector::at);
        let (slots, bounds) = (&sum.graph.slots, sum.bounds.limits());
        [0, 1].map(|end| {
            let of = |range: &[f64; 2]| range[end].clamp(-HUGE, HUGE);
            let mut ends = slots.evaluate(Precision::Working, of(&self.ranges[0]).into());
            for [lower, higher] in self.ranges.array_windows() {
                let beyond_gap = reference() + model - lower[1].midpoint(higher[0]);
                slots.assign(&mut ends, beyond_gap.if_positive(of(higher), Expr::Old));
            }
            slots.assign(&mut ends, (Expr::Old - reference()).clamp(bounds));
            ends
        })
    }
}

impl Term for RockUnits<'_> {
    fn add_norm(&self, Stage { model, reweightings, .. }: Stage<'_>, sum: &mut Quadratic<'_>) {
        let Some(round) = reweightings.checked_sub(Self::FIRST) else { return };
        let range = self.range(model, sum);
        if reweightings >= Self::LAST {
            sum.bounds = Bounds::ByNode(Arc::new(range));
            return;
        }
        // The host rock is drawn to the reference. Its range is slight, but over the whole mesh it
        // could explain the data by itself.
        let is_apart = range[0].at().max(range[1].at() * -1.0);
        let nearest = is_apart.if_positive(model.at().clamp(range.each_ref()), 0.0);
        let nearest = sum.graph.slots.evaluate(Precision::Working, nearest);
        let gap =
            self.ranges.array_windows().map(|[a, b]| b[0] - a[1]).fold(f64::INFINITY, f64::min);
        let [strength, threshold] = [Self::STRENGTH, Self::THRESHOLD]
            .map(|[first, factor]| first * factor.powi(round as i32));
        let firmness =
            Expr::from(strength) / (((model.at() - &nearest) / gap).square() + threshold.powi(2));
        sum.add_distances(firmness * &*self.weights, nearest.at());
    }

    fn settles_at(&self) -> usize {
        Self::LAST
    }

    fn admits_from(&self) -> usize {
        Self::LAST
    }
}
