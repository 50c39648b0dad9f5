//! Body fits, polynomials, apparent density and filters.

mod apparent;
mod bodies;
#[cfg(feature = "cli")]
mod command;
#[path = "../common/mod.rs"]
mod common;
mod filter;
mod linear;

use prismgrav::fit::{Fit, Status};
use prismgrav::{Field, Options, Source, Station, Survey, forward};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const MICROGAL: f64 = 1e-8;

fn survey(source: Source<'_>, stations: Vec<Station>, fields: &[Field]) -> Survey {
    let values = forward(&[source], &stations, fields, &Options::default()).unwrap().values;
    Survey::new(stations, fields.to_vec(), values).unwrap()
}

/// Stations every 25 m along the easting axis.
fn profile(length: u32) -> Vec<Station> {
    (0..=length / 25).map(|step| Station::new(25.0 * f64::from(step), 0.0, 0.0)).collect()
}

/// Adds uniform noise of this full width.
fn noisy(values: &[f64], width: f64, seed: u64) -> Vec<f64> {
    let mut random = StdRng::seed_from_u64(seed);
    values.iter().map(|value| value + width * random.random_range(-0.5..0.5)).collect()
}

fn with_noise(clean: &Survey, microgal: f64, seed: u64) -> Survey {
    let values = noisy(clean.values(), microgal * MICROGAL, seed);
    Survey::new(clean.stations().to_vec(), clean.fields().to_vec(), values).unwrap()
}

fn value(fit: &Fit, name: &str) -> f64 {
    fit.parameter(name).unwrap().value
}

fn undetermined(fit: &Fit) -> Vec<&str> {
    let hidden = fit.parameters.iter().filter(|parameter| parameter.status == Status::Undetermined);
    hidden
        .inspect(|parameter| assert_eq!(parameter.std, None))
        .map(|parameter| &*parameter.name)
        .collect()
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64], tolerance: f64) {
    let close = values.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        close && values.len() == expected.len(),
        "{values:?} is not {expected:?} ± {tolerance:e}"
    );
}
