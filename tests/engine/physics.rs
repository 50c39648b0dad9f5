//! What must hold whatever the formulas are.

use std::f64::consts::PI;

use prismgrav::Field::{Ge, Gee, Gen, Gez, Gn, Gnn, Gnz, Gz, Gzz, Potential};
use prismgrav::{
    Field, G, Geometry, Method, Options, Source, Station, TensorMesh, forward, operator,
};

use crate::{around, exact, options, prism, response};

const BLOCK: [f64; 6] = [-30.0, 50.0, -20.0, 20.0, -70.0, -10.0];
const DENSITY: f64 = 2670.0;

fn of_block(fields: &[Field], station: [f64; 3]) -> Vec<f64> {
    exact(&vec![prism(BLOCK)].into(), &[DENSITY], &[station.into()], fields)
}

fn block_as_mesh() -> Geometry {
    let edges = [vec![-30.0, 0.0, 10.0, 50.0], vec![-20.0, 5.0, 20.0], vec![-70.0, -40.0, -10.0]];
    TensorMesh::new(edges).unwrap().into()
}

#[test]
fn the_trace_is_zero_outside_and_on_a_face_and_minus_four_pi_g_rho_inside() {
    let poisson = 4.0 * PI * G * DENSITY;
    for (station, expected) in [
        ([3.0, 4.0, 5.0], 0.0),
        ([900.0, 4.0, 5.0], 0.0),
        ([3.0, 4.0, -10.0], 0.0),
        ([-30.0, 4.0, -20.0], 0.0),
        ([3.0, 4.0, -50.0], -poisson),
    ] {
        let trace: f64 = of_block(&[Gee, Gnn, Gzz], station).iter().sum();
        assert!((trace - expected).abs() < 1e-13 * poisson, "{station:?}");
    }
}

#[test]
fn a_prism_is_the_sum_of_its_parts_even_on_their_faces_and_edges() {
    let places = [
        [-200.0, -30.0, 0.0, 7.0, 50.0],
        [-20.0, 5.0, 6.0, 33.0, 4e4],
        [-70.0, -40.0, -33.0, -10.0, 2.0],
    ];
    let stations: Vec<Station> = (0..125)
        .map(|i| [places[0][i % 5], places[1][i / 5 % 5], places[2][i / 25]].into())
        .collect();
    let direct = options(Method::Direct, 1e-12);
    let whole = response(&vec![prism(BLOCK)].into(), &[DENSITY], &stations, Field::ALL, &direct);
    let parts = response(&block_as_mesh(), &[DENSITY; 12], &stations, Field::ALL, &direct);
    assert!(!whole.singular.is_empty());
    assert_eq!(whole.singular, parts.singular);
    for (whole, parts) in whole.values.chunks(125).zip(parts.values.chunks(125)) {
        let peak = whole.iter().fold(0.0_f64, |peak, value| peak.max(value.abs()));
        for (a, b) in whole.iter().zip(parts) {
            assert!((a.is_nan() && b.is_nan()) || (a - b).abs() < 1e-13 * peak, "{a} and {b}");
        }
    }
}

#[test]
fn an_edge_between_unequal_cells_is_singular() {
    let mut density = [DENSITY; 12];
    density[6] = 1000.0;
    // On top of the mesh, on the line east = 0 that runs north.
    let stations = [Station::new(0.0, -3.0, -10.0), Station::new(10.0, -3.0, -10.0)];
    let found = response(
        &block_as_mesh(),
        &density,
        &stations,
        &[Gee, Gnn, Gez, Gnz, Gz],
        &Options::default(),
    );
    assert_eq!(found.singular, [0]);
    let missing: Vec<_> = (0..10).filter(|&datum| found.values[datum].is_nan()).collect();
    assert_eq!(missing, [0, 4]);
}

