//! Spheres, cylinders and plumes, after Zuhdi and Setiawan (2015).

use std::f64::consts::PI;

use prismgrav::fit::{BodyOptions, Shape, body, plume, time_lapse};
use prismgrav::{BackendKind, Cylinder, Sphere};

use super::*;

fn options(fix: &[(&str, f64)], start: &[(&str, f64)]) -> BodyOptions {
    let mut options = BodyOptions::default();
    [options.fix, options.start] =
        [fix, start].map(|given| given.iter().map(|&(n, v)| (n.into(), v)).collect());
    options
}

fn over_sphere(centre: [f64; 3], stations: Vec<Station>) -> Survey {
    survey(Source::Spheres(&[Sphere::new(centre, 150.0, -450.0).unwrap()]), stations, &[Field::Gz])
}

fn over_cylinder(centre: [f64; 3], azimuth: f64, stations: Vec<Station>) -> Survey {
    let gas = [Cylinder::new(centre, 150.0, 700.0, azimuth, -450.0).unwrap()];
    survey(Source::Cylinders(&gas), stations, &[Field::Gz])
}

/// 15 × 15 stations on a slope, at UTM coordinates.
fn area() -> Vec<Station> {
    let station = |n: u32| [f64::from(n % 15), f64::from(n / 15)];
    (0..225)
        .map(station)
        .map(|[x, y]| Station::new(363e3 + 120.0 * x, 6006e3 + 120.0 * y, 2.0 * x))
        .collect()
}

const UNDER_AREA: [f64; 3] = [363_700.0, 6_006_950.0, -320.0];
const GAS: (&str, f64) = ("density", -450.0);

fn values<const N: usize>(fit: &Fit, names: [&str; N]) -> [f64; N] {
    names.map(|name| value(fit, name))
}

/// Checks each parameter's mean, spread and reported deviation over 200 draws of noise.
fn check_spread(
    clean: &Survey,
    microgal: f64,
    shape: Shape,
    options: &BodyOptions,
    expected: &[(&str, f64, f64)],
) {
    let exact = body(clean, shape, options).unwrap();
    let fits: Vec<Fit> = (0..200)
        .map(|seed| body(&with_noise(clean, microgal, seed), shape, options).unwrap())
        .collect();
    assert!(exact.converged && fits.iter().all(|fit| fit.converged));
    let mean = |of: &dyn Fn(&Fit) -> f64| fits.iter().map(of).sum::<f64>() / 200.0;
    for &(name, truth, spread) in expected {
        assert_close(&[value(&exact, name)], &[truth], 1e-5);
        let seen = mean(&|fit| (value(fit, name) - truth).powi(2)).sqrt();
        let reported = mean(&|fit| fit.parameter(name).unwrap().std.unwrap());
        println!("{shape} {name}: spread {seen:.2}, reported {reported:.2}");
        assert_close(&[seen, reported], &[spread; 2], 0.15 * spread);
    }
}

#[test]
fn the_published_sphere_has_the_expected_spread() {
    let options = options(&[GAS, ("upward", -280.0)], &[("easting", 1000.0), ("radius", 450.0)]);
    let expected = [("easting", 800.0, 1.7), ("radius", 150.0, 0.30)];
    check_spread(
        &over_sphere([800.0, 0.0, -280.0], profile(1600)),
        40.0,
        Shape::Sphere,
        &options,
        &expected,
    );
}

#[test]
fn the_published_cylinder_has_the_expected_spread() {
    let fix = [GAS, ("upward", -320.0), ("northing", -100.0), ("azimuth", 0.0)];
    let options = options(&fix, &[("easting", 600.0), ("radius", 120.0), ("length", 640.0)]);
    let expected = [("easting", 500.0, 0.28), ("radius", 150.0, 0.60), ("length", 700.0, 9.8)];
    check_spread(
        &over_cylinder([500.0, -100.0, -320.0], 0.0, profile(1000)),
        10.0,
        Shape::Cylinder,
        &options,
        &expected,
    );
}

