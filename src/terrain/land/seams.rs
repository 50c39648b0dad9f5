//! Cutting out of a grid what finer ones cover.
//!
//! The finer grids' outlines are drawn in this one's coordinates, and divide the cells that they
//! cross into trapezoids. One point of each then tells whether it shows, so the outlines need no
//! order and may cross.

use super::outline::runs;
use super::sheet::{Cover, Piece, Sheet};
use crate::terrain::map::longitude_near;
use crate::terrain::shape::{Quadric, Rectangle};

type Segment = [[f64; 2]; 2];

/// An outline that another map bends is followed to this share of the finer grid's cell, or to
/// [`LEAST_SAG`] metres, below which a projection's rounding would show.
const SAG: f64 = 1e-6;
const LEAST_SAG: f64 = 1e-5;
/// Where a map tears, as at a pole, halving a segment would never end.
const MOST_HALVINGS: usize = 20;
/// Trapezoids grow in number as the square of the segments, so a cell with more is quartered first.
const FEW_SEGMENTS: usize = 6;
const MOST_QUARTERINGS: usize = 16;

pub(in crate::terrain) fn cover(sheet: &Sheet, finer: &[Sheet]) -> Cover {
    let whole = sheet.rectangle([0; 2], sheet.cell_counts());
    let mut segments = Vec::new();
    for fine in finer {
        let sag = (SAG * fine.spacing).max(LEAST_SAG) / sheet.frame.unit();
        let mut pen = Pen { sheet, fine, sag, whole, segments: &mut segments };
        runs(fine).iter().for_each(|run| pen.draw(run.ends(fine), 0));
    }
    let mut cutter = Cutter { sheet, finer, cover: Cover::default() };
    cutter.divide([0; 2], sheet.cell_counts(), &segments);
    cutter.cover
}

struct Pen<'a> {
    sheet: &'a Sheet,
    fine: &'a Sheet,
    sag: f64,
    whole: Rectangle,
    segments: &'a mut Vec<Segment>,
}

impl Pen<'_> {
    /// Adds the image of a straight line of the finer grid.
    fn draw(&mut self, [from, to]: Segment, halvings: usize) {
        let (ours, theirs) = (&self.sheet.frame, &self.fine.frame);
        if ours.is_same(theirs) {
            return self.keep([from, to]);
        }
        let along = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
        // Two points within, since the middle alone would miss an S.
        let images = [from, along(0.3), along(0.7), to].map(|point| ours.take_from(theirs, point));
        if let [Some(start), Some(mut early), Some(mut late), Some(mut end)] = images {
            if ours.is_in_degrees() {
                early[0] = longitude_near(early[0], start[0]);
                late[0] = longitude_near(late[0], early[0]);
                end[0] = longitude_near(end[0], late[0]);
            }
            let [dx, dy] = [end[0] - start[0], end[1] - start[1]];
            let off = |[x, y]: [f64; 2]| ((x - start[0]) * dy - (y - start[1]) * dx).abs();
            let (length, sag) = (dx.hypot(dy), off(early).max(off(late)));
            if length > 0.0 && sag <= self.sag * length {
                return self.keep([start, end]);
            }
            let outside = |axis: usize| self.whole.side(axis).distance(start[axis]);
            let is_far = |axis: usize| outside(axis) > 2.0 * length + 4.0 * sag / length;
            if is_far(1) || (is_far(0) && !ours.is_in_degrees()) {
                return;
            }
        } else if halvings >= MOST_HALVINGS / 2 {
            return;
        }
        if halvings < MOST_HALVINGS {
            self.draw([from, along(0.5)], halvings + 1);
            self.draw([along(0.5), to], halvings + 1);
        }
    }

    fn keep(&mut self, segment: Segment) {
        let turns: &[f64] =
            if self.sheet.frame.is_in_degrees() { &[0.0, -1.0, 1.0, -2.0, 2.0] } else { &[0.0] };
        let copies = turns.iter().map(|turns| segment.map(|[x, y]| [x + 360.0 * turns, y]));
        self.segments.extend(copies.filter_map(|copy| clip(copy, &self.whole)));
    }
}

/// The part of a segment inside a rectangle (Liang and Barsky, 1984). One along a side has none.
fn clip([from, to]: Segment, within: &Rectangle) -> Option<Segment> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for axis in 0..2 {
        let (step, low, high) = (to[axis] - from[axis], within.low[axis], within.high[axis]);
        if step == 0.0 {
            if from[axis] <= low || from[axis] >= high {
                return None;
            }
        } else {
            let [first, second] = [low, high].map(|side| (side - from[axis]) / step);
            (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second)));
        }
    }
    let at = |share: f64| {
        [0, 1].map(|axis| {
            let along =
                if share == 1.0 { to[axis] } else { from[axis] + share * (to[axis] - from[axis]) };
            along.clamp(within.low[axis], within.high[axis])
        })
    };
    (enter < leave).then(|| [at(enter), at(leave)])
}

fn clip_all(segments: &[Segment], within: &Rectangle) -> Vec<Segment> {
    segments.iter().filter_map(|&segment| clip(segment, within)).collect()
}

struct Cutter<'a> {
    sheet: &'a Sheet,
    finer: &'a [Sheet],
    cover: Cover,
}