#[test]
fn the_operator_takes_the_outside_limit_on_a_face() {
    let (stations, density) = ([Station::new(3.0, 4.0, -10.0)], [DENSITY; 12]);
    let map = operator(&block_as_mesh(), &stations, &[Gzz], &Options::default()).unwrap();
    let (mut found, mut row) = ([0.0], [0.0; 12]);
    map.forward(&density, &mut found).unwrap();
    assert!((found[0] / of_block(&[Gzz], [3.0, 4.0, -10.0 + 1e-10])[0] - 1.0).abs() < 1e-9);
    map.adjoint(&[2.0], &mut row).unwrap();
    for (entry, square) in row.iter().zip(map.squared_sensitivity(&[2.0]).unwrap()) {
        assert!((entry * entry / square - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_wide_slab_gives_two_pi_g_rho_t() {
    let slab = vec![prism([-1e9, 1e9, -1e9, 1e9, -150.0, -50.0])].into();
    let g_z = exact(&slab, &[DENSITY], &[Station::new(12.0, -7.0, 0.0)], &[Gz])[0];
    assert!((g_z / (2.0 * PI * G * DENSITY * 100.0) - 1.0).abs() < 2e-7);
}

#[test]
fn fields_are_the_derivatives_of_the_potential() {
    let chains = [
        (Potential, 0, Ge),
        (Potential, 1, Gn),
        (Potential, 2, Gz),
        (Ge, 0, Gee),
        (Gn, 1, Gnn),
        (Gz, 2, Gzz),
        (Ge, 1, Gen),
        (Ge, 2, Gez),
        (Gn, 2, Gnz),
    ];
    for station in [[3.0, 4.0, 5.0], [21.0, 4.0, -55.0], [700.0, -900.0, 400.0]] {
        for (field, axis, derivative) in chains {
            // The z of a field's name points down.
            let step = if axis == 2 { -1e-3 } else { 1e-3 };
            let at = |shift: f64| {
                of_block(
                    &[field],
                    std::array::from_fn(|a| station[a] + if a == axis { shift } else { 0.0 }),
                )[0]
            };
            let slope = (at(step) - at(-step)) / 2e-3;
            assert!(
                (slope / of_block(&[derivative], station)[0] - 1.0).abs() < 1e-6,
                "{derivative} at {station:?}"
            );
        }
    }
}

#[test]
fn nothing_jumps_between_regimes() {
    // Along a ray in equal steps of log distance, a smooth field has a tiny sixth difference.
    const SIXTH: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    let distances: Vec<f64> =
        (0..14_000).map(|step| 1.2 * (1e-3 * f64::from(step)).exp()).collect();
    let stations: Vec<Station> =
        distances.iter().map(|r| [0.48 * r, 0.6 * r, 0.64 * r].into()).collect();
    for sides in [[1.0, 1.0, 1.0], [1.0, 0.7, 1e-4], [1e-4, 1.0, 2e-4], [0.01, 1e-4, 1.0]] {
        let values = exact(&vec![around([0.0; 3], sides)].into(), &[1.0], &stations, Field::ALL);
        for (field, values) in Field::ALL.iter().zip(values.chunks(stations.len())) {
            for (window, distance) in values.windows(7).zip(&distances) {
                let scale =
                    G * sides.iter().product::<f64>() / distance.powi(field.order() as i32 + 1);
                let difference: f64 =
                    window.iter().zip(SIXTH).map(|(value, weight)| value * weight).sum();
                assert!(difference.abs() < 2e-11 * scale, "{field} of {sides:?} at {distance}");
            }
        }
    }
}

#[test]
fn nothing_jumps_beside_the_line_that_continues_an_edge() {
    for on_line in [[80.0, 20.0, -10.0], [-30.0, -45.0, -70.0], [50.0, 20.0, 15.0]] {
        let on = of_block(Field::ALL, on_line);
        for shift in [-1e-9, 1e-9] {
            for (on, beside) in on.iter().zip(of_block(Field::ALL, on_line.map(|at| at + shift))) {
                assert!((on / beside - 1.0).abs() < 1e-7, "{on_line:?}");
            }
        }
    }
}

#[test]
fn no_volume_or_no_density_gives_zero_even_on_an_edge() {
    let geometry =
        vec![prism([0.0, 1.0, 0.0, 1.0, 0.0, 0.0]), prism([0.0, 1.0, 0.0, 1.0, 0.0, 1.0])].into();
    for &method in &[Method::Auto, Method::Direct, Method::Tree, Method::Stored] {
        let found = response(
            &geometry,
            &[5.0, 0.0],
            &[Station::new(0.0, 0.0, 0.0)],
            Field::ALL,
            &options(method, 1e-12),
        );
        assert_eq!((found.values, found.singular), (vec![0.0; 11], vec![]));
    }
}

#[test]
fn bad_arguments_are_named() {
    let geometry = &Geometry::from(vec![prism(BLOCK)]);
    let error = |density: &[f64], station: [f64; 3], fields: &[Field], tolerance| {
        let source = Source::Cells { geometry, density };
        forward(&[source], &[station.into()], fields, &options(Method::Auto, tolerance))
            .unwrap_err()
            .to_string()
    };
    assert!(error(&[1.0, 2.0], [0.0; 3], &[Gz], 1e-6).contains("2 densities for 1 cells"));
    assert!(error(&[f64::NAN], [0.0; 3], &[Gz], 1e-6).contains("cell 1: density is NaN"));
    assert!(
        error(&[1.0], [0.0, f64::NAN, 0.0], &[Gz], 1e-6).contains("station 1: northing is NaN")
    );
    assert!(error(&[1.0], [0.0; 3], &[Gz, Gz], 1e-6).contains("twice"));
    assert!(error(&[1.0], [0.0; 3], &[Gz], 1e-15).contains("accurate to 1e-12"));
    assert!(error(&[1e308], [0.0; 3], &[Potential], 1e-6).contains("overflows"));
}
