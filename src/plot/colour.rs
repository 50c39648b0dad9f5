//! Colours, and the scale from values to colours.

use super::axis::Axis;
use super::canvas::{Align, Canvas, LABEL_SIZE, Raster, Rect, TICK_SIZE};

pub(super) type Rgb = [u8; 3];

pub(super) const WHITE: Rgb = [255; 3];
pub(super) const INK: Rgb = [40, 44, 52];
pub(super) const FAINT: Rgb = [224, 226, 230];
pub(super) const MISSING: Rgb = [200, 200, 200];

/// The colour of a chart's nth series.
pub(super) fn series(index: usize) -> Rgb {
    colorous::CATEGORY10[index % colorous::CATEGORY10.len()].as_array()
}

pub(super) struct ColourScale {
    pub axis: Axis,
    /// Blue through white to red, for signed values.
    pub diverging: bool,
}

impl ColourScale {
    /// The room that the bar, its ticks and its label take beside a map.
    pub const BAR_ROOM: f64 = 92.0;

    pub fn colour(&self, value: f64) -> Rgb {
        if value.is_finite() { self.shade(self.axis.fraction(value)) } else { MISSING }
    }

    fn shade(&self, fraction: f64) -> Rgb {
        // The logarithm of a negative value is NaN, which `max` sends to the low end.
        let fraction = fraction.max(0.0);
        if self.diverging {
            colorous::RED_BLUE.eval_continuous(1.0 - fraction.min(1.0)).as_array()
        } else {
            colorous::VIRIDIS.eval_continuous(fraction.min(1.0)).as_array()
        }
    }

    /// Draws the colour bar to the right of `map`.
    pub fn draw_bar(&self, canvas: &mut Canvas, map: Rect, label: &str) {
        let (middle, half) = (map.centre()[1], 0.5 * map.height().max(100.0));
        let left = map.right + 12.0;
        let bar = Rect { left, right: left + 12.0, top: middle - half, bottom: middle + half };
        let pixels = (0..256).map(|row| self.shade(1.0 - f64::from(row) / 255.0)).collect();
        canvas.rasters.push(Raster { area: bar, columns: 1, pixels });
        canvas.border(bar, INK);
        let ticks = self.axis.vertical_ticks(bar.height());
        for (fraction, text) in &ticks.marks {
            let [x, y] = bar.at([1.0, *fraction]);
            canvas.line(&[[x, y], [x + 3.0, y]], 0.7, INK);
            canvas.text(text, [x + 6.0, y], TICK_SIZE, Align::Left);
        }
        let beside = [bar.right + ticks.widest() + 17.0, middle];
        canvas.text(label, beside, LABEL_SIZE, Align::Upright);
    }
}
