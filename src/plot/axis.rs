//! Ranges, ticks and the frame around a panel.

use super::canvas::{Align, Canvas, LABEL_SIZE, Rect, TICK_SIZE, TITLE_SIZE};
use super::colour::{FAINT, INK};
use super::font::text_width;

/// An axis that spans this many metres is marked in kilometres.
pub(super) const WIDE: f64 = 10_000.0;

/// The least and greatest of the finite values.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// A range that is never empty. On a logarithmic axis the ends are exponents of ten.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    log: bool,
}

/// Each tick's fraction of the axis, and its text.
pub(super) struct Ticks {
    pub marks: Vec<(f64, String)>,
}

impl Ticks {
    pub fn widest(&self) -> f64 {
        self.marks.iter().map(|(_, text)| text_width(text, TICK_SIZE)).fold(0.0, f64::max)
    }
}

impl Axis {
    /// Covers those of the values that it can show.
    pub fn around(values: impl IntoIterator<Item = f64>, log: bool) -> Self {
        let scaled = values.into_iter().map(|value| if log { value.log10() } else { value });
        let [low, high] = extent(scaled).unwrap_or([0.0, 1.0]).map(|end| end.clamp(-1e300, 1e300));
        let size = low.abs().max(high.abs());
        let widen = match () {
            _ if high - low > 1e-12 * size + 1e-300 => 0.0,
            _ if log || size < 1e-290 => 1.0,
            _ => 0.05 * size,
        };
        Self { low: low - widen, high: high + widen, log }
    }

    /// Adds this share of the span at each end.
    pub fn padded(self, share: f64) -> Self {
        let margin = share * self.span();
        Self { low: self.low - margin, high: self.high + margin, ..self }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    pub fn fraction(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / self.span()
    }

    pub fn value(&self, fraction: f64) -> f64 {
        let scaled = self.low + fraction * self.span();
        if self.log { 10f64.powf(scaled) } else { scaled }
    }

    pub fn vertical_ticks(&self, height: f64) -> Ticks {
        // One tick would give no scale.
        let ticks = self.ticks((height / 34.0).clamp(2.5, 9.0));
        if ticks.marks.len() > 1 { ticks } else { self.ticks(5.0) }
    }

    /// As many ticks as fit side by side: few where the numbers are long, as in UTM.
    pub fn horizontal_ticks(&self, width: f64) -> Ticks {
        let fits = |ticks: &Ticks| match &ticks.marks[..] {
            [first, second, ..] => (second.0 - first.0) * width > ticks.widest() + 16.0,
            _ => true,
        };
        let mut choices = [9.0, 6.0, 4.0, 3.0, 2.0].into_iter().map(|most| self.ticks(most));
        choices.find(fits).unwrap_or_else(|| self.ticks(1.0))
    }

    /// Round values that divide the axis into at most `most` steps.
    fn ticks(&self, most: f64) -> Ticks {
        let decades = self.log && self.high.floor() > self.low.ceil();
        let [low, high] =
            if decades { [self.low, self.high] } else { [0.0, 1.0].map(|end| self.value(end)) };
        let least = ((high - low) / most).max(if decades { 1.0 } else { 0.0 });
        let power = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
        let step = steps.into_iter().find(|&step| step >= least).unwrap_or(10.0 * power);
        let first = (low / step - 1e-9).ceil();
        let values = (0..12).map(|index| (first + f64::from(index)) * step + 0.0);
        let mark = |value: f64| match decades {
            true => ((value - low) / (high - low), power_of_ten(value.round() as i32)),
            false => (self.fraction(value), tick_text(value, step, low.abs().max(high.abs()))),
        };
        Ticks { marks: values.take_while(|&value| value <= high + 1e-9 * step).map(mark).collect() }
    }
}

fn tick_text(value: f64, step: f64, largest: f64) -> String {
    let last_digit = (step.log10() + 1e-9).floor();
    let text = if value == 0.0 {
        "0".into()
    } else if (1e-3..1e8).contains(&largest) {
        format!("{value:.*}", (-last_digit).max(0.0) as usize)
    } else {
        format!("{value:.*e}", (largest.log10().floor() - last_digit).max(0.0) as usize)
    };
    text.replace('-', "−")
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => "10".chars().chain(exponent.to_string().chars().map(raise)).collect(),
    }
}

