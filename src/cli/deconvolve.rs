//! `prismgrav deconvolve`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use super::fit::{check_outputs, finish};
use super::{Destination, EngineArgs, InputArgs, finite, note, output, positive, warn};
use crate::fit::{ApparentDensity, ApparentOptions, apparent_density};
use crate::io::{Column, OutputFormat, write_csv};
use crate::plot::{Figure, Map, field_label, number};
use crate::{Field, Grid, Result};

/// Find the apparent density of a layer from gridded g_z.
///
/// The layer is one prism under each node, between two heights. Its density is the smoothest that
/// gives back the data to within their noise. The stations are at the table's height, or
/// --station-upward, or 0. CSV output is a table that `prismgrav forward --prisms` reads.
///
/// For example,
/// `prismgrav deconvolve --data bouguer.nc --top -200 --bottom -900 --out density.csv`.
#[derive(clap::Args)]
pub(super) struct Args {
    /// g_z on an even grid: any grid format, or a table whose stations lie on a lattice
    #[arg(long, value_name = "GRID")]
    data: PathBuf,

    /// The height of the layer's top in metres, positive up
    #[arg(long, value_name = "U", value_parser = finite)]
    top: f64,

    /// The height of the layer's bottom
    #[arg(long, value_name = "U", value_parser = finite)]
    bottom: f64,

    /// The data's standard deviation, in their unit [default: estimated from the shortest wavelengths]
    #[arg(long, alias = "noise", value_name = "V", value_parser = positive)]
    uncertainty: Option<f64>,

    /// The weight of roughness [default: the greatest that fits the data to their uncertainty]
    #[arg(long, value_name = "V", value_parser = positive, conflicts_with = "uncertainty")]
    damping: Option<f64>,

    /// Cells to add on each side, for a layer that goes on beyond the grid
    #[arg(long, value_name = "CELLS", default_value_t = 0)]
    padding: usize,

    /// Draw the data, the density and the residual (.png or .svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let engine = args.engine.options()?;
    let (reader, destination) = (args.input.reader(), &args.destination);
    check_outputs(args.plot.as_deref(), &[&destination.out])?;
    let format = destination.format()?;
    let (data, level) = reader.gravity_grid(&args.data)?;
    reader.finish()?;
    let (start, (unit, per_si)) = (Instant::now(), reader.field_unit(Field::Gz));
    let options = ApparentOptions {
        upward: level.unwrap_or(0.0),
        uncertainty: args.uncertainty.map(|given| given / per_si),
        damping: args.damping,
        padding: args.padding,
        engine,
    };
    let layer = apparent_density(&data, args.bottom, args.top, &options)?;
    note(format_args!(
        "deconvolved at upward {} on {:?} in {:.2} s: uncertainty {} {unit}{}, damping {:.1e}, rms residual {} {unit}",
        options.upward,
        options.engine.backend,
        start.elapsed().as_secs_f64(),
        number(layer.uncertainty * per_si, 3),
        if args.uncertainty.is_none() { " (estimated)" } else { "" },
        layer.damping,
        number(layer.rms * per_si, 3),
    ));
    if !layer.converged {
        warn(
            "this layer cannot give back the data: raise --top or --uncertainty, or add --padding",
        );
    }

    if format == OutputFormat::Csv {
        output(destination.out.as_deref(), |out| write_csv(out, &columns(&layer)))?;
    } else {
        destination.write_grid(&layer.density, "density", "kg/m3", &reader)?;
    }
    if let Some(path) = &args.plot {
        figure(&data, &layer).save(path)?;
    }
    Ok(finish(layer.converged))
}

fn columns(layer: &ApparentDensity) -> Vec<Column<'_>> {
    let (easting, northing) = (layer.density.easting(), layer.density.northing());
    let each =
        |value: &dyn Fn(usize) -> f64| (0..layer.prisms.len()).map(value).collect::<Vec<_>>();
    let mut columns = vec![
        Column::numbers("easting", each(&|cell| easting[cell % easting.len()])),
        Column::numbers("northing", each(&|cell| northing[cell / easting.len()])),
    ];
    for (bound, name) in ["west", "east", "south", "north", "bottom", "top"].into_iter().enumerate()
    {
        columns.push(Column::numbers(name, each(&|cell| layer.prisms[cell].bounds()[bound])));
    }
    columns.push(Column::numbers("density", layer.density.values()));
    columns
}

fn figure(data: &Grid, layer: &ApparentDensity) -> Figure {
    let in_mgal = |title: &str, share: f64| {
        let values = data.values().iter().zip(layer.predicted.values());
        let values =
            values.map(|(datum, predicted)| (datum - share * predicted) * Field::Gz.per_si());
        Map::grid(&Grid { values: values.collect(), ..data.clone() })
            .title(title)
            .label(&field_label(Field::Gz))
    };
    let density = Map::grid(&layer.density).title("Apparent density").label("Density (kg/m³)");
    Figure::new("").with_all([in_mgal("Data", 0.0), density, in_mgal("Residual", 1.0).diverging()])
}
