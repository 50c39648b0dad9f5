//! Terrain on a flat and a spherical Earth, and the reduction of gravity to an anomaly.

#[path = "../common/mod.rs"]
mod common;

#[cfg(feature = "cli")]
mod command;
mod exact;
mod grids;
mod library;
mod rough;
mod stations;

use std::sync::Arc;

use prismgrav::terrain::{EARTH_RADIUS, Earth, Map, MappedGrid, Model, Scope, Surface, Terrain};
use prismgrav::{Field, G, Grid, Options, Station};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const ROCK: f64 = 2670.0;
const MGAL: f64 = 1e-5;
const RADIUS: f64 = 166_735.0;
/// The Bouguer slab's field for each metre.
const SLAB: f64 = 2.0 * std::f64::consts::PI * G * ROCK;

fn nodes(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + step * index as f64).collect()
}

/// `2 × half + 1` nodes about `middle`.
fn around(middle: f64, step: f64, half: usize) -> Vec<f64> {
    nodes(middle - step * half as f64, step, 2 * half + 1)
}

fn grid(xs: Vec<f64>, ys: Vec<f64>, mut value: impl FnMut(f64, f64) -> f64) -> Grid {
    let points = ys.iter().flat_map(|&y| xs.iter().map(move |&x| (x, y)));
    let values = points.map(|(x, y)| value(x, y)).collect();
    Grid::new(xs, ys, values).unwrap()
}

fn bilinear(grid: &Grid, x: f64, y: f64) -> f64 {
    let place = |nodes: &[f64], at: f64| {
        let cell = nodes.partition_point(|&node| node <= at).clamp(1, nodes.len() - 1) - 1;
        (cell, ((at - nodes[cell]) / (nodes[cell + 1] - nodes[cell])).clamp(0.0, 1.0))
    };
    let ((i, s), (j, t)) = (place(grid.easting(), x), place(grid.northing(), y));
    let at = |di: usize, dj: usize| grid.values()[(j + dj) * grid.easting().len() + i + di];
    (1.0 - t) * ((1.0 - s) * at(0, 0) + s * at(1, 0)) + t * ((1.0 - s) * at(0, 1) + s * at(1, 1))
}

/// Waves from `shortest` to 64 times that, whose slopes add up to about `slope` in their units.
fn hills(seed: u64, shortest: f64, slope: f64) -> impl Fn(f64, f64) -> f64 {
    let mut random = StdRng::seed_from_u64(seed);
    let wave = |index: usize| {
        let number = std::f64::consts::TAU / (shortest * 64_f64.powf(index as f64 / 23.0));
        let (sin, cos) = random.random_range(0.0..6.3_f64).sin_cos();
        [number * cos, number * sin, random.random_range(0.0..6.3), 0.29 * slope / number]
    };
    let waves: Vec<_> = (0..24).map(wave).collect();
    move |x, y| waves.iter().map(|[p, q, phase, size]| size * (p * x + q * y + phase).sin()).sum()
}

fn model(earth: Earth, surface: Surface) -> Model {
    let mut model = Model::default();
    (model.earth, model.surface) = (earth, surface);
    model
}

fn within(radius: f64) -> Scope {
    let mut scope = Scope::default();
    scope.radius = Some(radius);
    scope
}

fn tolerating(tolerance: f64) -> Options {
    let mut options = Options::default();
    options.tolerance = Some(tolerance);
    options
}

fn g_z(terrain: &Terrain, stations: &[Station], scope: &Scope) -> Vec<f64> {
    terrain.field(stations, &[Field::Gz], scope, &Options::default()).unwrap().values
}

/// For all of `Field::ALL`, the largest difference over the largest field of the same order: for
/// the potential, the acceleration and the tensor. NaN must meet NaN.
fn errors(found: &[f64], expected: &[f64]) -> [f64; 3] {
    let (mut worst, mut scale, stations) =
        ([0.0_f64; 3], [0.0_f64; 3], found.len() / Field::ALL.len());
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        let field = Field::ALL[index / stations];
        assert_eq!(a.is_nan(), b.is_nan(), "{field} at station {}: {a}, not {b}", index % stations);
        worst[field.order()] = worst[field.order()].max((a - b).abs());
        scale[field.order()] = scale[field.order()].max(b.abs());
    }
    [0, 1, 2].map(|order| worst[order] / scale[order])
}

