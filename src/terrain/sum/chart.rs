//! From a grid's coordinates to points in space, quickly and smoothly.
//!
//! A map projection is too slow to call for each quadrature node, so a polynomial stands in for it
//! over each block. Near a station, positions are worked out from offsets, and so keep their
//! relative precision however small they are.

use std::f64::consts::PI;
use std::sync::Arc;

use super::observer::Observer;
use super::polynomial::{Polynomial, area};
use crate::kernel::number::Number;
use crate::terrain::map::{DEGREE, Frame, Point, dot, longitude_near, minus, sin_cos};
use crate::terrain::shape::{Rectangle, greater, lesser};
use crate::terrain::{EARTH_RADIUS, Earth};

const RADIAN: f64 = PI / 180.0;

/// No polynomial is fitted over more of a turn than this, unless it is for a single leaf.
const WIDEST_TURN: f64 = 0.4;
const MOST_TERMS: usize = 14;

#[derive(Clone)]
pub(super) enum Chart {
    /// The grid is in the metres of a flat Earth.
    Plane,
    /// It is in the longitudes and latitudes of the sphere.
    Degrees,
    Fitted(Arc<Fit>),
}

pub(super) struct Fit {
    over: Rectangle,
    /// The foot of the rectangle's centre, which the polynomial counts from.
    middle: Point,
    polynomial: Polynomial,
    turn: f64,
    is_in_degrees: bool,
}

/// Upper bounds on how a grid's coordinates stretch, over some rectangle.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// Metres for each unit of each coordinate.
    metres: [f64; 2],
    /// The cosine of the angle between the two.
    skew: f64,
    /// Radians that a line of the grid may turn through for each unit.
    turn: f64,
}

/// The size of a rectangle on the ground.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub half: [f64; 2],
    /// The angle that each half-side turns through.
    pub turn: [f64; 2],
    /// No point is farther from the centre.
    pub radius: f64,
}

impl Scale {
    #[inline]
    pub fn span(&self, [x, y]: [f64; 2]) -> Span {
        let [across, along] = [x * self.metres[0], y * self.metres[1]];
        let radius = (across * across + along * along + 2.0 * self.skew * across * along).sqrt();
        Span { half: [across, along], turn: [x * self.turn, y * self.turn], radius }
    }
}

impl Span {
    /// The nearness of a side that rises by `rise`, given the reciprocal of the squared gap. An
    /// arc comes nearer than a straight line: its nearness is turn/ln(1 + gap × turn/half).
    #[inline]
    pub fn nearness(&self, axis: usize, rise: f64, per_gap_squared: f64) -> f64 {
        ((self.half[axis] * self.half[axis] + rise * rise) * per_gap_squared).sqrt()
            + 0.5 * self.turn[axis]
    }
}

impl Chart {
    /// A chart of a rectangle, which is `inherited` unless a shorter polynomial now does. There is
    /// none if the rectangle is too large and not `is_needed`, or if the map fails in it.
    pub fn over(
        rectangle: &Rectangle,
        frame: &Frame,
        inherited: Option<&Self>,
        tolerance: f64,
        is_needed: bool,
    ) -> Option<Self> {
        match (&frame.map, frame.earth) {
            (None, Earth::Flat) => return Some(Self::Plane),
            (None, Earth::Sphere) => return Some(Self::Degrees),
            _ => {}
        }
        // The usual projections bend their lines at most about twice as fast as the Earth does.
        let turn = 2.0 * frame.unit() / EARTH_RADIUS;
        let widest = turn * greater(rectangle.half()[0], rectangle.half()[1]);
        let degree = (1e-3 * tolerance).ln() / (0.5 * widest).min(0.5).ln();
        let terms = (degree.ceil() as usize + 1).clamp(3, MOST_TERMS);
        let serves =
            |chart: &Self| matches!(chart, Self::Fitted(fit) if fit.polynomial.terms() <= terms);
        if inherited.is_some_and(serves) || (widest > WIDEST_TURN && !is_needed) {
            return inherited.cloned();
        }
        let fit = || {
            let middle = frame.foot(rectangle.centre())?;
            let offset = |point| frame.foot(point).map(|foot| minus(foot, middle));
            let polynomial = Polynomial::fitted(rectangle, terms, offset)?;
            // Some maps bend faster, or tear. A smaller rectangle may then do better.
            let [x, y] = rectangle.half().map(|half| 0.9 * half);
            let truth = offset([rectangle.centre()[0] + x, rectangle.centre()[1] + y])?;
            let miss = minus(polynomial.at(x, y)[0], truth);
            let is_true = dot(miss, miss) <= tolerance * tolerance * dot(truth, truth) + 1e-10;
            let is_in_degrees = frame.is_in_degrees();
            let fit = Fit { over: *rectangle, middle, polynomial, turn, is_in_degrees };
            (is_true || is_needed).then(|| Self::Fitted(Arc::new(fit)))
        };
        fit().or_else(|| inherited.cloned())
    }

