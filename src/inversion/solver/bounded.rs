//! Least squares within bounds, by the solver of the density inversion.

use super::dual::{Iterate, Prior, Problem, TradeOff};
use super::vector::{dot, norm};
use super::{LinearMap, Solution};
use crate::Result;
use crate::operator::mpi::Alone;

/// The squared distance from `centre`, over a box.
struct Nearness<'a> {
    centre: &'a [f64],
    lower: &'a [f64],
    upper: &'a [f64],
}

impl Prior for Nearness<'_> {
    fn respond(&self, pull: &[f64], model: &mut [f64], _scale: f64) {
        for (index, value) in model.iter_mut().enumerate() {
            *value = (self.centre[index] + pull[index]).clamp(self.lower[index], self.upper[index]);
        }
    }
}

/// Minimises ‖A x − `data`‖ for `lower` ≤ x ≤ `upper`. Of several minimisers it finds one near
/// `start`. Bounds may be infinite, but not swapped or NaN.
///
/// Each round penalises the distance from the last round's answer, so the penalty leaves no bias.
pub(crate) fn bounded_least_squares(
    map: &dyn LinearMap,
    data: &[f64],
    [lower, upper]: [&[f64]; 2],
    start: &[f64],
) -> Result<Solution> {
    const ROUNDS: usize = 200;
    let (rows, columns) = map.shape();
    let mut point = Iterate {
        multipliers: vec![0.0; rows],
        pull: vec![0.0; columns],
        model: vec![0.0; columns],
        predicted: vec![0.0; rows],
    };
    Nearness { centre: start, lower, upper }.respond(&point.pull, &mut point.model, 0.0);
    let mut iterations = 0;
    let mut first_beta = None;
    for round in 0..ROUNDS {
        map.forward(&point.model, &mut point.predicted)?;
        let residual: Vec<f64> = data.iter().zip(&point.predicted).map(|(d, p)| d - p).collect();
        map.adjoint(&residual, &mut point.pull)?;
        let descent = dot(&point.pull, &point.pull);
        if descent == 0.0 {
            return Ok(Solution { model: point.model, iterations, converged: true });
        }
        let curvature = || {
            let mut image = vec![0.0; rows];
            map.forward(&point.pull, &mut image).map(|()| dot(&image, &image) / descent)
        };
        let first = *first_beta.insert(first_beta.map_or_else(curvature, Ok)?);
        let beta = first * 0.1_f64.powi(round.min(6) as i32);
        point.multipliers.fill(0.0);
        point.pull.fill(0.0);
        let centre = point.model.clone();
        let problem = Problem {
            map,
            data,
            prior: &Nearness { centre: &centre, lower, upper },
            precondition: &|vector| vector.iter_mut().for_each(|value| *value /= beta),
            trade_off: TradeOff { target: 0.0, low: beta, high: beta },
            ranks: &Alone,
        };
        iterations += problem.minimise(&mut point, |_| 1e-12, 4 * columns + 20)?.misfits.len();
        let moved: Vec<f64> = centre.iter().zip(&point.model).map(|(a, b)| a - b).collect();
        if round >= 6 && norm(&moved) <= 1e-9 * norm(&centre) {
            return Ok(Solution { model: point.model, iterations, converged: true });
        }
    }
    Ok(Solution { model: point.model, iterations, converged: false })
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::inversion::solver::lsqr;

    #[test]
    fn a_line_through_three_points_with_and_without_a_bound_on_its_slope() {
        let map = DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 1.0, 1.0, 1.0, 2.0]);
        let (data, free) = ([1.0, 2.0, 6.0], f64::INFINITY);
        let bounded = |slope: f64| {
            bounded_least_squares(&map, &data, [&[-free; 2], &[free, slope]], &[0.0; 2]).unwrap()
        };
        let unbounded = lsqr(&map, &data, 1e-12).unwrap();
        let cases =
            [(unbounded, [0.5, 2.5]), (bounded(free), [0.5, 2.5]), (bounded(1.0), [2.0, 1.0])];
        for (found, line) in cases {
            let near = found.model.iter().zip(line).all(|(a, b)| (a - b).abs() < 1e-7);
            assert!(found.converged && near, "{found:?}");
        }
    }
}