#[test]
fn a_profile_names_what_it_cannot_determine() {
    let data = with_noise(&over_sphere([800.0, 0.0, -280.0], profile(1600)), 1.0, 1);
    let fit = body(&data, Shape::Sphere, &BodyOptions::default()).unwrap();
    assert_eq!(undetermined(&fit), ["northing", "radius", "density"]);
    assert_close(&values(&fit, ["easting", "upward"]), &[800.0, -280.0], 0.3);
    assert_close(&[value(&fit, "mass") / (-600.0 * PI * 150f64.powi(3))], &[1.0], 2e-3);

    // With the depth known, the distance from the line shows, but not the side.
    let beside = over_sphere([800.0, 200.0, -280.0], profile(1600));
    let fit = body(&beside, Shape::Sphere, &options(&[GAS, ("upward", -280.0)], &[])).unwrap();
    assert_eq!(undetermined(&fit), ["northing"]);
    assert_close(&values(&fit, ["northing", "radius"]).map(f64::abs), &[200.0, 150.0], 1e-4);

    let oblique =
        profile(1600).iter().map(|s| Station::new(0.6 * s.easting, 0.8 * s.easting, 0.0)).collect();
    let fit =
        body(&over_sphere([480.0, 640.0, -280.0], oblique), Shape::Sphere, &options(&[GAS], &[]))
            .unwrap();
    assert_eq!(undetermined(&fit), ["easting", "northing"]);
    assert_close(&values(&fit, ["distance_along_profile", "radius"]), &[800.0, 150.0], 1e-4);
}

#[test]
fn a_cross_line_field_or_a_borehole_is_used_for_what_it_shows() {
    let gas = [Sphere::new([800.0, -200.0, -280.0], 150.0, -450.0).unwrap()];
    let data = survey(Source::Spheres(&gas), profile(1600), &[Field::Gzz, Field::Gnz]);
    let fit = body(&data, Shape::Sphere, &options(&[GAS], &[])).unwrap();
    assert!(undetermined(&fit).is_empty());
    assert_close(&values(&fit, ["northing", "upward", "radius"]), &[-200.0, -280.0, 150.0], 1e-4);

    let hole = profile(800).iter().map(|s| Station::new(500.0, 0.0, -s.easting)).collect();
    let fit =
        body(&over_sphere([800.0, -200.0, -280.0], hole), Shape::Sphere, &options(&[GAS], &[]))
            .unwrap();
    assert_eq!(undetermined(&fit), ["easting", "northing"]);
    assert_close(&values(&fit, ["upward", "radius"]), &[-280.0, 150.0], 1e-4);
}

#[test]
fn an_areal_survey_finds_a_cylinder_at_any_azimuth_without_a_start() {
    for azimuth in [0.0, 17.0, 45.0, 90.0, 163.0] {
        let fit = body(
            &over_cylinder(UNDER_AREA, azimuth, area()),
            Shape::Cylinder,
            &options(&[GAS], &[]),
        )
        .unwrap();
        assert!(fit.converged && fit.rank == 6 && undetermined(&fit).is_empty());
        assert_close(&values(&fit, ["easting", "northing", "upward"]), &UNDER_AREA, 1e-4);
        assert_close(
            &values(&fit, ["radius", "length", "azimuth"]),
            &[150.0, 700.0, azimuth],
            1e-4,
        );
    }
}

#[test]
fn every_backend_finds_the_same_body() {
    let data = with_noise(&over_cylinder(UNDER_AREA, 60.0, area()), 10.0, 3);
    let (mut options, names) = (options(&[GAS], &[]), ["easting", "upward", "radius", "length"]);
    let on_cpu = body(&data, Shape::Cylinder, &options).unwrap();
    for backend in [BackendKind::GpuF32, BackendKind::GpuDd].into_iter().filter_map(common::backend)
    {
        options.engine.backend = backend;
        let fit = body(&data, Shape::Cylinder, &options).unwrap();
        assert_close(&values(&fit, names), &values(&on_cpu, names), 0.05);
        assert_ne!(fit.predicted, on_cpu.predicted);
    }
}

#[test]
fn hopeless_data_end_with_a_caution() {
    let clean = over_sphere([800.0, 0.0, -280.0], profile(1600));
    let flat = |level| Survey::new(profile(1600), vec![Field::Gz], vec![level; 65]).unwrap();
    for shape in [Shape::Sphere, Shape::Cylinder] {
        for (data, fix) in [
            (&clean, &[("density", 450.0)][..]),
            (&flat(0.0), &[]),
            (&with_noise(&flat(0.0), 9.0, 0), &[]),
        ] {
            let fit = body(data, shape, &options(fix, &[])).unwrap();
            assert!(fit.notes.iter().any(|note| note.contains("no better than")), "{fit:?}");
        }
        let level = body(&flat(1e-6), shape, &BodyOptions::default()).unwrap();
        assert!(undetermined(&level).contains(&"upward"), "{level:?}");
        let one = over_sphere([0.0, 0.0, -280.0], profile(0));
        assert!(
            body(&one, shape, &BodyOptions::default())
                .unwrap()
                .parameters
                .iter()
                .all(|p| p.std.is_none())
        );
    }
    for wrong in [("depth", 1.0), ("radius", -1.0), ("length", 5.0), ("upward", f64::NAN)] {
        let refused = body(&clean, Shape::Sphere, &options(&[wrong], &[])).unwrap_err();
        assert!(refused.to_string().contains(wrong.0));
    }
}

