//! Fixed pictures under a heading, and the layout and titles that they share.

use crate::Prism;
use crate::plot::axis::WIDE;
use crate::plot::figure::Figure;
use crate::plot::table::number;

pub(super) const AXES: [&str; 3] = ["Easting", "Northing", "Upward"];

/// Figures with their captions. One that has none is left out of the page.
pub(super) struct Chapter {
    pub heading: &'static str,
    pub figures: Vec<(Figure, String)>,
}

impl Chapter {
    pub fn new(heading: &'static str) -> Self {
        Self { heading, figures: Vec::new() }
    }

    pub fn with(mut self, figure: Figure, caption: &str) -> Self {
        self.figures.push((figure, caption.into()));
        self
    }
}

/// A figure for two wide panels.
pub(super) fn wide() -> Figure {
    Figure::new("").columns(2).panel_size(720, 400)
}

/// As in "Northing 6006.25 km".
pub(super) fn plane_title(axis: usize, at: f64, window: &Prism) -> String {
    let name = AXES[axis];
    match window.sides()[axis] {
        span if span >= WIDE => format!("{name} {:.2} km", at / 1e3),
        span if span >= 100.0 => format!("{name} {at:.0} m"),
        _ => format!("{name} {} m", number(at, if at.abs() < 100.0 { 3 } else { 8 })),
    }
    .replace('-', "−")
}
