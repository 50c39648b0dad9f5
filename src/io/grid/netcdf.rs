//! netCDF grids, classic or version 4, as GMT, GDAL and xarray write them.

use std::io::{self, Write};

use netcdf_reader::{NcFile, NcType, NcVariable};
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions, VariableId};

use super::lattice::{range, spread, step_within};
use super::{Frame, Raster, check_packing, guarded};
use crate::error::ensure;
use crate::io::Reader;
use crate::io::limits::{grid_nodes, reserve};
use crate::io::output::Band;
use crate::io::table::{Heading, Quantity};
use crate::io::text::{Input, quoted};
use crate::io::units::{Dimension, Unit};
use crate::{Error, Result};

fn damaged(cause: netcdf_reader::Error) -> Error {
    Error::invalid(format!("cannot read the netCDF file: {cause}"))
}

fn attribute(variable: &NcVariable, name: &str) -> String {
    variable.attribute(name).and_then(|found| found.value.as_string()).unwrap_or_default()
}

pub(super) fn read(input: Input<'_>, reader: &Reader) -> Result<Raster> {
    let (path, bytes) = (input.path, input.into_bytes()?);
    let file_bytes = bytes.len();
    guarded("netCDF", || {
        let file = NcFile::from_vec(bytes).map_err(damaged)?;
        let variables = file.variables().map_err(damaged)?;
        let variable = choose(variables, reader.variable.as_deref())?;
        let dimensions: Vec<_> = variable.dimensions().iter().filter(|d| d.size != 1).collect();
        let nodes = grid_nodes(dimensions[1].size as f64, dimensions[0].size as f64)?;
        check_packing(nodes, file_bytes)?;
        // The decoder aborts where it cannot allocate its result and its working copy.
        drop(std::hint::black_box(reserve::<f64>(path, 2 * nodes)?));

        let [slow, fast] =
            [0, 1].map(|at| Axis::read(&file, &dimensions[at].name, dimensions[at].size));
        let (slow, fast) = (slow?, fast?);
        let mut values = values(&file, variable)?;
        let is_transposed = slow.direction == Some(0) || fast.direction == Some(1);
        let (x, y) = if is_transposed { (slow, fast) } else { (fast, slow) };
        if is_transposed {
            let (columns, rows) = (x.nodes.len(), y.nodes.len());
            values =
                (0..nodes).map(|node| values[node % columns * rows + node / columns]).collect();
        }
        let down = if attribute(variable, "positive") == "down" { " down" } else { "" };
        let heading = match attribute(variable, "units") {
            unit if unit.is_empty() => match attribute(variable, "long_name") {
                name if name.is_empty() => format!("{}{down}", variable.name()),
                name => format!("{down} {name}"),
            },
            unit => format!("{}{down} ({unit})", variable.name()),
        };
        let level = variables.iter().find(|other| is_level(other, variable));
        let level = level.map(|level| self::values(&file, level)).transpose()?;
        let level =
            level.map(|heights| range(heights.into_iter())).filter(|(low, high)| low == high);
        let raster = Raster::new(x.nodes, y.nodes, values)?;
        Ok(Raster { frame: x.frame, heading, level: level.map(|(low, _)| low), ..raster })
    })
}

/// With `_FillValue`, `scale_factor` and `add_offset` applied.
fn values(file: &NcFile, variable: &NcVariable) -> Result<Vec<f64>> {
    /// What the netCDF library leaves in nodes that were never written.
    const DEFAULT_FILL: std::ops::Range<f64> = 9.9692e36..9.9693e36;
    let array = file.read_variable_unpacked_masked(variable.name()).map_err(damaged)?;
    let mut values = array.into_raw_vec_and_offset().0;
    let declared: u64 = variable.shape().iter().product();
    ensure!(
        values.len() as u64 == declared,
        "{} is not of its declared size",
        quoted(variable.name())
    );
    values
        .iter_mut()
        .filter(|value| DEFAULT_FILL.contains(*value))
        .for_each(|hole| *hole = f64::NAN);
    Ok(values)
}

fn is_coordinate_of(candidate: &NcVariable, variable: &NcVariable) -> bool {
    attribute(variable, "coordinates").split_whitespace().any(|name| name == candidate.name())
}

fn is_level(candidate: &NcVariable, variable: &NcVariable) -> bool {
    ["upward", "height"].contains(&candidate.name())
        && is_coordinate_of(candidate, variable)
        && (candidate.ndim() == 0 || candidate.shape() == variable.shape())
}

