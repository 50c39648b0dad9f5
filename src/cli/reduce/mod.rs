//! `prismgrav reduce`.

mod terrain;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use super::{Destination, EngineArgs, InputArgs, finite, note};
use crate::io::check_writable;
use crate::reduction::{Density, Input, Settings, counted, reduce_checked};
use crate::{Field, Result, plot};
pub(super) use terrain::{TerrainArgs, density};

/// Reduce absolute gravity to the complete Bouguer anomaly.
///
/// The output is a table of the stations with normal_gravity, atmosphere, disturbance, terrain and
/// g_z, in mGal. g_z is observed − normal_gravity + atmosphere − terrain, and `invert` takes the
/// table as it is. ground_offset is the station's height above the grid's ground, tied is 1 where
/// the ground was bent to the station, and reach is how far the grids go around it, in metres.
#[derive(clap::Args)]
#[command(after_help = "The tolerance is 1e-6 unless given, or 1e-5 with gpu-f32.

Examples:
  prismgrav reduce --data gravity.csv --topography dem.tif --out bouguer.csv --plot bouguer.png
  prismgrav reduce --data gravity.csv --topography lidar.tif --topography gebco.nc --geoid egm.tif")]
pub(super) struct Args {
    /// The stations, with their heights above sea level and absolute gravity
    #[arg(long, alias = "stations", value_name = "FILE")]
    data: PathBuf,

    /// Heights above sea level, as a grid or as points. Repeat it for tiles, or for wider and
    /// coarser grids: where they overlap, the finer holds
    #[arg(long, value_name = "FILE", required = true)]
    topography: Vec<PathBuf>,

    /// The rock's density in kg/m³, or a grid of it
    #[arg(long, value_name = "RHO|FILE", default_value = "2670", value_parser = density)]
    density: Density,

    /// The sea's density in kg/m³
    #[arg(long, value_name = "RHO", default_value = "1030", value_parser = finite)]
    water_density: f64,

    /// The level that the rock is counted from
    #[arg(long, value_name = "LEVEL", default_value = "0", value_parser = finite)]
    reference: f64,

    /// For the terrain's field, raise stations that lie inside the ground to its surface
    #[arg(long)]
    lift: bool,

    /// The stations' names are always carried. This is here as in `forward`.
    #[arg(long, hide = true)]
    names: bool,

    #[command(flatten)]
    destination: Destination,

    /// Draw maps of the disturbance, the terrain's field and the anomaly, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    terrain: TerrainArgs,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let topography = args.topography.into_iter().map(Input::File).collect();
    let mut settings = Settings::new(Input::File(args.data), topography);
    (settings.density, settings.water_density) = (args.density, args.water_density);
    (settings.reference, settings.lift) = (args.reference, args.lift);
    (settings.options, settings.reader) = (args.engine.options()?, args.input.reader());
    // It is subtracted whether asked for or not.
    settings.reader.subtract_normal_gravity = false;
    args.terrain.apply(&mut settings);
    if let Some(path) = &args.plot {
        plot::check_path(path)?;
        check_writable(path)?;
    }

    let start = Instant::now();
    let reduction =
        reduce_checked(&settings, |at| args.destination.check_positions(at, &[Field::Gz]))?;
    note(format_args!(
        "{} at {}: method {}, backend {:?}, {:.3} s",
        counted(reduction.nodes, "node"),
        counted(reduction.footings.len(), "station"),
        reduction.method,
        settings.options.backend,
        start.elapsed().as_secs_f64()
    ));
    // First, so that a pipe which closes early does not cost the picture.
    if let Some(path) = &args.plot {
        reduction.plot(path)?;
    }
    args.destination.write_at(&reduction.positions, &reduction.anomaly, reduction.extras())?;
    Ok(ExitCode::SUCCESS)
}
