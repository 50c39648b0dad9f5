//! Inversion of a survey for 3-D density.
//!
//! [`invert`] finds the smallest and smoothest model, within bounds, that fits the data to their
//! uncertainties. [`MeshDesign`] makes a mesh for a survey that has none.
//!
//! ```
//! use prismgrav::density::{MeshDesign, Settings, invert};
//! use prismgrav::{Field, Options, Source, Sphere, Station, Survey, forward};
//!
//! let options = Options::default();
//! let at = |index: i32| Station::new(100.0 * (index % 9) as f64, 100.0 * (index / 9) as f64, 1.0);
//! let stations: Vec<_> = (0..81).map(at).collect();
//! let body = [Sphere::new([400.0, 400.0, -150.0], 80.0, 500.0)?];
//! let g_z = forward(&[Source::Spheres(&body)], &stations, &[Field::Gz], &options)?.values;
//! let survey = Survey::new(stations, vec![Field::Gz], g_z)?.with_uncertainties(vec![5e-8; 81])?;
//!
//! let (mesh, active) = MeshDesign::default().build(survey.stations(), None)?;
//! let mut settings = Settings::default();
//! settings.lower = 0.0.into();
//! let found = invert(&survey, &mesh, Some(&active), &settings, &options)?;
//! assert!(found.converged && (found.chi2_per_datum - 1.0).abs() < 0.1);
//! # Ok::<(), prismgrav::Error>(())
//! ```

mod adjacency;
mod checks;
mod clusters;
mod design;
mod domain;
mod preconditioner;
mod regularisation;
mod relaxation;
mod run;
mod search;
mod settings;
pub(crate) mod state;
mod station_tree;
mod system;
mod weighting;

use crate::operator::mpi::Alone;
use crate::{Mesh, Method, Options, Result, Survey};
pub use design::{Ground, MeshDesign, cells_below};
pub(crate) use run::Job;
pub use settings::{CellValues, Settings, Weighting};
pub use state::{Iteration, Outcome};

/// A misfit within this part of the target is on target.
const MISFIT_MARGIN: f64 = 0.1;

/// The result of [`invert`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inversion {
    /// The best model in kg/m³, in the mesh's order. Air is NaN.
    pub density: Vec<f64>,
    /// Each cell's effect on the data for its volume, relative to the greatest. Air is NaN.
    pub sensitivity: Vec<f64>,
    /// The model's fields in SI, laid out as the survey's values.
    pub predicted: Vec<f64>,
    /// The model's misfit χ² over the number of data.
    pub chi2_per_datum: f64,
    /// Whether that is within a tenth of the target.
    pub converged: bool,
    /// Why the iterations ended.
    pub outcome: Outcome,
    /// Each iteration, in order.
    pub history: Vec<Iteration>,
    /// χ² for each datum at the start, and after each step of each iteration.
    pub chi2_by_step: Vec<f64>,
    /// How many cells sit at their lower or upper bound.
    pub cells_at_bounds: usize,
    /// The length scales that were used, in metres.
    pub length_scales: [f64; 3],
    /// The power of the weights that was used.
    pub weighting_power: f64,
    /// The method of the products.
    pub method: Method,
    /// Their bound on error/scale.
    pub tolerance: f64,
    /// What was odd about the input. The monitor has been told each.
    pub warnings: Vec<String>,
}

impl Inversion {
    /// Why the iterations ended, and what to do if that was short of the target.
    pub fn explanation(&self) -> String {
        let bounds = match self.cells_at_bounds {
            0 => String::new(),
            cells => format!("the bounds may be too tight ({cells} cells sit at one), "),
        };
        match (self.outcome, self.converged) {
            (Outcome::ReferenceFits, true) => "the reference model fits the data already".into(),
            (Outcome::ReferenceFits, false) => "the reference model fits the data more closely \
                than the target: the uncertainties are too large, or the data hold no anomaly"
                .into(),
            (Outcome::IterationLimit, true) => {
                "the misfit is on target, but the iterations ran out before the model settled"
                    .into()
            }
            (Outcome::IterationLimit, false) => "the iterations ran out; allow more".into(),
            (_, true) => "the misfit is on target".into(),
            (_, false) => format!(
                "the misfit stopped falling: {bounds}the uncertainties may be too small, the cells \
                 too coarse, or the data may hold outliers or a regional trend"
            ),
        }
    }
}

/// Recovers the density contrast of the cells of `mesh` from a survey with uncertainties.
///
/// `active` says which cells are rock; `None` means all. Unless `options` gives a tolerance, one is
/// taken from the uncertainties. A run that misses the target still returns its best model: see
/// [`Inversion::converged`].
pub fn invert(
    survey: &Survey,
    mesh: &Mesh,
    active: Option<&[bool]>,
    settings: &Settings,
    options: &Options,
) -> Result<Inversion> {
    let all = vec![true; if active.is_none() { mesh.cell_count() } else { 0 }];
    let active = active.unwrap_or(&all);
    Job { survey, mesh, active, settings, options, ranks: &Alone, watch: &|_, _| (), save: None }
        .check()?
        .run(None)
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
