//! The iterations: lowering the trade-off until the data are fitted, then reweighting sparse norms.

use super::preconditioner::Covariance;
use super::regularisation::{Regularisation, Sparsity};
use super::relaxation::{Bounds, Row};
use super::state::{Iteration, Outcome, Progress};
use super::system::System;
use super::{MISFIT_MARGIN, Settings};
use crate::Result;
use crate::inversion::solver::LinearMap;
use crate::inversion::solver::dual::{Iterate, Prior, Problem, TradeOff};
use crate::inversion::solver::vector::{dot, norm, update};

/// Within one iteration the trade-off may stray by this factor from its forecast.
const LEEWAY: f64 = 3.0;
const MOST_STEPS: usize = 60;
const MOST_REWEIGHTINGS: usize = 20;
/// The last threshold of sparse norms. A lower one recovers test bodies no better, and costs more.
const SHARPEST: f64 = 0.1;
/// A sparse model has settled when an iteration changes it by less than this.
const SETTLED: f64 = 0.03;

pub(super) struct Search<'a> {
    pub system: &'a System<'a>,
    pub settings: &'a Settings,
    pub regularisation: Regularisation<'a>,
    pub covariance: Covariance<'a>,
    pub bounds: &'a Bounds,
    /// The user's starting model, where sparse norms take their first weights from it.
    pub start: Option<Vec<f64>>,
}

/// What changes from one iteration to the next. Models are measured from the reference.
pub(super) struct State {
    pub progress: Progress,
    pub point: Iterate,
    /// The best model, if it is not the last.
    pub best: Option<Vec<f64>>,
    /// Kept for their memory only.
    pub rows: Vec<Row>,
}

