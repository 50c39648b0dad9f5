//! The classical formulas, density profiles, spheres and cylinders.

mod common;

use std::f64::consts::PI;
use std::sync::Arc;

use prismgrav::classic::Kernel;
use prismgrav::{
    Cylinder, DensityProfile, Error, Field, Form, Formula, G, Geometry, LayeredSphere, Monitor,
    Options, Prism, Source, Sphere, Station, forward,
};

const MICROGAL: f64 = 1e-8;

fn classical() -> impl Iterator<Item = Formula> {
    Formula::ALL.iter().copied().filter(|&formula| formula != Formula::Stable)
}

fn cube() -> Prism {
    Prism::new([-10.0, 10.0, -10.0, 10.0, -10.0, 10.0]).unwrap()
}

fn by(formula: Formula) -> Options {
    let mut options = Options::default();
    options.formula = formula;
    options
}

fn all_fields(source: Source<'_>, at: [f64; 3]) -> Vec<f64> {
    forward(&[source], &[at.into()], Field::ALL, &Options::default()).unwrap().values
}

fn g_z(source: Source<'_>, at: [f64; 3], formula: Formula) -> f64 {
    forward(&[source], &[at.into()], &[Field::Gz], &by(formula)).unwrap().values[0]
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value:e} is not {expected:e} ± {tolerance:e}");
}

#[test]
fn guarded_formulas_match_the_oracle_on_and_near_a_prism() {
    let mut checked = 0;
    for row in common::oracle_rows() {
        let (sides, centre, at) = (row.prism.sides(), row.prism.centre(), row.station.position());
        let reach =
            (0..3).map(|axis| (at[axis] - centre[axis]).abs() + sides[axis]).fold(0.0, f64::max);
        // What any sum over corners loses to cancellation.
        let loss = reach.powi(3) / row.prism.volume();
        for formula in classical().filter(|_| loss < 1e5) {
            let kernel = Kernel::new(formula, Form::Guarded).unwrap();
            let error = row.error(Field::Gz, kernel.g_z(&row.prism, row.density, &row.station));
            assert!(error < 1e-10 + 1e-13 * loss, "{formula} at {at:?}: {error:e}");
            let single = kernel.g_z_f32(&row.prism, row.density, &row.station);
            assert!(
                row.error(Field::Gz, single.into()) < 2e-5 * loss,
                "{formula} in f32 at {at:?}"
            );
            checked += 1;
        }
    }
    assert!(checked > 1000, "{checked}");
}

#[test]
fn nothing_jumps_beside_a_face_an_edge_or_its_continuation() {
    for formula in classical() {
        let kernel = Kernel::new(formula, Form::Guarded).unwrap();
        for on in [
            [10.0, -30.0, 10.0],
            [-10.0, 3.0, 4.0],
            [10.0; 3],
            [-25.0, -10.0, -10.0],
            [10.0, 10.0, 17.0],
        ] {
            for (axis, step) in
                (0..3).flat_map(|axis| [1e-7, -1e-9, 1e-14].map(|step| (axis, step)))
            {
                let mut beside = on;
                beside[axis] += step;
                let [a, b] = [on, beside].map(|at| kernel.g_z(&cube(), 1000.0, &at.into()));
                // The gradient grows only as the logarithm of the distance from an edge.
                assert_close(a, b, G * 1000.0 * (50.0 * step.abs() + 1e-9));
            }
        }
    }
}

#[test]
fn sorokins_plain_arctangent_is_off_by_a_whole_turn_under_the_cube() {
    let under = Station::new(0.0, 0.0, -14.0);
    let [published, guarded] = [Form::Published, Form::Guarded]
        .map(|form| Kernel::new(Formula::Sorokin, form).unwrap().g_z(&cube(), 1000.0, &under));
    assert_close((published - guarded).abs(), 838.7 * MICROGAL, 0.05 * MICROGAL);
}

#[test]
fn a_classical_formula_refuses_other_fields() {
    let geometry = Geometry::from(vec![cube()]);
    let source = Source::Cells { geometry: &geometry, density: &[1.0] };
    let refused = forward(&[source], &[[0.0; 3].into()], &[Field::Gzz], &by(Formula::Nagy));
    assert!(refused.unwrap_err().to_string().contains("g_z"));
}

