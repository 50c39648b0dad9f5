//! Values in a plane, shown by colour: maps, depth slices and sections.

use super::axis::{Axis, Frame, Labels, extent};
use super::canvas::{Canvas, PIXEL_DENSITY, Raster, Rect};
use super::colour::{ColourScale, INK, MISSING, Rgb, WHITE};
use crate::Grid;

/// Above this many points, dots become pixels, which keeps an SVG small.
const MOST_DOTS: usize = 2500;

#[derive(Clone)]
enum Shape {
    /// The rising edges along x and y.
    Cells([Vec<f64>; 2]),
    Points(Vec<[f64; 2]>),
}

/// Coloured cells or points, with axes at equal scale and a colour bar. NaN is grey.
#[derive(Clone)]
pub struct Map {
    shape: Shape,
    values: Vec<f64>,
    labels: Labels,
    quantity: String,
    range: Option<[f64; 2]>,
    diverging: bool,
    log: bool,
    stretched: bool,
    markers: Vec<[f64; 2]>,
    outline: Vec<[f64; 2]>,
}

impl Map {
    fn new(shape: Shape, values: Vec<f64>) -> Self {
        Self {
            shape,
            values,
            labels: Labels {
                title: String::new(),
                x: "Easting (m)".into(),
                y: "Northing (m)".into(),
            },
            quantity: String::new(),
            range: None,
            diverging: false,
            log: false,
            stretched: false,
            markers: Vec::new(),
            outline: Vec::new(),
        }
    }

    /// Cells between rising edges, with x running fastest and rows from the lowest y.
    pub fn cells(x_edges: &[f64], y_edges: &[f64], values: Vec<f64>) -> Self {
        Self::new(Shape::Cells([x_edges.to_vec(), y_edges.to_vec()]), values)
    }

    /// A cell around each node of a grid.
    pub fn grid(grid: &Grid) -> Self {
        let (x, y) = (grid.easting(), grid.northing());
        Self::cells(&edges_around(x, y), &edges_around(y, x), grid.values().to_vec())
    }

    /// A dot at each point.
    pub fn points(points: Vec<[f64; 2]>, values: Vec<f64>) -> Self {
        Self::new(Shape::Points(points), values)
    }

    /// The text above the map.
    pub fn title(mut self, title: &str) -> Self {
        self.labels.title = title.into();
        self
    }

    /// The axes' names, if not easting and northing in metres.
    pub fn axes(mut self, x: &str, y: &str) -> Self {
        (self.labels.x, self.labels.y) = (x.into(), y.into());
        self
    }

    /// The colour bar's text: the quantity and its unit.
    pub fn label(self, quantity: &str) -> Self {
        Self { quantity: quantity.into(), ..self }
    }

    /// The values at the ends of the colour bar, to share a scale between maps.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// Blue to red, with white at zero.
    pub fn diverging(self) -> Self {
        Self { diverging: true, log: false, ..self }
    }

    /// Colours by the logarithm of the value.
    pub fn log(self) -> Self {
        Self { log: true, diverging: false, ..self }
    }

    /// Fills the panel instead of keeping both axes at one scale.
    pub fn stretched(self) -> Self {
        Self { stretched: true, ..self }
    }

    /// Small black dots on top: the stations, for example.
    pub fn markers(self, markers: Vec<[f64; 2]>) -> Self {
        Self { markers, ..self }
    }

    /// A black line on top: the ground or a body, for example.
    pub fn outline(self, outline: Vec<[f64; 2]>) -> Self {
        Self { outline, ..self }
    }

    fn colour_scale(&self) -> ColourScale {
        let shown = self.values.iter().copied().filter(|&value| !self.log || value > 0.0);
        let [low, high] = self.range.or_else(|| extent(shown)).unwrap_or([f64::NAN; 2]);
        let reach = low.abs().max(high.abs());
        let ends = if self.diverging { [-reach, reach] } else { [low, high] };
        ColourScale { axis: Axis::around(ends, self.log), diverging: self.diverging }
    }

