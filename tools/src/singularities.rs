//! `prismgrav-tools singularities`: where on the standard cube's lattice a formula fails.

use prismgrav::plot::{Figure, Table, View, number};
use prismgrav::{Form, Formula, Result, Station};
use serde_json::{Value, json};

use crate::cube;
use crate::platform::{Args, Platform, Platforms};
use crate::report::Report;

/// The error in µGal above which a finite value is wrong. In single precision it is 1e-5 of the
/// largest value.
const DOUBLE_LIMIT: f64 = 1e-6;
const SINGLE_LIMIT: f64 = 3.5e-3;

#[derive(Default)]
struct Failures {
    non_finite: Vec<[f64; 3]>,
    wrong: Vec<[f64; 3]>,
    /// Among the finite values, in µGal.
    largest_error: f64,
}

impl Failures {
    fn find(platform: &Platform, stations: &[Station], values: &[f64], exact: &[f64]) -> Self {
        let limit = if platform.is_single() { SINGLE_LIMIT } else { DOUBLE_LIMIT };
        let mut found = Self::default();
        for ((station, value), exact) in stations.iter().zip(values).zip(exact) {
            let error = (value - exact).abs();
            if !error.is_finite() {
                found.non_finite.push(station.position());
                continue;
            }
            found.largest_error = found.largest_error.max(error);
            if error > limit {
                found.wrong.push(station.position());
            }
        }
        found
    }

    fn view(&self, title: &str) -> Result<View> {
        let view = View::new(title, cube::of_side(40.0)?).outline(cube::standard()?);
        Ok(view
            .points(&format!("{} wrong", self.wrong.len()), self.wrong.clone())
            .points(&format!("{} non-finite", self.non_finite.len()), self.non_finite.clone()))
    }
}

pub fn run(args: &Args) -> Result<Report> {
    let platforms = Platforms::open(args)?;
    let (stations, exact) = cube::lattice();
    // The CPU's counts stand directly under each formula, and the others' under "backends".
    let entry = |formula: &Formula| (formula.name(), json!({ "backends": platforms.json() }));
    let mut json: Value = Formula::ALL.iter().map(entry).collect();
    let mut counts =
        Table::new(["backend", "formula", "form", "non-finite", "wrong", "largest error (µGal)"]);
    let mut failing =
        Table::new(["backend", "formula", "form", "failure", "easting", "northing", "upward"]);
    let mut figures = Vec::new();
    for (index, platform) in platforms.open.iter().enumerate() {
        let name = platform.name();
        for &form in Form::ALL {
            let (mut figure, mut any) =
                (Figure::new(&format!("{form} forms on {}", platform.title())), false);
            for formula in platform.formulas() {
                let found = Failures::find(
                    platform,
                    &stations,
                    &platform.g_z(formula, form, &stations)?,
                    &exact,
                );
                let (non_finite, wrong) = (found.non_finite.len(), found.wrong.len());
                let entry = &mut json[formula.name()];
                let entry = if index == 0 { entry } else { &mut entry["backends"][name] };
                entry[form.name()] = json!({ "non_finite": non_finite, "wrong": wrong });
                if formula == Formula::Stable && form == Form::Published {
                    continue;
                }
                let labels = [name, formula.name(), form.name()].map(String::from);
                let row =
                    [non_finite.to_string(), wrong.to_string(), number(found.largest_error, 2)];
                counts.row(labels.iter().chain(&row));
                for (failure, points) in
                    [("non-finite", &found.non_finite), ("wrong", &found.wrong)]
                {
                    for point in points {
                        let cells =
                            [failure.into()].into_iter().chain(point.map(|at| at.to_string()));
                        failing.row(labels.iter().cloned().chain(cells));
                    }
                }
                any |= non_finite + wrong > 0;
                figure = figure.with(found.view(formula.name())?);
            }
            if any || index == 0 {
                figures.push((format!("singularities-{name}-{form}"), figure.panel_size(420, 380)));
            }
        }
    }

    let mut report =
        Report::new("singularities", "Failures at the 9,261 stations of the standard cube", json);
    report.text(format!(
        "A finite value is wrong if it is more than {DOUBLE_LIMIT:e} µGal from the exact one, or \
         {SINGLE_LIMIT:e} µGal in single precision."
    ));
    platforms.describe(&mut report);
    report.table("singularities", "Counts", counts);
    report.data("singularities-stations", failing);
    for (stem, figure) in figures {
        report.figure(&stem, figure, "The failing stations, and the cube's outline.");
    }
    Ok(report)
}
