//! A price on the field of the model, where a free trend could cancel it.

use crate::inversion::tikhonov::prior::{Balance, Quadratic, Term};
use crate::space::Vector;

/// −2 loadᵀx, which counts as the data's misfit does, whatever the trade-off.
///
/// A model of one sign is held shallow and compact by the stations that see no anomaly. A free
/// trend undoes that: it can sink below the data, and leave room for a haze of mass at depth. With
/// the load −κ Aᵀ1, the trend rises instead until it is κ standard deviations above its best fit.
pub(crate) struct Economy<'a> {
    pub load: &'a Vector,
}

impl Term for Economy<'_> {
    fn add_fixed(&self, balance: Balance, sum: &mut Quadratic<'_>) {
        sum.add_load(self.load.at() * balance.trade_off.recip());
    }

    fn settles_at(&self) -> usize {
        1
    }
}
