//! The options of `prismgrav invert`.

use std::path::PathBuf;

use super::UncertaintyArgs;
use crate::cli::fit::BaselineArgs;
use crate::cli::{EngineArgs, InputArgs, choice, finite, numbers, positive};
use crate::density::{Settings, Weighting};

/// Recover a 3-D density model from a survey.
///
/// DIR receives mesh.msh, model.den (UBC-GIF: g/cm³, air is -100), model.vtk, predicted.csv,
/// report.html, summary.json and a checkpoint. The operator's tolerance follows from the
/// uncertainties unless --tolerance gives one.
#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The survey: positions, one or more fields, and uncertainty (or FIELD_uncertainty)
    #[arg(long, value_name = "FILE")]
    pub(super) data: PathBuf,

    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub(super) out: PathBuf,

    /// Go on from the checkpoint in DIR, if it was made from the same inputs
    #[arg(long)]
    pub(super) resume: bool,

    /// Also draw the data, a slice and a section: a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub(super) plot: Option<PathBuf>,

    #[command(flatten)]
    pub(super) uncertainty: UncertaintyArgs,

    #[command(flatten)]
    pub(super) baseline: BaselineArgs,

    /// Remove a regional trend of this degree first: 0 is the mean, and 1 a plane
    #[arg(long, value_name = "DEGREE")]
    pub(super) trend: Option<usize>,

    #[command(flatten)]
    pub(super) mesh: MeshArgs,

    #[command(flatten)]
    pub(super) model: ModelArgs,

    #[command(flatten)]
    pub(super) engine: EngineArgs,

    #[command(flatten)]
    pub(super) input: InputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Mesh")]
pub(super) struct MeshArgs {
    /// A UBC-GIF tensor or octree mesh [default: one designed from the survey]
    #[arg(long, value_name = "FILE")]
    pub mesh: Option<PathBuf>,

    /// The width of a designed mesh's cells [default: about half the spacing of the stations]
    #[arg(long, value_name = "M", value_parser = positive, conflicts_with = "mesh")]
    pub cell_size: Option<f64>,

    /// How far a designed mesh reaches below the stations [default: a third of the survey's length]
    #[arg(long, value_name = "M", value_parser = positive, conflicts_with = "mesh")]
    pub depth: Option<f64>,

    /// The ground, as scattered points or a grid; cells that reach above it are air
    #[arg(long, value_name = "FILE")]
    pub topography: Option<PathBuf>,

    /// A UBC model whose nan or -100 cells are air, or a file of 1, 0 (air) and -1 (fixed)
    #[arg(long, value_name = "MODEL", requires = "mesh", conflicts_with = "topography")]
    pub active: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelArgs {
    /// The lowest and highest density contrast in kg/m³; inf leaves one open [default: none]
    #[arg(long, value_name = "LOW,HIGH", value_parser = bounds)]
    pub bounds: Option<[f64; 2]>,

    /// The lower bound alone: a number in kg/m³, or a UBC model
    #[arg(long, value_name = "RHO|MODEL", value_parser = densities, conflicts_with = "bounds")]
    pub lower: Option<Densities>,

    /// The upper bound alone: a number in kg/m³, or a UBC model
    #[arg(long, value_name = "RHO|MODEL", value_parser = densities, conflicts_with = "bounds")]
    pub upper: Option<Densities>,

    /// The model to stay near where the data allow [default: 0]
    #[arg(long, value_name = "RHO|MODEL", value_parser = densities)]
    pub reference_model: Option<Densities>,

    /// The model that norms below 2 take their first weights from [default: the smooth model]
    #[arg(long, value_name = "RHO|MODEL", value_parser = densities)]
    pub start_model: Option<Densities>,

    /// The norms, from 0 to 2, of the model and its gradients; 0,1,1,1 is compact and blocky
    #[arg(long, value_name = "P,QX,QY,QZ", value_parser = numbers::<4>, default_value = "2,2,2,2")]
    pub norms: [f64; 4],

    /// How to make up for the decay of the field with distance
    #[arg(long, default_value = Weighting::default().name(), ignore_case = true)]
    #[arg(value_parser = choice(Weighting::ALL, Weighting::name))]
    pub weighting: Weighting,

    /// The power of the weights; a higher one puts mass deeper [default: 1.5 for distance, or 1.25
    /// with gradients alone; 1 for the others]
    #[arg(long, value_name = "P", value_parser = finite)]
    pub weighting_power: Option<f64>,

    /// The lengths over which the model is smooth, in metres [default: 1.5 typical cells]
    #[arg(long, value_name = "LX,LY,LZ", value_parser = numbers::<3>)]
    pub length_scales: Option<[f64; 3]>,

    /// The χ²/N to aim at
    #[arg(long, value_name = "CHI2", value_parser = positive)]
    #[arg(default_value_t = Settings::default().target_misfit)]
    pub target_misfit: f64,

    /// The most iterations
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations)]
    pub max_iterations: usize,
}

/// One density for all cells, or a file with one for each.
#[derive(Clone, Debug)]
pub(super) enum Densities {
    Number(f64),
    File(PathBuf),
}

fn densities(text: &str) -> Result<Densities, String> {
    Ok(text.parse().map_or_else(|_| Densities::File(text.into()), Densities::Number))
}

fn bounds(text: &str) -> Result<[f64; 2], String> {
    let bound = |text: &str| text.trim().parse::<f64>().ok().filter(|bound| !bound.is_nan());
    let bounds = text.split_once(',').and_then(|(low, high)| Some([bound(low)?, bound(high)?]));
    bounds.ok_or_else(|| "expected two numbers with a comma between".into())
}