/// A panel's title and the names of its two axes.
#[derive(Clone, Default)]
pub(super) struct Labels {
    pub title: String,
    pub x: String,
    pub y: String,
}

/// Two axes around a drawing area.
pub(super) struct Frame {
    pub area: Rect,
    pub x: Axis,
    pub y: Axis,
    /// The same axes, in the units that they are marked in.
    marked: [Axis; 2],
    labels: Labels,
}

impl Frame {
    /// Fills `cell`, less the room for ticks and labels. A wide axis whose label ends in `(m)` is
    /// marked in kilometres; with `one_unit`, the other then is too.
    pub fn new(cell: Rect, axes: [Axis; 2], labels: &Labels, one_unit: bool, margin: f64) -> Self {
        let ([x, y], mut marked, mut labels) = (axes, axes, labels.clone());
        for (axis, label) in marked.iter_mut().zip([&mut labels.x, &mut labels.y]) {
            let span = if one_unit { x.span().max(y.span()) } else { axis.span() };
            if let Some(name) = label.strip_suffix("(m)").filter(|_| span >= WIDE) {
                *label = format!("{name}(km)");
                (axis.low, axis.high) = (axis.low / 1e3, axis.high / 1e3);
            }
        }
        let (top, bottom) = (cell.top + 30.0, cell.bottom - 46.0);
        let left = cell.left + 38.0 + marked[1].vertical_ticks(bottom - top).widest().max(24.0);
        Self { area: Rect { left, top, bottom, right: cell.right - margin }, x, y, marked, labels }
    }

    /// Shrinks the area until a unit has the same length on both axes.
    pub fn with_equal_aspect(self) -> Self {
        let scale = (self.area.width() / self.x.span()).min(self.area.height() / self.y.span());
        let [x, y] = self.area.centre();
        let [across, up] = [self.x, self.y].map(|axis| (0.5 * scale * axis.span()).max(1.0));
        Self {
            area: Rect { left: x - across, right: x + across, top: y - up, bottom: y + up },
            ..self
        }
    }

    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.area.at([self.x.fraction(x), self.y.fraction(y)])
    }

    pub fn draw(&self, canvas: &mut Canvas, cell: Rect, grid_lines: bool) {
        let (area, labels) = (self.area, &self.labels);
        for (fraction, text) in &self.marked[0].horizontal_ticks(area.width()).marks {
            let [x, y] = area.at([*fraction, 0.0]);
            if grid_lines {
                canvas.line(&[[x, y], [x, area.top]], 0.7, FAINT);
            }
            canvas.line(&[[x, y], [x, y + 4.0]], 0.7, INK);
            canvas.text(text, [x, y + 13.0], TICK_SIZE, Align::Centre);
        }
        let ticks = self.marked[1].vertical_ticks(area.height());
        for (fraction, text) in &ticks.marks {
            let [x, y] = area.at([0.0, *fraction]);
            if grid_lines {
                canvas.line(&[[x, y], [area.right, y]], 0.7, FAINT);
            }
            canvas.line(&[[x - 4.0, y], [x, y]], 0.7, INK);
            canvas.text(text, [x - 7.0, y], TICK_SIZE, Align::Right);
        }
        canvas.border(area, INK);
        let [x, y] = area.centre();
        let room = 2.0 * (x - cell.left).min(cell.right - x) - 12.0;
        canvas.title(&labels.title, [x, area.top - 14.0], TITLE_SIZE, room);
        canvas.title(&labels.x, [x, area.bottom + 31.0], LABEL_SIZE, room);
        canvas.text(&labels.y, [area.left - ticks.widest() - 20.0, y], LABEL_SIZE, Align::Upright);
    }
}
