//! Regularised least squares within bounds, solved in data space.
//!
//! The problem is to minimise ‖A x − d‖² + β xᵀR x over a box. Give each datum a multiplier y, and
//! let x(y) minimise ½ xᵀR x − yᵀA x over the box, which needs no product with A. At the solution
//!
//! ```text
//! A x(y) − d + β y = 0,
//! ```
//!
//! and the left side is the gradient of a smooth convex function of y alone, without constraints.
//! That function is minimised by preconditioned L-BFGS. A step costs one product with A and one
//! with Aᵀ; the line search costs none. Since the misfit at the solution is β‖y‖, taking
//! β = target/‖y‖ keeps the function convex and finds the trade-off in the same minimisation.

use super::LinearMap;
use super::vector::{add_scaled, dot, norm, update};
use crate::Result;
use crate::operator::mpi::Communicator;

/// The matrix R and the box.
pub(crate) trait Prior {
    /// Moves `model` toward the minimiser of ½ xᵀR x − `pull`ᵀx over the box, until what remains to
    /// be gained is small beside `scale`. Past the length of `pull`, `model` is scratch space.
    fn respond(&self, pull: &[f64], model: &mut [f64], scale: f64);
}

/// The trade-off β: the one between `low` and `high` that brings ‖A x − d‖ nearest to `target`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TradeOff {
    pub target: f64,
    pub low: f64,
    pub high: f64,
}

impl TradeOff {
    /// Whether multipliers of this length leave β free to meet the target.
    pub(crate) fn is_on_target(&self, length: f64) -> bool {
        (self.low * length..self.high * length).contains(&self.target)
    }

    /// β for multipliers of this length.
    pub(crate) fn at(&self, length: f64) -> f64 {
        if self.target >= self.high * length {
            self.high
        } else {
            self.low.max(self.target / length)
        }
    }
}

pub(crate) struct Problem<'a> {
    /// Its columns are this rank's; its forward product is summed over the ranks.
    pub map: &'a dyn LinearMap,
    pub data: &'a [f64],
    pub prior: &'a dyn Prior,
    /// Multiplies by an estimate of (A R⁻¹Aᵀ + β I)⁻¹, where R is cut to the unknowns inside the box.
    pub precondition: &'a dyn Fn(&mut [f64]),
    pub trade_off: TradeOff,
    pub ranks: &'a dyn Communicator,
}

/// A point on the way to the solution.
pub(crate) struct Iterate {
    /// y.
    pub multipliers: Vec<f64>,
    /// Aᵀy.
    pub pull: Vec<f64>,
    /// x(y).
    pub model: Vec<f64>,
    /// A x(y).
    pub predicted: Vec<f64>,
}

/// The outcome of [`Problem::minimise`].
pub(crate) struct Descent {
    /// The mean square of the residual after each step.
    pub misfits: Vec<f64>,
    pub converged: bool,
}

/// A step of the multipliers and the change of gradient that it caused.
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

