//! What each member is given: its prior and its noise.
//!
//! Gravity does not fix depth, so the prior does. A range from noise alone would be far too narrow.

use serde::{Deserialize, Serialize};

use crate::inversion::density::priors::Perturbation;
use crate::inversion::density::problem::Problem;
use crate::inversion::density::recipe::Recipe;
use crate::inversion::density::{Settings, Weighting};
use crate::inversion::statistics::Random;
use crate::inversion::tikhonov::{Aim, Misfit, Progress, Schedule, State};

/// One model of an ensemble: its prior, and how it fits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// The norms of the model and of its gradients.
    pub norms: [f64; 4],
    /// The power of its weights.
    pub weighting_power: f64,
    /// Its length scales in metres.
    pub length_scales: [f64; 3],
    /// Its trade-off parameter.
    pub beta: f64,
    /// Its misfit to the data as they were given, without its own added noise.
    pub chi2_per_datum: f64,
    /// The solver's steps.
    pub steps: usize,
}

impl Member {
    pub(in crate::inversion::density) fn new(recipe: &Recipe, progress: &Progress) -> Self {
        let (Recipe { norms, weighting_power, length_scales, .. }, best) =
            (*recipe, progress.history[progress.best]);
        let steps = progress.history.iter().map(|iteration| iteration.steps).sum();
        Self {
            norms,
            weighting_power,
            length_scales,
            beta: best.beta,
            chi2_per_datum: best.chi2_per_datum,
            steps,
        }
    }
}

/// The recipe of each member. `default` gives that of a single run with some norms.
pub(in crate::inversion::density) fn recipes(
    settings: &Settings,
    default: impl Fn([f64; 4]) -> Recipe,
) -> Vec<Recipe> {
    /// Smooth and compact in turn.
    const NORMS: [[f64; 4]; 4] = [[2.0; 4], [0.0, 1.0, 1.0, 1.0], [2.0; 4], [0.0, 2.0, 2.0, 2.0]];
    /// Added to the default. Below them mass crowds the stations, and above them it lies on the floor.
    const POWERS: [f64; 2] = [-0.75, 2.4];
    /// Steps of these irrational sizes cover a square evenly, however few are taken (Roberts, 2018).
    const STEPS: [f64; 2] = [0.754_877_666, 0.569_840_291];
    let Some(ensemble) = settings.ensemble else { return Vec::new() };
    let recipe = |number: usize| {
        let mut recipe =
            default(if ensemble.vary_norms { NORMS[number % NORMS.len()] } else { settings.norms });
        let [depth, length] =
            [0, 1].map(|k| (Random(ensemble.seed).uniform(k) + number as f64 * STEPS[k]).fract());
        if settings.weighting_power.is_none() {
            // Sensitivity has blind spots beside the stations, which a high power would fill.
            let highest =
                if settings.weighting == Weighting::Sensitivity { 0.3 } else { POWERS[1] };
            recipe.weighting_power += POWERS[0] + (highest - POWERS[0]) * depth;
        }
        if settings.length_scales.is_none() {
            recipe.length_scales =
                recipe.length_scales.map(|scale| scale * 2_f64.powf(2.0 * length - 1.0));
        }
        // Members need not settle to the last cell, since only their spread is used.
        recipe.schedule = Schedule { cooling: 0.4, patience: 0, ..recipe.schedule };
        recipe
    };
    (0..ensemble.members).map(recipe).collect()
}

/// The randomness of a member's prior, its data, and its aim. `main` is the first model's state.
pub(in crate::inversion::density) fn perturb<'a>(
    problem: &Problem<'a>,
    number: usize,
    main: &State,
) -> (Perturbation, Misfit<'a>, Aim) {
    let settings = problem.settings;
    let (seed, vary_norms) = settings.ensemble.map_or((0, false), |e| (e.seed, e.vary_norms));
    let random = Random(seed).branch(number);
    let noise = (0..problem.misfit.data.len()).map(|datum| random.branch(2).normal(datum));
    let noise = noise.map(|normal| normal * settings.target_misfit.sqrt()).collect();
    let is_gaussian = !vary_norms && settings.norms == [2.0; 4] && !settings.is_bounded();
    let is_fixed =
        is_gaussian && settings.weighting_power.is_some() && settings.length_scales.is_some();
    let aim = Aim {
        misfit: settings.target_misfit,
        trade_off: main.progress.history.last().map(|last| last.beta).filter(|_| is_fixed),
        // A member's own noise moves it by far more than this error does.
        tolerance: 0.05,
    };
    (
        Perturbation { random, draws_centre: is_gaussian },
        Misfit { perturbation: Some(noise), ..problem.misfit.clone() },
        aim,
    )
}

/// A warning, if any member fits much worse than the target.
pub(in crate::inversion::density) fn misfits(members: &[Member], target: f64) -> Option<String> {
    /// Even an exact draw from the posterior misfits by the share of the data that the model resolves.
    const WORST: f64 = 1.5;
    let poor = members.iter().filter(|member| member.chi2_per_datum > WORST * target).count();
    (poor > 0).then(|| {
        format!("{poor} of {} members misfit the data by over {WORST} times the target, so the ranges are too wide", members.len())
    })
}