fn choose<'a>(variables: &'a [NcVariable], wanted: Option<&str>) -> Result<&'a NcVariable> {
    let is_grid = |variable: &&NcVariable| {
        let is_bounds = |other: &NcVariable| attribute(other, "bounds") == variable.name();
        variable.dimensions().iter().filter(|dimension| dimension.size != 1).count() == 2
            && !matches!(variable.dtype(), NcType::Char | NcType::String)
            && !variables.iter().any(|other| is_coordinate_of(variable, other) || is_bounds(other))
    };
    let grids: Vec<_> = variables.iter().filter(is_grid).take(100).collect();
    match (&grids[..], grids.iter().find(|grid| Some(grid.name()) == wanted)) {
        ([], _) => Err(Error::invalid("the netCDF file has no variable of two dimensions")),
        // `--variable` may be meant for another of the run's files.
        ([grid], _) | (_, Some(grid)) => Ok(grid),
        _ => {
            let names: Vec<_> = grids.iter().map(|grid| quoted(grid.name())).collect();
            Err(Error::invalid(format!(
                "choose among the grids {} with --variable",
                names.join(", ")
            )))
        }
    }
}

struct Axis {
    nodes: Vec<f64>,
    frame: Frame,
    /// 0 for east and 1 for north, where the file tells.
    direction: Option<usize>,
}

impl Axis {
    fn read(file: &NcFile, name: &str, size: u64) -> Result<Self> {
        let variable = file.variable(name).ok().filter(|variable| variable.shape() == [size]);
        let variable = variable.ok_or_else(|| {
            Error::invalid(format!("dimension {} has no coordinates", quoted(name)))
        })?;
        let mut nodes = values(file, variable)?;
        // Single precision jitters an even spacing.
        let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
        let rounding = f64::from(f32::EPSILON) * first.abs().max(last.abs());
        if *variable.dtype() == NcType::Float && step_within(&nodes, |_| rounding).is_some() {
            nodes = spread(first, last, nodes.len());
        }
        let (heading, units) = (Heading::new(name), attribute(variable, "units"));
        let is = |quantity: &str| Quantity::named(quantity).distance(&heading).is_some();
        let frame = match Unit::parse(&units) {
            Some(unit) if unit.dimension == Dimension::Length => {
                nodes.iter_mut().for_each(|node| *node = unit.to_si(*node));
                Frame::Metres(None)
            }
            _ if units.starts_with("degree") || is("longitude") || is("latitude") => Frame::Degrees,
            _ => Frame::Unknown,
        };
        let directions = [("X", "easting", "longitude"), ("Y", "northing", "latitude")];
        let direction = directions.iter().position(|&(letter, metres, degrees)| {
            attribute(variable, "axis") == letter || is(metres) || is(degrees)
        });
        Ok(Self { nodes, frame, direction })
    }
}

/// Writes bands on the same nodes. `upward` holds the stations' height: one, or one for each node.
pub(in crate::io) fn write(
    out: &mut dyn Write,
    bands: &[Band<'_>],
    upward: Option<&[f64]>,
    projection: Option<&str>,
    format: NcWriteFormat,
) -> io::Result<()> {
    let text = |text: &str| NcAttrValue::Chars(text.into());
    let mut file = NcFileBuilder::new();
    let fill =
        |file: &mut NcFileBuilder, id: VariableId, values: &[f64], notes: &[(&str, &str)]| {
            for (name, value) in notes.iter().filter(|(_, value)| !value.is_empty()) {
                file.add_variable_attribute(id, *name, text(value))?;
            }
            let (low, high) = range(values.iter().copied());
            file.add_variable_attribute(id, "actual_range", NcAttrValue::Doubles(vec![low, high]))?;
            file.write_variable(id, values)
        };
    let mut build = || {
        file.add_attribute("Conventions", text("CF-1.8"))?;
        projection.map(|crs| file.add_attribute("projection", text(crs))).transpose()?;
        let (grid, mut dimensions) = (&bands[0].grid, Vec::new());
        for (name, nodes, axis, standard) in [
            ("northing", &grid.northing, "Y", "projection_y_coordinate"),
            ("easting", &grid.easting, "X", "projection_x_coordinate"),
        ] {
            let dimension = file.add_dimension(name, nodes.len() as u64)?;
            let id = file.add_variable::<f64>(name, &[dimension])?;
            fill(
                &mut file,
                id,
                nodes,
                &[("units", "m"), ("axis", axis), ("standard_name", standard)],
            )?;
            dimensions.push(dimension);
        }
        let coordinates = if upward.is_some() { "upward" } else { "" };
        for Band { name, unit, grid } in bands {
            let id = file.add_variable::<f64>(*name, &dimensions)?;
            file.set_variable_fill_value(id, f64::NAN)?;
            let unit = unit.replace('ö', "o").replace('³', "3");
            fill(
                &mut file,
                id,
                &grid.values,
                &[("long_name", name), ("units", &unit), ("coordinates", coordinates)],
            )?;
        }
        if let Some(heights) = upward {
            let id = file.add_variable::<f64>(
                "upward",
                if heights.len() == 1 { &[] } else { &dimensions },
            )?;
            fill(&mut file, id, heights, &[("units", "m")])?;
        }
        file.to_vec(NcWriteOptions { format })
    };
    out.write_all(&build().map_err(io::Error::other)?.1)
}