impl Problem<'_> {
    /// A line search ends when the slope has shrunk to this part of its first value.
    const FLAT: f64 = 0.2;
    const TRIALS: usize = 12;

    /// Steps until the residual is within a tolerance, relative to its length, of the exact one.
    /// `tolerance` is told whether the trade-off is on target.
    pub(crate) fn minimise(
        &self,
        point: &mut Iterate,
        tolerance: impl Fn(bool) -> f64,
        max_steps: usize,
    ) -> Result<Descent> {
        let mut secants: Vec<Secant> = Vec::new();
        let (mut push, mut previous) = (vec![0.0; point.pull.len()], point.model.clone());
        let mut gradient = self.gradient(point);
        let (mut scale, mut misfits) = (1.0, Vec::new());
        loop {
            let length = norm(&point.multipliers);
            let tolerance = tolerance(self.trade_off.is_on_target(length));
            let converged = norm(&gradient) <= tolerance * self.trade_off.at(length) * length;
            let converged = !self.ranks.any(!converged);
            if converged || misfits.len() == max_steps {
                return Ok(Descent { misfits, converged });
            }
            let mut step = self.direction(&gradient, &secants, scale);
            let slope = dot(&step, &gradient);
            if self.ranks.any(slope >= 0.0 || slope.is_nan()) {
                return Ok(Descent { misfits, converged });
            }
            self.map.adjoint(&step, &mut push)?;
            let distance = self.search_line(point, &step, slope, &push, &mut previous);
            step.iter_mut().for_each(|value| *value *= distance);
            add_scaled(&mut point.multipliers, 1.0, &step);
            self.map.forward(&point.model[..push.len()], &mut point.predicted)?;
            let squares = point.predicted.iter().zip(self.data).map(|(p, d)| (p - d).powi(2));
            misfits.push(squares.sum::<f64>() / self.data.len() as f64);

            let mut change = std::mem::replace(&mut gradient, self.gradient(point));
            update(&mut change, &gradient, |old, new| new - old);
            let curvature = dot(&step, &change);
            if secants.is_empty() {
                scale = distance.clamp(0.1, 10.0);
            }
            if curvature > 0.0 {
                secants.push(Secant { step, change, curvature });
            }
        }
    }

    fn gradient(&self, point: &Iterate) -> Vec<f64> {
        let beta = self.trade_off.at(norm(&point.multipliers));
        let terms = point.predicted.iter().zip(self.data).zip(&point.multipliers);
        terms.map(|((predicted, datum), y)| predicted - datum + beta * y).collect()
    }

    /// The two-loop recursion of L-BFGS.
    fn direction(&self, gradient: &[f64], secants: &[Secant], scale: f64) -> Vec<f64> {
        let mut direction: Vec<f64> = gradient.iter().map(|value| -value).collect();
        let remove = |secant: &Secant| {
            let share = dot(&secant.step, &direction) / secant.curvature;
            add_scaled(&mut direction, -share, &secant.change);
            share
        };
        let shares: Vec<f64> = secants.iter().rev().map(remove).collect();
        (self.precondition)(&mut direction);
        direction.iter_mut().for_each(|value| *value *= scale);
        for (secant, share) in secants.iter().zip(shares.into_iter().rev()) {
            let present = dot(&secant.change, &direction) / secant.curvature;
            add_scaled(&mut direction, share - present, &secant.step);
        }
        direction
    }

    /// Moves the pull and the model to near the minimum along `step`, and returns the distance.
    ///
    /// `push` is Aᵀ`step`. Along the line the model is piecewise linear, so interpolation between
    /// two trials is exact unless an unknown meets or leaves a bound.
    fn search_line(
        &self,
        point: &mut Iterate,
        step: &[f64],
        slope: f64,
        push: &[f64],
        previous: &mut [f64],
    ) -> f64 {
        let y = &point.multipliers;
        let (yy, ys, ss) = (dot(y, y), dot(y, step), dot(step, step));
        let damping = |t: f64| {
            self.trade_off.at((yy + t * (2.0 * ys + t * ss)).max(0.0).sqrt()) * (ys + t * ss)
        };
        let response = |model: &[f64]| self.ranks.total(dot(push, model));
        let origin = response(&point.model);
        // The slope at distance t, given how far the model's part of it has risen.
        let slope_at = |t: f64, rise: f64| slope + rise + damping(t) - damping(0.0);

        let (mut below, mut above) = ((0.0, 0.0), None);
        let (mut last, mut distance) = (0.0, 1.0);
        previous.copy_from_slice(&point.model);
        for trial in 1.. {
            add_scaled(&mut point.pull, distance - last, push);
            self.prior.respond(&point.pull, &mut point.model, -slope * distance);
            let rise = response(&point.model) - origin;
            let remaining = slope_at(distance, rise) / -slope;
            let flat = if trial == 1 { 0.1 * Self::FLAT } else { Self::FLAT };
            if !self.ranks.any(remaining.abs() > flat) || trial == Self::TRIALS {
                break;
            }
            let (from, to) = if remaining < 0.0 {
                let former = std::mem::replace(&mut below, (distance, rise));
                above.map_or((former, below), |above| (below, above))
            } else {
                (below, *above.insert((distance, rise)))
            };
            let rate = ((to.1 - from.1) / (to.0 - from.0)).max(0.0);
            let reach = above.map_or(10.0 * distance, |above| above.0);
            // Plain interpolation creeps where the slope bends sharply.
            let margin = if trial > 1 && above.is_some() { 0.15 * (reach - below.0) } else { 0.0 };
            let estimate = |t: f64| slope_at(t, from.1 + rate * (t - from.0));
            let next = bisect(below.0 + margin, reach - margin, estimate);
            if trial == 1 {
                update(&mut point.model, previous, |new, old| old + next * (new - old));
            }
            (last, distance) = (distance, next);
        }
        distance
    }
}

/// Where a rising function is nearest to zero between `low` and `high`.
fn bisect(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    high
}
