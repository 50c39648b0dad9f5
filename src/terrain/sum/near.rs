//! The field of one leaf's cells at one observer, by quadrature over vertical lines.

use fearless_simd::{Level, Simd};

use super::Accuracy;
use super::chart::{Chart, Span, View};
use super::cubature::{Cubature, Integrand, Verdict};
use super::lines::{SOFTENING, add_line, total};
use super::observer::{Bend, Observer, Sums};
use super::pyramid::Block;
use crate::kernel::number::{LANES, Lanes, Number, Vector, vectorized};
use crate::terrain::land::sheet::Sheet;
use crate::terrain::land::slab::{Cutting, Horizon, Slab};
use crate::terrain::shape::{Interval, Quadric, Rectangle, both, greater, lesser};

/// A rectangle is halved until its nearness is below this. Larger ones would need more nodes than
/// their halves.
const NEAREST: f64 = 1.0;

/// From this many of its radii away, one gap does for all a leaf's cells.
const DISTANT: f64 = 8.0;

/// For the tensor, a side within this many metres of a station goes through it. Otherwise rounding
/// could open a crack there, between two grids or where longitudes start again.
const SNAP: f64 = 1e-7;

/// The steepest slope of (1 − x²)².
const BEND_SLOPE: f64 = 1.54;

const BATCH: usize = 32;

/// Lines that wait for the vector loop: two offsets, two heights and a weight.
pub(super) struct Batch([[Lanes; BATCH]; 5]);

impl Batch {
    pub fn new() -> Self {
        Self([[Lanes::default(); BATCH]; 5])
    }
}

pub(super) struct Leaf<'a> {
    pub sheet: &'a Sheet,
    pub block: &'a Block,
    pub chart: &'a Chart,
    pub accuracy: &'a Accuracy,
    pub level: Level,
}

impl Leaf<'_> {
    pub fn field(&self, observer: &Observer, located: Option<[f64; 2]>, batch: &mut Batch) -> Sums {
        let Self { sheet, block, accuracy, level, .. } = *self;
        let whole = sheet.rectangle(block.start, block.end);
        let view = self.chart.view(&whole, observer, located);
        let whole = whole.seen_from(view.origin, 0.0);
        let (chord, span) = view.look(&whole);
        let gap_squared = observer.gap_squared(greater(chord - span.radius, 0.0), block.heights());
        let is_distant = observer.bend.is_none() && gap_squared > (DISTANT * span.radius).powi(2);
        let cell = is_distant.then(|| view.scale.span(block.widest_cell(sheet)));
        let distant =
            cell.map(|cell| both(|axis| cell.nearness(axis, block.rise, gap_squared.recip())));
        let mut lines = Lines {
            distant: distant.filter(|&[across, along]| greater(across, along) <= NEAREST),
            longest: lesser(sheet.spacing, observer.limit),
            view: &view,
            count: 0,
            sums: Sums::default(),
            observer,
            accuracy,
            level,
            batch,
        };
        let degree = degree(sheet) + if observer.bend.is_some() { 4 } else { 0 };
        let disc = Disc { view: &view, observer, cubature: Cubature { accuracy, degree } };
        let is_inside = chord + span.radius <= observer.limit;
        let rim = if is_inside { None } else { disc.rim(&whole, &span) };
        let cutting = Cutting {
            origin: view.origin,
            snap: if accuracy.order == 2 { SNAP / sheet.frame.unit() } else { 0.0 },
            is_plain: observer.bend.is_some(),
        };
        for cell in block.cells() {
            let seen =
                || sheet.rectangle(cell, both(|axis| cell[axis] + 1)).seen_from(view.origin, 0.0);
            let excess =
                if is_inside { Interval::EMPTY } else { disc.excess(&seen(), rim.as_ref()) };
            let is_cut = excess.high > 0.0;
            if is_cut && excess.low >= 0.0 {
                continue;
            }
            sheet.for_each_slab(cell, cutting, |slab| {
                if !slab.has_mass() && observer.bend.is_none() {
                    return;
                }
                if !is_cut || rim.is_some() {
                    let rim = rim.as_ref().filter(|_| is_cut);
                    disc.cubature.integrate(&mut lines, slab, &slab.rectangle, rim);
                } else {
                    disc.integrate(&mut lines, slab, &slab.rectangle);
                }
            });
        }
        lines.flush();
        lines.sums
    }
}

