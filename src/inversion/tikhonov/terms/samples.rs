//! Direct measurements of some unknowns.

use crate::inversion::tikhonov::prior::{Balance, Quadratic, Term};
use crate::operator::mpi::Slots;
use crate::space::Vector;

/// Σ ((x − value)/σ)², which counts as the data's misfit does, whatever the trade-off.
pub(crate) struct Samples<'a> {
    /// 1/σ², and 0 where nothing was measured.
    pub precisions: &'a Vector,
    pub values: Vector,
}

impl Term for Samples<'_> {
    fn add_fixed(&self, balance: Balance, sum: &mut Quadratic<'_>) {
        sum.add_distances(
            self.precisions.at() * (balance.sample_weight / balance.trade_off),
            self.values.at(),
        );
    }

    fn miss(&self, model: &Vector, slots: &Slots<'_>) -> Option<f64> {
        let squares = slots.sum((model.at() - &self.values).square() * self.precisions);
        Some((squares / slots.sum(self.precisions.at().if_positive(1.0, 0.0))).sqrt())
    }

    /// It is weighed with a forecast of the trade-off, which is right once the data are fitted.
    fn settles_at(&self) -> usize {
        1
    }
}