#[track_caller]
fn assert_below(errors: [f64; 3], limits: [f64; 3], case: impl std::fmt::Debug) {
    println!("{case:?}: {:.1e} {:.1e} {:.1e}", errors[0], errors[1], errors[2]);
    assert!(
        errors.iter().zip(limits).all(|(error, limit)| *error <= limit),
        "{case:?}: {errors:?}"
    );
}

#[track_caller]
fn assert_mgal(found: f64, expected: f64, limit: f64) {
    let (found, expected) = (found / MGAL, expected / MGAL);
    println!("{:.1e} mGal from {expected}", found - expected);
    assert!((found - expected).abs() <= limit, "{found} mGal, not {expected}");
}

/// East, north and up at a longitude and latitude.
fn axes(longitude: f64, latitude: f64) -> [[f64; 3]; 3] {
    let ((sl, cl), (s, c)) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    [[-sl, cl, 0.0], [-s * cl, -s * sl, c], [c * cl, c * sl, s]]
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A stereographic map of the sphere, turned about its centre.
struct Stereographic {
    name: String,
    axes: [[f64; 3]; 3],
}

fn stereographic(grid: Grid, [longitude, latitude]: [f64; 2], turn: f64) -> MappedGrid {
    let ([east, north, up], (sin, cos)) = (axes(longitude, latitude), turn.to_radians().sin_cos());
    let mixed = |a: f64, b: f64| [0, 1, 2].map(|k| a * east[k] + b * north[k]);
    let (name, axes) =
        (format!("{longitude} {latitude} {turn}"), [mixed(cos, sin), mixed(-sin, cos), up]);
    MappedGrid::new(grid, Arc::new(Stereographic { name, axes }))
}

impl Map for Stereographic {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_in_degrees(&self) -> bool {
        false
    }

    fn to_stations(&self, on_grid: [f64; 2]) -> Option<[f64; 2]> {
        let [u, v] = on_grid.map(|metres| 0.5 * metres / EARTH_RADIUS);
        let local = [2.0 * u, 2.0 * v, 1.0 - u * u - v * v];
        let [x, y, z] = [0, 1, 2].map(|k| dot(local, self.axes.map(|axis| axis[k])));
        Some([y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()])
    }

    fn to_grid(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        let [x, y, z] = self.axes.map(|axis| dot(axis, axes(longitude, latitude)[2]));
        (z > -0.9).then(|| [x, y].map(|along| 2.0 * EARTH_RADIUS * along / (1.0 + z)))
    }
}

/// `g_z` at `height` on the axis of a cap of unit density between two levels. For each spherical
/// surface the integral over the angle is elementary, and Simpson's rule adds the surfaces.
fn cap(bottom: f64, top: f64, height: f64, radius: f64) -> f64 {
    if bottom < height && height < top {
        return cap(bottom, height, height, radius) + cap(height, top, height, radius);
    }
    let (at, versine) = (EARTH_RADIUS + height, 2.0 * (0.5 * radius / EARTH_RADIUS).sin().powi(2));
    let side = if height >= top { 1.0 } else { -1.0 };
    let surface = |level: f64| {
        let (r, rise) = (EARTH_RADIUS + level, level - height);
        let to_rim = (rise * rise + 2.0 * r * at * versine).sqrt();
        2.0 * std::f64::consts::PI * G * (r / at).powi(2) * (side + (rise + at * versine) / to_rim)
    };
    let step = (top - bottom) / 200.0;
    let panel = |low: f64| surface(low) + 4.0 * surface(low + 0.5 * step) + surface(low + step);
    nodes(bottom, step, 200).into_iter().map(panel).sum::<f64>() * step / 6.0
}
