//! The model keeps to its constraints, whatever the threads.

use prismgrav::density::{Outcome, Settings, Weighting, invert};
use prismgrav::{Field, Options};

use crate::{CUBE, DENSITY, bounded, correlation, fitted, level_stations, mesh, survey, truth};

#[test]
fn air_stays_empty_and_bounds_hold_cell_by_cell() {
    let (mesh, data) = (mesh(), survey(&[CUBE], level_stations(), &[Field::Gz]));
    let height = |cell: usize| mesh.prism(cell).centre()[2];
    let active: Vec<bool> = (0..mesh.cell_count()).map(|cell| height(cell) < -50.0).collect();
    let upper: Vec<f64> =
        (0..active.len()).map(|c| if height(c) < -300.0 { 0.0 } else { 150.0 }).collect();
    let mut settings = bounded([2.0; 4]);
    settings.upper = upper.clone().into();
    let found = invert(&data, &mesh, Some(&active), &settings, &Options::default()).unwrap();
    assert!(found.converged && found.density.contains(&150.0));
    for ((density, active), upper) in found.density.iter().zip(active).zip(upper) {
        assert!(if active { (0.0..=upper).contains(density) } else { density.is_nan() });
    }
}

#[test]
fn a_reference_or_starting_model_draws_the_result_toward_it() {
    let (mesh, data) = (mesh(), survey(&[CUBE], level_stations(), &[Field::Gz]));
    let truth = truth(&mesh, &[CUBE]);
    let score = |settings: &Settings| {
        correlation(&fitted(&data, &mesh, settings, &Options::default()).density, &truth)
    };
    let mut settings = bounded([2.0; 4]);
    settings.reference_model = truth.iter().map(|density| 0.8 * density).collect::<Vec<_>>().into();
    assert!(score(&settings) > 0.97);
    let mut settings = bounded([0.0, 1.0, 1.0, 1.0]);
    settings.weighting = Weighting::Distance;
    let unaided = score(&settings);
    settings.start_model = Some(truth.clone().into());
    let aided = score(&settings);
    assert!(aided > unaided + 0.02, "{aided} and {unaided}");
}

#[test]
fn a_target_out_of_reach_ends_with_the_best_model_and_the_reason() {
    let (data, mut settings) = (survey(&[CUBE], level_stations(), &[Field::Gz]), bounded([2.0; 4]));
    settings.upper = (DENSITY / 30.0).into();
    let found = invert(&data, &mesh(), None, &settings, &Options::default()).unwrap();
    assert!(!found.converged && found.outcome == Outcome::Stalled);
    assert!(found.explanation().contains("bounds may be too tight"));
    let least = found.history.iter().map(|i| i.chi2_per_datum).fold(f64::INFINITY, f64::min);
    assert!(found.chi2_per_datum < 1.02 * least && least < 0.5 * found.chi2_by_step[0]);
}

#[test]
fn the_model_does_not_depend_on_the_thread_count() {
    let (data, settings) =
        (survey(&[CUBE], level_stations(), &[Field::Gz]), bounded([0.0, 1.0, 1.0, 1.0]));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fitted(&data, &mesh(), &settings, &Options::default()).density)
    });
    assert_eq!(one, three);
}
