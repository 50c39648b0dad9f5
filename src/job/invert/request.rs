//! What an inversion is asked to do.

use std::path::PathBuf;

use crate::Mesh;
use crate::density::{MeshDesign, Settings};
use crate::io::{CellState, Topography};
use crate::job::{Baseline, Data, Input, Uncertainty};

/// Start from [`new`](Self::new) and assign to the fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// The survey.
    pub data: Data,
    /// Standard deviations in place of the survey's own. A field that has neither gets an estimate.
    pub uncertainty: Vec<Uncertainty>,
    /// An earlier survey to subtract.
    pub baseline: Option<Baseline>,
    /// `None` designs one.
    pub mesh: Option<Input<Mesh>>,
    /// How to design it.
    pub design: MeshDesign,
    /// The ground. Cells that reach above it are air.
    pub topography: Option<Input<Topography>>,
    /// Which cells of a given mesh are air, and which are held at the reference model.
    pub active: Option<Input<Vec<CellState>>>,
    /// The prior and the misfit.
    pub settings: Settings,
    /// Files that take the place of parts of `settings`.
    pub files: SettingsFiles,
    /// A density to subtract from the samples, in kg/m³.
    pub background: Option<f64>,
    /// A folder for the checkpoint, and for all the results at the end.
    pub out: Option<PathBuf>,
    /// Whether to go on from the checkpoint in that folder.
    pub resume: bool,
    /// Whether that folder also gets the model as a table of blocks, `model.csv`.
    pub block_model: bool,
    /// A .png or .svg file for a picture of the data, a slice and a section.
    pub plot: Option<PathBuf>,
}

/// Each is named as the part of [`Settings`] that it gives.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SettingsFiles {
    /// A UBC-GIF model, in g/cm³.
    pub lower: Option<PathBuf>,
    /// Likewise.
    pub upper: Option<PathBuf>,
    /// Likewise.
    pub reference_model: Option<PathBuf>,
    /// Likewise.
    pub start_model: Option<PathBuf>,
    /// A UBC-GIF model of any property.
    pub guide: Option<PathBuf>,
    /// A UBC-GIF model of plain numbers.
    pub cell_weights: Option<PathBuf>,
    /// A table of `easting,northing,upward,density[,uncertainty]`.
    pub samples: Option<PathBuf>,
    /// A table of `easting,northing,upward,dip,direction`. Any ratio in the settings is kept.
    pub structure: Option<PathBuf>,
}

impl Request {
    /// For a smooth model on a designed mesh, with no files written.
    pub fn new(data: Data) -> Self {
        Self {
            data,
            uncertainty: Vec::new(),
            baseline: None,
            mesh: None,
            design: MeshDesign::default(),
            topography: None,
            active: None,
            settings: Settings::default(),
            files: SettingsFiles::default(),
            background: None,
            out: None,
            resume: false,
            block_model: false,
            plot: None,
        }
    }
}
