//! Panels side by side in one picture.

use std::path::Path;

use super::canvas::{Canvas, Rect};
use super::chart::Chart;
use super::map::Map;
use super::render;
use super::view::View;
use crate::io::write_atomically;
use crate::{Error, Result};

/// One cell of a [`Figure`].
#[derive(Clone)]
pub enum Panel {
    /// Coloured values in a plane.
    Map(Map),
    /// Curves, dots or bars.
    Chart(Chart),
    /// Points in space.
    View(View),
}

macro_rules! panels {
    ($($kind:ident),+) => {$(
        impl From<$kind> for Panel {
            fn from(panel: $kind) -> Self {
                Self::$kind(panel)
            }
        }
    )+};
}
panels!(Map, Chart, View);

/// A table of panels, filled row by row.
#[derive(Clone)]
pub struct Figure {
    title: String,
    panels: Vec<Panel>,
    columns: usize,
    panel_size: [f64; 2],
}

/// Refuses a name that [`Figure::save`] cannot write, so that a command can fail before its work.
pub fn check_path(path: &Path) -> Result<()> {
    is_svg(path).map(drop)
}

fn is_svg(path: &Path) -> Result<bool> {
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "svg" || extension == "png" => Ok(extension == "svg"),
        _ => Err(Error::format(path, None, "a picture's name must end in .png or .svg")),
    }
}

impl Figure {
    /// A figure with up to three panels a row. The title may be empty.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), panels: Vec::new(), columns: 3, panel_size: [480.0, 380.0] }
    }

    /// Adds a panel.
    pub fn with(self, panel: impl Into<Panel>) -> Self {
        self.with_all([panel])
    }

    /// Adds panels.
    pub fn with_all(mut self, panels: impl IntoIterator<Item: Into<Panel>>) -> Self {
        self.panels.extend(panels.into_iter().map(Into::into));
        self
    }

    /// The most panels in a row.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Each panel's size in points, labels included. The default is 480 × 380.
    pub fn panel_size(self, width: u32, height: u32) -> Self {
        Self { panel_size: [width.max(280), height.max(160)].map(f64::from), ..self }
    }

    fn lay_out(&self) -> Canvas {
        let count = self.panels.len().max(1);
        let (columns, [width, height]) = (self.columns.min(count), self.panel_size);
        let heading = if self.title.is_empty() { 0.0 } else { 32.0 };
        let size = [columns as f64 * width, count.div_ceil(columns) as f64 * height + heading];
        let mut canvas = Canvas { size, rasters: Vec::new(), marks: Vec::new() };
        canvas.title(&self.title, [0.5 * size[0], 19.0], 16.0, size[0] - 20.0);
        for (index, panel) in self.panels.iter().enumerate() {
            let left = (index % columns) as f64 * width;
            let top = (index / columns) as f64 * height + heading;
            let cell = Rect { left, top, right: left + width, bottom: top + height };
            match panel {
                Panel::Map(map) => map.draw(&mut canvas, cell),
                Panel::Chart(chart) => chart.draw(&mut canvas, cell),
                Panel::View(view) => view.draw(&mut canvas, cell),
            }
        }
        canvas
    }

    /// The bytes of a PNG file.
    pub fn png(&self) -> Result<Vec<u8>> {
        render::png(&self.lay_out())
    }

    /// The text of an SVG file.
    pub fn svg(&self) -> Result<String> {
        render::svg(&self.lay_out())
    }

    /// Writes a PNG or an SVG, as the extension says.
    pub fn save(&self, path: &Path) -> Result<()> {
        let bytes = if is_svg(path)? { self.svg()?.into_bytes() } else { self.png()? };
        write_atomically(path, |file| file.write_all(&bytes))
    }
}
