//! What the reader of every grid format yields, and what every writer takes.

use std::ops::Range;

use crate::io::crs::Place;
use crate::io::limits::{AXIS_CELLS, reserve};
use crate::{Grid, Result};

/// What a file states of one of its grids. Whatever marks a hole is NaN once it is read.
#[derive(Clone, Default)]
pub(in crate::io) struct Description {
    pub place: Place,
    /// The quantity's name, and its unit, as written. Either may be empty.
    pub name: String,
    pub unit: String,
    /// Whether the values are positive downward, where the file says so outright.
    pub is_down: Option<bool>,
    /// The height that the values were observed at.
    pub level: Option<f64>,
    /// The band that holds that height, where it varies.
    pub level_band: Option<usize>,
    /// What the user should know of how the file was read.
    pub warnings: Vec<String>,
}

/// The nodes' coordinates in the file's own unit and order. Either axis may fall.
#[derive(Clone)]
pub(super) struct Header {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub about: Description,
}

/// A block of nodes, by their places in the header.
pub(super) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Window {
    pub fn nodes(&self) -> usize {
        self.columns.len() * self.rows.len()
    }
}

/// An open file of one grid or more. A large one reads no more than the window.
pub(super) trait GridFile {
    /// The name of each band or variable, empty if it has none.
    fn names(&self) -> Vec<String>;
    fn header(&mut self, band: usize) -> Result<Header>;
    /// Rows that run along x, in the header's order.
    fn read(&mut self, band: usize, window: &Window) -> Result<Vec<f64>>;
}

/// A file that had to be read whole.
pub(super) struct Whole {
    header: Header,
    values: Vec<f64>,
}

impl Whole {
    pub fn boxed(
        x: Vec<f64>,
        y: Vec<f64>,
        about: Description,
        values: Vec<f64>,
    ) -> Box<dyn GridFile> {
        Box::new(Self { header: Header { x, y, about }, values })
    }
}

impl GridFile for Whole {
    fn names(&self) -> Vec<String> {
        vec![self.header.about.name.clone()]
    }

    fn header(&mut self, _: usize) -> Result<Header> {
        Ok(self.header.clone())
    }

    fn read(&mut self, _: usize, window: &Window) -> Result<Vec<f64>> {
        if window.nodes() == self.values.len() {
            return Ok(std::mem::take(&mut self.values));
        }
        let mut part = reserve("the region".as_ref(), window.nodes())?;
        let rows = self.values.chunks(self.header.x.len()).skip(window.rows.start);
        rows.take(window.rows.len()).for_each(|row| part.extend(&row[window.columns.clone()]));
        Ok(part)
    }
}

/// Rows of `columns` values, from values that run down the columns.
pub(super) fn transposed(values: &[f64], columns: usize) -> Vec<f64> {
    let rows = values.len() / columns;
    (0..values.len()).map(|node| values[node % columns * rows + node / columns]).collect()
}

/// The counts of a file that is read by windows, and so may hold more nodes than a grid can.
pub(super) fn shape(columns: f64, rows: f64) -> Result<[usize; 2]> {
    let fits =
        |count: f64| count.fract() == 0.0 && (1.0..=4.0 * AXIS_CELLS as f64).contains(&count);
    crate::error::ensure!(
        fits(columns) && fits(rows),
        "a grid cannot have {columns} × {rows} nodes"
    );
    Ok([columns as usize, rows as usize])
}

/// Refuses more nodes than a file of this size is likely to hold, however well it is compressed.
pub(super) fn check_packing(nodes: usize, file_bytes: u64) -> Result<()> {
    use crate::io::limits::{FLAT_TILE_NODES, NODES_PER_BYTE};
    crate::error::ensure!(
        nodes <= FLAT_TILE_NODES || (nodes / NODES_PER_BYTE) as u64 <= file_bytes,
        "the header claims {nodes} nodes, more than {file_bytes} bytes can hold"
    );
    Ok(())
}

pub(super) fn check_upright(rotation: f64) -> Result<()> {
    crate::error::ensure!(
        rotation == 0.0,
        "the grid is rotated by {rotation}°; resample it along east and north"
    );
    Ok(())
}

/// One of the grids in a file to write.
pub(in crate::io) struct Band<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    pub grid: &'a Grid,
}
