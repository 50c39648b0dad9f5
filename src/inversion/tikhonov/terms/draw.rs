//! A random draw from a Gaussian prior.

use crate::inversion::tikhonov::prior::{Balance, Quadratic, Term};
use crate::space::Vector;

/// Moves the prior's centre to a draw from it. With noise added to the data too, the minimiser is
/// then a draw from the posterior (Oliver, He and Reynolds, 1996).
pub(crate) struct Draw {
    /// Random, with the covariance R.
    pub load: Vector,
}

impl Term for Draw {
    fn add_fixed(&self, balance: Balance, sum: &mut Quadratic<'_>) {
        sum.add_load(self.load.at() * balance.trade_off.sqrt().recip());
    }
}
