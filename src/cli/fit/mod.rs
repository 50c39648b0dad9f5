//! `prismgrav fit`.

mod baseline;
mod bodies;
mod figure;
mod polynomial;
mod summary;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::TARGET_MISSED;
use crate::Result;
use crate::fit::Shape;
pub(super) use baseline::BaselineArgs;

/// Fit a simple body or a polynomial to a survey.
///
/// Each fit prints its parameters with their standard deviations, and names those that the data
/// cannot determine. For example,
/// `prismgrav fit sphere --data 2025.csv --baseline 2024.csv --fix density=-450 --plot fit.png`.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    model: Model,
}

#[derive(clap::Subcommand)]
enum Model {
    /// A sphere: easting, northing, upward, radius, density
    Sphere(bodies::BodyArgs),
    /// A horizontal cylinder: easting, northing, upward, radius, length, azimuth, density
    ///
    /// The length is the full length, and the azimuth is in degrees clockwise from north.
    Cylinder(bodies::BodyArgs),
    /// Whether injected gas is spreading evenly (sphere) or channelling (cylinder)
    ///
    /// Fits both bodies and compares them by the Bayesian information criterion. The answer is
    /// "undecided" when the data cannot tell.
    Plume(bodies::BodyArgs),
    /// The densities of concentric shells: density_1, density_2... from the outside in
    LayeredSphere(bodies::LayeredArgs),
    /// A line, parabola, plane or higher polynomial: c0, c1... by rising degree
    Polynomial(polynomial::Args),
}

/// Where a fit's results go.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,

    /// Write the table or JSON here instead of to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Write the data less the fit as CSV, ready to be read as data again
    #[arg(long, value_name = "FILE")]
    residual: Option<PathBuf>,

    /// Draw the data, the model and the residual (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl OutputArgs {
    fn check(&self) -> Result<()> {
        check_outputs(self.plot.as_deref(), &[&self.out, &self.residual])
    }
}

/// Fails before the work where writing would fail after it.
pub(super) fn check_outputs(plot: Option<&Path>, others: &[&Option<PathBuf>]) -> Result<()> {
    plot.map(crate::plot::check_path).transpose()?;
    let files = others.iter().filter_map(|path| path.as_deref()).filter(|&path| path != "-");
    files.chain(plot).try_for_each(crate::io::check_writable)
}

pub(super) fn finish(converged: bool) -> ExitCode {
    if converged { ExitCode::SUCCESS } else { ExitCode::from(TARGET_MISSED) }
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    match args.model {
        Model::Sphere(args) => bodies::body(args, Shape::Sphere),
        Model::Cylinder(args) => bodies::body(args, Shape::Cylinder),
        Model::Plume(args) => bodies::plume(args),
        Model::LayeredSphere(args) => bodies::layered_sphere(args),
        Model::Polynomial(args) => polynomial::run(args),
    }
}
