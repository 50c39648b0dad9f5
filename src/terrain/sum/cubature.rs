//! Gauss quadrature over the part of a slab that its cuts leave.
//!
//! A rectangle is halved until the kernel is smooth over it and at most one cut crosses it, gently
//! curved. Rows of nodes then end exactly on the cut, so the rule keeps its order (Saye, 2015).

use super::accuracy::{Accuracy, nodes};
use super::legendre::gauss;
use crate::terrain::land::slab::Slab;
use crate::terrain::shape::{Quadric, Rectangle, both, greater, lesser, roots};

/// A cut is gentle if its slope changes by less than this share across the rectangle.
const GENTLE: f64 = 0.2;

/// A value within this share of a cut's range is rounding, as where a coast runs through nodes.
const ROUNDING: f64 = 1e-12;

/// How the kernel looks over a rectangle.
pub(super) enum Verdict {
    Negligible,
    /// The rectangle must be halved along these axes.
    Rough([bool; 2]),
    /// The nearness along each axis, and how many times the tolerance the error may be.
    Smooth([f64; 2], f64),
}

/// What takes the nodes.
pub(super) trait Integrand {
    fn judge(&self, slab: &Slab<'_>, rectangle: &Rectangle) -> Verdict;

    /// `weight` is an area in the grid's units.
    fn add(&mut self, slab: &Slab<'_>, point: [f64; 2], weight: f64);
}

pub(super) struct Cubature<'a> {
    pub accuracy: &'a Accuracy,
    /// Along each axis, the degree of the polynomial that multiplies the kernel.
    pub degree: usize,
}

impl Cubature<'_> {
    /// Over a part of the slab, where `rim` too is negative.
    #[inline]
    pub fn integrate(
        &self,
        integrand: &mut impl Integrand,
        slab: &Slab<'_>,
        rectangle: &Rectangle,
        rim: Option<&Quadric>,
    ) {
        self.part(integrand, slab, rectangle, [slab.seam.as_ref(), rim, slab.coast.as_ref()], 1.0);
    }

    /// `share` is what is left of a rectangle after halvings for the sake of the cuts.
    fn part(
        &self,
        integrand: &mut impl Integrand,
        slab: &Slab<'_>,
        rectangle: &Rectangle,
        mut cuts: [Option<&Quadric>; 3],
        share: f64,
    ) {
        for cut in &mut cuts {
            let Some((range, _)) = cut.map(|cut| cut.survey(rectangle)) else { continue };
            if range.low >= -ROUNDING * range.half() {
                return;
            } else if range.high <= ROUNDING * range.half() {
                *cut = None;
            }
        }
        let (along, share) = match integrand.judge(slab, rectangle) {
            Verdict::Negligible => return,
            Verdict::Rough(along) => (along, share),
            Verdict::Smooth(nearness, slack) => {
                let mut active = cuts.iter().flatten();
                let Some(cut) = active.next() else {
                    let terms = both(|axis| self.accuracy.terms_with_slack(nearness[axis], slack));
                    return plain(
                        integrand,
                        slab,
                        rectangle,
                        both(|axis| nodes(terms[axis], self.degree)),
                    );
                };
                let crossing = Crossing::new(cut, rectangle);
                if active.next().is_none() && crossing.curvature <= GENTLE {
                    return self.cut(integrand, slab, rectangle, &crossing, nearness, slack);
                }
                // Only a point is left, where two cuts cross or one forks.
                if share <= 0.1 * self.accuracy.tolerance * slack {
                    if cuts.iter().flatten().all(|cut| cut.at(rectangle.centre()) < 0.0) {
                        plain(integrand, slab, rectangle, [1; 2]);
                    }
                    return;
                }
                ([true; 2], 0.25 * share)
            }
        };
        for half in rectangle.halves(along) {
            self.part(integrand, slab, &half, cuts, share);
        }
    }

