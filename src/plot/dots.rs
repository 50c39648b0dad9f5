//! Coloured dots that never hide each other: where they meet, each pixel takes the nearest.

use super::canvas::{Point, Raster, Rect};
use super::colour::{Rgb, WHITE, mix};
use super::font::PIXEL_DENSITY;

/// `rim` is the colour of each dot's edge, if the dots are large enough to have one.
pub(super) fn paint(area: Rect, places: &[Point], colours: &[Rgb], rim: Rgb) -> Raster {
    let spacing = (area.width() * area.height() / places.len() as f64).sqrt();
    let radius = (0.55 * spacing).clamp(1.2, 5.0) * PIXEL_DENSITY;
    let reach = radius + 0.5;
    let [columns, rows] = area.pixels();
    let mut nearest = vec![((reach * reach) as f32, WHITE); columns * rows];
    for (&[x, y], &colour) in places.iter().zip(colours).filter(|(at, _)| area.contains(**at)) {
        let [x, y] = [x - area.left, y - area.top].map(|offset| offset * PIXEL_DENSITY);
        let near =
            |at: f64, count: usize| (at - reach) as usize..((at + reach) as usize + 1).min(count);
        for row in near(y, rows) {
            for column in near(x, columns) {
                let squared = (column as f64 + 0.5 - x).powi(2) + (row as f64 + 0.5 - y).powi(2);
                let pixel = &mut nearest[row * columns + column];
                if (squared as f32) < pixel.0 {
                    *pixel = (squared as f32, colour);
                }
            }
        }
    }
    let has_rim = rim != WHITE && radius > 3.0;
    let shade = |(squared, colour): (f32, Rgb)| {
        let inside = reach - f64::from(squared).sqrt();
        let colour = if has_rim && inside < 2.0 { mix(rim, colour, inside - 1.0) } else { colour };
        if inside < 1e-3 { WHITE } else { mix(WHITE, colour, inside) }
    };
    Raster { area, columns, pixels: nearest.into_iter().map(shade).collect() }
}
