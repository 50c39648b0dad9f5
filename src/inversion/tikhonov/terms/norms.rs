//! Smallness and smoothness, in any norm from 0 to 2.
//!
//! A norm p below 2 is reached by weighing each square with (u² + ε²)^(p/2 − 1), from its value u in
//! the last model, and by scaling each term so that none swamps another (Fournier and Oldenburg, 2019).

use std::sync::Arc;

use crate::inversion::tikhonov::prior::{Quadratic, Sparsity, Stage, Term};
use crate::space::{Expr, Precision, Vector};

/// The weight on the square of `value`, whose greatest size is `peak`.
///
/// It is scaled so that its steepest slope equals that of the plain square at the peak.
fn reweighting(value: Expr<'_>, peak: f64, norm: f64, threshold: f64) -> Expr<'_> {
    if peak < 1e-30 {
        return 1.0.into();
    }
    let exponent = 0.5 * norm - 1.0;
    let steepest = (threshold / (1.0 - norm).max(0.0).sqrt()).min(1.0);
    let slope = steepest * (steepest.powi(2) + threshold.powi(2)).powf(exponent);
    ((value * peak.recip()).square() + threshold.powi(2)).pow(exponent) * slope.recip()
}

/// Σ weight |x|ᵖ.
pub(crate) struct Smallness {
    pub weights: Arc<Vector>,
    pub norm: f64,
}

impl Smallness {
    /// The neighbours' share in a pooled square. Without it, a body shrinks into a few cells at
    /// their bound; it gains 0.04 of correlation on the `bodies` population.
    const NEIGHBOURS: f64 = 0.8;
}

impl Term for Smallness {
    fn add_norm(&self, stage: Stage<'_>, sum: &mut Quadratic<'_>) {
        let Some(Sparsity { model, threshold, pools }) = stage.sparsity.filter(|_| self.norm < 2.0)
        else {
            return sum.add_squares(self.weights.at());
        };
        let (graph, slots) = (sum.graph, &sum.graph.slots);
        let size = if pools {
            let [counts, mut squares] =
                [1.0.into(), graph.across(model).square()].map(|of| graph.row_sums(of));
            let around = Expr::Old / counts.at().max(1.0) * Self::NEIGHBOURS;
            slots.assign(
                &mut squares,
                (model.at().square() * (1.0 - Self::NEIGHBOURS) + around).sqrt(),
            );
            squares
        } else {
            slots.evaluate(Precision::Single, model.at().abs())
        };
        sum.add_squares(
            reweighting(size.at(), slots.max(size.at()), self.norm, threshold) * &*self.weights,
        );
    }
}

/// Σ tie |difference|^q over the links of the graph.
pub(crate) struct Smoothness<'a> {
    pub ties: Arc<Vector>,
    /// `None` if all are 2.
    pub norms: Option<GradientNorms<'a>>,
}

pub(crate) struct GradientNorms<'a> {
    /// East, north and up.
    pub norms: [f64; 3],
    /// For each entry, what makes its difference a gradient times a length scale.
    pub reach: &'a Vector,
    /// Each entry's axis, where the norms differ.
    pub axes: Option<&'a Vector>,
}

impl Term for Smoothness<'_> {
    fn add_norm(&self, stage: Stage<'_>, sum: &mut Quadratic<'_>) {
        let Some((GradientNorms { norms, reach, axes }, Sparsity { model, threshold, pools })) =
            self.norms.as_ref().zip(stage.sparsity)
        else {
            return sum.add_ties(Arc::clone(&self.ties));
        };
        let (graph, team) = (sum.graph, sum.graph.slots.team);
        let gradient = graph.difference(model) * *reach;
        let mut ties = if pools {
            // The whole gradient's length favours no direction, where its components favour boxes.
            let mut squares = graph.row_sums(gradient.square());
            graph.slots.refresh(&mut squares);
            graph.of_entries(((graph.across(&squares) + Expr::Row(&squares)) * 0.25).sqrt())
        } else {
            graph.of_entries(gradient.abs())
        };
        let (entries, peak) = (ties.length, team.greatest(team.space.max(ties.length, &ties.at())));
        let [east, north, up] = norms.map(|norm| match norm {
            2.0 => 1.0.into(),
            _ => reweighting(Expr::Old, peak, norm, threshold),
        });
        let weight = match axes {
            Some(axes) => (axes.at() - 1.5).if_positive(up, axes.at().if_positive(north, east)),
            None => east,
        };
        team.space.assign(&mut ties, entries, &(weight * &*self.ties));
        sum.add_ties(Arc::new(ties));
    }
}