#[test]
fn a_graded_prism_matches_a_stack_of_thin_ones() {
    let slab = |bottom, top| Prism::new([-900.0, 1100.0, -700.0, 800.0, bottom, top]).unwrap();
    let basin = Geometry::from(vec![slab(-2000.0, 0.0)]);
    let bottoms = || (1..=4000).map(|layer| -0.5 * f64::from(layer));
    let stack =
        Geometry::from(bottoms().map(|bottom| slab(bottom, bottom + 0.5)).collect::<Vec<_>>());
    let step = |cell: f64, depth: f64| if depth < 1996.0 { cell } else { 900.0 };
    let cases: [(DensityProfile, &dyn Fn(f64) -> f64); 3] = [
        ("polynomial:0.3,-5e-5".parse().unwrap(), &|depth| {
            -500.0 + 0.3 * depth - 5e-5 * depth * depth
        }),
        ("exponential:800,-50@100".parse().unwrap(), &|depth| {
            -50.0 - 450.0 * (-(depth + 100.0) / 800.0).exp()
        }),
        (DensityProfile::function(step), &|depth| step(-500.0, depth)),
    ];
    for (profile, law) in cases {
        let density: Vec<f64> = bottoms().map(|bottom| law(-bottom - 0.25)).collect();
        for at in [[0.0; 3], [3000.0, 50.0, 20.0], [100.0, 200.0, -730.0], [1100.0, 800.0, -2000.0]]
        {
            let graded = Source::Graded { geometry: &basin, density: &[-500.0], profile: &profile };
            let stacked = Source::Cells { geometry: &stack, density: &density };
            // The stack's own error is of second order in its layers' thickness.
            assert_close(
                g_z(graded, at, Formula::Zhou),
                g_z(stacked, at, Formula::Okabe),
                0.005 * MICROGAL,
            );
        }
    }
}

#[test]
fn a_profile_that_cannot_be_integrated_is_an_error() {
    let geometry = Geometry::from(vec![cube()]);
    let noise = |_, depth: f64| (1e9 * depth).sin();
    for profile in
        [DensityProfile::function(noise), DensityProfile::function(|_, depth| depth.sqrt())]
    {
        let source = Source::Graded { geometry: &geometry, density: &[1.0], profile: &profile };
        let refused =
            forward(&[source], &[[0.0, 0.0, 20.0].into()], &[Field::Gz], &by(Formula::Zhou));
        assert!(refused.unwrap_err().to_string().contains("density profile"));
    }
    for text in [
        "linear:1",
        "polynomial:",
        "polynomial:nan",
        "exponential:0",
        "exponential:1,2,3",
        "exponential:5@x",
    ] {
        assert!(text.parse::<DensityProfile>().is_err(), "{text}");
    }
}

/// Checks every field against central differences of the one below it, and returns the trace.
fn trace_after_checking_derivatives(source: Source<'_>, at: [f64; 3]) -> f64 {
    use Field::*;
    const STEP: f64 = 1e-3;
    let here = all_fields(source, at);
    let (east, north, down) = ((0, STEP), (1, STEP), (2, -STEP));
    let derivatives = [
        (Ge, Potential, east),
        (Gn, Potential, north),
        (Gz, Potential, down),
        (Gee, Ge, east),
        (Gnn, Gn, north),
        (Gzz, Gz, down),
        (Gen, Ge, north),
        (Gez, Gz, east),
        (Gnz, Gn, down),
    ];
    for (field, of, (axis, step)) in derivatives {
        let [ahead, behind] = [step, -step].map(|step| {
            let mut moved = at;
            moved[axis] += step;
            all_fields(source, moved)[of as usize]
        });
        let alike = Field::ALL.iter().filter(|other| other.order() == field.order());
        let size = alike.map(|&other| here[other as usize].abs()).fold(0.0, f64::max);
        assert_close(here[field as usize], (ahead - behind) / (2.0 * STEP), 1e-6 * size);
    }
    assert_close(here[Guv as usize], 0.5 * (here[Gnn as usize] - here[Gee as usize]), 1e-20);
    here[Gee as usize] + here[Gnn as usize] + here[Gzz as usize]
}

#[test]
fn a_sphere_is_right_inside_and_outside() {
    let sphere = [Sphere::new([800.0, 0.0, -280.0], 150.0, -450.0).unwrap()];
    let (source, poisson) = (Source::Spheres(&sphere), 4.0 * PI * G * 450.0);
    let textbook = -poisson / 3.0 * 150f64.powi(3) * 280.0 / 300f64.hypot(280.0).powi(3);
    assert_close(g_z(source, [500.0, 0.0, 0.0], Formula::Stable), textbook, 1e-19);
    assert_close(trace_after_checking_derivatives(source, [500.0, 70.0, 0.0]), 0.0, 1e-20);
    assert_close(trace_after_checking_derivatives(source, [760.0, 70.0, -250.0]), poisson, 1e-20);
    let [inside, on] = [-130.0 - 1e-9, -130.0].map(|up| all_fields(source, [800.0, 0.0, up]));
    assert_close(inside[0], on[0], 1e-13);
    assert_close(on[Field::Gzz as usize], -2.0 / 3.0 * poisson, 1e-20);
}

#[test]
fn a_layered_earth_has_its_published_surface_gravity() {
    let radii = [6371e3, 6335e3, 6000e3, 5651e3, 3485e3, 1215e3];
    let earth =
        LayeredSphere::new([0.0; 3], &radii, &[2700.0, 3300.0, 4000.0, 5500.0, 9000.0, 12000.0])
            .unwrap();
    let at = |up| g_z(Source::Spheres(earth.spheres()), [0.0, 0.0, up], Formula::Stable);
    assert_close(at(6371e3) * 6.67e-11 / G, 9.81676, 5e-6);
    assert_close(at(1000e3), 4.0 / 3.0 * PI * G * 12000.0 * 1000e3, 1e-12);
}