/// The degree along each axis of a slab's mass for each unit of area: one for its thickness or for
/// the area's change on a sphere, and one for its density.
pub(super) fn degree(sheet: &Sheet) -> usize {
    1 + usize::from(sheet.rock.varies())
}

/// What an observer's limit takes in.
struct Disc<'a> {
    view: &'a View,
    observer: &'a Observer,
    cubature: Cubature<'a>,
}

impl Disc<'_> {
    /// The squared distance less the squared limit, if over this rectangle that is a quadric to
    /// within the tolerance.
    fn rim(&self, over: &Rectangle, span: &Span) -> Option<Quadric> {
        let (limit, tolerance) = (self.observer.limit, self.cubature.accuracy.tolerance);
        let (turn, size) = (greater(span.turn[0], span.turn[1]), span.radius / limit);
        // A bend has no mass at its rim.
        let allowed = if self.observer.bend.is_some() { tolerance.sqrt() } else { tolerance };
        let excess = |[x, y]: [f64; 2]| self.view.sight(x, y).chord_squared - limit * limit;
        (turn * size * (size + turn) <= allowed).then(|| Quadric::fitted(over, excess))
    }

    /// Bounds on something that is positive beyond the limit, over a rectangle.
    #[inline]
    fn excess(&self, rectangle: &Rectangle, rim: Option<&Quadric>) -> Interval {
        if let Some(rim) = rim {
            return rim.survey(rectangle).0;
        }
        let (chord, span) = self.view.look(rectangle);
        let beyond = chord - self.observer.limit;
        Interval { low: beyond - span.radius, high: beyond + span.radius }
    }

    fn integrate(&self, lines: &mut Lines<'_>, slab: &Slab<'_>, rectangle: &Rectangle) {
        let (chord, span) = self.view.look(rectangle);
        if chord - span.radius >= self.observer.limit {
        } else if chord + span.radius <= self.observer.limit {
            self.cubature.integrate(lines, slab, rectangle, None);
        } else if let Some(rim) = self.rim(rectangle, &span) {
            self.cubature.integrate(lines, slab, rectangle, Some(&rim));
        } else {
            let along = both(|axis| {
                span.half[axis] >= 0.5 * span.half[1 - axis]
                    || span.turn[axis] > span.turn[1 - axis]
            });
            rectangle.halves(along).for_each(|half| self.integrate(lines, slab, &half));
        }
    }
}

struct Lines<'a> {
    view: &'a View,
    observer: &'a Observer,
    accuracy: &'a Accuracy,
    level: Level,
    /// The nearness of any cell, if one gap does for the whole leaf.
    distant: Option<[f64; 2]>,
    /// The field's scale is at least that of a slab as thick as this, or as the real one.
    longest: f64,
    batch: &'a mut Batch,
    count: usize,
    sums: Sums,
}

