//! The scale from values to colours, and its bar.

use super::axis::Axis;
use super::canvas::{Align, Canvas, LABEL_SIZE, Raster, Rect, TICK_SIZE};
use super::colour::{INK, MISSING, Palette, Rgb};

pub(super) struct ColourScale {
    axis: Axis,
    shades: Vec<Rgb>,
    /// Whether values lie beyond the low end, and beyond the high.
    is_passed: [bool; 2],
}

impl ColourScale {
    /// The room that the bar, its ticks and its label take beside a map.
    pub const BAR_ROOM: f64 = 92.0;

    /// `extent` is that of the values to be shown.
    pub fn new(axis: Axis, palette: Palette, extent: Option<[f64; 2]>) -> Self {
        let [low, high] = extent.map_or([0.5; 2], |ends| ends.map(|end| axis.fraction(end)));
        Self { axis, shades: palette.shades(), is_passed: [low < -0.005, high > 1.005] }
    }

    pub fn colour(&self, value: f64) -> Rgb {
        let last = self.shades.len() - 1;
        // The logarithm of a negative value is NaN, which the cast sends to the low end.
        let step = (self.axis.fraction(value) * last as f64 + 0.5) as usize;
        if value.is_finite() { self.shades[step.min(last)] } else { MISSING }
    }

    /// Draws the colour bar to the right of `map`.
    pub fn draw_bar(&self, canvas: &mut Canvas, map: Rect, label: &str) {
        const TIP: f64 = 9.0;
        let (middle, half) = (map.centre()[1], 0.5 * map.height().max(100.0));
        let left = map.right + 12.0;
        let [below, above] = self.is_passed.map(|is_passed| if is_passed { TIP } else { 0.0 });
        let (top, bottom) = (middle - half + above, middle + half - below);
        let bar = Rect { left, right: left + 12.0, top, bottom };
        let pixels = self.shades.iter().rev().copied().collect();
        canvas.rasters.push(Raster { area: bar, columns: 1, pixels });
        for (base, tip, shade) in [(bottom, below, 0), (top, -above, self.shades.len() - 1)] {
            if tip != 0.0 {
                let points = [[left, base], [left + 6.0, base + tip], [bar.right, base]];
                canvas.polygon(&points, self.shades[shade]);
                canvas.line(&points, 0.7, INK);
            }
        }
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
