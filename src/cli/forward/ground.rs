//! `forward` with terrain that is more than one flat layer of prisms.

use std::process::ExitCode;
use std::time::Instant;

use super::{Args, account, choose_fields, into_result, keep_names, warn_of_singular};
use crate::cli::{launch, note};
use crate::io::{Coordinates, check_writable};
use crate::operator::mpi;
use crate::reduction::{Dry, Input, Scene, Settings, counted, footing_columns};
use crate::terrain::{Earth, Scope, Surface};
use crate::{Options, Result, Station, Survey, plot};

pub(super) fn run(args: &Args, options: Options) -> Result<ExitCode> {
    let settings = settings(args, options)?;
    let (reader, options) = (&settings.reader, &settings.options);
    let mut scene = Scene::load_with(&settings, args.subtract, |is_grid_in_degrees| {
        let is_told = reader.coordinates == Some(Coordinates::Degrees);
        in_degrees(&settings, is_told || (is_grid_in_degrees && reader.projection.is_none()))
    })?;
    let bodies = args.sources.load_bodies(reader)?;
    reader.finish()?;
    scene.keep_positions_used(&settings);
    let mut survey = Survey { stations: scene.positions.stations(), ..scene.survey.clone() };
    keep_names(args, &mut survey)?;
    let fields = choose_fields(args, &survey)?;
    super::require_memory(
        args,
        survey.stations.len() as f64,
        fields.len(),
        bodies.cell_count(),
        true,
    )?;
    args.destination.check_positions(&scene.positions, &fields)?;
    if let Some(path) = args.plot.as_deref().filter(|_| launch::is_first()) {
        plot::check_path(path)?;
        check_writable(path)?;
    }

    let start = Instant::now();
    let mut response =
        mpi::forward(launch::ranks(), &bodies.list(), &scene.stations, &fields, options)?;
    if !launch::is_first() {
        return Ok(ExitCode::SUCCESS);
    }
    let terrain = scene.field(&fields, &settings, options)?;
    response.values.iter_mut().zip(terrain.values).for_each(|(sum, value)| *sum += value);
    response.methods.extend(terrain.methods);
    response.singular.extend(terrain.singular);
    response.singular.sort_unstable();
    response.singular.dedup();
    warn_of_singular(&response, &survey.stations, "an edge or vertex");
    let mut sources = vec![bodies.describe(), counted(scene.terrain.node_count(), "node")];
    sources.retain(|description| !description.is_empty());
    note(format_args!(
        "{} at {}: {}, {:.3} s",
        sources.join(" and "),
        counted(survey.stations.len(), "station"),
        account(&response, options),
        start.elapsed().as_secs_f64()
    ));

    let result = into_result(survey, fields, response.values, args.subtract);
    // First, so that a pipe which closes early does not cost the picture.
    if let Some(path) = &args.plot {
        scene.positions.figure(&result).save(path)?;
    }
    let footings =
        if args.report_ground { footing_columns(&scene.footings).into() } else { vec![] };
    args.destination.write_at(&scene.positions, &result, [vec![], footings])?;
    Ok(ExitCode::SUCCESS)
}

fn settings(args: &Args, options: Options) -> Result<Settings> {
    let data = match &args.stations {
        Some(path) => Input::File(path.clone()),
        None => Input::Metres(super::grid_stations(args)?),
    };
    let sources = &args.sources;
    let mut settings = Settings {
        reference: sources.reference.unwrap_or(0.0),
        water_density: sources.water_density.unwrap_or(0.0),
        sea_level: None,
        dry: Dry::Nowhere,
        earth: Earth::Flat,
        surface: Surface::Columns,
        scope: Scope::default(),
        lift: sources.lift,
        reader: args.input.reader(),
        options,
        ..Settings::new(data, sources.topography.iter().cloned().map(Input::File).collect())
    };
    settings.density = sources.density.clone().unwrap_or(settings.density);
    args.terrain.apply(&mut settings);
    Ok(settings)
}

/// The stations of `--grid` as longitudes and latitudes, if on a sphere they are meant so.
fn in_degrees(settings: &Settings, is_meant: bool) -> Option<Input<Survey>> {
    /// Adding up the spacing may carry the last row past a pole by this much.
    const ROUNDING: f64 = 1e-9;
    let Input::Metres(survey) = &settings.data else { return None };
    let is_on_earth =
        |at: &Station| at.easting.abs() <= 360.0 && at.northing.abs() <= 90.0 + ROUNDING;
    (is_meant && settings.earth == Earth::Sphere && survey.stations.iter().all(is_on_earth)).then(
        || {
            note("taking --grid as longitudes and latitudes; with --projection it is in metres");
            let mut survey = survey.clone();
            survey.stations.iter_mut().for_each(|at| at.northing = at.northing.clamp(-90.0, 90.0));
            Input::Degrees(survey)
        },
    )
}