#[test]
fn a_cylinder_is_a_line_mass_at_any_azimuth() {
    for azimuth in [0.0f64, 37.0, 90.0, -140.0] {
        // The mass per metre of a radius of 150 m at −450 kg/m³, kept below the surface.
        let rod = [Cylinder::new([0.0, 0.0, -100.0], 50.0, 700.0, azimuth, -4050.0).unwrap()];
        let (source, (east, north)) = (Source::Cylinders(&rod), azimuth.to_radians().sin_cos());
        let above = g_z(source, [100.0 * east, 100.0 * north, 0.0], Formula::Stable);
        assert_close(above, -4043.0 * MICROGAL, MICROGAL);
        for at in
            [[30.0, 90.0, 0.0], [-600.0, 500.0, -300.0], [500.0 * east, 500.0 * north, -100.0]]
        {
            assert_close(trace_after_checking_derivatives(source, at), 0.0, 1e-19);
        }
        // From far away it is a point.
        let far = all_fields(source, [3e9, 4e9, -100.0])[0];
        assert_close(far, -G * PI * 2500.0 * 700.0 * 4050.0 / 5e9, 1e-13 * far.abs());
    }
}

#[test]
fn inside_a_long_cylinder_only_the_enclosed_mass_pulls() {
    let rod = [Cylinder::new([0.0; 3], 10.0, 1e6, 0.0, 1000.0).unwrap()];
    let source = Source::Cylinders(&rod);
    assert_close(
        g_z(source, [3.0, 50.0, 4.0], Formula::Stable),
        2.0 * PI * G * 1000.0 * 4.0,
        1e-14,
    );
    assert_close(
        trace_after_checking_derivatives(source, [3.0, 50.0, 4.0]),
        -4.0 * PI * G * 1000.0,
        1e-14,
    );
    for on_axis in [0.0, 5e5, 5e5 + 1e-6, 5e5 + 10.0] {
        assert!(all_fields(source, [0.0, on_axis, 0.0]).iter().all(|value| value.is_finite()));
    }
}

/// The table in docs/formulas.md comes from this test's output.
#[test]
fn the_line_mass_error_is_as_documented() {
    // Upright slices, each of the circle's exact area over its width. The radius is 1.
    let area_to = |x: f64| x * (1.0 - x * x).sqrt() + x.asin();
    let cases = [
        (2.0, [0.060, 0.014, 0.0037]),
        (5.0, [0.020, 0.0096, 0.0033]),
        (20.0, [0.015, 0.0025, 0.001]),
    ];
    for (length, documented) in cases {
        let slices = (0..400).map(|n| [n, n + 1].map(|edge| -(PI * f64::from(edge) / 400.0).cos()));
        let slice = |[west, east]: [f64; 2]| {
            let half = 0.5 * (area_to(east) - area_to(west)) / (east - west);
            Prism::new([west, east, -0.5 * length, 0.5 * length, -half, half]).unwrap()
        };
        let geometry = Geometry::from(slices.map(slice).collect::<Vec<_>>());
        let rod = [Cylinder::new([0.0; 3], 1.0, length, 0.0, 1.0).unwrap()];
        for (depth, documented) in [2.0, 5.0, 10.0].into_iter().zip(documented) {
            let node = |n: u32| {
                Station::new(0.25 * depth * f64::from(n % 4), 0.25 * f64::from(n / 4), depth)
            };
            let stations: Vec<Station> = (0..240).map(node).collect();
            let [solid, line] = [
                (Source::Cells { geometry: &geometry, density: &[1.0; 400] }, Formula::Okabe),
                (Source::Cylinders(&rod), Formula::Stable),
            ]
            .map(|(source, formula)| {
                forward(&[source], &stations, &[Field::Gz], &by(formula)).unwrap().values
            });
            let error =
                solid.iter().zip(line).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) / solid[0];
            println!("length {length} R, depth {depth} R: {:.2}% of the peak", 100.0 * error);
            assert_close(error, documented, 0.05 * documented);
        }
    }
}

#[test]
fn sums_do_not_depend_on_the_threads_and_can_be_cancelled() {
    struct Cancel;
    impl Monitor for Cancel {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let place = |n: f64| [1e3 * n.sin(), 1e3 * (0.7 * n).cos(), -n];
    let spheres: Vec<_> =
        (0..1500).map(|n| Sphere::new(place(n.into()), 9.0, 100.0).unwrap()).collect();
    let stations: Vec<Station> = (0..150).map(|n| place(-f64::from(n)).into()).collect();
    let run = |stations: &[Station], options: &Options| {
        forward(&[Source::Spheres(&spheres)], stations, Field::ALL, options)
    };
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(&stations, &Options::default()).unwrap().values)
    });
    assert_eq!(one, three);
    let last: Vec<f64> = one.iter().skip(149).step_by(150).copied().collect();
    assert_eq!(last, run(&stations[149..], &Options::default()).unwrap().values);

    let mut options = Options::default();
    options.monitor = Arc::new(Cancel);
    assert!(matches!(run(&stations, &options), Err(Error::Cancelled)));
}
