//! The five formulas, graded density, spheres and cylinders.

use prismgrav::{
    BackendKind, Cylinder, DensityProfile, Field, Form, Formula, Geometry, Options, Prism, Source,
    Sphere, Station, forward,
};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::{UTM, around, assert_within, backends, direct, misfit, values, worst};

/// Li and Chouteau's cube, and stations every `step` metres out to 20 m.
fn standard_cube(step: usize) -> (Geometry, Vec<Station>) {
    let line = || (-20..=20).step_by(step).map(f64::from);
    let stations =
        line().flat_map(|x| line().flat_map(move |y| line().map(move |z| Station::new(x, y, z))));
    (vec![Prism::new([-10.0, 10.0, -10.0, 10.0, -10.0, 10.0]).unwrap()].into(), stations.collect())
}

#[test]
fn guarded_formulas_are_right_all_over_the_standard_cube() {
    let (cube, stations) = standard_cube(2);
    let source = Source::Cells { geometry: &cube, density: &[1000.0] };
    let truth = values(source, &stations, &[Field::Gz], &Options::default());
    for backend in backends() {
        let mut options = direct(&backend);
        for &formula in &Formula::ALL[1..] {
            options.formula = formula;
            let found = values(source, &stations, &[Field::Gz], &options);
            let microgal = 1e8 * worst(found.iter().zip(&truth).map(|(a, b)| (a - b).abs()));
            let bound = if backend.kind() == BackendKind::GpuDd { 1e-6 } else { 3e-3 };
            assert_within(microgal, bound, format_args!("{formula}, {}, µGal", backend.kind()));
        }
    }
}

#[test]
fn published_formulas_fail_where_they_are_known_to() {
    let Some(backend) = backends().pop() else { return };
    let (cube, stations) = standard_cube(2);
    let source = Source::Cells { geometry: &cube, density: &[1000.0] };
    let mut options = direct(&backend);
    options.form = Form::Published;
    for (formula, failures) in
        [(Formula::Sorokin, 160), (Formula::HaazJungPlouff, 160), (Formula::Okabe, 120)]
    {
        options.formula = formula;
        let found = values(source, &stations, &[Field::Gz], &options);
        assert_eq!(found.iter().filter(|value| !value.is_finite()).count(), failures, "{formula}");
    }
}

#[test]
fn graded_density_matches_the_cpu() {
    let (cube, mut stations) = standard_cube(10);
    stations.extend([Station::new(10.0 + 1e-7, 3.0, 1.0), Station::new(9.99, 9.999, -4.0)]);
    for backend in backends() {
        for text in ["exponential:0.4,150@10", "polynomial:-8,0.3,-0.002@25"] {
            let profile = &text.parse().unwrap();
            let source = Source::Graded { geometry: &cube, density: &[-480.0], profile };
            let truth = values(source, &stations, &[Field::Gz], &Options::default());
            let error = misfit(&values(source, &stations, &[Field::Gz], &direct(&backend)), &truth);
            assert_within(
                error,
                backend.kind().accuracy(),
                format_args!("{text}, {}", backend.kind()),
            );
        }
        let profile = &DensityProfile::function(|density, _| density);
        let source = Source::Graded { geometry: &cube, density: &[1.0], profile };
        let refusal = forward(&[source], &stations, &[Field::Gz], &direct(&backend)).unwrap_err();
        assert!(refusal.to_string().contains("cpu backend"), "{refusal}");
    }
}

#[test]
fn spheres_and_cylinders_match_the_cpu_inside_and_out() {
    let random = &mut StdRng::seed_from_u64(3);
    let spheres = [Sphere::new(UTM, 150.0, -450.0).unwrap(), Sphere::new(UTM, 0.0, 1.0).unwrap()];
    let stout = [Cylinder::new(UTM, 150.0, 700.0, 37.0, -450.0).unwrap()];
    let slender = [Cylinder::new(UTM, 20.0, 9000.0, 250.0, 300.0).unwrap()];
    for source in
        [Source::Spheres(&spheres), Source::Cylinders(&stout), Source::Cylinders(&slender)]
    {
        for reach in [30.0, 500.0, 1e4, 1e9] {
            let stations: Vec<Station> =
                (0..300).map(|_| around(random, UTM, [reach; 3]).into()).collect();
            let truth = values(source, &stations, Field::ALL, &Options::default());
            for backend in backends() {
                let found = values(source, &stations, Field::ALL, &direct(&backend));
                let orders = [0..300, 300..1200, 1200..3300];
                let error = worst(orders.map(|order| misfit(&found[order.clone()], &truth[order])));
                assert_within(
                    error,
                    backend.kind().accuracy(),
                    format_args!("within {reach} m, {}", backend.kind()),
                );
            }
        }
    }
}
