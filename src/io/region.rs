//! `--region`: the part of each grid and table of points to keep.

use std::path::Path;

use super::crs::could_be_degrees;
use super::grid::{outline, range};
use super::{Coordinates, Crs, Frame, Reader};
use crate::error::ensure;
use crate::{Error, Result, Station};

impl Reader {
    /// The region's bounds, and its system where that is not the file's own.
    fn region_for(&self, path: &Path, frame: &Frame) -> Result<Option<([f64; 4], Option<Crs>)>> {
        let Some([west, east, south, north]) = self.region else { return Ok(None) };
        self.took_effect("--region", "");
        let is_degrees = [[west, south], [east, north]].into_iter().all(could_be_degrees)
            && self.coordinates != Some(Coordinates::Metres)
            && frame.crs().is_some();
        // From 170 to −170 crosses the antimeridian.
        let east = if is_degrees && east < west { east + 360.0 } else { east };
        ensure!(
            west <= east && south <= north,
            "--region is W,E,S,N, with W below E and S below N"
        );
        let system = match (is_degrees, frame.is_degrees()) {
            (true, false) => Some(Crs::wgs84().clone()),
            (false, true) => Some(self.map().ok_or_else(|| {
                let cause = "the file is in degrees and --region is not; give it in degrees, or \
                             name its map with --projection";
                Error::format(path, None, cause)
            })?),
            _ => None,
        };
        Ok(Some(([west, east, south, north], system)))
    }

    /// The box around the region, in a file's own frame.
    pub(super) fn region_in(&self, path: &Path, frame: &Frame) -> Result<Option<[f64; 4]>> {
        let Some((bounds, system)) = self.region_for(path, frame)? else { return Ok(None) };
        let Some((from, to)) = system.as_ref().zip(frame.crs()) else { return Ok(Some(bounds)) };
        let moved =
            outline(bounds).into_iter().map(|at| from.to(to, at)).collect::<Option<Vec<_>>>();
        let mut moved =
            moved.ok_or_else(|| Error::format(path, None, "--region is outside the file's map"))?;
        if frame.is_degrees() {
            let first = moved[0][0];
            moved.iter_mut().for_each(|[x, _]| *x = first + super::crs::signed(*x - first));
        }
        let [(west, east), (south, north)] =
            [0, 1].map(|axis| range(moved.iter().map(|at| at[axis])));
        Ok(Some([west, east, south, north]))
    }

    /// Which of a table's points are in the region, if one was given.
    pub(super) fn within_region(
        &self,
        path: &Path,
        frame: &Frame,
        points: &[Station],
    ) -> Result<Option<Vec<bool>>> {
        let Some(([west, east, south, north], system)) = self.region_for(path, frame)? else {
            return Ok(None);
        };
        let wraps = system.as_ref().map_or(frame.is_degrees(), Crs::is_geographic);
        let is_inside = |point: &Station| {
            let own = [point.easting, point.northing];
            let moved =
                frame.crs().zip(system.as_ref()).map_or(Some(own), |(from, to)| from.to(to, own));
            moved.is_some_and(|[x, y]| {
                let turns = if wraps { &[0.0, -360.0, 360.0][..] } else { &[0.0] };
                turns.iter().any(|turn| (west..=east).contains(&(x + turn)))
                    && (south..=north).contains(&y)
            })
        };
        let inside: Vec<bool> = points.iter().map(is_inside).collect();
        let (kept, Station { easting, northing, .. }) =
            (inside.iter().filter(|&&is| is).count(), points[0]);
        if kept == 0 {
            let cause =
                format!("--region holds none of the points; the first is at {easting}, {northing}");
            return Err(Error::format(path, None, cause));
        }
        self.note(path, format_args!("{kept} of {} points are in the region", points.len()));
        Ok(Some(inside))
    }
}
