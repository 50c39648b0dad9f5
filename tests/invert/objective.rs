//! The model is the minimiser of the documented objective, within its constraints.

use nalgebra::{DMatrix, DVector};
use prismgrav::density::{Outcome, Settings, Weighting, invert};
use prismgrav::{Field, Mesh, Options, TensorMesh, operator};

use crate::common::apart;
use crate::{CUBE, DENSITY, bounded, correlation, fitted, level_stations, mesh, survey, truth};

#[test]
fn the_model_is_that_of_a_dense_solution_at_the_same_misfit() {
    let across = [200.0, 100.0, 60.0, 40.0, 40.0, 60.0, 100.0, 200.0];
    let widths: [&[f64]; 3] = [&across, &across, &[150.0, 100.0, 50.0, 50.0, 50.0]];
    let mesh = Mesh::from(TensorMesh::from_widths([0.0, 0.0, -400.0], widths).unwrap());
    let data = survey(&[CUBE], level_stations().into_iter().step_by(3).collect(), &[Field::Gz]);
    let (lengths, mut settings) = ([120.0, 80.0, 40.0], Settings::default());
    (settings.weighting, settings.length_scales) = (Weighting::None, Some(lengths));
    let found = fitted(&data, &mesh, &settings, &Options::default());

    // ∫ m² + Σ L² (∂m/∂x)² dV, by differences between the centres of neighbours.
    let cells = mesh.cell_count();
    let mut norm = DMatrix::from_diagonal(&DVector::from_fn(cells, |c, _| mesh.prism(c).volume()));
    for (axis, stride) in [1, 8, 64].into_iter().enumerate() {
        for (a, b) in (0..cells - stride).map(|cell| (cell, cell + stride)) {
            let distance = mesh.prism(b).centre()[axis] - mesh.prism(a).centre()[axis];
            let area = mesh.prism(a).volume() / mesh.prism(a).sides()[axis];
            let tie = if distance > 0.0 { lengths[axis].powi(2) * area / distance } else { 0.0 };
            for (entry, sign) in [((a, a), 1.0), ((b, b), 1.0), ((a, b), -1.0), ((b, a), -1.0)] {
                norm[entry] += sign * tie;
            }
        }
    }
    let (count, sigma) = (data.values().len(), data.uncertainties().unwrap()[0]);
    let map = operator(&mesh.into(), data.stations(), data.fields(), &Options::default()).unwrap();
    let mut transpose = DMatrix::zeros(cells, count);
    for (datum, row) in transpose.as_mut_slice().chunks_mut(cells).enumerate() {
        map.adjoint(&(0..count).map(|d| f64::from(d == datum) / sigma).collect::<Vec<_>>(), row)
            .unwrap();
    }
    let spread = norm.cholesky().unwrap().solve(&transpose);
    let (gram, observed) =
        (transpose.tr_mul(&spread), DVector::from_row_slice(data.values()) / sigma);
    let multipliers = |beta: f64| {
        (&gram + DMatrix::identity(count, count) * beta).cholesky().unwrap().solve(&observed)
    };
    let [mut low, mut high] = [1e-10, 1e2].map(|share| share * gram.trace());
    for _ in 0..40 {
        let beta = (low * high).sqrt();
        let chi2 = (beta * multipliers(beta)).norm_squared() / count as f64;
        *(if chi2 < found.chi2_per_datum { &mut low } else { &mut high }) = beta;
    }
    let gap = apart(&found.density, (spread * multipliers(low)).as_slice());
    assert!(gap < 0.01, "{gap}");
}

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
