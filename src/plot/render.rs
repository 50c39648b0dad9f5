//! From marks to the bytes of a PNG or an SVG.

use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::{BitMapBackend, Color, DrawingBackend, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontTransform, RGBColor};

use super::canvas::{Align, Canvas, Mark, Point, Raster, Rect};
use super::font::{FINE, OVERSAMPLING, PIXEL_DENSITY, font};
use crate::{Error, Result};

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("cannot draw the picture: {cause}"))
}

fn fine([x, y]: Point) -> (i32, i32) {
    ((x * FINE).round() as i32, (y * FINE).round() as i32)
}

fn corners(area: &Rect) -> [(i32, i32); 2] {
    [fine([area.left, area.top]), fine([area.right, area.bottom])]
}

fn draw_marks(canvas: &Canvas, backend: &mut impl DrawingBackend) -> Result<()> {
    let length = |points: f64| (points * FINE).round() as u32;
    for (mark, [red, green, blue]) in &canvas.marks {
        let colour = RGBColor(*red, *green, *blue);
        match mark {
            Mark::Line { points, width } => {
                let path: Vec<_> = points.iter().copied().map(fine).collect();
                backend.draw_path(path, &colour.stroke_width(length(*width)))
            }
            Mark::Dot { centre, radius } => {
                backend.draw_circle(fine(*centre), length(*radius), &colour, true)
            }
            Mark::Fill(area) => {
                backend.draw_rect(corners(area)[0], corners(area)[1], &colour, true)
            }
            Mark::Polygon(corners) => {
                backend.fill_polygon(corners.iter().copied().map(fine), &colour)
            }
            Mark::Text { text, at, size, align } => {
                let (anchor, turn) = match align {
                    Align::Left => (HPos::Left, FontTransform::None),
                    Align::Centre => (HPos::Center, FontTransform::None),
                    Align::Right => (HPos::Right, FontTransform::None),
                    Align::Upright => (HPos::Center, FontTransform::Rotate270),
                };
                let style = font(*size).transform(turn).color(&colour);
                backend.draw_text(text, &style.pos(Pos::new(anchor, VPos::Center)), fine(*at))
            }
        }
        .map_err(failure)?;
    }
    backend.present().map_err(failure)
}

fn encode(rgb: &[u8], columns: usize, effort: png::Compression) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut bytes, columns as u32, (rgb.len() / 3 / columns) as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(effort);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer.write_image_data(rgb).and_then(|()| writer.finish()).map_err(failure)?;
    Ok(bytes)
}

pub(super) fn data_url(media_type: &str, bytes: &[u8]) -> String {
    format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes))
}

/// Stretches a raster over its area of an image `stride` pixels wide.
fn paste(raster: &Raster, image: &mut [u8], stride: usize) {
    let [[left, top], [right, bottom]] =
        corners(&raster.area).map(|(x, y)| [x, y].map(|v| v.max(0) as usize));
    let rows = raster.pixels.len() / raster.columns;
    for (y, line) in image.chunks_exact_mut(3 * stride).enumerate().take(bottom).skip(top) {
        let source = &raster.pixels[(y - top) * rows / (bottom - top) * raster.columns..];
        for (x, pixel) in line.chunks_exact_mut(3).enumerate().take(right).skip(left) {
            pixel.copy_from_slice(&source[(x - left) * raster.columns / (right - left)]);
        }
    }
}

pub(super) fn png(canvas: &Canvas) -> Result<Vec<u8>> {
    let [columns, rows] = canvas.size.map(|side| (side * PIXEL_DENSITY).ceil() as usize);
    let (width, height) = (columns * OVERSAMPLING, rows * OVERSAMPLING);
    let mut image = vec![255; 3 * width * height];
    canvas.rasters.iter().for_each(|raster| paste(raster, &mut image, width));
    draw_marks(canvas, &mut BitMapBackend::with_buffer(&mut image, (width as u32, height as u32)))?;

    let mut averaged = Vec::with_capacity(3 * columns * rows);
    for band in image.chunks_exact(3 * width * OVERSAMPLING) {
        for byte in 0..3 * columns {
            let first = byte / 3 * 3 * OVERSAMPLING + byte % 3;
            let sample = |n: usize| band[first + 3 * (n / OVERSAMPLING * width + n % OVERSAMPLING)];
            let count = OVERSAMPLING * OVERSAMPLING;
            averaged
                .push(((0..count).map(|n| usize::from(sample(n))).sum::<usize>() / count) as u8);
        }
    }
    encode(&averaged, columns, png::Compression::Balanced)
}

pub(super) fn svg(canvas: &Canvas) -> Result<String> {
    let (width, height) = fine(canvas.size);
    let mut marks = String::new();
    draw_marks(canvas, &mut SVGBackend::with_string(&mut marks, (width as u32, height as u32)))?;

    // Plotters would write a raster as one element a pixel, so its drawing is nested above ours.
    let [shown_width, shown_height] = canvas.size;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{shown_width}\" height=\"{shown_height}\" \
         viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    for raster in &canvas.rasters {
        let [(left, top), (right, bottom)] = corners(&raster.area);
        // Every inversion's report holds a dozen of these.
        let png = encode(raster.pixels.as_flattened(), raster.columns, png::Compression::Fast)?;
        let url = data_url("image/png", &png);
        let (width, height) = (right - left, bottom - top);
        writeln!(
            svg,
            "<image x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" \
             preserveAspectRatio=\"none\" href=\"{url}\"/>"
        )
        .map_err(failure)?;
    }
    Ok(svg + &marks + "</svg>\n")
}
