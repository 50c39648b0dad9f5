//! The sum over every pair, computed each time or stored.

use super::problem::{Estimate, Problem};
use crate::backend::{Block, Prices};

fn price(problem: &Problem<'_>, stored: bool) -> f64 {
    let Problem { geometry, stations, fields, tolerance, .. } = problem;
    problem.backend.0.direct_price(geometry, stations, fields, *tolerance, stored)
}

pub(super) fn estimate(problem: &Problem<'_>) -> Estimate {
    Estimate { set_up: 0.0, product: price(problem, false), memory: 0.0 }
}

/// For keeping the whole matrix.
pub(super) fn estimate_matrix(problem: &Problem<'_>) -> Estimate {
    let stations = problem.stations.len().next_multiple_of(Block::STATION_STEP);
    let pairs = problem.geometry.cell_count() as f64 * stations as f64;
    estimate_stored(&problem.prices(), pairs, price(problem, true))
}

/// For keeping the entries of this many pairs, which cost `computing` once.
pub(super) fn estimate_stored(prices: &Prices, pairs: f64, computing: f64) -> Estimate {
    Estimate {
        set_up: computing + pairs * prices.storing_pair,
        product: pairs * prices.stored_pair,
        memory: pairs * prices.pair_bytes,
    }
}
