//! Stations on the surface of the mass, where the tensor jumps or does not exist.
//!
//! Such a station is replaced by three probes, at one, two and four tiny steps toward the side whose
//! density is nearer zero. A field with a limit there changes in proportion to the step, and is
//! extrapolated. On an edge the tensor changes with the step's logarithm instead.

use super::Terrain;
use super::map::Point;
use super::sum::observer::{Observer, PAIRS, Sums};
use crate::Station;

/// The first step east, north and up, in metres. It clears a coordinate's rounding, and leaves the
/// ground on slopes up to 84°.
const STEP: Point = [1e-6, 1.1e-6, 2e-5];

pub(super) const PROBES: [f64; 3] = [1.0, 2.0, 4.0];

/// A change of slope of about this many radians, or ten times the tolerance, makes an edge.
const LEAST_KINK: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub step: Point,
    /// The jump in density across the surface.
    jump: f64,
}

impl Touch {
    /// `lift` is how far the ground is bent up at the station.
    pub fn find(terrain: &Terrain, station: &Station, lift: f64) -> Option<Self> {
        let mut sides = Vec::with_capacity(8);
        // Between equals, the first holds: the east, north and upper side.
        for [east, north] in [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]] {
            let step = [east * STEP[0], north * STEP[1], 0.0];
            let foot = Observer::new(terrain.earth, station, step, f64::INFINITY).foot;
            let column = terrain.column_at(terrain.earth.position(foot)).map(|(.., mut column)| {
                column.ground += lift;
                column
            });
            for up in [STEP[2], -STEP[2]] {
                let density = column.map_or(0.0, |column| column.density_at(station.upward + up));
                sides.push(([step[0], step[1], up], density));
            }
        }
        let size = sides.iter().map(|side| side.1.abs()).fold(0.0, f64::max);
        // A density that varies smoothly differs a little from side to side.
        let is_lighter = |a: f64, b: f64| a.abs() < b.abs() - 1e-5 * size;
        let lightest =
            sides.iter().reduce(|best, side| if is_lighter(side.1, best.1) { side } else { best });
        let &(step, density) = lightest?;
        let jump = sides.iter().map(|side| (side.1 - density).abs()).fold(0.0, f64::max);
        (jump > 1e-5 * size).then_some(Self { step, jump })
    }

    /// The field at the station from that at its probes. What does not exist is NaN.
    pub fn limit(&self, [near, middle, far]: [Sums; 3], tolerance: f64) -> Sums {
        let mut limit = Sums(std::array::from_fn(|k| 2.0 * near.0[k] - middle.0[k]));
        let mut is_across = [false; 3];
        for (k, pair) in (Sums::TENSOR..).zip(PAIRS) {
            let logarithm = 2.0 * (middle.0[k] - near.0[k]) - (far.0[k] - middle.0[k]);
            if logarithm.abs() > self.jump * LEAST_KINK.max(10.0 * tolerance) {
                pair.into_iter().for_each(|axis| is_across[axis] = true);
            }
        }
        for (value, [a, b]) in limit.0[Sums::TENSOR..].iter_mut().zip(PAIRS) {
            if is_across[a] && is_across[b] {
                *value = f64::NAN;
            }
        }
        limit
    }
}
