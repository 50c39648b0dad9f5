//! The one typeface, and the resolution that it is drawn at.

use std::sync::Once;

use plotters::style::{FontDesc, FontFamily, FontStyle, register_font};

/// Pixels for each point, in a PNG and in the rasters of an SVG.
pub(super) const PIXEL_DENSITY: f64 = 1.5;
/// Plotters places marks on whole pixels, so they are drawn this much finer and then averaged.
pub(super) const OVERSAMPLING: usize = 2;
pub(super) const FINE: f64 = PIXEL_DENSITY * OVERSAMPLING as f64;
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
/// Plotters takes a font's size as the height of a line, which is this many ems.
const LINE_HEIGHT: f64 = 1.2;

pub(super) fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    // A font that failed to register shows as an error when text is drawn.
    REGISTER.call_once(|| _ = register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()));
    FontDesc::new(FontFamily::Name(FAMILY), size * LINE_HEIGHT * FINE, FontStyle::Normal)
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / FINE)
}