impl Integrand for Lines<'_> {
    #[inline]
    fn judge(&self, slab: &Slab<'_>, rectangle: &Rectangle) -> Verdict {
        if let Some(nearness) = self.distant {
            return Verdict::Smooth(nearness, 1.0);
        }
        let ((ground, ground_rise), (datum, datum_rise)) =
            (slab.ground.survey(rectangle), slab.datum.survey(rectangle));
        let (chord, span) = self.view.look(rectangle);
        let across = greater(chord - span.radius, 0.0);
        let per_gap = |heights: Interval| {
            (self.observer.gap_squared(across, heights) + SOFTENING * SOFTENING).recip()
        };
        let mut thickness = 2.0 * ground.union(datum).half();
        let nearness = if let Some(Bend { height, reach }) = self.observer.bend {
            let level = Interval { low: self.observer.height, high: self.observer.height };
            let (slope, per_gap) = (BEND_SLOPE * height.abs() / reach, per_gap(level));
            thickness = greater(thickness, height.abs());
            both(|axis| span.nearness(axis, ground_rise[axis] + slope * span.half[axis], per_gap))
        } else {
            // The kernel is singular where a line meets the station, and where either end does.
            let gaps = [per_gap(ground.union(datum)), per_gap(ground), per_gap(datum)];
            both(|axis| {
                let ends = greater(
                    span.nearness(axis, ground_rise[axis], gaps[1]),
                    span.nearness(axis, datum_rise[axis], gaps[2]),
                );
                greater(span.nearness(axis, 0.0, gaps[0]), ends)
            })
        };
        // A narrow column adds to the acceleration in proportion to its width, wherever it is. So
        // the small rectangles around a station need ever fewer nodes, and at last none.
        let narrowness = match self.accuracy.order {
            2 => 0.0,
            _ => lesser(self.longest, thickness) / span.radius,
        };
        if across == 0.0 && narrowness * self.accuracy.tolerance > 100.0 {
            return Verdict::Negligible;
        }
        verdict(nearness, if across < 8.0 * span.radius { narrowness / 16.0 } else { 1.0 })
    }

    #[inline(always)]
    fn add(&mut self, slab: &Slab<'_>, point: [f64; 2], weight: f64) {
        // For a bend, the first height is the one that it cannot fill beyond.
        let is_uncapped = self.observer.bend.is_some() && slab.horizon == Horizon::Base;
        let from = if is_uncapped { f64::MAX } else { slab.datum.bilinear_at(point) };
        let (to, mass) = (slab.ground.bilinear_at(point), weight * slab.density.bilinear_at(point));
        self.push([point[0], point[1], from, to, mass]);
        if self.count == BATCH * LANES {
            self.flush();
        }
    }
}

#[inline]
fn verdict(nearness: [f64; 2], slack: f64) -> Verdict {
    match greater(nearness[0], nearness[1]) {
        worst if worst > NEAREST => Verdict::Rough(both(|axis| nearness[axis] >= 0.6 * worst)),
        _ => Verdict::Smooth(nearness, slack),
    }
}

impl Lines<'_> {
    #[inline(always)]
    fn push(&mut self, [x, y, from, to, weight]: [f64; 5]) {
        let (vector, lane) = (self.count / LANES % BATCH, self.count % LANES);
        let [xs, ys, starts, ends, weights] = &mut self.batch.0;
        (xs[vector].0[lane], ys[vector].0[lane], weights[vector].0[lane]) = (x, y, weight);
        (starts[vector].0[lane], ends[vector].0[lane]) = (from, to);
        self.count += 1;
    }

    #[inline(never)]
    fn flush(&mut self) {
        while !self.count.is_multiple_of(LANES) {
            self.push([0.0; 5]);
        }
        let sums = match self.accuracy.order {
            2 => vectorized!(self.level, simd => self.sum::<_, true>(simd)),
            _ => vectorized!(self.level, simd => self.sum::<_, false>(simd)),
        };
        self.sums += sums;
        self.count = 0;
    }

    #[inline(always)]
    fn sum<S: Simd, const TENSOR: bool>(&self, simd: S) -> Sums {
        let [xs, ys, starts, ends, weights] = &self.batch.0;
        let mut sums = [Lanes::default().load(simd); 10];
        for index in 0..self.count / LANES {
            let sight = self.view.sight(xs[index].load(simd), ys[index].load(simd));
            let mut heights = [starts[index].load(simd), ends[index].load(simd)];
            if let Some(Bend { height, reach }) = self.observer.bend {
                let [cap, ground] = heights;
                let taper = cap.constant(1.0) - sight.chord_squared * (reach * reach).recip();
                heights = [least(ground, cap), least(ground + taper * taper * height, cap)];
            }
            let weight = weights[index].load(simd);
            add_line::<Vector<S>, TENSOR>(&mut sums, self.observer, sight, heights, weight);
        }
        total::<S, TENSOR>(&sums)
    }
}

#[inline(always)]
fn least<N: Number>(a: N, b: N) -> N {
    N::select(a.below(b), a, b)
}
