//! `prismgrav fit polynomial`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use serde_json::json;

use super::summary::Summary;
use super::{OutputArgs, figure};
use crate::cli::{InputArgs, choice, output, usage};
use crate::fit::{Polynomial, Solver, polynomial};
use crate::io::{Column, Exact, write_csv, write_survey};
use crate::plot::Figure;
use crate::{Error, Result, Station, Survey};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A table
    #[arg(long, value_name = "FILE")]
    data: PathBuf,

    /// The coordinate, or two of them, by header or by number from 1; with two, the terms run
    /// 1, x, y, x², xy, y²...
    #[arg(long, required = true, value_name = "COLUMN[,COLUMN]", value_delimiter = ',')]
    x: Vec<String>,

    /// The values to fit, in any unit
    #[arg(long, value_name = "COLUMN")]
    y: String,

    /// 1 for a line or plane, 2 for a parabola, and so on
    #[arg(long, value_name = "N")]
    degree: usize,

    /// Householder reflections, or the normal equations by Gaussian elimination
    #[arg(long, default_value = "orthogonal", ignore_case = true)]
    #[arg(value_parser = choice(Solver::ALL, Solver::name))]
    solver: Solver,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    if args.x.len() > 2 {
        return usage("--x takes one or two columns");
    }
    args.output.check()?;
    let reader = args.input.reader();
    let names: Vec<&str> = args.x.iter().chain([&args.y]).map(String::as_str).collect();
    let columns = reader.numeric_columns(&args.data, &names)?;
    reader.finish()?;
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let (coordinates, values) = (&columns[..args.x.len()], columns[args.x.len()]);
    let trend = polynomial(coordinates, values, args.degree, args.solver);
    let trend = trend.map_err(|cause| Error::format(&args.data, None, cause))?;
    let predicted = &trend.fit.predicted;

    if let Some(path) = &args.output.residual {
        let residual = figure::residual(values, predicted);
        if let Some(survey) = detrended_survey(&args, values, &residual) {
            write_survey(path, &survey)?;
        } else {
            let given =
                names.iter().zip(coordinates).map(|(&name, &cells)| Column::numbers(name, cells));
            let found = [Column::numbers(&*args.y, residual), Column::numbers("trend", predicted)];
            let table: Vec<Column> = given.chain(found).collect();
            output(Some(path), |out| write_csv(out, &table))?;
        }
    }
    if let Some(path) = &args.output.plot {
        let model = ("polynomial", predicted.clone());
        let picture = if let [x, y] = coordinates {
            let stations: Vec<_> =
                x.iter().zip(*y).map(|(&x, &y)| Station::new(x, y, 0.0)).collect();
            let maps = figure::maps(&stations, &args.y, values, &model, &[]);
            Figure::new("").with_all(maps.map(|map| map.axes(names[0], names[1])))
        } else {
            let points = |values: &[f64]| {
                let mut points: Vec<_> =
                    coordinates[0].iter().zip(values).map(|(&x, &y)| [x, y]).collect();
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
                points
            };
            Figure::new("").with_all(figure::charts(names[0], &args.y, points, values, &[model]))
        };
        picture.save(path)?;
    }

    let mut summary = Summary::new(&trend.fit, 1.0, "");
    let plain = terms(&trend, &args.x);
    let sum = |coefficients: Vec<String>, terms: &[String]| {
        let products = coefficients
            .iter()
            .zip(terms)
            .map(|(c, term)| if term == "1" { c.clone() } else { format!("{c}*{term}") });
        format!("{} = {}", args.y, products.collect::<Vec<_>>().join(" + ").replace("+ -", "- "))
    };
    let equation =
        sum(trend.fit.parameters.iter().map(|parameter| parameter.name.clone()).collect(), &plain);
    let shifted = args
        .x
        .iter()
        .zip(&trend.origin)
        .map(|(name, &origin)| format!("({name} - {})", Exact(origin)).replace("- -", "+ "));
    let centred = sum(
        trend.centred.iter().map(|&c| Exact(c).to_string()).collect(),
        &terms(&trend, &shifted.collect::<Vec<_>>()),
    );
    summary.text = format!(
        "{equation}\n\n{}\nAbout the data's middle, which keeps its precision far from zero:\n{centred}\n",
        summary.text
    );
    summary.json["terms"] = json!(plain);
    summary.json["centred"] = json!({ "origin": trend.origin, "coefficients": trend.centred });
    summary.print(&args.output)?;
    Ok(ExitCode::SUCCESS)
}

/// If the file is a survey and `values` one of its fields, that survey with `residual` in their
/// place. It keeps the heights, names and uncertainties that an inversion needs.
fn detrended_survey(args: &Args, values: &[f64], residual: &[f64]) -> Option<Survey> {
    let mut quiet = args.input.reader();
    quiet.monitor = Arc::new(());
    let mut survey =
        quiet.survey(&args.data).ok().filter(|survey| survey.stations.len() == values.len())?;
    let mut fields = survey.fields.iter().zip(survey.values.chunks_mut(values.len()));
    let (per_si, column) = fields.find_map(|(&field, column)| {
        let (_, per_si) = quiet.field_unit(field);
        let same = column
            .iter()
            .zip(values)
            .all(|(si, value)| (si * per_si - value).abs() <= 1e-12 * value.abs());
        same.then_some((per_si, column))
    })?;
    column.iter_mut().zip(residual).for_each(|(si, value)| *si = value / per_si);
    Some(survey)
}

/// Each term in words, such as `easting^2*northing`.
fn terms(trend: &Polynomial, coordinates: &[String]) -> Vec<String> {
    let term = |powers: &[usize; 2]| {
        let present = coordinates.iter().zip(powers).filter(|(_, power)| **power > 0);
        let factors =
            present.map(
                |(name, power)| if *power == 1 { name.clone() } else { format!("{name}^{power}") },
            );
        factors.reduce(|product, factor| format!("{product}*{factor}")).unwrap_or("1".into())
    };
    trend.powers.iter().map(term).collect()
}
