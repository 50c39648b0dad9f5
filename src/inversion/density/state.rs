//! How far an inversion has come: its history, and all that is needed to go on.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::{CellValues, Settings};
use crate::error::ensure;
use crate::{Mesh, Result, Survey};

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
    /// How many times the weights of sparse norms have been renewed.
    pub reweightings: usize,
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
}

/// The part of the state that all ranks share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub history: Vec<Iteration>,
    pub chi2_by_step: Vec<f64>,
    /// The χ² for each datum that is aimed at now: the target, or a little more if it is out of reach.
    pub goal: f64,
    /// Whether the last iteration was solved, and met the goal.
    pub landed: bool,
    /// The iteration of the best model.
    pub best: usize,
    pub outcome: Option<Outcome>,
}

/// The state between two iterations. It does not depend on the ranks, method or backend.
pub(crate) struct Checkpoint {
    pub fingerprint: Fingerprint,
    pub progress: Progress,
    pub multipliers: Vec<f64>,
    /// The last model, and then the best if it is another: less the reference, in the mesh's order.
    pub models: Vec<Vec<f64>>,
}

/// Digests of the inputs that decide the model.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Fingerprint([u64; 3]);

impl Fingerprint {
    pub(super) fn digest(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&self.0))
    }

    pub(super) fn new(survey: &Survey, mesh: &Mesh, active: &[bool], settings: &Settings) -> Self {
        let [mut data, mut cells, mut choices] = [(); 3].map(|()| Xxh3::new());
        let add = |digest: &mut Xxh3, values: &[f64]| {
            digest.update(&(values.len() as u64).to_le_bytes());
            digest.update(bytemuck::cast_slice(values));
        };
        survey.stations().iter().for_each(|station| add(&mut data, &station.position()));
        survey.fields().iter().for_each(|field| data.update(field.name().as_bytes()));
        add(&mut data, survey.values());
        add(&mut data, survey.uncertainties().unwrap_or_default());

        match mesh {
            Mesh::Tensor(mesh) => mesh.edges().into_iter().for_each(|edges| add(&mut cells, edges)),
            _ => (0..active.len()).for_each(|cell| add(&mut cells, &mesh.prism(cell).bounds())),
        }
        cells.update(bytemuck::cast_slice(active));

        // More iterations only carry on along the same path.
        let Settings {
            lower,
            upper,
            reference_model: reference,
            start_model: start,
            norms,
            weighting,
            weighting_power,
            length_scales,
            target_misfit,
            max_iterations: _,
        } = settings;
        for values in [Some(lower), Some(upper), Some(reference), start.as_ref()] {
            add(&mut choices, values.map_or(&[], CellValues::as_slice));
        }
        add(&mut choices, norms);
        add(&mut choices, &[*target_misfit]);
        add(&mut choices, weighting_power.as_slice());
        add(&mut choices, length_scales.as_slice().as_flattened());
        choices.update(weighting.name().as_bytes());
        Self([data, cells, choices].map(|digest| digest.digest()))
    }

    pub(super) fn check_same(&self, saved: &Self) -> Result<()> {
        let parts = ["data or uncertainties", "mesh or active cells", "settings"];
        let changed: Vec<_> =
            (0..3).filter(|&k| self.0[k] != saved.0[k]).map(|k| parts[k]).collect();
        ensure!(
            changed.is_empty(),
            "the checkpoint was made from other inputs: the {} differ; restore them, or start \
             afresh without --resume",
            changed.join(", and the ")
        );
        Ok(())
    }
}
