//! The density inversion, through the library and the command.

#[cfg(feature = "cli")]
mod command;
#[path = "../common/mod.rs"]
mod common;
mod dense;
mod geology;
mod objective;
#[cfg(feature = "cli")]
mod options;
#[cfg(feature = "cli")]
mod public_data;
mod recovery;
mod surveys;
mod terms;

use prismgrav::density::{Inversion, Settings, invert};
use prismgrav::{
    Field, Geometry, Mesh, Options, Prism, Source, Station, Survey, TensorMesh, forward,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

const DENSITY: f64 = 300.0;
const CUBE: [f64; 6] = [300.0, 500.0, 300.0, 500.0, -250.0, -100.0];

/// 16 × 16 × 8 cells of 50 m, under level ground at 0.
fn mesh() -> Mesh {
    let widths: [&[f64]; 3] = [&[50.0; 16], &[50.0; 16], &[50.0; 8]];
    TensorMesh::from_widths([0.0, 0.0, -400.0], widths).unwrap().into()
}

/// Over the centre of each column.
fn level_stations() -> Vec<Station> {
    let centre = |index: u32| 25.0 + 50.0 * f64::from(index);
    (0..256).map(|index| Station::new(centre(index % 16), centre(index / 16), 5.0)).collect()
}

/// The fields of bodies of `DENSITY`.
fn clean_field(bodies: &[[f64; 6]], stations: &[Station], fields: &[Field]) -> Vec<f64> {
    let prisms: Vec<_> = bodies.iter().map(|&bounds| Prism::new(bounds).unwrap()).collect();
    let source =
        Source::Cells { geometry: &Geometry::from(prisms), density: &vec![DENSITY; bodies.len()] };
    forward(&[source], stations, fields, &Options::default()).unwrap().values
}

/// The same, with noise of 1% of each field's peak.
fn survey(bodies: &[[f64; 6]], stations: Vec<Station>, fields: &[Field]) -> Survey {
    let clean = clean_field(bodies, &stations, fields);
    let level = |field: &[f64]| {
        vec![0.01 * field.iter().fold(0.0, |peak, value| value.abs().max(peak)); field.len()]
    };
    let sigmas: Vec<f64> = clean.chunks(stations.len()).flat_map(level).collect();
    let mut random = StdRng::seed_from_u64(1);
    let noisy =
        |(value, sigma): (&f64, &f64)| value + sigma * random.sample::<f64, _>(StandardNormal);
    let values = clean.iter().zip(&sigmas).map(noisy).collect();
    Survey::new(stations, fields.to_vec(), values).unwrap().with_uncertainties(sigmas).unwrap()
}

fn bounded(norms: [f64; 4]) -> Settings {
    let mut settings = Settings::default();
    (settings.lower, settings.upper, settings.norms) = (0.0.into(), DENSITY.into(), norms);
    settings
}

/// Inverts, and checks the misfit by a direct sum over the model that comes back.
#[track_caller]
fn fitted(survey: &Survey, mesh: &Mesh, settings: &Settings, options: &Options) -> Inversion {
    let found = invert(survey, mesh, None, settings, options).unwrap();
    let source = Source::Cells { geometry: &mesh.clone().into(), density: &found.density };
    let field = forward(&[source], survey.stations(), survey.fields(), &Options::default());
    let data = survey.values().iter().zip(survey.uncertainties().unwrap());
    let squares = data.zip(field.unwrap().values).map(|((d, sigma), p)| ((d - p) / sigma).powi(2));
    let chi2 = squares.sum::<f64>() / survey.values().len() as f64;
    assert!(found.converged && (0.9..=1.1).contains(&chi2), "χ²/N is {chi2}");
    assert!((found.chi2_per_datum - chi2).abs() < 0.01, "{} is not {chi2}", found.chi2_per_datum);
    found
}

fn truth(mesh: &Mesh, bodies: &[[f64; 6]]) -> Vec<f64> {
    let density = |cell: usize| {
        let centre = mesh.prism(cell).centre();
        let holds = |b: &[f64; 6]| (0..3).all(|a| (b[2 * a]..b[2 * a + 1]).contains(&centre[a]));
        if bodies.iter().any(holds) { DENSITY } else { 0.0 }
    };
    (0..mesh.cell_count()).map(density).collect()
}

fn correlation(first: &[f64], second: &[f64]) -> f64 {
    let [a, b] = [first, second].map(|values| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| value - mean).collect::<Vec<_>>()
    });
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}

/// The centre of mass of the cells above half the greatest density.
fn body_centre(mesh: &Mesh, density: &[f64]) -> [f64; 3] {
    let half = 0.5 * density.iter().copied().fold(0.0, f64::max);
    let cells = || (0..density.len()).filter(|&cell| density[cell] > half);
    let mass = |cell: usize| density[cell] * mesh.prism(cell).volume();
    let moment = |axis: usize| cells().map(|c| mass(c) * mesh.prism(c).centre()[axis]).sum::<f64>();
    [0, 1, 2].map(|axis| moment(axis) / cells().map(mass).sum::<f64>())
}
