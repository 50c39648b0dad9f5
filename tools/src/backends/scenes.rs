//! The models and stations that the backends are timed on. Every machine gets the same.

use prismgrav::{Geometry, Grid, Layer, Prism, Result, Station, TensorMesh};

/// Knuth's linear congruential generator.
struct Random(u64);

impl Random {
    fn uniform(&mut self, (low, high): (f64, f64)) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn densities(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| self.uniform((-500.0, 500.0))).collect()
    }

    /// Over a square of this width, 1 to 100 m up.
    fn stations(&mut self, count: usize, width: f64) -> Vec<Station> {
        let ranges = [(0.0, width), (0.0, width), (1.0, 100.0)];
        (0..count).map(|_| Station::from(ranges.map(|range| self.uniform(range)))).collect()
    }
}

pub struct Scene {
    pub geometry: Geometry,
    pub density: Vec<f64>,
    pub stations: Vec<Station>,
}

/// `side` × `side` cells of 100 m, in layers of 50 m under the level 0.
pub fn mesh(side: usize, layers: usize) -> Result<TensorMesh> {
    let (wide, deep) = (vec![100.0; side], vec![50.0; layers]);
    TensorMesh::from_widths([0.0, 0.0, -50.0 * layers as f64], [&wide, &wide, &deep])
}

impl Scene {
    /// Prisms of 40 to 200 m under 10 × 10 km, at depths of 200 to 3,000 m.
    pub fn scattered(prisms: usize, stations: usize) -> Result<Self> {
        let random = &mut Random(1);
        let prism = |_| {
            let centre =
                [(0.0, 1e4), (0.0, 1e4), (-3000.0, -200.0)].map(|range| random.uniform(range));
            let half = [(20.0, 100.0); 3].map(|range| random.uniform(range));
            Prism::new(std::array::from_fn(|at| {
                centre[at / 2] + [-1.0, 1.0][at % 2] * half[at / 2]
            }))
        };
        let geometry = (0..prisms).map(prism).collect::<Result<Vec<_>>>()?.into();
        Ok(Self {
            geometry,
            density: random.densities(prisms),
            stations: random.stations(stations, 1e4),
        })
    }

    /// `side` × `side` columns 30 m wide, with a station 1 m above one in ten.
    pub fn terrain(side: usize) -> Result<Self> {
        let random = &mut Random(1);
        let nodes: Vec<_> = (0..side).map(|index| 30.0 * (index as f64 + 0.5)).collect();
        let height = |node: usize| {
            let (x, y) = (nodes[node % side], nodes[node / side]);
            let hills =
                170.0 * (x / 1900.0).sin() * (y / 2300.0).cos() + 80.0 * ((x + y) / 530.0).sin();
            600.0 + hills + random.uniform((-15.0, 15.0))
        };
        let heights: Vec<_> = (0..side * side).map(height).collect();
        let mut stations = random.stations(side * side / 10, 30.0 * side as f64);
        for Station { easting, northing, upward } in &mut stations {
            *upward =
                heights[(*northing / 30.0) as usize * side + (*easting / 30.0) as usize] + 1.0;
        }
        let geometry = Layer::new(Grid::new(nodes.clone(), nodes, heights)?, 0.0)?.into();
        Ok(Self { geometry, density: vec![2670.0; side * side], stations })
    }

    /// A mesh a quarter as deep in cells as it is wide, with a station 10 m above each column.
    pub fn grid(side: usize) -> Result<Self> {
        let at = |index: usize| 100.0 * index as f64 + 50.0;
        Ok(Self {
            geometry: mesh(side, side / 4)?.into(),
            density: Random(1).densities(side * side * (side / 4)),
            stations: (0..side * side)
                .map(|node| Station::new(at(node % side), at(node / side), 10.0))
                .collect(),
        })
    }

    /// A dense block in a mesh half as deep in cells as it is wide, under scattered stations.
    pub fn block(side: usize) -> Result<Self> {
        let (geometry, width) = (Geometry::from(mesh(side, side / 2)?), 100.0 * side as f64);
        let density = |cell: usize| {
            let [east, north, up] = geometry.prism(cell).centre().map(|at| at / width);
            let inside = (0.3..0.5).contains(&east)
                && (0.4..0.7).contains(&north)
                && (-0.12..-0.04).contains(&up);
            if inside { 300.0 } else { 0.0 }
        };
        let density = (0..geometry.cell_count()).map(density).collect();
        Ok(Self { geometry, density, stations: Random(1).stations(side * side * 5 / 8, width) })
    }
}
