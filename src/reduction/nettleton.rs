//! The density that leaves the anomaly least correlated with the terrain (Nettleton, 1939).
//!
//! The anomaly is linear in the density, so this is a regression on the field of terrain of unit
//! density (Parasnis, 1952). Over a whole survey it is biased by any regional field that follows
//! the heights, as the roots of mountains do. Differences between neighbours are nearly free of that.

use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::Station;
use crate::terrain::{EARTH_RADIUS, Earth};

/// Estimates of the terrain's density, in kg/m³.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DensityEstimate {
    /// From the differences between neighbouring stations, less an even regional gradient.
    pub local: f64,
    /// Its standard error. Geology that follows the terrain biases it beyond this.
    pub uncertainty: f64,
    /// The density that leaves no correlation over the whole survey.
    pub overall: f64,
}

/// Three unknowns, and two stations more to judge them by.
const FEWEST_STATIONS: usize = 6;

/// The terrain's field must vary by this much for each kg/m³, in m/s²: that of 0.1 m of rock.
const LEAST_SIGNAL: f64 = 4e-11;

struct Vertex(Point2<f64>, usize);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.0
    }
}

/// `gravity` is what the rock has to explain, and `unit` its field at unit density. `None` if the
/// stations are too few, or the ground too even.
pub(super) fn estimate(
    earth: Earth,
    stations: &[Station],
    gravity: &[f64],
    unit: &[f64],
) -> Option<DensityEstimate> {
    if stations.len() < FEWEST_STATIONS {
        return None;
    }
    let (overall, _) = regress(gravity.to_vec(), unit.to_vec(), vec![vec![1.0; unit.len()]], 1.0)?;

    let places: Vec<[f64; 2]> =
        stations.iter().map(|at| in_plane(earth, at, &stations[0])).collect();
    let vertex = |(index, &place): (usize, &[f64; 2])| {
        Vertex(spade::mitigate_underflow(place.into()), index)
    };
    let triangles =
        DelaunayTriangulation::<Vertex>::bulk_load(places.iter().enumerate().map(vertex).collect())
            .ok()?;
    let pairs: Vec<[usize; 2]> =
        triangles.undirected_edges().map(|edge| edge.vertices().map(|end| end.data().1)).collect();
    let length =
        |&[a, b]: &[usize; 2]| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
    let mut lengths: Vec<f64> = pairs.iter().map(length).collect();
    lengths.sort_unstable_by(f64::total_cmp);
    let usual = *lengths.get(lengths.len() / 2)?;
    // Geology differs more between stations that are farther apart.
    let differences = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
        pairs
            .iter()
            .map(|pair| (value(pair[0]) - value(pair[1])) * usual / (usual + length(pair)))
            .collect()
    };
    let gradients = [0, 1].map(|axis| differences(&|station| places[station][axis])).to_vec();
    // There are up to three pairs to a station, and they are not independent.
    let freedom = triangles.num_vertices().checked_sub(4).filter(|&freedom| freedom > 0)? as f64;
    let (local, uncertainty) =
        regress(differences(&|at| gravity[at]), differences(&|at| unit[at]), gradients, freedom)?;
    Some(DensityEstimate { local, uncertainty, overall })
}

/// Metres east and north of `origin`, roughly.
fn in_plane(earth: Earth, station: &Station, origin: &Station) -> [f64; 2] {
    if earth == Earth::Flat {
        return [station.easting - origin.easting, station.northing - origin.northing];
    }
    let [(sin_lon, cos_lon), (sin, cos), (sin_0, cos_0)] =
        [station.easting - origin.easting, station.northing, origin.northing]
            .map(|angle| angle.to_radians().sin_cos());
    // Stereographic, which keeps the same stations neighbours.
    let scale = 2.0 * EARTH_RADIUS / (1.0 + sin_0 * sin + cos_0 * cos * cos_lon).max(1e-9);
    [scale * cos * sin_lon, scale * (cos_0 * sin - sin_0 * cos * cos_lon)]
}

/// The slope of `y` on `x` and its standard error, once both are rid of the `others`.
fn regress(
    mut y: Vec<f64>,
    mut x: Vec<f64>,
    mut others: Vec<Vec<f64>>,
    freedom: f64,
) -> Option<(f64, f64)> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let remove = |from: &mut [f64], other: &[f64]| {
        let share = dot(from, other) / dot(other, other);
        from.iter_mut().zip(other).for_each(|(value, other)| *value -= share * other);
        share
    };
    let size: f64 = others.iter().map(|other| dot(other, other)).sum();
    while let Some(other) = others.pop() {
        // Along a straight traverse, one gradient leaves nothing of the other.
        if dot(&other, &other) > 1e-12 * size {
            others.iter_mut().chain([&mut y, &mut x]).for_each(|from| _ = remove(from, &other));
        }
    }
    let signal = dot(&x, &x);
    (signal > x.len() as f64 * LEAST_SIGNAL * LEAST_SIGNAL).then(|| {
        let slope = remove(&mut y, &x);
        (slope, (dot(&y, &y) / (freedom * signal)).sqrt())
    })
}
