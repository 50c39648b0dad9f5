//! What a picture is made of, whatever its file format.

use super::colour::{FAINT, INK, Rgb, WHITE};
use super::font::{PIXEL_DENSITY, text_width};

/// A position in points: x to the right, y down.
pub(super) type Point = [f64; 2];

pub(super) const TITLE_SIZE: f64 = 14.0;
pub(super) const LABEL_SIZE: f64 = 12.0;
pub(super) const TICK_SIZE: f64 = 11.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Point {
        [0.5 * (self.left + self.right), 0.5 * (self.top + self.bottom)]
    }

    /// The point at these fractions of the width and the height, from the bottom left.
    pub fn at(&self, [across, up]: [f64; 2]) -> Point {
        [self.left + across * self.width(), self.bottom - up * self.height()]
    }

    pub fn contains(&self, [x, y]: Point) -> bool {
        (self.left..=self.right).contains(&x) && (self.top..=self.bottom).contains(&y)
    }

    /// The columns and rows of a raster that fills this.
    pub fn pixels(&self) -> [usize; 2] {
        [self.width(), self.height()].map(|side| (side * PIXEL_DENSITY).round().max(1.0) as usize)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upward.
    Upright,
}

pub(super) enum Mark {
    Line { points: Vec<Point>, width: f64 },
    Dot { centre: Point, radius: f64 },
    Fill(Rect),
    Polygon(Vec<Point>),
    Text { text: String, at: Point, size: f64, align: Align },
}

/// Pixels in rows from the top.
pub(super) struct Raster {
    pub area: Rect,
    pub columns: usize,
    pub pixels: Vec<Rgb>,
}

/// Marks in drawing order, all of them above the rasters.
pub(super) struct Canvas {
    pub size: [f64; 2],
    pub rasters: Vec<Raster>,
    pub marks: Vec<(Mark, Rgb)>,
}

impl Canvas {
    pub fn line(&mut self, points: &[Point], width: f64, colour: Rgb) {
        self.marks.push((Mark::Line { points: points.to_vec(), width }, colour));
    }

    pub fn dot(&mut self, centre: Point, radius: f64, colour: Rgb) {
        self.marks.push((Mark::Dot { centre, radius }, colour));
    }

    pub fn ring(&mut self, [x, y]: Point, radius: f64, colour: Rgb) {
        let angles = (0..=16).map(|step| f64::from(step) * std::f64::consts::TAU / 16.0);
        let points: Vec<_> = angles.map(|a| [x + radius * a.cos(), y + radius * a.sin()]).collect();
        self.line(&points, 1.0, colour);
    }

    pub fn fill(&mut self, area: Rect, colour: Rgb) {
        self.marks.push((Mark::Fill(area), colour));
    }

    pub fn polygon(&mut self, corners: &[Point], colour: Rgb) {
        self.marks.push((Mark::Polygon(corners.to_vec()), colour));
    }

    pub fn border(&mut self, area: Rect, colour: Rgb) {
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
        for side in corners.windows(2) {
            self.line(&[area.at(side[0]), area.at(side[1])], 0.7, colour);
        }
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, align: Align) {
        // XML cannot hold these characters, even escaped.
        let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let text = text.replace(forbidden, " ");
        if !text.is_empty() {
            self.marks.push((Mark::Text { text, at, size, align }, INK));
        }
    }

    /// Centred text, shrunk if it would be wider than `room`.
    pub fn title(&mut self, text: &str, at: Point, size: f64, room: f64) {
        let shrink = (room / text_width(text, size)).clamp(0.5, 1.0);
        self.text(text, at, size * shrink, Align::Centre);
    }

    /// A key to the named entries, in the corner of `area` that hides the fewest `points`.
    pub fn legend(&mut self, area: Rect, entries: &[(&str, Rgb)], points: &[Point]) {
        const ROW: f64 = 15.0;
        let entries: Vec<_> = entries.iter().filter(|(name, _)| !name.is_empty()).collect();
        let widths = entries.iter().map(|(name, _)| text_width(name, TICK_SIZE));
        let Some(widest) = widths.reduce(f64::max) else { return };
        let (width, height) = (widest + 28.0, ROW * entries.len() as f64 + 6.0);
        let (east, south) = (area.right - width - 6.0, area.bottom - height - 6.0);
        let (west, north) = (area.left + 6.0, area.top + 6.0);
        let corners = [[east, north], [west, north], [east, south], [west, south]]
            .map(|[left, top]| Rect { left, top, right: left + width, bottom: top + height });
        let hidden = |key: &Rect| points.iter().filter(|&&point| key.contains(point)).count();
        let key = corners.into_iter().min_by_key(hidden).unwrap_or(corners[0]);
        self.fill(key, WHITE);
        self.border(key, FAINT);
        for (row, (name, colour)) in entries.into_iter().enumerate() {
            let y = key.top + 3.0 + ROW * (row as f64 + 0.5);
            self.dot([key.left + 11.0, y], 4.0, *colour);
            self.text(name, [key.left + 21.0, y], TICK_SIZE, Align::Left);
        }
    }
}
