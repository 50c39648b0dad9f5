//! Curves, dots and histograms on linear or logarithmic axes.

use std::collections::HashSet;

use super::axis::{Axis, Frame, Labels};
use super::canvas::{Canvas, Point, Rect};
use super::colour::{self, INK, Rgb};

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Line,
    Dots,
    /// Each bar is two points: its bottom left and its top right.
    Bars,
    /// A line across the whole chart, where this coordinate has the value of the one point.
    Rule(usize),
}

#[derive(Clone)]
struct Series {
    name: String,
    style: Style,
    colour: Rgb,
    points: Vec<[f64; 2]>,
}

/// Series on shared axes. Those with a name enter the legend, and those of one name share a
/// colour. A point that an axis cannot show is left out and breaks its line.
#[derive(Clone)]
pub struct Chart {
    labels: Labels,
    series: Vec<Series>,
    log: [bool; 2],
    y_range: Option<[f64; 2]>,
}

impl Chart {
    /// An empty chart with a title and the names of its axes.
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        let labels = Labels { title: title.into(), x: x.into(), y: y.into() };
        Self { labels, series: Vec::new(), log: [false; 2], y_range: None }
    }

    /// Joins the points in their order.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.add(name, Style::Line, points.into_iter().collect())
    }

    /// Marks each point.
    pub fn dots(self, name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.add(name, Style::Dots, points.into_iter().collect())
    }

    /// Counts the values in equal bins over `range`, or over all of them.
    pub fn histogram(
        self,
        name: &str,
        values: &[f64],
        bins: usize,
        range: Option<[f64; 2]>,
    ) -> Self {
        let axis = Axis::around(range.as_ref().map_or(values, |ends| ends).iter().copied(), false);
        let bins = bins.max(1);
        let mut counts = vec![0.0; bins];
        for fraction in values.iter().map(|&value| axis.fraction(value)) {
            if (0.0..=1.0).contains(&fraction) {
                counts[((fraction * bins as f64) as usize).min(bins - 1)] += 1.0;
            }
        }
        let edge = |bin: usize| axis.value(bin as f64 / bins as f64);
        let bars = (0..bins).flat_map(|bin| [[edge(bin), 0.0], [edge(bin + 1), counts[bin]]]);
        self.add(name, Style::Bars, bars.collect())
    }

    /// A dashed level line: a target or a bound.
    pub fn level(self, name: &str, y: f64) -> Self {
        self.add(name, Style::Rule(1), vec![[f64::NAN, y]])
    }

    /// A dashed upright line: a mean or a crossover.
    pub fn upright(self, name: &str, x: f64) -> Self {
        self.add(name, Style::Rule(0), vec![[x, f64::NAN]])
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(self) -> Self {
        Self { log: [true, self.log[1]], ..self }
    }

    /// Makes the y axis logarithmic.
    pub fn log_y(self) -> Self {
        Self { log: [self.log[0], true], ..self }
    }

    /// Fixes the y axis. Points beyond it are drawn at its ends.
    pub fn y_range(self, low: f64, high: f64) -> Self {
        Self { y_range: Some([low, high]), ..self }
    }

    fn add(mut self, name: &str, style: Style, points: Vec<[f64; 2]>) -> Self {
        let namesake = self.series.iter().find(|series| !name.is_empty() && series.name == name);
        let colour = match (namesake, style) {
            (Some(series), _) => series.colour,
            (None, Style::Rule(_)) if self.series.iter().all(|series| series.colour != INK) => INK,
            (None, _) => {
                let used: HashSet<_> = self.series.iter().map(|series| series.colour).collect();
                colour::series(used.len() - usize::from(used.contains(&INK)))
            }
        };
        self.series.push(Series { name: name.into(), style, colour, points });
        self
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, cell: Rect) {
        let [x, y] = [0, 1].map(|axis| {
            let values = self.series.iter().flat_map(|series| &series.points).map(|p| p[axis]);
            Axis::around(values, self.log[axis]).padded(0.04)
        });
        let y = self.y_range.map_or(y, |ends| Axis::around(ends, self.log[1]));
        let frame = Frame::new(cell, [x, y], &self.labels, false, 24.0);
        frame.draw(canvas, cell, true);
        let (mut drawn, mut entries) = (Vec::new(), Vec::new());
        for series in &self.series {
            drawn.extend(series.draw(canvas, &frame));
            if !entries.contains(&(&*series.name, series.colour)) {
                entries.push((&*series.name, series.colour));
            }
        }
        canvas.legend(frame.area, &entries, &drawn);
    }
}

fn is_finite(point: &Point) -> bool {
    point.iter().all(|coordinate| coordinate.is_finite())
}

impl Series {
    /// Returns where the ink went, for the legend to avoid.
    fn draw(&self, canvas: &mut Canvas, frame: &Frame) -> Vec<Point> {
        let area = frame.area;
        let place = |&point: &[f64; 2]| match frame.place(point) {
            [x, y] if y.is_finite() => [x, y.clamp(area.top, area.bottom)],
            unplaced => unplaced,
        };
        let mut points: Vec<Point> = self.points.iter().map(place).collect();
        // Marks closer than half a point cannot be told apart.
        let spot = |point: &Point| point.map(|coordinate| (2.0 * coordinate) as i32);
        match self.style {
            Style::Line => {
                points.dedup_by_key(|point| spot(point));
                for run in points.split(|point| !is_finite(point)) {
                    match run {
                        [lone] => canvas.dot(*lone, 2.0, self.colour),
                        _ => canvas.line(run, 1.6, self.colour),
                    }
                }
            }
            Style::Dots => {
                let mut seen = HashSet::new();
                points.retain(|point| is_finite(point) && seen.insert(spot(point).map(|v| v / 2)));
                let radius = if points.len() > 300 { 1.4 } else { 2.6 };
                points.iter().for_each(|&point| canvas.dot(point, radius, self.colour));
            }
            Style::Bars => {
                for bar in points.chunks_exact(2).filter(|bar| is_finite(&bar[1])) {
                    let ([left, bottom], [right, top]) = (bar[0], bar[1]);
                    let bottom = bottom.min(area.bottom);
                    if top < bottom {
                        canvas.fill(
                            Rect { left, top, right: (right - 0.7).max(left), bottom },
                            self.colour,
                        );
                    }
                }
            }
            Style::Rule(axis) if points[0][axis].is_finite() => {
                let along = |dash: u8| {
                    let mut at = area.at([f64::from(dash) / 59.0; 2]);
                    at[axis] = points[0][axis];
                    at
                };
                (0..60)
                    .step_by(2)
                    .for_each(|n| canvas.line(&[along(n), along(n + 1)], 1.0, self.colour));
            }
            Style::Rule(_) => {}
        }
        points
    }
}
