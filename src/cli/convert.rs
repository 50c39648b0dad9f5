//! `prismgrav convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::{Destination, InputArgs, note, output, usage, warn_if_reordered};
use crate::Result;
use crate::io::{self, Topography};

/// Rewrite a survey, grid, mesh or model in another format.
///
/// This also shows how a file is understood: without --out, a survey or grid is printed as CSV in
/// metres, mGal and Eötvös.
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("input").required(true),
    after_help = "Examples:
  prismgrav convert --data field.xyz --out field.grv
  prismgrav convert --topography dem.tif --projection EPSG:32735 --out dem.topo
  prismgrav convert --mesh tomofast-grid.txt --model values.txt --out model.den"
)]
pub(super) struct Args {
    /// Stations with observed values, or a grid of a field; repeat it to join several files
    #[arg(long, value_name = "FILE", group = "input")]
    data: Vec<PathBuf>,

    /// Stations; any values are left out
    #[arg(long, value_name = "FILE", group = "input")]
    stations: Option<PathBuf>,

    /// A grid of any values
    #[arg(long, value_name = "FILE", group = "input")]
    grid: Option<PathBuf>,

    /// Heights, on a grid or scattered
    #[arg(long, value_name = "FILE", group = "input")]
    topography: Option<PathBuf>,

    /// A UBC-GIF or Tomofast-x mesh, to write as UBC-GIF's
    #[arg(
        long,
        value_name = "FILE",
        group = "input",
        requires = "out",
        conflicts_with = "out_format"
    )]
    mesh: Option<PathBuf>,

    /// With --mesh: write this model instead of the mesh
    #[arg(long, value_name = "FILE", requires = "mesh")]
    model: Option<PathBuf>,

    /// With --mesh: write the active cells of this model instead of the mesh
    #[arg(long, value_name = "MODEL", requires = "mesh", conflicts_with = "model")]
    active: Option<PathBuf>,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    reading: InputArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let (mut reader, destination) = (args.reading.reader(), &args.destination);
    if let (Some(mesh), Some(out)) = (&args.mesh, &destination.out) {
        match (&args.model, &args.active) {
            (Some(model), _) => {
                let (mesh, density) = reader.mesh_model(mesh, Some(model))?;
                reader.finish()?;
                warn_if_reordered(&mesh);
                io::write_model(out, &mesh, &density)?;
            }
            (_, Some(active)) => {
                let mesh = reader.mesh(mesh)?;
                reader.finish()?;
                warn_if_reordered(&mesh);
                io::write_active(out, &mesh, &io::read_active(active, &mesh)?)?;
            }
            _ => {
                let mesh = reader.mesh(mesh)?;
                reader.finish()?;
                io::write_mesh(out, &mesh)?;
            }
        }
    } else if let Some(path) = &args.grid {
        let (grid, name, unit) = reader.labelled_grid(path)?;
        reader.finish()?;
        let name = if destination.format()?.is_table() { "z" } else { &name };
        destination.write_grid(&grid, name, &unit, &reader)?;
    } else if let Some(path) = &args.topography {
        let format = destination.format()?;
        let (ground, holes) = reader.topography_with_holes(path)?;
        reader.finish()?;
        if holes > 0 {
            let noun = if holes == 1 { "hole" } else { "holes" };
            note(format_args!("{}: {holes} {noun} without a height", path.display()));
        }
        match ground {
            Topography::Points(points) if format.is_table() => {
                let survey = crate::Survey::new(points, Vec::new(), Vec::new())?;
                format.check(survey.stations(), &[])?;
                output(destination.out.as_deref(), |out| format.write_survey(out, &survey, None))?;
            }
            ground => destination.write_grid(&ground.into_grid()?, "elevation", "m", &reader)?,
        }
    } else {
        reader.keeps_lattice = !destination.format()?.is_table();
        let survey = match (&args.data[..], &args.stations) {
            ([], Some(path)) => reader.stations(path)?,
            ([], None) => return usage("name a file to convert"),
            ([path], _) => reader.survey(path)?,
            (paths, _) => reader.surveys(paths)?,
        };
        reader.finish()?;
        destination.check(survey.stations(), survey.fields())?;
        destination.write_survey(&survey, &reader)?;
    }
    Ok(ExitCode::SUCCESS)
}
