//! Layered spheres, after Nurwidyanto and Setiawan, and polynomials.

use std::f64::consts::PI;

use prismgrav::LayeredSphere;
use prismgrav::fit::{LayeredOptions, Solver, layered_sphere, polynomial};

use super::*;

const RADII: [f64; 6] = [600.0, 500.0, 400.0, 300.0, 200.0, 100.0];
const DENSITIES: [f64; 6] = [2000.0, 2200.0, 2400.0, 2600.0, 2800.0, 3000.0];

fn fit_shells(depth: f64, stations: Vec<Station>, margins: Option<[f64; 2]>) -> Fit {
    let centre = [800.0, 0.0, -depth];
    let body = LayeredSphere::new(centre, &RADII, &DENSITIES).unwrap();
    let mut options = LayeredOptions::default();
    if let Some(margins) = margins {
        [options.lower, options.upper] =
            margins.map(|margin| DENSITIES.map(|density| density + margin).into());
    }
    layered_sphere(
        &survey(Source::Spheres(body.spheres()), stations, &[Field::Gz]),
        centre,
        &RADII,
        &options,
    )
    .unwrap()
}

fn all(fit: &Fit) -> Vec<f64> {
    fit.parameters.iter().map(|parameter| parameter.value).collect()
}

/// In units of (4/3)π·10⁶ kg: the shells' volumes are 91, 61, 37, 19, 7 and 1.
const MASS: f64 = 477_000.0;

#[test]
fn lsqr_gives_the_published_minimum_norm_densities_at_every_depth() {
    for depth in [1000.0, 1200.0, 1500.0] {
        let fit = fit_shells(depth, profile(1600), None);
        assert_close(&all(&fit), &[3149.54, 2111.23, 1280.58, 657.60, 242.27, 34.61], 0.006);
        assert_close(&[value(&fit, "mass") / (4e6 / 3.0 * PI)], &[MASS], 1e-5);
        assert!(fit.converged && fit.rank == 1 && undetermined(&fit).len() == 6);
    }
}

#[test]
fn bounds_give_one_fit_of_many_and_each_densitys_range() {
    let fit = fit_shells(1000.0, profile(1600), Some([-800.0, 400.0]));
    assert_close(&[value(&fit, "mass") / (4e6 / 3.0 * PI)], &[MASS], 1e-3);
    assert!(fit.converged && fit.notes[0].contains("not unique"));
    for (shell, (parameter, density)) in fit.parameters.iter().zip(DENSITIES).enumerate() {
        // Only the outer shell is too large for the others to make up all that it may lack.
        let lowest = density - if shell == 0 { 400.0 * 125.0 / 91.0 } else { 800.0 };
        assert_close(&parameter.range.unwrap(), &[lowest, density + 400.0], 1e-3);
        assert!((lowest..=density + 400.0).contains(&parameter.value));
    }
    assert!(!fit_shells(1000.0, profile(1600), Some([100.0, 400.0])).converged);
}

#[test]
fn a_borehole_through_the_shells_resolves_them() {
    let hole = profile(1000).iter().map(|s| Station::new(800.0, 0.0, -s.easting)).collect();
    let fit = fit_shells(1000.0, hole, None);
    assert!(fit.rank == 6 && undetermined(&fit).is_empty());
    assert_close(&all(&fit), &DENSITIES, 1e-5);
}

#[test]
fn both_solvers_find_the_worked_line_and_parabola() {
    let depths = [5.0, 8.0, 14.0, 21.0, 30.0, 36.0, 45.0, 60.0];
    let temperatures = [21.75, 22.68, 25.62, 30.87, 40.5, 48.72, 63.75, 96.0];
    for &solver in Solver::ALL {
        let line = polynomial(&[&[5.0, 16.0, 25.0, 100.0]], &[35.0, 57.0, 75.0, 225.0], 1, solver)
            .unwrap();
        assert_close(&all(&line.fit), &[25.0, 2.0], 1e-11);
        assert_close(
            &all(&polynomial(&[&depths], &temperatures, 2, solver).unwrap().fit),
            &[21.0, 0.05, 0.02],
            1e-11,
        );
    }
}

#[test]
fn a_lines_deviations_are_the_textbook_ones() {
    // The residuals are ±1, so s² = 4/2; Σ(x − 2.5)² = 5 and Σx² = 30.
    let fit = polynomial(&[&[1.0, 2.0, 3.0, 4.0]], &[2.0, 1.0, 2.0, 5.0], 1, Solver::default())
        .unwrap()
        .fit;
    let deviations: Vec<f64> =
        fit.parameters.iter().map(|parameter| parameter.std.unwrap()).collect();
    assert_close(&deviations, &[3f64.sqrt(), 0.4f64.sqrt()], 1e-12);
    assert_close(&[fit.correlations[0][1]], &[-2.5 / 7.5f64.sqrt()], 1e-12);
}

#[test]
fn a_cubic_surface_is_exact_at_utm_coordinates() {
    let [x, y] = [1, 2].map(|seed| noisy(&[0.0; 200], 4000.0, seed));
    let values: Vec<f64> =
        x.iter().zip(&y).map(|(x, y)| 7.0 + 1e-3 * x - 2e-7 * x * y + 3e-10 * y.powi(3)).collect();
    let [easting, northing] = [(x, 363e3), (y, 6006e3)]
        .map(|(axis, shift)| axis.iter().map(|v| v + shift).collect::<Vec<_>>());
    let cubic = polynomial(&[&easting, &northing], &values, 3, Solver::default()).unwrap();
    assert_close(&cubic.fit.predicted, &values, 1e-11);
    assert_eq!(cubic.powers[9], [0, 3]);
    assert_close(
        &[value(&cubic.fit, "c9"), value(&cubic.fit, "c4") * 1e-3],
        &[3e-10, -2e-10],
        1e-17,
    );
}

#[test]
fn a_plane_through_one_line_names_its_unknown_slope() {
    let (x, y, values) = ([0.0, 1.0, 2.0, 3.0], [5.0; 4], [1.0, 3.0, 5.0, 7.0]);
    let fit = polynomial(&[&x, &y], &values, 1, Solver::Orthogonal).unwrap().fit;
    assert_eq!((fit.rank, undetermined(&fit)), (2, vec!["c0", "c2"]));
    assert_close(&fit.predicted, &values, 1e-13);
    assert!(polynomial(&[&x, &y], &values, 1, Solver::Normal).is_err());
    assert!(polynomial(&[&x], &values, 4, Solver::Orthogonal).is_err());
}