    fn extent(&self) -> [Axis; 2] {
        match &self.shape {
            Shape::Cells(edges) => [0, 1].map(|axis| Axis::around(edges[axis].clone(), false)),
            Shape::Points(points) => {
                let ends =
                    [0, 1].map(|axis| extent(points.iter().map(|p| p[axis])).unwrap_or([0.0; 2]));
                let longest = (ends[0][1] - ends[0][0]).max(ends[1][1] - ends[1][0]);
                // One station or one line still gets an area around it.
                let least = if longest > 0.0 { 0.3 * longest } else { 20.0 };
                ends.map(|[low, high]| {
                    let margin =
                        if self.stretched { 0.0 } else { 0.5 * (least - (high - low)).max(0.0) };
                    Axis::around([low - margin, high + margin], false).padded(0.04)
                })
            }
        }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, cell: Rect) {
        let [x, y] = self.extent();
        let frame = Frame::new(cell, x, y, ColourScale::BAR_ROOM);
        let frame = if self.stretched { frame } else { frame.with_equal_aspect() };
        let scale = self.colour_scale();
        match &self.shape {
            Shape::Cells(edges) => canvas.rasters.push(self.paint_cells(edges, &frame, &scale)),
            Shape::Points(points) => self.draw_points(canvas, points, &frame, &scale),
        }
        let step = self.markers.len().div_ceil(MOST_DOTS).max(1);
        let markers = self.markers.iter().step_by(step).map(|&marker| frame.place(marker));
        markers.filter(|&at| frame.area.contains(at)).for_each(|at| canvas.dot(at, 1.0, INK));
        let outline: Vec<_> = self.outline.iter().map(|&point| frame.place(point)).collect();
        outline.split(|&at| !frame.area.contains(at)).for_each(|run| canvas.line(run, 1.2, INK));
        frame.draw(canvas, cell, &self.labels, false);
        scale.draw_bar(canvas, frame.area, &self.quantity);
    }

    fn paint_cells(&self, [x, y]: &[Vec<f64>; 2], frame: &Frame, scale: &ColourScale) -> Raster {
        let cells_under = |edges: &[f64], axis: Axis, pixels: usize| -> Vec<usize> {
            let centres = (0..pixels).map(|pixel| axis.value((pixel as f64 + 0.5) / pixels as f64));
            centres.map(|at| edges.partition_point(|&edge| edge <= at).saturating_sub(1)).collect()
        };
        let [columns, rows] = frame.area.pixels();
        let (across, up) = (cells_under(x, frame.x, columns), cells_under(y, frame.y, rows));
        let stride = x.len().saturating_sub(1);
        let cells =
            up.iter().rev().flat_map(|row| across.iter().map(move |column| row * stride + column));
        let colour =
            |cell: usize| self.values.get(cell).map_or(MISSING, |&value| scale.colour(value));
        Raster { area: frame.area, columns, pixels: cells.map(colour).collect() }
    }

    fn draw_points(
        &self,
        canvas: &mut Canvas,
        points: &[[f64; 2]],
        frame: &Frame,
        scale: &ColourScale,
    ) {
        let area = frame.area;
        let radius =
            (0.45 * (area.width() * area.height() / points.len() as f64).sqrt()).clamp(0.7, 5.0);
        let placed =
            points.iter().zip(&self.values).map(|(&point, &value)| (frame.place(point), value));
        let placed = placed.filter(|&(at, _)| area.contains(at));
        if points.len() <= MOST_DOTS {
            for (at, value) in placed {
                if self.diverging {
                    // A rim, so that a value near zero shows against the paper.
                    canvas.dot(at, radius + 0.4, MISSING);
                }
                canvas.dot(at, radius, scale.colour(value));
            }
            return;
        }
        // Each pixel takes the nearest point within the radius.
        let [columns, rows] = area.pixels();
        let reach = radius * PIXEL_DENSITY;
        let mut nearest: Vec<(f64, Option<f64>)> = vec![(reach * reach, None); columns * rows];
        for ([x, y], value) in placed {
            let [x, y] = [x - area.left, y - area.top].map(|offset| offset * PIXEL_DENSITY);
            let near = |at: f64, count: usize| {
                (at - reach) as usize..((at + reach) as usize + 1).min(count)
            };
            for (row, column) in
                near(y, rows).flat_map(|row| near(x, columns).map(move |c| (row, c)))
            {
                let squared = (column as f64 + 0.5 - x).powi(2) + (row as f64 + 0.5 - y).powi(2);
                let pixel = &mut nearest[row * columns + column];
                if squared < pixel.0 {
                    *pixel = (squared, Some(value));
                }
            }
        }
        let colour =
            |(_, value): (f64, Option<f64>)| -> Rgb { value.map_or(WHITE, |v| scale.colour(v)) };
        canvas.rasters.push(Raster {
            area,
            columns,
            pixels: nearest.into_iter().map(colour).collect(),
        });
    }
}

/// The edges of cells centred on `nodes`. A lone node takes its width from the other axis.
fn edges_around(nodes: &[f64], other: &[f64]) -> Vec<f64> {
    let last = nodes.len() - 1;
    if last == 0 {
        let half = (0.1 * (other[other.len() - 1] - other[0])).max(0.5);
        return vec![nodes[0] - half, nodes[0] + half];
    }
    let inner = nodes.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    let ends = [1.5 * nodes[0] - 0.5 * nodes[1], 1.5 * nodes[last] - 0.5 * nodes[last - 1]];
    [ends[0]].into_iter().chain(inner).chain([ends[1]]).collect()
}
