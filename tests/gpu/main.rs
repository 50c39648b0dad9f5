//! The GPU backends, on whatever adapter the machine has.
#![cfg(feature = "gpu")]

#[path = "../common/mod.rs"]
mod common;

mod bodies;
mod device;
mod methods;
mod prisms;

use std::sync::OnceLock;

use prismgrav::gpu::diagnostics::{Probe, Settings};
use prismgrav::{Backend, BackendKind, Field, Method, Options, Prism, Source, Station, forward};
use rand::RngExt;
use rand::rngs::StdRng;

const KINDS: [BackendKind; 2] = [BackendKind::GpuF32, BackendKind::GpuDd];

/// An easting, northing and height in the Andes.
const UTM: [f64; 3] = [363_012.345, 6_007_098.765, 2_111.1];

/// `None` on a machine with no adapter. An adapter that fails to open fails the test.
fn probe(settings: &Settings) -> Option<Probe> {
    if prismgrav::gpu::adapters().is_empty() {
        common::skip("there is no GPU adapter");
        return None;
    }
    Some(Probe::open(None, settings).unwrap())
}

/// Both precisions, on one device that compiles each shader once for all tests.
fn backends() -> Vec<Backend> {
    static SHARED: OnceLock<Option<Probe>> = OnceLock::new();
    let shared = SHARED.get_or_init(|| probe(&Settings::default()));
    shared.iter().flat_map(|probe| KINDS.map(|kind| probe.backend(kind))).collect()
}

fn direct(backend: &Backend) -> Options {
    let mut options = Options::default();
    (options.backend, options.method) = (backend.clone(), Method::Direct);
    options
}

fn values(
    source: Source<'_>,
    stations: &[Station],
    fields: &[Field],
    options: &Options,
) -> Vec<f64> {
    forward(&[source], stations, fields, options).unwrap().values
}

fn prism_at(corner: [f64; 3], sides: [f64; 3]) -> Prism {
    Prism::new(std::array::from_fn(|at| corner[at / 2] + sides[at / 2] * (at % 2) as f64)).unwrap()
}

/// A point within `reach` of `centre` along each axis.
fn around(random: &mut StdRng, centre: [f64; 3], reach: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|axis| centre[axis] + reach[axis] * random.random_range(-1.0..1.0))
}

/// The largest of some errors, or infinity if one is NaN.
fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors
        .into_iter()
        .map(|error| if error.is_nan() { f64::INFINITY } else { error })
        .fold(0.0, f64::max)
}

/// The largest difference, over the largest true value.
fn misfit(found: &[f64], truth: &[f64]) -> f64 {
    assert_eq!(found.len(), truth.len());
    let differences = found.iter().zip(truth).map(|(found, truth)| (found - truth).abs());
    worst(differences) / worst(truth.iter().map(|truth| truth.abs()))
}

#[track_caller]
fn assert_within(error: f64, bound: f64, case: std::fmt::Arguments<'_>) {
    println!("{case}: {error:.1e}");
    assert!(error <= bound, "{case}: {error:e} is above {bound:e}");
}