    pub fn scale(&self, over: &Rectangle) -> Scale {
        match self {
            Self::Plane => Scale { metres: [1.0; 2], skew: 0.0, turn: 0.0 },
            Self::Degrees => {
                let (_, widest) = sin_cos(over.side(1).distance(0.0));
                Scale { metres: [DEGREE * widest, DEGREE], skew: 0.0, turn: RADIAN }
            }
            Self::Fitted(fit) => {
                let [x, y] = fit.offset(over.centre());
                let [_, by_x, by_y] = fit.polynomial.at(x, y);
                let lengths = [by_x, by_y].map(|side| dot(side, side).sqrt());
                let change = fit.turn * (over.half()[0] + over.half()[1]);
                let longer = greater(lengths[0], lengths[1]);
                let cosine = dot(by_x, by_y) / (lengths[0] * lengths[1]).max(f64::MIN_POSITIVE);
                Scale {
                    metres: lengths.map(|length| length + change * longer),
                    skew: (cosine.abs() + change).min(1.0),
                    turn: fit.turn,
                }
            }
        }
    }

    /// At each crossing of `xs` and `ys`, the foot and the square metres to a square unit.
    pub fn lattice(&self, xs: &[f64], ys: &[f64]) -> Vec<(Point, f64)> {
        let crossings = ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
        let mut lattice = Vec::with_capacity(xs.len() * ys.len());
        match self {
            Self::Plane => lattice.extend(crossings.map(|[x, y]| ([x, y, 0.0], 1.0))),
            Self::Degrees => {
                let meridians: Vec<_> = xs.iter().map(|x| x.to_radians().sin_cos()).collect();
                for (sin, cos) in ys.iter().map(|&y| sin_cos(y)) {
                    let (across, up) = (EARTH_RADIUS * cos, EARTH_RADIUS * sin);
                    let foot = |&(y, x): &(f64, f64)| {
                        ([across * x, across * y, up], DEGREE * DEGREE * cos)
                    };
                    lattice.extend(meridians.iter().map(foot));
                }
            }
            Self::Fitted(fit) => lattice.extend(crossings.map(|point| {
                let [x, y] = fit.offset(point);
                let [offset, by_x, by_y] = fit.polynomial.at(x, y);
                ([0, 1, 2].map(|k| fit.middle[k] + offset[k]), area(by_x, by_y))
            })),
        }
        lattice
    }

    /// A rectangle as an observer sees it. `located` is the observer in the grid's coordinates.
    pub fn view(&self, of: &Rectangle, observer: &Observer, located: Option<[f64; 2]>) -> View {
        let (scale, nudge, centre) = (self.scale(of), observer.nudge, of.centre());
        let wrapped = |[x, y]: [f64; 2]| [longitude_near(x, centre[0]), y];
        let (origin, lens) = match self {
            Self::Plane => (observer.position, Lens::Plane),
            Self::Degrees => {
                let origin = wrapped(observer.position);
                let farthest = |axis: usize| (centre[axis] - origin[axis]).abs() + of.half()[axis];
                let terms = match greater(farthest(0), farthest(1)) {
                    ..2.0 => 4,
                    ..30.0 => 7,
                    _ => SINE.len(),
                };
                (origin, Lens::Degrees { sin_cos: observer.sin_cos, terms })
            }
            Self::Fitted(fit) => {
                let is_within = |point: &[f64; 2]| {
                    (0..2)
                        .all(|axis| fit.offset(*point)[axis].abs() <= 1.05 * fit.over.half()[axis])
                };
                let located =
                    located.map(|point| if fit.is_in_degrees { wrapped(point) } else { point });
                let anchor = located.filter(is_within);
                let origin = anchor.unwrap_or(centre);
                let mut polynomial = fit.polynomial.about(fit.offset(origin));
                let coefficients = polynomial.coefficients_mut();
                coefficients[0] = minus(coefficients[0], minus(observer.foot, fit.middle));
                coefficients.iter_mut().for_each(|c| *c = observer.axes.map(|axis| dot(axis, *c)));
                // The charts that meet at a station must agree on where it is, to the last bit.
                if anchor.is_some() {
                    coefficients[0] = [-nudge[0], -nudge[1], 0.0];
                }
                (origin, Lens::Fitted(polynomial))
            }
        };
        let parallels_margin = match self {
            Self::Plane => None,
            Self::Degrees => Some(1.0),
            Self::Fitted(fit) => fit.is_in_degrees.then_some(2.0),
        };
        View { origin, scale, nudge, parallels_margin, lens }
    }
}

