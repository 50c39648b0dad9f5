//! Bringing a grid's coordinates to the run's map.

use std::path::Path;

use rayon::prelude::*;

use super::lattice::{range, spread};
use super::load::NativeGrid;
use crate::io::crs::EARTH_RADIUS;
use crate::io::limits::{grid_nodes, located, reserve};
use crate::io::{Crs, Frame, Reader, memory};
use crate::{Error, Grid, Result};

impl Reader {
    /// The grid in metres on the run's map. One in degrees is resampled, and so is one on a
    /// stretched map, such as web Mercator, where the run has a truer one.
    pub(crate) fn in_metres(&self, path: &Path, native: NativeGrid) -> Result<Grid> {
        let NativeGrid { grid, frame, .. } = native;
        let [low, high] = corners(&grid);
        let centre = [0, 1].map(|axis| 0.5 * (low[axis] + high[axis]));
        match &frame {
            Frame::Degrees(crs) => self.resample(path, &grid, &frame, crs),
            Frame::Map(crs) if self.has_truer_map(crs, centre)? => {
                self.resample(path, &grid, &frame, crs)
            }
            _ => self.check_same_map(path, &frame, centre).map(|()| grid),
        }
    }

    fn resample(&self, path: &Path, grid: &Grid, frame: &Frame, crs: &Crs) -> Result<Grid> {
        if grid.easting.len().min(grid.northing.len()) < 2 {
            let cause = "the grid's longitudes and latitudes do not span an area on Earth";
            return Err(Error::format(path, None, cause));
        }
        let outline = outline(grid);
        let degrees: Vec<_> = outline.iter().filter_map(|&at| frame.to_degrees(at)).collect();
        let map = self.projection_for(path, crs, &degrees)?;
        let (south, north) = range(degrees.iter().map(|at| at[1]));
        let steps =
            steps(grid, frame, self.latitude_of_stations().unwrap_or(0.5 * (south + north)));
        let nodes = nodes_in_metres(grid, &outline, steps, |at| self.onto(crs, map, at));
        let [easting, northing] = nodes.map_err(|cause| located(path, cause))?;

        let (columns, rows) = (easting.len(), northing.len());
        let mut values = reserve(path, columns * rows)?;
        let [[west, _], [east, _]] = corners(grid);
        let value_at = |position: [f64; 2]| {
            let [x, y] = map.to(crs, position)?;
            let turns =
                if frame.is_degrees() { ((0.5 * (west + east) - x) / 360.0).round() } else { 0.0 };
            grid.value_at(x + 360.0 * turns, y)
        };
        values.par_extend((0..columns * rows).into_par_iter().map(|node| {
            value_at([easting[node % columns], northing[node / columns]]).unwrap_or(f64::NAN)
        }));
        let [dx, dy] = steps;
        self.note(
            path,
            format_args!("resampled onto {columns} × {rows} nodes, {dx:.1} × {dy:.1} m apart"),
        );
        Grid::new(easting, northing, values).map_err(|cause| located(path, cause))
    }
}

/// The south-west and north-east nodes.
fn corners(grid: &Grid) -> [[f64; 2]; 2] {
    let last = |nodes: &[f64]| nodes[nodes.len() - 1];
    [[grid.easting[0], grid.northing[0]], [last(&grid.easting), last(&grid.northing)]]
}

/// Points along the four sides.
fn outline(grid: &Grid) -> Vec<[f64; 2]> {
    let [[west, south], [east, north]] = corners(grid);
    super::lattice::outline([west, east, south, north])
}

/// About the grid's own spacing on the ground, but the same for any cut of it, so that the ground
/// under a station does not depend on how far the grid reaches.
fn steps(grid: &Grid, frame: &Frame, latitude: f64) -> [f64; 2] {
    let [low, high] = corners(grid);
    // Powers of the fourth root of 2 keep within 9% of the true factor.
    let in_steps = |factor: f64| ((4.0 * factor.log2()).round() / 4.0).exp2();
    let metres = match frame {
        Frame::Map(crs) => {
            let stretch = crs.stretch([0, 1].map(|axis| 0.5 * (low[axis] + high[axis])));
            [in_steps(stretch.unwrap_or(1.0).recip()); 2]
        }
        _ => [in_steps(latitude.to_radians().cos().max(0.05)), 1.0]
            .map(|f| f.to_radians() * EARTH_RADIUS),
    };
    let counts = [grid.easting.len(), grid.northing.len()];
    [0, 1].map(|axis| {
        let step = metres[axis] * (high[axis] - low[axis]) / (counts[axis] - 1) as f64;
        // Three digits are safe from the rounding of the file's coordinates.
        format!("{step:.2e}").parse().unwrap_or(step)
    })
}

/// The whole multiples of the steps that cover the projected outline.
fn nodes_in_metres(
    grid: &Grid,
    outline: &[[f64; 2]],
    steps: [f64; 2],
    project: impl Fn([f64; 2]) -> Result<[f64; 2]>,
) -> Result<[Vec<f64>; 2]> {
    let outline = outline.iter().map(|&at| project(at)).collect::<Result<Vec<_>>>()?;
    let spans = [0, 1].map(|axis| {
        let (first, last) = range(outline.iter().map(|point| (point[axis] / steps[axis]).round()));
        (first, (last - first + 1.0).max(2.0))
    });
    let nodes = grid_nodes(spans[0].1, spans[1].1)?;
    crate::error::ensure!(
        nodes <= 100 * grid.values.len().max(10_000),
        "the grid is too thin a strip to resample along this projection's axes"
    );
    memory::require(
        8.0 * nodes as f64,
        "resampling the grid",
        "cut out a part with --region W,E,S,N",
    )?;
    Ok([0, 1].map(|axis| {
        let (first, count) = spans[axis];
        let multiples = spread(first, first + count - 1.0, count as usize);
        multiples.into_iter().map(|multiple| multiple * steps[axis]).collect()
    }))
}
