//! Bringing a grid's coordinates to metres.

use std::path::Path;

use rayon::prelude::*;

use super::lattice::{range, spread, stepped};
use super::{Frame, Raster};
use crate::io::limits::{grid_nodes, reserve};
use crate::io::projection::{Projection, could_be_degrees};
use crate::io::{Coordinates, Reader};
use crate::{Error, Grid, Result};

impl Reader {
    pub(in crate::io) fn in_metres(&self, path: &Path, raster: Raster) -> Result<Grid> {
        let Raster { grid, frame, .. } = raster;
        let located = |cause: &str| Error::format(path, None, cause);
        let [low, high] = corners(&grid);
        let fits =
            [low, high].into_iter().all(could_be_degrees) && low[0] < high[0] && low[1] < high[1];
        let step = (high[0] - low[0]) / (grid.easting.len() - 1) as f64;
        match (frame, self.coordinates) {
            (Frame::Degrees, _) if !fits => {
                Err(located("the grid's longitudes and latitudes do not span an area on Earth"))
            }
            (Frame::Degrees, _) => self.resample(path, &grid),
            (Frame::Unknown, Some(Coordinates::Degrees)) if fits => self.resample(path, &grid),
            (Frame::Unknown, None) if fits && step < 0.5 => Err(located(&format!(
                "with nodes {step:.3e} apart, the coordinates look like degrees; settle it with \
                 --coordinates degrees or --coordinates metres"
            ))),
            (Frame::Metres(code), _) => self.check_same_map(path, code).map(|()| grid),
            (Frame::Unknown, _) => self.check_same_map(path, None).map(|()| grid),
        }
    }

    fn resample(&self, path: &Path, grid: &Grid) -> Result<Grid> {
        let outline = outline(grid);
        let projection = self.projection_for(path, &outline)?;
        let located = |cause| Error::format(path, None, cause);
        let [easting, northing] = nodes_in_metres(grid, &outline, projection).map_err(located)?;
        let mut values = reserve(path, easting.len() * northing.len())?;
        let [[west, _], [east, _]] = corners(grid);
        let value_at = |position: [f64; 2]| {
            let [longitude, latitude] = projection.unproject(position)?;
            let turns = ((0.5 * (west + east) - longitude) / 360.0).round();
            grid.value_at(longitude + 360.0 * turns, latitude)
        };
        let row = easting.len();
        values.par_extend(
            (0..row * northing.len()).into_par_iter().map(|node| {
                value_at([easting[node % row], northing[node / row]]).unwrap_or(f64::NAN)
            }),
        );
        let [dx, dy] = [&easting, &northing].map(|nodes| nodes[1] - nodes[0]);
        let rows = northing.len();
        self.note(
            path,
            format_args!("resampled onto {row} × {rows} nodes, {dx:.1} × {dy:.1} m apart"),
        );
        Grid::new(easting, northing, values).map_err(located)
    }
}

/// The south-west and north-east nodes.
fn corners(grid: &Grid) -> [[f64; 2]; 2] {
    let last = |nodes: &[f64]| nodes[nodes.len() - 1];
    [[grid.easting[0], grid.northing[0]], [last(&grid.easting), last(&grid.northing)]]
}

/// Points along the four sides.
fn outline(grid: &Grid) -> Vec<[f64; 2]> {
    const POINTS: usize = 65;
    let [[west, south], [east, north]] = corners(grid);
    let sides = spread(west, east, POINTS).into_iter().zip(spread(south, north, POINTS));
    sides.flat_map(|(x, y)| [[x, south], [x, north], [west, y], [east, y]]).collect()
}

/// Even nodes over the projected outline, as far apart as the grid's own are at its centre.
fn nodes_in_metres(
    grid: &Grid,
    outline: &[[f64; 2]],
    projection: &Projection,
) -> Result<[Vec<f64>; 2]> {
    let outline = outline.iter().map(|&at| projection.project(at)).collect::<Result<Vec<_>>>()?;
    let [low, high] = corners(grid);
    let centre = [0, 1].map(|axis| 0.5 * (low[axis] + high[axis]));
    let along = |axis: usize, nodes: usize| -> Result<_> {
        let mut next = centre;
        next[axis] += 0.5 * (high[axis] - low[axis]) / (nodes - 1) as f64;
        let (from, to) = (projection.project(centre)?, projection.project(next)?);
        let step = 2.0 * (to[0] - from[0]).hypot(to[1] - from[1]);
        let (first, last) = range(outline.iter().map(|point| point[axis]));
        let count = (((last - first) / step).round() + 1.0).max(2.0);
        Ok((0.5 * (first + last - (count - 1.0) * step), step, count))
    };
    let axes = [along(0, grid.easting.len())?, along(1, grid.northing.len())?];
    crate::error::ensure!(
        grid_nodes(axes[0].2, axes[1].2)? <= 100 * grid.values.len().max(10_000),
        "the grid is too thin a strip to resample along this projection's axes"
    );
    Ok(axes.map(|(first, step, count)| stepped(first, step, count as usize)))
}
