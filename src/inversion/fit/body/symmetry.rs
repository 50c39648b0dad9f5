//! What the layout of a survey hides, whatever its noise.

use crate::inversion::fit::observations::Observations;
use crate::kernel::sphere;
use crate::{Field, Station};

/// A straight profile whose data cannot tell a body from its mirror image across the line.
#[derive(Clone, Copy)]
pub(super) struct Line {
    through: [f64; 2],
    pub along: [f64; 2],
    pub across: [f64; 2],
}

impl Line {
    pub fn of(data: &Observations) -> Option<Self> {
        let count = data.stations.len() as f64;
        let through =
            [0, 1].map(|a| data.stations.iter().map(|s| s.position()[a]).sum::<f64>() / count);
        let offsets =
            || data.stations.iter().map(|s| [s.easting - through[0], s.northing - through[1]]);
        let (cross, spread) =
            offsets().fold((0.0, 0.0), |sum, [x, y]| (sum.0 + 2.0 * x * y, sum.1 + x * x - y * y));
        let (north, east) = (0.5 * f64::atan2(cross, spread)).sin_cos();
        let line = Self { through, along: [east, north], across: [-north, east] };
        let reach = |[east, north]: [f64; 2]| {
            offsets().map(|[x, y]| (x * east + y * north).abs()).fold(0.0, f64::max)
        };
        let straight = reach(line.across) < 0.01 * reach(line.along);
        let seen_from = |side: f64| [0.7 * east - side * north, 0.7 * north + side * east, 1.1];
        (straight && look_alike(&data.fields, seen_from(0.5), seen_from(-0.5))).then_some(line)
    }

    pub fn azimuth(&self) -> f64 {
        self.along[0].atan2(self.along[1]).to_degrees()
    }

    /// The signed distance of a point from the line.
    pub fn offset(&self, [east, north]: [f64; 2]) -> f64 {
        (east - self.through[0]) * self.across[0] + (north - self.through[1]) * self.across[1]
    }

    /// The point abreast of `point`, at this signed distance from the line.
    pub fn beside(&self, point: [f64; 2], offset: f64) -> [f64; 2] {
        [0, 1].map(|axis| point[axis] + (offset - self.offset(point)) * self.across[axis])
    }

    /// Whether moving across the line changes this horizontal coordinate.
    pub fn blurs(&self, axis: usize) -> bool {
        self.across[axis].abs() > 0.02
    }
}

/// Whether the stations are in one upright hole, whose data cannot tell a body's bearing.
pub(super) fn is_borehole(data: &Observations) -> bool {
    let [east, north, up] = Station::extent(&data.stations).sides();
    east.hypot(north) <= 0.01 * up && look_alike(&data.fields, [0.5, 0.0, 1.1], [-0.3, 0.4, 1.1])
}

/// Whether a point mass gives these fields the same values at both offsets.
fn look_alike(fields: &[Field], first: [f64; 3], second: [f64; 3]) -> bool {
    let [first, second] = [first, second].map(|offset| sphere::derivatives(offset, 0.1, 1.0));
    fields
        .iter()
        .all(|&field| (first.field(field) - second.field(field)).abs() < 0.02 * first.potential)
}