impl Cutter<'_> {
    fn shows(&self, point: [f64; 2]) -> bool {
        !self.finer.iter().any(|fine| fine.covers(&self.sheet.frame, point))
    }

    /// Settles the cells from `start` to `end`, given the segments among them.
    fn divide(&mut self, start: [usize; 2], end: [usize; 2], segments: &[Segment]) {
        let rectangle = self.sheet.rectangle(start, end);
        let axis = usize::from(end[1] - start[1] > end[0] - start[0]);
        if segments.is_empty() {
            if !self.shows(rectangle.centre()) {
                self.hide(start, end);
            }
        } else if end[axis] - start[axis] == 1 {
            let mut pieces = Vec::new();
            self.cut(rectangle, segments, 0, &mut pieces);
            self.hide(start, end);
            self.cover.pieces.insert(start[1] * self.sheet.cell_counts()[0] + start[0], pieces);
        } else {
            let (mut first_end, mut second_start) = (end, start);
            first_end[axis] = start[axis].midpoint(end[axis]);
            second_start[axis] = first_end[axis];
            for (start, end) in [(start, first_end), (second_start, end)] {
                self.divide(start, end, &clip_all(segments, &self.sheet.rectangle(start, end)));
            }
        }
    }

    fn hide(&mut self, start: [usize; 2], end: [usize; 2]) {
        let [columns, rows] = self.sheet.cell_counts();
        self.cover.is_hidden.resize(columns * rows, false);
        for row in start[1]..end[1] {
            self.cover.is_hidden[row * columns..][start[0]..end[0]].fill(true);
        }
    }

    /// Adds what shows of a rectangle.
    fn cut(&self, within: Rectangle, segments: &[Segment], depth: usize, pieces: &mut Vec<Piece>) {
        if segments.len() > FEW_SEGMENTS && depth < MOST_QUARTERINGS {
            for quarter in within.halves([true; 2]) {
                self.cut(quarter, &clip_all(segments, &quarter), depth + 1, pieces);
            }
            return;
        }
        let mut stops = vec![within.low[0], within.high[0]];
        for (index, segment) in segments.iter().enumerate() {
            stops.extend(segment.map(|[x, _]| x));
            stops.extend(segments[..index].iter().filter_map(|other| crossing(segment, other)));
        }
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        for strip in stops.windows(2).map(|pair| [pair[0], pair[1]]) {
            let spans = |[from, to]: &&Segment| {
                from[0].min(to[0]) <= strip[0] && strip[1] <= from[0].max(to[0])
            };
            let across = segments.iter().filter(spans).map(|line| strip.map(|x| height(line, x)));
            let mut lines: Vec<_> =
                across.chain([[within.low[1]; 2], [within.high[1]; 2]]).collect();
            lines.sort_by(|a, b| (a[0] + a[1]).total_cmp(&(b[0] + b[1])));
            for (lower, upper) in lines.iter().zip(&lines[1..]).filter(|(a, b)| a != b) {
                let middle = 0.25 * ((lower[0] + lower[1]) + (upper[0] + upper[1]));
                if self.shows([0.5 * (strip[0] + strip[1]), middle]) {
                    pieces.extend(trapezoid(strip, *lower, *upper));
                }
            }
        }
    }
}

fn height([from, to]: &Segment, x: f64) -> f64 {
    from[1] + (x - from[0]) / (to[0] - from[0]) * (to[1] - from[1])
}

/// The first coordinate of the point where two segments cross.
fn crossing([a, b]: &Segment, [c, d]: &Segment) -> Option<f64> {
    let turn = |p: &[f64; 2], q: &[f64; 2], r: &[f64; 2]| {
        (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
    };
    let (before, after) = (turn(c, d, a), turn(c, d, b));
    let crosses = before * after < 0.0 && turn(a, b, c) * turn(a, b, d) < 0.0;
    crosses.then(|| a[0] + before / (before - after) * (b[0] - a[0]))
}

/// The area between two lines across a strip, as a right triangle on each and a rectangle between.
/// Where the triangles overlap, the rectangle counts negative.
fn trapezoid(strip: [f64; 2], lower: [f64; 2], upper: [f64; 2]) -> impl Iterator<Item = Piece> {
    let between =
        |[a, b]: [f64; 2]| Rectangle { low: [strip[0], a.min(b)], high: [strip[1], a.max(b)] };
    let triangle = |line: [f64; 2], outward: f64| {
        let rise = (line[1] - line[0]) / (strip[1] - strip[0]);
        let centre = between(line).centre();
        let cut = Quadric { centre, slope: [-outward * rise, outward], ..Quadric::default() };
        Piece { rectangle: between(line), cut: Some(cut), sign: 1.0 }
    };
    let (floor, ceiling) = (lower[0].max(lower[1]), upper[0].min(upper[1]));
    let sign = if floor <= ceiling { 1.0 } else { -1.0 };
    let middle = Piece { rectangle: between([floor, ceiling]), cut: None, sign };
    let pieces = [triangle(lower, -1.0), middle, triangle(upper, 1.0)];
    pieces.into_iter().filter(|piece| piece.rectangle.has_area())
}
