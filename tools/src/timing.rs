//! `prismgrav-tools timing`: what each formula costs at the standard cube's stations.

use std::hint::black_box;
use std::time::Instant;

use prismgrav::classic::Kernel;
use prismgrav::plot::{Chart, Figure, Table, number};
use prismgrav::{Backend, Form, Formula, Prism, Result, Station};
use serde_json::json;

use crate::cube;
use crate::platform::{Args, Platform, Platforms, classical, sum_of_cubes};
use crate::report::Report;

/// Fastest first, in the published C++ benchmark.
const PUBLISHED_RANKING: [Formula; 5] =
    [Formula::Okabe, Formula::Sorokin, Formula::HaazJungPlouff, Formula::Nagy, Formula::Zhou];
/// Each time is the least of this many, which sheds interruptions.
const ROUNDS: usize = 5;
/// A batch lasts about this many nanoseconds: long beside a reading of the clock.
const BATCH: f64 = 4000.0;
/// Means closer than this share are too close to rank.
const TIE: f64 = 0.03;

/// Nanoseconds for each call, over a batch of them.
fn time_batch(kernel: &Kernel, prism: &Prism, station: &Station, calls: u32) -> f64 {
    let start = Instant::now();
    for _ in 0..calls {
        black_box(black_box(kernel).g_z(black_box(prism), cube::DENSITY, black_box(station)));
    }
    start.elapsed().as_nanos() as f64 / f64::from(calls)
}

/// The time at each station for each formula. They take turns, so that drift hits all alike.
fn time_stations(form: Form, stations: &[Station]) -> Result<Vec<Vec<f64>>> {
    let kernels =
        classical().map(|formula| Kernel::new(formula, form)).collect::<Result<Vec<_>>>()?;
    let prism = cube::standard()?;
    let mut times = vec![vec![f64::INFINITY; stations.len()]; kernels.len()];
    for _ in 0..ROUNDS {
        for (index, station) in stations.iter().enumerate() {
            for (kernel, times) in kernels.iter().zip(&mut times) {
                let calls = (BATCH / time_batch(kernel, &prism, station, 1)).clamp(1.0, 256.0);
                times[index] = times[index].min(time_batch(kernel, &prism, station, calls as u32));
            }
        }
    }
    Ok(times)
}

/// Nanoseconds a pair in a call with enough copies of the cube to outweigh its set-up.
fn time_backend(backend: &Backend, formula: Formula, stations: &[Station]) -> Result<f64> {
    let seconds = |copies: usize| {
        let start = Instant::now();
        black_box(sum_of_cubes(backend, formula, Form::Guarded, copies, stations)?);
        Ok::<_, prismgrav::Error>(start.elapsed().as_secs_f64())
    };
    // The first call compiles the shader.
    seconds(1)?;
    let mut copies = 1;
    while seconds(copies)? < 0.05 && copies < 1 << 16 {
        copies *= 2;
    }
    Ok(1e9 * seconds(copies)?.min(seconds(copies)?) / (copies * stations.len()) as f64)
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(share * (sorted.len() - 1) as f64) as usize]
}

/// The slowest mean over each mean, in percent.
fn efficiencies(means: &[f64]) -> Vec<f64> {
    means.iter().map(|mean| 100.0 * quantile(means, 1.0) / mean).collect()
}

pub fn run(args: &Args) -> Result<Report> {
    let platforms = Platforms::open(args)?;
    let (stations, _) = cube::lattice();
    let json = json!({ "stations": stations.len(), "published_ranking": PUBLISHED_RANKING.map(Formula::name) });
    let mut report = Report::new("timing", "Time a station on the standard cube", json);
    report.text(format!(
        "One thread, double precision. Each station is timed in a batch of repeated calls, and the \
         best of {ROUNDS} batches counts. Efficiency is the slowest mean over each mean."
    ));
    for &form in Form::ALL {
        study_form(form, &stations, &mut report)?;
    }

    report.json["backends"] = platforms.json().into();
    let mut table = Table::new(["backend", "formula", "mean (ns)", "efficiency (%)"]);
    for platform in &platforms.open {
        let Platform::Backend(backend) = platform else { continue };
        let times = platform.formulas().map(|formula| time_backend(backend, formula, &stations));
        let means = times.collect::<Result<Vec<_>>>()?;
        for ((formula, mean), efficiency) in
            platform.formulas().zip(&means).zip(efficiencies(&means))
        {
            table.row([
                platform.name(),
                formula.name(),
                &number(*mean, 3),
                &format!("{efficiency:.1}"),
            ]);
            report.json["backends"][platform.name()][formula.name()] =
                json!({ "mean_ns": mean, "efficiency_percent": efficiency });
        }
    }
    report.table(
        "timing-backends",
        "Guarded forms summed by each backend, on all its threads, transfers included",
        table,
    );
    platforms.describe(&mut report);
    Ok(report)
}

fn study_form(form: Form, stations: &[Station], report: &mut Report) -> Result<()> {
    let times = time_stations(form, stations)?;
    let means: Vec<f64> =
        times.iter().map(|all| all.iter().sum::<f64>() / all.len() as f64).collect();
    let mut table = Table::new(["formula", "mean (ns)", "median (ns)", "efficiency (%)"]);
    let mut figure = Figure::new(&format!("{form} forms")).panel_size(400, 270);
    for (index, (formula, efficiency)) in classical().zip(efficiencies(&means)).enumerate() {
        let (times, mean) = (&times[index], means[index]);
        let median = quantile(times, 0.5);
        table.row([
            formula.name(),
            &number(mean, 3),
            &number(median, 3),
            &format!("{efficiency:.1}"),
        ]);
        report.json[form.name()][formula.name()] =
            json!({ "mean_ns": mean, "median_ns": median, "efficiency_percent": efficiency });
        let range = [quantile(times, 0.0), quantile(times, 0.995)];
        let chart = Chart::new(formula.name(), "Time a station (ns)", "Stations").histogram(
            "",
            times,
            40,
            Some(range),
        );
        figure = figure.with(chart.upright("mean", mean).upright("median", median));
    }
    report.table(&format!("timing-{form}"), &format!("The {form} forms"), table);

    let mut ranked: Vec<(Formula, f64)> = classical().zip(means).collect();
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    let ranking: Vec<&str> = ranked.iter().map(|(formula, _)| formula.name()).collect();
    let okabe_first = ranked[0].0 == PUBLISHED_RANKING[0];
    let holds = ranking == PUBLISHED_RANKING.map(Formula::name);
    let verdict = match (holds, okabe_first) {
        (true, _) => "holds",
        (false, true) => "holds for the first place only",
        (false, false) => "does not hold",
    };
    let lead = ranked[1].1 / ranked[0].1 - 1.0;
    report.text(format!(
        "Fastest first: {}. The published ranking (Okabe first) {verdict}. The first leads by {:.1}%{}.",
        ranking.join(", "),
        100.0 * lead,
        if lead < TIE { ", which is too close to call" } else { "" }
    ));
    report.json["ranking"][form.name()] =
        json!({ "order": ranking, "okabe_first": okabe_first, "holds": holds });
    report.figure(
        &format!("timing-{form}"),
        figure,
        "Time at each station, without the slowest 0.5%.",
    );

    let mut data = Table::new(
        ["easting", "northing", "upward"].into_iter().chain(classical().map(Formula::name)),
    );
    for (index, station) in stations.iter().enumerate() {
        let position = station.position().map(|metres| metres.to_string());
        data.row(position.into_iter().chain(times.iter().map(|times| number(times[index], 4))));
    }
    report.data(&format!("timing-{form}-stations"), data);
    Ok(())
}