impl Fit {
    fn offset(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [x - self.over.centre()[0], y - self.over.centre()[1]]
    }
}

/// Part of a grid, from one observer.
pub(super) struct View {
    /// Offsets count from here, in the grid's coordinates.
    pub origin: [f64; 2],
    pub scale: Scale,
    nudge: [f64; 2],
    /// For a grid in degrees, how much longer a parallel may be than on the sphere.
    parallels_margin: Option<f64>,
    lens: Lens,
}

enum Lens {
    Plane,
    Degrees { sin_cos: (f64, f64), terms: usize },
    Fitted(Polynomial),
}

/// A foot, from the observer's own and along its axes.
#[derive(Clone, Copy)]
pub(super) struct Sight<N> {
    pub east: N,
    pub north: N,
    pub chord_squared: N,
    /// Square metres to a square unit of the grid.
    pub area: N,
}

impl<N: Number> Sight<N> {
    #[inline(always)]
    pub fn new([east, north, up]: [N; 3], area: N) -> Self {
        Self { east, north, chord_squared: east * east + north * north + up * up, area }
    }
}

impl View {
    #[inline(always)]
    pub fn sight<N: Number>(&self, x: N, y: N) -> Sight<N> {
        let nudge = [x.constant(self.nudge[0]), x.constant(self.nudge[1])];
        match &self.lens {
            Lens::Plane => Sight::new([x - nudge[0], y - nudge[1], x.zero()], x.constant(1.0)),
            &Lens::Degrees { sin_cos: (sin, cos), terms } => {
                let ((sin_x, versine_x), (sin_y, versine_y)) = (angle(x, terms), angle(y, terms));
                let parallel = x.constant(cos) - versine_y * cos - sin_y * sin;
                let inward = parallel * versine_x;
                let east = parallel * sin_x * EARTH_RADIUS - nudge[0];
                let north = (sin_y + inward * sin) * EARTH_RADIUS - nudge[1];
                let up = (versine_y + inward * cos) * -EARTH_RADIUS;
                Sight::new([east, north, up], parallel * (DEGREE * DEGREE))
            }
            Lens::Fitted(polynomial) => {
                let [foot, by_x, by_y] = polynomial.at(x, y);
                Sight::new(foot, area(by_x, by_y))
            }
        }
    }

    /// The distance to a rectangle's centre, and its size.
    #[inline]
    pub fn look(&self, rectangle: &Rectangle) -> (f64, Span) {
        let ([x, y], half, mut scale) = (rectangle.centre(), rectangle.half(), self.scale);
        let sight = self.sight(x, y);
        // Toward a pole, parallels shrink to nothing even within one cell.
        if let Some(margin) = self.parallels_margin {
            let meridian = scale.metres[1];
            let parallel = sight.area / meridian + meridian * RADIAN * half[1];
            scale.metres[0] = lesser(scale.metres[0], margin * parallel);
        }
        (sight.chord_squared.sqrt(), scale.span(half))
    }
}

/// Taylor's coefficients of sin(x)/x and cos(x) in x². They reach rounding up to 135°.
const SINE: [f64; 14] = taylor(1.0);
const COSINE: [f64; 14] = taylor(0.0);

const fn taylor(mut power: f64) -> [f64; 14] {
    let (mut coefficients, mut k) = ([1.0; 14], 1);
    while k < coefficients.len() {
        coefficients[k] = -coefficients[k - 1] / ((power + 1.0) * (power + 2.0));
        (power, k) = (power + 2.0, k + 1);
    }
    coefficients
}

/// The sine of an angle in degrees, and 1 − its cosine, by way of half the angle.
#[inline(always)]
fn angle<N: Number>(degrees: N, terms: usize) -> (N, N) {
    let half = degrees * (0.5 * RADIAN);
    let (square, mut sin, mut cos) = (half * half, half.zero(), half.zero());
    for k in (0..terms).rev() {
        sin = sin.mul_add(square, half.constant(SINE[k]));
        cos = cos.mul_add(square, half.constant(COSINE[k]));
    }
    let sin = sin * half;
    (sin * cos * 2.0, sin * sin * 2.0)
}