impl Search<'_> {
    pub(super) fn iterate(&self, state: &mut State) -> Result<()> {
        let State { progress, point, .. } = state;
        let last = progress.history.last().copied();
        let reweightings = match last {
            Some(last)
                if self.settings.is_sparse() && (progress.landed || last.reweightings > 0) =>
            {
                last.reweightings + 1
            }
            _ => 0,
        };
        let previous = point.model.clone();
        let sparsity = self.sparsity(&previous, reweightings);
        let stencil =
            self.regularisation.stencil(sparsity, self.bounds, std::mem::take(&mut state.rows));

        // New weights change the norm's scale; scaling the multipliers with it keeps the model near.
        let growth = match last {
            Some(last) if reweightings > 0 && last.model_norm > 0.0 => {
                stencil.norm(&previous) / last.model_norm
            }
            _ => 1.0,
        };
        point.multipliers.iter_mut().for_each(|y| *y *= growth);
        // Starting from the checkpoint's state alone makes a resumed run the same as an unbroken one.
        self.system.adjoint(&point.multipliers, &mut point.pull)?;
        stencil.respond(&point.pull, &mut point.model, 1e-6 * last.map_or(0.0, |l| l.model_norm));
        self.system.forward(&point.model, &mut point.predicted)?;
        let misfit = self.system.misfit(&point.predicted);
        let fits_already = last.is_none() && misfit <= progress.goal;
        progress.chi2_by_step.extend(last.is_none().then_some(misfit));

        let compliance = stencil.compliance(&point.model, &point.pull, &self.system.volumes());
        let target = (progress.goal * point.predicted.len() as f64).sqrt();
        let beta = match last {
            // The misfit goes roughly as the cube root of the trade-off.
            Some(last) => {
                let beta = last.beta / growth;
                beta * (target / (beta * norm(&point.multipliers))).powi(3).clamp(0.1, 10.0)
            }
            None => self.first_trade_off(point, &compliance)?,
        };
        let trade_off = TradeOff { target, low: beta / LEEWAY, high: beta * LEEWAY };
        let preconditioner = self.covariance.invert(&compliance, beta);
        drop(compliance);
        let problem = Problem {
            map: self.system,
            data: &self.system.data,
            prior: &stencil,
            precondition: &|vector| preconditioner.apply(vector),
            trade_off,
            ranks: self.system.domain.ranks,
        };
        let is_final = self.is_final(last, reweightings);
        let tolerance = |on_target: bool| match on_target {
            true if is_final => 0.005,
            true => 0.2,
            false => 0.1,
        };
        let descent =
            problem.minimise(point, tolerance, if fits_already { 0 } else { MOST_STEPS })?;

        let length = norm(&point.multipliers);
        let iteration = Iteration {
            chi2_per_datum: self.system.misfit(&point.predicted),
            beta: trade_off.at(length),
            model_norm: stencil.norm(&point.model),
            change: self.regularisation.relative_change(&previous, &point.model),
            steps: descent.misfits.len(),
            reweightings,
        };
        state.rows = stencil.into_rows();
        progress.landed = descent.converged && trade_off.is_on_target(length);
        progress.history.push(iteration);
        progress.chi2_by_step.extend(descent.misfits);
        progress.outcome = match () {
            _ if fits_already => Some(Outcome::ReferenceFits),
            _ if progress.landed && is_final => Some(Outcome::Settled),
            _ => self.judge_stall(progress),
        };
        self.keep_best(state, previous);
        Ok(())
    }

    fn threshold(&self, reweightings: usize) -> f64 {
        let cooled = if self.start.is_some() { 0.0 } else { 0.6_f64.powi(reweightings as i32) };
        cooled.max(SHARPEST)
    }

    fn sparsity<'a>(&'a self, model: &'a [f64], reweightings: usize) -> Option<Sparsity<'a>> {
        let model = if reweightings > 0 { model } else { self.start.as_deref()? };
        Some(Sparsity {
            model,
            norms: self.settings.norms,
            threshold: self.threshold(reweightings),
        })
    }

    /// Whether the run ends if this iteration lands on the target.
    fn is_final(&self, last: Option<Iteration>, reweightings: usize) -> bool {
        let is_sharp = self.threshold(reweightings) == SHARPEST;
        let has_settled = reweightings > 1 && is_sharp && last.is_some_and(|l| l.change < SETTLED);
        !self.settings.is_sparse() || has_settled || reweightings >= MOST_REWEIGHTINGS
    }

    /// A trade-off at which the strongest part of the residual is fitted, and little else.
    fn first_trade_off(&self, point: &Iterate, compliance: &[f64]) -> Result<f64> {
        let mut residual = self.system.data.clone();
        update(&mut residual, &point.predicted, |datum, predicted| datum - predicted);
        let mut pull = vec![0.0; point.pull.len()];
        self.system.adjoint(&residual, &mut pull)?;
        let mut response = self.system.volumes();
        update(&mut response, compliance, |volume, compliance| compliance / volume);
        update(&mut response, &pull, |flexibility, pull| flexibility * pull);
        let curvature =
            self.system.domain.ranks.total(dot(&pull, &response)) / dot(&residual, &residual);
        Ok(if curvature.is_normal() { 0.01 * curvature } else { 1.0 })
    }

    /// Gives up on a misfit that no longer falls, unless it is near enough to settle for.
    fn judge_stall(&self, progress: &mut Progress) -> Option<Outcome> {
        let target = self.settings.target_misfit;
        let misfits: Vec<f64> = progress.history.iter().map(|i| i.chi2_per_datum).collect();
        let least = |misfits: &[f64]| misfits.iter().copied().fold(f64::INFINITY, f64::min);
        let (now, last) = (least(&misfits), progress.history.last()?);
        if progress.landed || last.reweightings > 0 {
            return None;
        }
        let earlier =
            |iterations: usize| least(&misfits[..misfits.len().saturating_sub(iterations)]);
        let highest = target * (1.0 + 0.9 * MISFIT_MARGIN);
        if now > progress.goal && now < highest && earlier(1) < 1.05 * now {
            // Pressing on would buy the last few percent with a wild model.
            progress.goal = 0.5 * (now + highest);
            return None;
        }
        let is_stuck = earlier(3) - now <= 0.05 * (now - progress.goal);
        (is_stuck || last.beta < 1e-15 * progress.history[0].beta).then_some(Outcome::Stalled)
    }

    /// The best model is the latest that is on target, or else the nearest to it.
    fn keep_best(&self, state: &mut State, previous: Vec<f64>) {
        let Progress { history, best, .. } = &mut state.progress;
        let miss = |index: usize| {
            (history[index].chi2_per_datum / self.settings.target_misfit - 1.0)
                .abs()
                .max(MISFIT_MARGIN)
        };
        // A gain of under a percent is not worth a much rougher model.
        if miss(history.len() - 1) <= (0.99 * miss(*best)).max(MISFIT_MARGIN) || history.len() == 1
        {
            (*best, state.best) = (history.len() - 1, None);
        } else {
            state.best.get_or_insert(previous);
        }
    }
}