/// The table in docs/time-lapse.md comes from this test's output.
#[test]
fn a_plume_is_told_from_a_channel_or_left_undecided() {
    let cases = [
        ("sphere, profile", over_sphere([800.0, 0.0, -320.0], profile(1600)), Shape::Sphere),
        (
            "cylinder, profile",
            over_cylinder([500.0, -100.0, -320.0], 0.0, profile(1000)),
            Shape::Cylinder,
        ),
        ("sphere, area", over_sphere(UNDER_AREA, area()), Shape::Sphere),
        ("cylinder, area", over_cylinder(UNDER_AREA, 60.0, area()), Shape::Cylinder),
    ];
    let options = options(&[GAS, ("upward", -320.0)], &[]);
    for (name, clean, truth) in cases {
        assert_eq!(plume(&clean, &options).unwrap().shape, Some(truth), "{name}");
        for microgal in [10.0, 40.0, 400.0, 20_000.0] {
            let shapes: Vec<_> = (0..20)
                .map(|seed| plume(&with_noise(&clean, microgal, seed), &options).unwrap().shape)
                .collect();
            let [right, undecided] =
                [Some(truth), None].map(|wanted| shapes.iter().filter(|&&s| s == wanted).count());
            println!("{name}, {microgal} µGal: {right} right, {undecided} undecided of 20");
            assert!(right + undecided >= 19);
            assert!((microgal > 10.0 || right >= 17) && (microgal < 1e4 || undecided == 20));
        }
    }
}

#[test]
fn a_baseline_matches_by_name_and_then_by_position() {
    let survey = |rows: &[(&str, f64, f64, f64)]| {
        let stations = rows.iter().map(|row| Station::new(row.1, 0.0, 0.0)).collect();
        let survey =
            Survey::new(stations, vec![Field::Gz], rows.iter().map(|row| row.2).collect()).unwrap();
        let survey = survey.with_uncertainties(rows.iter().map(|row| row.3).collect()).unwrap();
        survey.with_names(rows.iter().map(|row| row.0.into()).collect()).unwrap()
    };
    let before =
        survey(&[("A", 0.0, 10.0, 3.0), ("lost", 50.0, 20.0, 1.0), ("B", 100.0, 30.0, 5.0)]);
    let after =
        survey(&[("near", 101.5, 0.0, 1.0), ("B2", 99.9, 37.0, 12.0), ("A", 30.0, 11.0, 4.0)]);
    let lapse = time_lapse(&after, &before, 2.0).unwrap();
    assert_eq!(lapse.change.values(), [7.0, 1.0]);
    assert_eq!(lapse.change.uncertainties().unwrap(), [13.0, 5.0]);
    assert_eq!([lapse.unmatched, lapse.unmatched_baseline, lapse.moved], [[0], [1], [2]]);
    assert!(time_lapse(&survey(&[("C", 9.0, 1.0, 1.0)]), &before, 2.0).is_err());
}

#[test]
fn a_robust_fit_leaves_out_blunders_and_finds_the_clean_body() {
    let clean = with_noise(&over_sphere(UNDER_AREA, area()), 6.0, 3);
    let mut values = clean.values().to_vec();
    for (station, microgal) in [(7, 400.0), (111, -30.0), (140, 90.0), (200, -900.0)] {
        values[station] += microgal * MICROGAL;
    }
    let spoilt = Survey::new(area(), vec![Field::Gz], values).unwrap();
    let mut robust = options(&[GAS], &[]);
    let [expected, misled] =
        [&clean, &spoilt].map(|data| body(data, Shape::Sphere, &robust).unwrap());
    robust.robust = true;
    let found = body(&spoilt, Shape::Sphere, &robust).unwrap();
    assert_eq!(found.outliers, [7, 111, 140, 200]);
    let miss = |fit: &Fit| (value(fit, "upward") - value(&expected, "upward")).abs();
    assert!(miss(&found) < 0.3 && miss(&misled) > 1.0, "{} and {}", miss(&found), miss(&misled));
    assert!((found.rms / expected.rms - 1.0).abs() < 0.05);
    assert_eq!(plume(&spoilt, &robust).unwrap().fit().outliers, found.outliers);
}
