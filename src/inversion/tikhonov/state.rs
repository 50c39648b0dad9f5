//! How far a search has come.

use serde::{Deserialize, Serialize};

/// The model at the end of one iteration.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Iteration {
    /// The misfit χ² over the number of data.
    pub chi2_per_datum: f64,
    /// The trade-off parameter.
    pub beta: f64,
    /// The term that `beta` multiplies.
    pub model_norm: f64,
    /// The model's change in this iteration, relative to its size.
    pub change: f64,
    /// The solver's steps, each of one forward and one adjoint product.
    pub steps: usize,
    /// How many times weights, such as those of sparse norms, have been renewed since the data
    /// were first fitted.
    pub reweightings: usize,
    /// How many of its inner solves, for the model that the prior prefers, did not converge.
    #[serde(default)]
    pub unconverged_solves: usize,
}

/// Why an inversion ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// The misfit is on target, and the model has settled.
    Settled,
    /// The reference model fits the data already.
    ReferenceFits,
    /// The misfit stopped falling before it reached the target.
    Stalled,
    /// The iterations ran out.
    IterationLimit,
    /// The caller's callback asked to stop.
    Stopped,
}

/// The part of the state that holds no vector.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub history: Vec<Iteration>,
    pub chi2_by_step: Vec<f64>,
    /// The χ² for each datum that is aimed at now: the target, or a little more if it is out of reach.
    pub goal: f64,
    /// Whether the last iteration was solved, and met the goal.
    #[serde(rename = "landed")]
    pub met_goal: bool,
    /// The iteration of the best model.
    pub best: usize,
    pub outcome: Option<Outcome>,
    /// The residual, in standard deviations, by which a robust misfit last judged outliers.
    #[serde(default)]
    pub residual_scale: Option<f64>,
    /// The factor on the weight of the prior's measurements, once it has been raised.
    #[serde(default)]
    pub sample_weight: Option<f64>,
}
