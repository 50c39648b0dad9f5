//! Least squares within bounds, by the solver of the density inversion.

use super::dual::{Iterate, Problem, Respond, TradeOff, Weighted};
use super::vector::{dot, norm};
use super::{LinearMap, Solution};
use crate::Result;
use crate::operator::mpi::{Product, Slots, Team};
use crate::space::{Precision, Vector};

/// The squared distance from `centre`, over a box.
struct Nearness<'a> {
    slots: &'a Slots<'a>,
    centre: &'a Vector,
    bounds: &'a [Vector; 2],
}

impl Respond for Nearness<'_> {
    fn respond(&mut self, load: &Vector, model: &mut Vector, _scale: f64) {
        self.slots.assign(model, (load.at() + self.centre).clamp(self.bounds.each_ref()));
    }
}

/// A map of a few unknowns, which are simply copied to and from it.
struct Copying<'a>(&'a dyn LinearMap, &'a Slots<'a>);

impl Product for Copying<'_> {
    fn forward(&self, model: &Vector, data: &mut [f64]) -> Result<()> {
        self.0.forward(&self.1.read(model), data)
    }

    fn adjoint(&self, data: &[f64], model: &mut Vector) -> Result<()> {
        let mut values = vec![0.0; self.1.own];
        self.0.adjoint(data, &mut values)?;
        self.1.team.space.write(model, 0, &values);
        Ok(())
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
    let slots = &Slots::new(Team::alone(&crate::space::Host), columns, Vec::new());
    let bounds = &[lower, upper].map(|bound| slots.spread(bound, Precision::Working));
    let misfit =
        &Weighted { weights: vec![1.0; rows], data: data.to_vec(), trend: Default::default() };
    let mut model: Vec<f64> = (0..columns).map(|k| start[k].clamp(lower[k], upper[k])).collect();
    let (mut predicted, mut gradient) = (vec![0.0; rows], vec![0.0; columns]);
    let (mut iterations, mut first_beta) = (0, None);
    for round in 0..ROUNDS {
        map.forward(&model, &mut predicted)?;
        map.adjoint(&misfit.residual(&predicted), &mut gradient)?;
        let descent = dot(&gradient, &gradient);
        if descent == 0.0 {
            return Ok(Solution { model, iterations, converged: true });
        }
        let curvature = || {
            let mut image = vec![0.0; rows];
            map.forward(&gradient, &mut image).map(|()| dot(&image, &image) / descent)
        };
        let first = *first_beta.insert(first_beta.map_or_else(curvature, Ok)?);
        let beta = first * 0.1_f64.powi(round.min(6) as i32);
        let [centre, mut next] = [(); 2].map(|()| slots.spread(&model, Precision::Working));
        let mut point = Iterate {
            multipliers: &mut vec![0.0; rows],
            load: slots.zeros(Precision::Working),
            model: &mut next,
            predicted: &mut predicted,
        };
        let mut problem = Problem {
            slots,
            operator: &Copying(map, slots),
            misfit,
            prior: &mut Nearness { slots, centre: &centre, bounds },
            precondition: &|vector| vector.iter_mut().for_each(|value| *value /= beta),
            trade_off: TradeOff { target: 0.0, low: beta, high: beta },
        };
        problem.minimise(&mut point, |_| 1e-12, 4 * columns + 20, |_| iterations += 1)?;
        let centre = std::mem::replace(&mut model, slots.read(&next));
        let moved: Vec<f64> = centre.iter().zip(&model).map(|(a, b)| a - b).collect();
        if round >= 6 && norm(&moved) <= 1e-9 * norm(&centre) {
            return Ok(Solution { model, iterations, converged: true });
        }
    }
    Ok(Solution { model, iterations, converged: false })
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
