//! `prismgrav forward`.

mod args;
mod ground;
mod sources;
mod terrain;

use std::process::ExitCode;
use std::time::Instant;

use super::{launch, note, usage, warn};
use crate::error::ensure;
use crate::io::{Exact, Reader, TABLE_ROWS, check_writable, memory};
use crate::operator::mpi;
use crate::reduction::counted;
use crate::{Error, Field, Formula, Options, Response, Result, Station, Survey, plot};
pub(super) use args::Args;

pub(super) fn run(args: Args) -> Result<ExitCode> {
    if let Some(message) = args.misuse() {
        return usage(message);
    }
    let is_graded = args.sources.density_profile.is_some();
    if is_graded && args.formula.is_some_and(|formula| formula != Formula::Zhou) {
        return usage("only --formula zhou takes a --density-profile");
    }
    let mut options = args.engine.options()?;
    options.formula =
        args.formula.unwrap_or(if is_graded { Formula::Zhou } else { Formula::Stable });
    options.form = args.form;
    if !args.has_plain_terrain() {
        return ground::run(&args, options);
    }

    let mut reader = args.input.reader();
    reader.keeps_lattice = !args.destination.format()?.is_table();
    let mut survey = load_stations(&args, &reader)?;
    let fields = choose_fields(&args, &survey)?;
    args.destination.check(&survey.stations, &fields)?;
    if let Some(path) = args.plot.as_deref().filter(|_| launch::is_first()) {
        plot::check_path(path)?;
        check_writable(path)?;
    }
    let sources = args.sources.load(&reader, &mut survey.stations)?;
    reader.finish()?;
    require_memory(&args, survey.stations.len() as f64, fields.len(), sources.cell_count(), true)?;

    let start = Instant::now();
    let response =
        mpi::forward(launch::ranks(), &sources.list(), &survey.stations, &fields, &options)?;
    if !launch::is_first() {
        return Ok(ExitCode::SUCCESS);
    }
    warn_of_singular(&response, &survey.stations, "a prism's edge or vertex");
    note(format_args!(
        "{} at {}: {}, {:.3} s",
        sources.describe(),
        counted(survey.stations.len(), "station"),
        account(&response, &options),
        start.elapsed().as_secs_f64()
    ));

    let result = into_result(survey, fields, response.values, args.subtract);
    // First, so that a pipe which closes early does not cost the picture.
    if let Some(path) = &args.plot {
        plot::fields(&result.stations, &result.fields, &result.values).save(path)?;
    }
    args.destination.write_survey(&result, &reader)?;
    Ok(ExitCode::SUCCESS)
}

/// Refuses a run that cannot fit. `are_loaded` says whether the stations are in memory already.
fn require_memory(
    args: &Args,
    stations: f64,
    fields: usize,
    cells: usize,
    are_loaded: bool,
) -> Result<()> {
    // Measured: the peak on 2 million stations is 144 bytes each for one field, and 242 for four.
    let each = if are_loaded { 96.0 } else { 120.0 } + 32.0 * fields as f64;
    let remedy = match args.grid {
        Some(_) => "give --grid a wider spacing or a smaller area, or ask for fewer fields",
        None => "split the stations, cut out a part with --region, or ask for fewer fields",
    };
    let what = format_args!("computing {} at {stations} stations", counted(fields, "field"));
    memory::require(stations * each + 16.0 * cells as f64, what, remedy)
}

fn load_stations(args: &Args, reader: &Reader) -> Result<Survey> {
    let Some(path) = &args.stations else {
        return grid_stations(args).inspect(|survey| reader.focus_on(&survey.stations));
    };
    let mut survey = if args.subtract { reader.survey(path)? } else { reader.stations(path)? };
    keep_names(args, &mut survey)?;
    let sources = &args.sources;
    if reader.projection_used().is_some()
        && reader.projection.is_none()
        && [&sources.prisms, &sources.mesh].iter().any(|files| !files.is_empty())
    {
        warn(
            "the prisms must be on the same map as the stations; if theirs is another, name it with --projection",
        );
    }
    Ok(survey)
}

fn grid_stations(args: &Args) -> Result<Survey> {
    let Some(grid) = &args.grid else { return Err(Error::invalid("no stations are named")) };
    let [columns, rows] = grid.shape();
    ensure!(
        columns * rows <= TABLE_ROWS as f64,
        "--grid asks for {columns} × {rows} stations, past the limit of {TABLE_ROWS}; give it a wider spacing"
    );
    require_memory(args, columns * rows, args.field.concat().len().max(1), 0, false)?;
    Survey::new(grid.stations(), Vec::new(), Vec::new())
}

/// Drops the stations' names, unless `--names` asks for them.
fn keep_names(args: &Args, survey: &mut Survey) -> Result<()> {
    if !args.names {
        survey.names = None;
    } else if let (None, Some(path)) = (&survey.names, &args.stations) {
        let cause = "--names finds no column of names; choose one with --columns name=COLUMN";
        return Err(Error::format(path, None, cause));
    }
    let format = args.destination.format()?;
    ensure!(!args.names || format.holds_names(), "the {format} format has no place for --names");
    Ok(())
}

/// Those asked for, each once; or else those observed, or `g_z`.
fn choose_fields(args: &Args, survey: &Survey) -> Result<Vec<Field>> {
    let mut fields = Vec::new();
    for &field in args.field.iter().flatten() {
        let is_available = !args.subtract || survey.fields.contains(&field);
        ensure!(is_available, "--subtract: the stations have no observed {field}");
        if !fields.contains(&field) {
            fields.push(field);
        }
    }
    let default = if args.subtract { survey.fields.clone() } else { vec![Field::Gz] };
    Ok(if fields.is_empty() { default } else { fields })
}

/// The computed values, or with `subtract` what they leave of the observed ones.
fn into_result(survey: Survey, fields: Vec<Field>, mut values: Vec<f64>, subtract: bool) -> Survey {
    let selected = |data: &[f64]| -> Vec<f64> {
        let columns = || survey.fields.iter().zip(data.chunks(survey.stations.len()));
        let column =
            |field| columns().find(|(observed, _)| *observed == field).map(|(_, data)| data);
        fields.iter().filter_map(column).flatten().copied().collect()
    };
    if subtract {
        values
            .iter_mut()
            .zip(selected(&survey.values))
            .for_each(|(value, seen)| *value = seen - *value);
    }
    let uncertainties = survey.uncertainties().map(selected);
    Survey { fields, values, uncertainties, ..survey }
}

fn warn_of_singular(response: &Response, stations: &[Station], place: &str) {
    if let Some(&first) = response.singular.first() {
        warn(format_args!(
            "{} on {place}, where the tensor is singular and some components are \
             NaN; the first is {}",
            counted(response.singular.len(), "station"),
            describe_station(stations, first)
        ));
    }
}

fn account(response: &Response, options: &Options) -> String {
    let mut methods: Vec<_> = response.methods.iter().map(|method| method.name()).collect();
    methods.dedup();
    let mut account = format!("method {}, backend {:?}", methods.join(" + "), options.backend);
    if options.formula != Formula::Stable {
        account += &format!(", formula {} ({})", options.formula, options.form);
    }
    if launch::ranks().size() > 1 {
        account += &format!(", {} ranks", launch::ranks().size());
    }
    account
}

fn describe_station(stations: &[Station], index: usize) -> String {
    let [easting, northing, upward] = stations[index].position().map(Exact);
    format!("station {} at ({easting}, {northing}, {upward})", index + 1)
}
