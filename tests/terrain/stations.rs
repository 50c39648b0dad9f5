//! Tying the ground to stations, and telling dry land from the sea by them.

use prismgrav::terrain::{Standing, Tie};

use super::*;

fn tied(radius: f64) -> Scope {
    let mut scope = within(radius);
    scope.tie = Tie::Ground;
    scope
}

#[test]
fn a_tie_adds_the_field_of_its_bend() {
    let heights = grid(around(0.0, 100.0, 15), around(0.0, 100.0, 15), |_, _| 500.0);
    let terrain = Terrain::new(vec![heights.into()], &model(Earth::Flat, Surface::Smooth)).unwrap();
    for (lift, reach) in [(2.0, 100.0), (-7.0, 100.0), (40.0, 160.0_f64)] {
        let station = [Station::new(12.0, 50.0, 500.0 + lift)];
        // Rings of the hump lift × (1 − (r/reach)²)², seen from its top.
        let ring = |r: f64| {
            let under = lift * (1.0 - (1.0 - (r / reach).powi(2)).powi(2));
            SLAB * r * (r.hypot(under).recip() - r.hypot(lift).recip())
        };
        let step = reach / 2e4;
        let bend = nodes(0.5 * step, step, 20_000).into_iter().map(ring).sum::<f64>() * step;
        let added =
            g_z(&terrain, &station, &tied(1e3))[0] - g_z(&terrain, &station, &within(1e3))[0];
        assert_mgal(added, bend, 1e-6);
        // The station is then on the ground, so the tensor is that in the air.
        let diagonal =
            terrain.field(&station, &Field::ALL[4..7], &tied(1e3), &tolerating(1e-7)).unwrap();
        assert!(diagonal.values.iter().sum::<f64>().abs() < 1e-6 * SLAB, "{diagonal:?}");
    }
}

#[test]
fn ships_aircraft_and_mines_are_not_tied() {
    let heights = grid(around(0.0, 100.0, 20), around(0.0, 100.0, 20), |x, _| 0.4 * x);
    let mut coast = model(Earth::Flat, Surface::Smooth);
    coast.water_density = 1030.0;
    let terrain = Terrain::new(vec![heights.into()], &coast).unwrap();
    let standings = |places: &[[f64; 2]]| -> Vec<Standing> {
        let stations: Vec<_> =
            places.iter().map(|&[x, height]| Station::new(x, 0.0, height)).collect();
        terrain.footings(&stations, &tied(1e3)).unwrap().iter().map(|at| at.standing).collect()
    };
    use Standing::{Afloat, Free, Tied};
    let mixed = [
        [500.0, 205.0],
        [500.0, 290.0],
        [500.0, 600.0],
        [1500.0, 0.0],
        [-110.0, 0.0],
        [-900.0, -355.0],
        [-10.0, 3.0],
    ];
    assert_eq!(standings(&mixed), [Tied, Tied, Free, Free, Afloat, Tied, Tied]);
    assert_eq!(standings(&[[500.0, 290.0], [600.0, 325.0], [700.0, 380.0]]), [Free; 3]);
}

#[test]
fn a_basin_is_dry_if_stations_stand_in_it_or_a_mask_says_so() {
    // The sea in the west, and a closed basin in the east.
    let ground = |x: f64, y: f64| {
        (0.2 * (x + 2000.0)).min(100.0) - 300.0 * (-((x - 1000.0).hypot(y) / 700.0).powi(2)).exp()
    };
    let heights = grid(around(0.0, 100.0, 40), around(0.0, 100.0, 40), ground);
    let west = grid(nodes(-4000.0, 100.0, 31), around(0.0, 100.0, 40), ground);
    let terrain = |grids: &[&Grid], water: f64| {
        let mut model = model(Earth::Flat, Surface::Smooth);
        model.water_density = water;
        Terrain::new(grids.iter().map(|&grid| grid.clone().into()).collect(), &model).unwrap()
    };
    // One in the basin, one behind a dyke that the grid misses, and one on a ship.
    let stations =
        [[1000.0, 0.0, -200.0], [-2060.0, 0.0, -11.0], [-3500.0, 0.0, 0.0]].map(Station::from);
    let field = |terrain: &Terrain| g_z(terrain, &stations, &Scope::default());
    let [rock, flooded, west_rock] = [(&heights, 0.0), (&west, 1030.0), (&west, 0.0)]
        .map(|(grid, water)| field(&terrain(&[grid], water)));

    let (mut surveyed, mut masked) = (terrain(&[&heights], 1030.0), terrain(&[&heights], 1030.0));
    assert!((field(&surveyed)[0] - rock[0]).abs() > 3.0 * MGAL);
    surveyed.drain_surveyed(&stations).unwrap();
    masked.drain(&grid(around(1000.0, 1500.0, 1), around(0.0, 1500.0, 1), |_, _| 1.0).into());
    for found in [field(&surveyed), field(&masked)] {
        (0..3).for_each(|at| assert_mgal(found[at], rock[at] + flooded[at] - west_rock[at], 1e-6));
    }
}
