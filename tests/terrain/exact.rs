//! Bodies whose field is known in closed form.

use std::f64::consts::PI;

use prismgrav::terrain::Values;

use super::*;

/// All the fields of a shell from 0 to `top`. On its faces they are those outside it.
fn shell(top: f64, stations: &[Station]) -> Vec<f64> {
    let (inner, outer) = (EARTH_RADIUS, EARTH_RADIUS + top);
    let value = |field: Field, station: &Station| {
        let (r, depth) = (inner + station.upward, station.upward.clamp(0.0, top));
        let upper = inner + depth;
        let mass =
            4.0 / 3.0 * PI * G * ROCK * depth * (upper * upper + upper * inner + inner * inner);
        let is_inside = 0.0 < station.upward && station.upward < top;
        match field {
            Field::Potential => mass / r + 2.0 * PI * G * ROCK * (top - depth) * (outer + upper),
            Field::Gz => mass / (r * r),
            Field::Gee | Field::Gnn => -mass / r.powi(3),
            Field::Gzz => 2.0 * mass / r.powi(3) - if is_inside { 2.0 * SLAB } else { 0.0 },
            _ => 0.0,
        }
    };
    Field::ALL.iter().flat_map(|&field| stations.iter().map(move |at| value(field, at))).collect()
}

fn stations_through_shell(places: &[[f64; 2]]) -> Vec<Station> {
    let heights = [-3000.0, 0.0, 0.5, 400.0, 1000.0, 1000.01, 250e3];
    places.iter().flat_map(|&[x, y]| heights.map(|height| Station::new(x, y, height))).collect()
}

#[test]
fn a_shell_has_its_field_above_on_inside_and_below_it() {
    let places = [
        [12.3, 45.6],
        [180.0, 0.0],
        [-180.0, -30.0],
        [5.0, 5.0],
        [0.0, 90.0],
        [77.0, -90.0],
        [359.9, 89.99],
    ];
    let stations = stations_through_shell(&places);
    let lattices = [
        (nodes(-175.0, 10.0, 36), nodes(-85.0, 10.0, 18)),
        (nodes(0.0, 5.0, 73), nodes(-90.0, 5.0, 37)),
        (nodes(-90.0, 180.0, 2), nodes(-45.0, 90.0, 2)),
    ];
    for (index, (xs, ys)) in lattices.into_iter().enumerate() {
        for (surface, tolerance) in [(Surface::Columns, 1e-5), (Surface::Smooth, 1e-9)] {
            let heights = grid(xs.clone(), ys.clone(), |_, _| 1000.0);
            let terrain =
                Terrain::new(vec![heights.into()], &model(Earth::Sphere, surface)).unwrap();
            let found =
                terrain.field(&stations, Field::ALL, &Scope::default(), &tolerating(tolerance));
            let errors = errors(&found.unwrap().values, &shell(1000.0, &stations));
            assert_below(errors, [tolerance, tolerance, tolerance.max(1e-7)], (index, surface));
            let footings = terrain.footings(&stations, &Scope::default()).unwrap();
            assert!(footings.iter().all(|footing| footing.reach == f64::INFINITY));
        }
    }
}

#[test]
fn a_shell_made_of_grids_on_several_maps_has_no_seams() {
    let level = |xs, ys| grid(xs, ys, |_, _| 1000.0);
    let ragged =
        |x: f64, y: f64| if (x * 7e-4).sin() + (y * 9e-4).cos() > 1.2 { f64::NAN } else { 1000.0 };
    let grids = vec![
        level(nodes(-177.5, 5.0, 72), nodes(-87.5, 5.0, 36)).into(),
        stereographic(level(around(2e3, 1e4, 8), around(0.0, 1e4, 6)), [0.0, 90.0], 10.0),
        level(around(180.1, 0.1, 10), around(-40.0, 0.1, 10)).into(),
        stereographic(
            grid(around(0.0, 900.0, 9), around(0.0, 700.0, 9), ragged),
            [179.1, -40.2],
            33.0,
        ),
    ];
    let terrain = Terrain::new(grids, &model(Earth::Sphere, Surface::Smooth)).unwrap();
    let places = [
        [0.0, 90.0],
        [40.0, 89.3],
        [179.1, -40.2],
        [179.03, -40.17],
        [-178.85, -40.5],
        [10.0, 10.0],
    ];
    let stations = stations_through_shell(&places);
    let found = terrain.field(&stations, Field::ALL, &Scope::default(), &tolerating(1e-7)).unwrap();
    assert_below(errors(&found.values, &shell(1000.0, &stations)), [1e-7, 1e-6, 1e-6], "seams");
}