    fn cut(
        &self,
        integrand: &mut impl Integrand,
        slab: &Slab<'_>,
        rectangle: &Rectangle,
        Crossing { cut, inner, curvature }: &Crossing,
        nearness: [f64; 2],
        slack: f64,
    ) {
        let (inner, outer, half) = (*inner, 1 - inner, rectangle.half());
        let terms = |nearness: f64| self.accuracy.terms_with_slack(nearness, slack);
        let row = gauss(nodes(terms(nearness[inner]), self.degree));
        // A row's end follows the cut, which mixes the two axes and adds the cut's own bend.
        let outer_terms = terms(nearness[outer] + nearness[inner] + 2.0 * curvature);
        let rows = gauss(nodes(outer_terms, 2 * self.degree + 1));

        // The rows' length has a kink wherever the cut leaves through the side that they end on.
        let [[a, b], [c, d]] =
            both(|side| roots(cut.along(outer, [-1.0, 1.0][side] * half[inner])));
        let within = |stop: f64| if stop.abs() < half[outer] { stop } else { half[outer] };
        let mut stops = [-half[outer], within(a), within(b), within(c), within(d), half[outer]];
        for (low, high) in [(1, 2), (3, 4), (1, 3), (2, 4), (2, 3)] {
            (stops[low], stops[high]) =
                (lesser(stops[low], stops[high]), greater(stops[low], stops[high]));
        }
        for strip in stops.windows(2).filter(|strip| strip[0] < strip[1]) {
            let (middle, width) = (0.5 * (strip[0] + strip[1]), 0.5 * (strip[1] - strip[0]));
            for &(node, outer_weight) in rows {
                let fixed = middle + width * node;
                let line @ [value, slope, _] = cut.along(inner, fixed);
                let root = roots(line)[0];
                let root = if root.is_finite() { root } else { -value * slope * f64::MAX };
                let end = root.clamp(-half[inner], half[inner]);
                let (from, to) = if slope > 0.0 { (-half[inner], end) } else { (end, half[inner]) };
                let (centre, length) = (0.5 * (from + to), 0.5 * (to - from));
                for &(node, weight) in if length > 0.0 { row } else { &[] } {
                    let moving = centre + length * node;
                    let [x, y] = if inner == 0 { [moving, fixed] } else { [fixed, moving] };
                    let point = [cut.centre[0] + x, cut.centre[1] + y];
                    integrand.add(slab, point, outer_weight * width * weight * length);
                }
            }
        }
    }
}

/// A cut about the centre of a rectangle that it crosses.
struct Crossing {
    cut: Quadric,
    /// The axis along which it changes most.
    inner: usize,
    /// How much that slope and the other change, as a share of it.
    curvature: f64,
}

impl Crossing {
    fn new(cut: &Quadric, rectangle: &Rectangle) -> Self {
        let (cut, half) = (cut.about(rectangle.centre()), rectangle.half());
        let rise = both(|axis| cut.slope[axis].abs() * half[axis]);
        let bulge = both(|axis| cut.curve[axis].abs() * half[axis] * half[axis]);
        let change = cut.twist.abs() * half[0] * half[1] + 2.0 * (bulge[0] + bulge[1]);
        let curvature = change / greater(greater(rise[0], rise[1]), f64::MIN_POSITIVE);
        Self { cut, inner: usize::from(rise[1] > rise[0]), curvature }
    }
}

#[inline]
fn plain(integrand: &mut impl Integrand, slab: &Slab<'_>, over: &Rectangle, counts: [usize; 2]) {
    let ([x, y], [across, along]) = (over.centre(), over.half());
    let row = gauss(counts[0]);
    for &(north, row_weight) in gauss(counts[1]) {
        let (y, row_weight) = (y + along * north, row_weight * across * along);
        for &(east, weight) in row {
            integrand.add(slab, [x + across * east, y], weight * row_weight);
        }
    }
}
