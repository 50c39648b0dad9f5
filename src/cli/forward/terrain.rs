//! From a file of heights to a layer of columns.

use std::path::Path;

use super::args::SourceArgs;
use super::{counted, describe_station};
use crate::cli::{note, warn};
use crate::io::{Cells, Reader, Topography};
use crate::reduction::{Density, Input};
use crate::{Error, Grid, Layer, Result, Station};

pub(super) fn load(
    path: &Path,
    density: &Density,
    args: &SourceArgs,
    reader: &Reader,
    stations: &mut [Station],
) -> Result<Cells> {
    let located = |cause| Error::format(path, None, cause);
    let stations_were_projected = reader.projection_used().is_some();
    let (topography, holes) = reader.topography_with_holes(path)?;
    if let Topography::Points(points) = &topography {
        note(format_args!("{}: triangulating {} points onto a grid", path.display(), points.len()));
    }
    if holes > 0 {
        warn(format_args!(
            "{}: skipped {} without a height",
            path.display(),
            counted(holes, "hole")
        ));
    }
    let mut surface = topography.into_grid().map_err(located)?;
    let rock = match density {
        Density::Uniform(density) => vec![*density],
        Density::Grid(Input::File(path)) => density_at_nodes(path, reader, &mut surface)?,
        Density::Grid(_) => unreachable!("the command's grids are files"),
    };
    let reference = args.reference.unwrap_or(0.0);
    // No rock has a negative density, so a grid with one holds each column's contrast already.
    let is_signed = matches!(density, Density::Grid(_))
        && surface.values.iter().zip(&rock).any(|(&height, &rho)| height < reference && rho < 0.0);
    if let (true, Density::Grid(Input::File(path))) = (is_signed, density) {
        let reading =
            "the densities are negative below the reference, so they are taken as signed contrasts";
        if args.water_density.is_some() {
            return Err(Error::format(
                path,
                None,
                format!("{reading}, and --water-density has no effect"),
            ));
        }
        note(format_args!("{}: {reading}, as in Harmonica", path.display()));
    }
    let layer = Layer::new(surface, reference).map_err(located)?;

    let tops: Vec<_> =
        stations.iter().map(|at| layer.surface_at(at.easting, at.northing)).collect();
    if tops.iter().all(Option::is_none) {
        if reader.projection_used().is_some()
            && !stations_were_projected
            && reader.projection.is_none()
        {
            return Err(located(Error::invalid(
                "the topography is in degrees and no station lies over it; give the stations' map \
                 with --projection",
            )));
        }
        warn("no station lies over the terrain; are both in the same coordinates?");
    }
    handle_buried(stations, &tops, args.lift);
    let density = match is_signed {
        true => rock.iter().map(|rho| if rho.is_nan() { 0.0 } else { *rho }).collect(),
        false => {
            layer.contrast(|column| rock[column % rock.len()], args.water_density.unwrap_or(0.0))
        }
    };
    Ok(Cells { geometry: layer.into(), density })
}

/// The density of each column. Where the density has a hole, the surface gets one.
fn density_at_nodes(path: &Path, reader: &Reader, surface: &mut Grid) -> Result<Vec<f64>> {
    let grid = reader.density_grid(path)?;
    let sample = |([x, y], height): ([f64; 2], &f64)| match grid.value_at(x, y) {
        None if !height.is_nan() => Err(Error::format(
            path,
            None,
            format!("the densities do not cover the terrain at easting {x}, northing {y}"),
        )),
        density => Ok(density.unwrap_or(f64::NAN)),
    };
    let rock = surface.nodes().zip(surface.values()).map(sample).collect::<Result<Vec<_>>>()?;
    let unknown =
        surface.values.iter_mut().zip(&rock).filter(|(h, rho)| rho.is_nan() && !h.is_nan());
    let holes = unknown.fold(0, |count, (height, _)| {
        *height = f64::NAN;
        count + 1
    });
    if holes > 0 {
        warn(format_args!(
            "{}: skipped {} without a density",
            path.display(),
            counted(holes, "hole")
        ));
    }
    Ok(rock)
}

/// Lifts the stations that lie below the surface, or warns of them.
fn handle_buried(stations: &mut [Station], tops: &[Option<f64>], lift: bool) {
    let below =
        |index: usize| Some((index, tops[index].filter(|&top| top > stations[index].upward)?));
    let buried: Vec<_> = (0..stations.len()).filter_map(below).collect();
    let Some(&(first, _)) = buried.first() else { return };
    let deepest =
        buried.iter().map(|&(index, top)| top - stations[index].upward).fold(0.0, f64::max);
    let count = counted(buried.len(), "station");
    if lift {
        buried.iter().for_each(|&(index, top)| stations[index].upward = top);
        note(format_args!("lifted {count} to the terrain's surface, by up to {deepest:.2} m"));
    } else {
        warn(format_args!(
            "{count} inside the terrain, by up to {deepest:.2} m; the first is {}. The field is \
             computed where they are; --lift raises them to the surface",
            describe_station(stations, first)
        ));
    }
}
