//! Points and boxes in space, seen from above and to one side.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect, TICK_SIZE, TITLE_SIZE};
use super::colour::{self, INK, MISSING, Rgb};
use crate::Prism;

/// The eye's angles in radians, chosen so that the rows of a lattice do not hide each other.
const TURN: f64 = 0.55;
const TILT: f64 = 0.40;

/// A parallel projection of groups of points, inside a labelled box.
#[derive(Clone)]
pub struct View {
    title: String,
    space: Prism,
    outlines: Vec<Prism>,
    groups: Vec<(String, Vec<[f64; 3]>)>,
}

/// Rightward, upward and toward the eye.
fn project([east, north, up]: [f64; 3]) -> [f64; 3] {
    let away = north * TURN.cos() - east * TURN.sin();
    [
        east * TURN.cos() + north * TURN.sin(),
        up * TILT.cos() + away * TILT.sin(),
        up * TILT.sin() - away * TILT.cos(),
    ]
}

/// The corner whose bits choose the high bound along east, north and up.
fn corner(prism: &Prism, bits: usize) -> [f64; 3] {
    std::array::from_fn(|axis| prism.bounds()[2 * axis + (bits >> axis & 1)])
}

impl View {
    /// An empty view of the box `space`.
    pub fn new(title: &str, space: Prism) -> Self {
        Self { title: title.into(), space, outlines: Vec::new(), groups: Vec::new() }
    }

    /// Adds the edges of a prism.
    pub fn outline(mut self, prism: Prism) -> Self {
        self.outlines.push(prism);
        self
    }

    /// Adds points as easting, northing and upward, with a colour and a legend entry of their own.
    pub fn points(mut self, name: &str, points: Vec<[f64; 3]>) -> Self {
        self.groups.push((name.into(), points));
        self
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, cell: Rect) {
        let area = Rect { top: cell.top + 52.0, bottom: cell.bottom - 34.0, ..cell };
        let corners: [_; 8] = std::array::from_fn(|bits| project(corner(&self.space, bits)));
        let [x, y, depth] = [0, 1, 2].map(|axis| Axis::around(corners.map(|c| c[axis]), false));
        let scale = ((area.width() - 120.0) / x.span()).min(area.height() / y.span());
        let place = |position: [f64; 3]| -> Point {
            let ([across, up, _], centre) = (project(position), area.centre());
            [centre[0] + scale * (across - x.value(0.5)), centre[1] - scale * (up - y.value(0.5))]
        };
        let draw_box = |canvas: &mut Canvas, prism: &Prism, width: f64, colour: Rgb| {
            for (bits, axis) in (0..8).flat_map(|bits| [1, 2, 4].map(|axis| (bits, axis))) {
                if bits & axis == 0 {
                    canvas.line(
                        &[bits, bits | axis].map(|b| place(corner(prism, b))),
                        width,
                        colour,
                    );
                }
            }
        };
        draw_box(canvas, &self.space, 0.7, MISSING);

        let groups = self.groups.iter().enumerate();
        let mut dots: Vec<_> = groups
            .clone()
            .flat_map(|(group, (_, points))| points.iter().map(move |&point| (point, group)))
            .filter(|(point, _)| area.contains(place(*point)))
            .collect();
        dots.sort_by(|a, b| project(a.0)[2].total_cmp(&project(b.0)[2]));
        let radius = if dots.len() > 1500 { 1.3 } else { 2.0 };
        for (point, group) in dots {
            // Distant points are paler.
            let haze = 0.55 * (1.0 - depth.fraction(project(point)[2])).clamp(0.0, 1.0);
            let pale =
                colour::series(group).map(|part| part + (haze * f64::from(255 - part)) as u8);
            canvas.dot(place(point), radius, pale);
        }
        self.outlines.iter().for_each(|prism| draw_box(canvas, prism, 1.2, INK));

        // Each axis is named along an outer edge: its first corner, and the way to push the text.
        let edges = [
            ("Easting", 0, [-10.0, 14.0]),
            ("Northing", 1, [22.0, 10.0]),
            ("Upward", 0, [-14.0, 0.0]),
        ];
        for (axis, (name, start, push)) in edges.into_iter().enumerate() {
            let ends = [start, start | 1 << axis].map(|bits| corner(&self.space, bits));
            let beside = |share: f64, distance: f64| {
                let at =
                    place(std::array::from_fn(|a| ends[0][a] + share * (ends[1][a] - ends[0][a])));
                [at[0] + distance * push[0], at[1] + distance * push[1]]
            };
            let span = Axis::around(ends.map(|end| end[axis]), false);
            for (share, text) in span.vertical_ticks(140.0).marks {
                if (0.05..0.95).contains(&share) {
                    canvas.text(
                        &text,
                        beside(share, if axis == 2 { 1.0 } else { 0.7 }),
                        9.0,
                        Align::Centre,
                    );
                }
            }
            let align = [Align::Centre, Align::Left, Align::Upright][axis];
            canvas.text(
                &format!("{name} (m)"),
                beside(0.5, [1.9, 1.3, 2.5][axis]),
                TICK_SIZE,
                align,
            );
        }

        canvas.title(
            &self.title,
            [cell.centre()[0], cell.top + 16.0],
            TITLE_SIZE,
            cell.width() - 12.0,
        );
        let entries: Vec<_> =
            groups.map(|(group, (name, _))| (&**name, colour::series(group))).collect();
        canvas.legend(Rect { top: cell.top + 22.0, ..cell }, &entries, &[]);
    }
}
