//! The named forward workloads of docs/performance.md.
#![allow(dead_code)]

use prismgrav::{
    Field, Geometry, Grid, Layer, Options, Prism, Response, Source, Station, TensorMesh, forward,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub struct Workload {
    pub geometry: Geometry,
    pub density: Vec<f64>,
    pub stations: Vec<Station>,
}

impl Workload {
    /// `size` multiplies the counts of prisms and of stations, by widening the area.
    pub fn named(name: &str, size: f64) -> Self {
        let rng = &mut StdRng::seed_from_u64(1);
        let times = |count: usize| (count as f64 * size).round() as usize;
        let wider = |count: usize| (count as f64 * size.sqrt()).round() as usize;
        let (geometry, stations) = match name {
            "scattered" => {
                let width = 1e4 * size.sqrt();
                let prisms: Vec<_> = (0..times(20_000)).map(|_| random_prism(rng, width)).collect();
                (prisms.into(), draped(rng, times(1000), width, |_, _| 0.0, 100.0))
            }
            "mesh" => (
                mesh(wider(64), 32),
                draped(rng, times(1000), 100.0 * wider(64) as f64, |_, _| 0.0, 100.0),
            ),
            // The operator of an inversion with a million cells.
            "survey" => (
                mesh(wider(128), 64),
                draped(rng, times(10_000), 100.0 * wider(128) as f64, |_, _| 0.0, 100.0),
            ),
            "grid" => {
                let (side, at) = (wider(256), |index: usize| 100.0 * index as f64 + 50.0);
                (
                    mesh(side, 64),
                    (0..side * side)
                        .map(|i| Station::new(at(i % side), at(i / side), 10.0))
                        .collect(),
                )
            }
            "terrain" => terrain(rng, wider(1000), 30.0, times(100_000)),
            // The same ground in finer columns.
            "fine-terrain" => terrain(rng, wider(1000), 30.0 / size.sqrt(), times(100_000)),
            _ => panic!("there is no workload named {name}"),
        };
        let mut density =
            |_| if name.ends_with("terrain") { 2670.0 } else { rng.random_range(-500.0..500.0) };
        Self { density: (0..geometry.cell_count()).map(&mut density).collect(), geometry, stations }
    }

    pub fn pairs(&self) -> u64 {
        (self.density.len() * self.stations.len()) as u64
    }

    pub fn run(&self, fields: &[Field], options: &Options) -> Response {
        self.run_at(&self.stations, fields, options)
    }

    pub fn run_at(&self, stations: &[Station], fields: &[Field], options: &Options) -> Response {
        let source = Source::Cells { geometry: &self.geometry, density: &self.density };
        forward(&[source], stations, fields, options).unwrap_or_else(|error| panic!("{error}"))
    }
}

fn random_prism(rng: &mut StdRng, width: f64) -> Prism {
    let centre = [0.0..width, 0.0..width, -3000.0..-200.0].map(|range| rng.random_range(range));
    let half = centre.map(|_| rng.random_range(20.0..100.0));
    Prism::new(std::array::from_fn(|i| centre[i / 2] + [-1.0, 1.0][i % 2] * half[i / 2])).unwrap()
}

fn mesh(side: usize, layers: usize) -> Geometry {
    let (wide, deep) = (vec![100.0; side], vec![50.0; layers]);
    TensorMesh::from_widths([0.0, 0.0, -50.0 * layers as f64], [&wide, &wide, &deep])
        .unwrap()
        .into()
}

/// Stations from 1 m to `highest` above `ground`.
fn draped(
    rng: &mut StdRng,
    count: usize,
    width: f64,
    ground: impl Fn(f64, f64) -> f64,
    highest: f64,
) -> Vec<Station> {
    let station = |_| {
        let (east, north) = (rng.random_range(0.0..width), rng.random_range(0.0..width));
        Station::new(east, north, ground(east, north) + rng.random_range(1.0..=highest))
    };
    (0..count).map(station).collect()
}

fn terrain(
    rng: &mut StdRng,
    side: usize,
    spacing: f64,
    stations: usize,
) -> (Geometry, Vec<Station>) {
    let nodes: Vec<_> = (0..side).map(|index| spacing * (index as f64 + 0.5)).collect();
    let height = |node: usize| {
        let (x, y) = (nodes[node % side], nodes[node / side]);
        let hills = 170.0 * (x / 1900.0).sin() * (y / 2300.0).cos()
            + 80.0 * ((x + y) / 530.0).sin()
            + 35.0 * (x / 170.0).cos() * (y / 130.0).sin();
        600.0 + hills + rng.random_range(-15.0..15.0)
    };
    let heights: Vec<_> = (0..side * side).map(height).collect();
    let ground = |east: f64, north: f64| {
        heights[(north / spacing) as usize * side + (east / spacing) as usize]
    };
    let stations = draped(rng, stations, spacing * side as f64, ground, 1.0);
    (Layer::new(Grid::new(nodes.clone(), nodes, heights).unwrap(), 0.0).unwrap().into(), stations)
}
