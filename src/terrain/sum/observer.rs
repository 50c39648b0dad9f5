//! A station as the sum sees it, and what it collects.

use std::array::from_fn;
use std::ops::AddAssign;

use crate::terrain::Earth;
use crate::terrain::map::{Point, dot, sin_cos};
use crate::terrain::shape::{Interval, greater};
use crate::{Field, G, Station};

/// The pairs of axes of the tensor's six components.
pub(in crate::terrain) const PAIRS: [[usize; 2]; 6] =
    [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// The potential, its gradient and its tensor, for G = 1. The third axis points up.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::terrain) struct Sums(pub [f64; 10]);

impl Sums {
    pub const TENSOR: usize = 4;

    /// Where the derivative with these orders along the three axes is kept.
    pub fn place(orders: [usize; 3]) -> usize {
        let (first, last) =
            (orders.iter().position(|&n| n > 0), orders.iter().rposition(|&n| n > 0));
        match (orders.iter().sum(), first.zip(last)) {
            (1, Some((axis, _))) => 1 + axis,
            (_, Some((a, b))) => Self::TENSOR + if a == b { a } else { 2 + a + b },
            _ => 0,
        }
    }

    /// In SI.
    pub fn field(&self, field: Field) -> f64 {
        let term = |&(weight, orders): &(f64, [usize; 3])| weight * self.0[Self::place(orders)];
        G * field.derivatives().iter().map(term).sum::<f64>()
    }

    /// The same field along other axes.
    pub fn along(&self, axes: &[Point; 3], order: usize) -> Self {
        let [potential, x, y, z, xx, yy, zz, xy, xz, yz] = self.0;
        let (mut turned, gradient) = (Self::default(), [x, y, z]);
        turned.0[0] = potential;
        turned.0[1..Self::TENSOR].copy_from_slice(&[
            dot(axes[0], gradient),
            dot(axes[1], gradient),
            dot(axes[2], gradient),
        ]);
        if order == 2 {
            let rows = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
            let images = axes.map(|axis| rows.map(|row| dot(row, axis)));
            turned.0[Self::TENSOR..].copy_from_slice(&PAIRS.map(|[a, b]| dot(axes[a], images[b])));
        }
        turned
    }
}

impl AddAssign for Sums {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, value)| *sum += value);
    }
}

/// A smooth hump or hollow in the ground around a station: height × (1 − (d/reach)²)².
#[derive(Clone, Copy, Debug)]
pub(in crate::terrain) struct Bend {
    pub height: f64,
    pub reach: f64,
}

#[derive(Clone)]
pub(in crate::terrain) struct Observer {
    pub position: [f64; 2],
    /// How far east and north of `position` it really is: too little for a coordinate to hold.
    pub nudge: [f64; 2],
    pub foot: Point,
    pub height: f64,
    pub axes: [Point; 3],
    /// Of the latitude.
    pub sin_cos: (f64, f64),
    pub curvature: f64,
    /// It sees the mass whose foot is within this straight distance of its own.
    pub limit: f64,
    /// With this, it sees only the mass that the bend adds.
    pub bend: Option<Bend>,
}

impl Observer {
    pub fn new(earth: Earth, station: &Station, nudge: Point, limit: f64) -> Self {
        let position = [station.easting, station.northing];
        let (foot, axes) = (earth.foot(position), earth.axes(position));
        Self {
            position,
            nudge: [nudge[0], nudge[1]],
            foot: from_fn(|i| foot[i] + (nudge[0] * axes[0][i] + nudge[1] * axes[1][i])),
            height: station.upward + nudge[2],
            axes,
            sin_cos: sin_cos(station.northing),
            curvature: earth.curvature(),
            limit,
            bend: None,
        }
    }

    /// A lower bound on the squared distance to mass between two heights, whose feet are at least
    /// `across` away. It is in the metres of height zero, in which sides are measured.
    #[inline]
    pub fn gap_squared(&self, across: f64, heights: Interval) -> f64 {
        let stretch = |height: f64| 1.0 + self.curvature * height;
        let vertical = heights.distance(self.height);
        let shrink = greater(2.0 - stretch(heights.high), 0.1).min(1.0);
        (across * across * stretch(self.height) * stretch(heights.low) + vertical * vertical)
            * (shrink * shrink)
    }
}
