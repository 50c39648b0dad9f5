//! `prismgrav-tools precision`: Li and Chouteau's 19 stations, and error against distance.

use prismgrav::plot::{Chart, Figure, Table, number};
use prismgrav::{Form, Formula, G, Result, Station};
use serde_json::{Value, json};

use crate::cube;
use crate::platform::{Args, Platform, Platforms};
use crate::report::Report;

/// The constant that the published values were computed with.
const PUBLISHED_G: f64 = 6.67e-11;
/// The rows of `rays.csv` that share a distance.
const DIRECTIONS: usize = 3;
/// The relative error at which a formula counts as broken down.
const BREAKDOWN: f64 = 0.01;

pub fn run(args: &Args) -> Result<Report> {
    let platforms = Platforms::open(args)?;
    let json = json!({ "G": PUBLISHED_G, "unit": "µGal", "backends": platforms.json() });
    let mut report =
        Report::new("precision", "Precision of the formulas on the standard cube", json);
    report.text(format!(
        "Values are g_z in µGal, by the guarded forms, rescaled from G = {G:e} to the {PUBLISHED_G:e} \
         of the published ones. Depth points down. The exact values come from 90-digit arithmetic."
    ));
    platforms.describe(&mut report);
    published_stations(&platforms.open, &mut report)?;
    error_against_distance(&platforms.open, &mut report)?;
    Ok(report)
}

fn published_stations(platforms: &[Platform], report: &mut Report) -> Result<()> {
    let rows: Vec<[f64; 6]> =
        cube::rows(include_str!("../../tests/reference/standard_cube.csv")).collect();
    let stations: Vec<Station> =
        rows.iter().map(|row| Station::new(row[0], row[1], -row[2])).collect();
    let names = ["x", "y", "depth", "published_single", "published_double", "exact"];
    let mut json: Vec<Value> =
        rows.iter().map(|row| names.into_iter().zip(*row).collect()).collect();
    let mut differences = Table::new(["backend", "formula", "from exact", "from published"]);
    let largest = |values: &[f64], column: usize| {
        let gaps = values.iter().zip(&rows).map(|(value, row)| (value - row[column]).abs());
        number(gaps.max_by(f64::total_cmp).unwrap_or(0.0), 2)
    };
    for (label, column) in [("single", 3), ("double", 4)] {
        let printed: Vec<f64> = rows.iter().map(|row| row[column]).collect();
        differences.row(["published", label, &largest(&printed, 5)]);
    }
    for platform in platforms {
        let (name, published) = (platform.name(), if platform.is_single() { 3 } else { 4 });
        let mut columns = Vec::new();
        for formula in platform.formulas() {
            let values = platform.g_z(formula, Form::Guarded, &stations)?;
            let values: Vec<f64> = values.iter().map(|value| value * PUBLISHED_G / G).collect();
            json.iter_mut()
                .zip(&values)
                .for_each(|(row, value)| row[name][formula.name()] = json!(value));
            differences.row([
                name,
                formula.name(),
                &largest(&values, 5),
                &largest(&values, published),
            ]);
            columns.push(values);
        }
        let header = ["x", "y", "depth", "exact", names[published]];
        let mut table =
            Table::new(header.into_iter().chain(platform.formulas().map(Formula::name)));
        for (index, row) in rows.iter().enumerate() {
            let given = [row[0].to_string(), row[1].to_string(), row[2].to_string()];
            let known = [number(row[5], 9), format!("{:.7}", row[published])];
            let computed = columns.iter().map(|values| number(values[index], 9));
            table.row(given.into_iter().chain(known).chain(computed));
        }
        report.table(&format!("precision-{name}"), &format!("The 19 stations on {name}"), table);
    }
    let heading = "Largest differences over the 19 stations (µGal), against the published column of like precision";
    report.table("precision-differences", heading, differences);
    report.json["stations"] = json.into();
    Ok(())
}

fn error_against_distance(platforms: &[Platform], report: &mut Report) -> Result<()> {
    let rows: Vec<[f64; 4]> = cube::rows(include_str!("../reference/rays.csv")).collect();
    let stations: Vec<Station> = rows.iter().map(|&[e, n, u, _]| Station::new(e, n, u)).collect();
    let distance = |&[east, north, up, _]: &[f64; 4]| east.hypot(north).hypot(up);
    let distances: Vec<f64> = rows.iter().step_by(DIRECTIONS).map(distance).collect();
    let attraction = G * cube::DENSITY * cube::standard()?.volume() * cube::MICROGAL_PER_SI;
    report.json["distance"]["metres"] = json!(distances);

    let mut summary = Table::new(["backend", "formula", "1% off from (m)", "largest error"]);
    let mut data = Table::new(["backend", "formula", "distance", "error"]);
    let mut figure = Figure::new("").columns(2).panel_size(520, 380);
    for platform in platforms {
        let name = platform.name();
        let mut chart = Chart::new(
            &platform.title(),
            "Distance from the cube's centre (m)",
            "Error of g_z / (GM/r²)",
        );
        for formula in platform.formulas() {
            let values = platform.g_z(formula, Form::Guarded, &stations)?;
            let relative = |(value, row): (&f64, &[f64; 4])| {
                (value - row[3]).abs() * distance(row).powi(2) / attraction
            };
            let errors: Vec<f64> = values.iter().zip(&rows).map(relative).collect();
            let worst =
                |errors: &[f64]| errors.iter().copied().max_by(f64::total_cmp).unwrap_or(0.0);
            let errors: Vec<f64> = errors.chunks(DIRECTIONS).map(worst).collect();
            let broken = errors.iter().position(|&error| error > BREAKDOWN);
            let broken = broken.map_or("never".into(), |index| number(distances[index], 2));
            summary.row([name, formula.name(), &broken, &format!("{:.1e}", worst(&errors))]);
            for (distance, error) in distances.iter().zip(&errors) {
                data.row([name, formula.name(), &number(*distance, 4), &format!("{error:e}")]);
            }
            chart = chart.line(
                formula.name(),
                distances.iter().zip(&errors).map(|(&d, &e)| [d, e.max(1e-17)]),
            );
            report.json["distance"][name][formula.name()] = json!(errors);
        }
        figure = figure.with(chart.log_x().log_y().y_range(1e-17, 1e5));
    }
    report.table(
        "precision-breakdown",
        "Error relative to GM/r², from 20 m to 200,000 km",
        summary,
    );
    report.data("precision-distance", data);
    report.figure("precision", figure, "The worst of three directions at each distance. Errors beyond the axis are drawn at its end.");
    Ok(())
}