#[test]
fn a_cap_from_a_fine_grid_inside_a_coarse_one_exceeds_the_slab_by_bullard_b() {
    // At 2670 kg/m³, from LaFehr's (1991) closed form.
    for (height, excess) in [(1000.0, 1.1117), (1500.0, 1.4026), (2000.0, 1.5170), (4000.0, 0.2113)]
    {
        for (centre @ [x, y], surface) in
            [([28.0, -25.0], Surface::Smooth), ([180.0, 61.0], Surface::Columns)]
        {
            let level = |xs, ys| grid(xs, ys, |_, _| height);
            let coarse = level(around(x + 0.013, 0.05, 70), around(y, 0.05, 35));
            let fine =
                stereographic(level(around(0.0, 30.0, 40), around(7.0, 30.0, 40)), centre, 2.0);
            let terrain =
                Terrain::new(vec![coarse.into(), fine], &model(Earth::Sphere, surface)).unwrap();
            let found = g_z(&terrain, &[Station::new(x, y, height)], &within(RADIUS))[0];
            assert_mgal(found, SLAB * height + excess * MGAL, 1e-4);
            assert_mgal(found, ROCK * cap(0.0, height, height, RADIUS), 2e-6);
        }
    }
}

#[test]
fn caps_of_any_radius_are_right_at_the_poles_too() {
    let heights = grid(nodes(0.0, 3.0, 120), nodes(-90.0, 3.0, 61), |_, _| 800.0);
    let terrain =
        Terrain::new(vec![heights.into()], &model(Earth::Sphere, Surface::Smooth)).unwrap();
    for radius in [2e3, RADIUS, 5e6, 1.9e7] {
        let stations =
            [[10.0, 90.0, 800.0], [1.0, -89.5, 300.0], [-1.0, 33.0, 5000.0]].map(Station::from);
        let found =
            terrain.field(&stations, &[Field::Gz], &within(radius), &tolerating(1e-7)).unwrap();
        for (found, station) in found.values.iter().zip(stations) {
            assert_mgal(*found, ROCK * cap(0.0, 800.0, station.upward, radius), 1e-5);
        }
    }
}

#[test]
fn a_radius_on_a_flat_earth_leaves_a_cylinder() {
    let heights = grid(around(5e5, 25.0, 100), around(7e6, 40.0, 70), |_, _| 300.0);
    let terrain = Terrain::new(vec![heights.into()], &Model::default()).unwrap();
    for radius in [3.0, 2000.0_f64] {
        let found = g_z(&terrain, &[Station::new(5e5 + 3.0, 7e6, 300.0)], &within(radius))[0];
        assert_mgal(found, SLAB * (300.0 + radius - radius.hypot(300.0)), 1e-7);
    }
}

#[test]
fn the_sea_and_the_geoid_are_caps_too() {
    let level = |value: f64| grid(around(0.0, 0.2, 10), around(0.0, 0.2, 10), |_, _| value);
    let mut sea = model(Earth::Sphere, Surface::Smooth);
    sea.water_density = 1030.0;
    for geoid in [0.0, 35.0, -60.0] {
        sea.geoid = (geoid != 0.0).then(|| level(geoid).into());
        let terrain = Terrain::new(vec![level(-3000.0).into()], &sea).unwrap();
        for height in [0.0, -1000.0, -3000.0] {
            let found = g_z(&terrain, &[Station::new(0.03, 0.0, height)], &within(RADIUS))[0];
            let up_to = |top: f64| cap(geoid - 3000.0, top, geoid + height, RADIUS);
            assert_mgal(found, 1030.0 * up_to(geoid) - ROCK * up_to(0.0), 1e-6);
        }
    }
}

#[test]
fn a_layer_between_two_grids_has_the_field_of_its_harmonics() {
    // A shell whose density is ρ sin(latitude) has only a dipole's field outside it.
    let globe = |value: &dyn Fn(f64) -> f64| {
        grid(nodes(0.0, 10.0, 36), nodes(-90.0, 0.25, 721), |_, y| value(y))
    };
    let mut layer = model(Earth::Sphere, Surface::Smooth);
    layer.reference = Values::Grid(globe(&|_| -30e3).into());
    layer.density = Values::Grid(globe(&|y| 400.0 * y.to_radians().sin()).into());
    let terrain = Terrain::new(vec![globe(&|_| -40e3).into()], &layer).unwrap();
    let power = |height: f64, n: i32| (EARTH_RADIUS + height).powi(n);
    let moment = PI / 3.0 * G * 400.0 * (power(-40e3, 4) - power(-30e3, 4)) / power(50e3, 3);
    let station = Station::new(3.0, 30.0, 50e3);
    let found =
        terrain.field(&[station], &[Field::Gz, Field::Gn], &Scope::default(), &tolerating(1e-7));
    let found = found.unwrap().values;
    // The sine is linear between nodes, which lowers it by 1.6e-6.
    assert_mgal(found[0], moment, 1e-3);
    assert_mgal(found[1], moment * 0.75_f64.sqrt(), 1e-3);
}
