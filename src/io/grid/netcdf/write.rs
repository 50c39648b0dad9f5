//! Writing grids with their quantities, units, heights and map, by the CF conventions.

use std::io::{self, Write};

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions, VariableId};

use crate::io::Crs;
use crate::io::grid::{Band, range};
use crate::io::units::in_ascii;

/// Writes bands on the same nodes. `upward` holds the stations' height: one, or one for each node.
pub(in crate::io) fn write(
    out: &mut dyn Write,
    bands: &[Band<'_>],
    upward: Option<&[f64]>,
    map: Option<&Crs>,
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
        map.map(|map| file.add_attribute("projection", text(map.name()))).transpose()?;
        let (grid, mut dimensions) = (&bands[0].grid, Vec::new());
        let axes = match map.is_some_and(Crs::is_geographic) {
            true => [
                ("latitude", "degrees_north", "latitude"),
                ("longitude", "degrees_east", "longitude"),
            ],
            false => [
                ("northing", "m", "projection_y_coordinate"),
                ("easting", "m", "projection_x_coordinate"),
            ],
        };
        for ((name, unit, standard), (axis, nodes)) in
            axes.into_iter().zip([("Y", &grid.northing), ("X", &grid.easting)])
        {
            let dimension = file.add_dimension(name, nodes.len() as u64)?;
            let id = file.add_variable::<f64>(name, &[dimension])?;
            fill(
                &mut file,
                id,
                nodes,
                &[("units", unit), ("axis", axis), ("standard_name", standard)],
            )?;
            dimensions.push(dimension);
        }
        let coordinates = if upward.is_some() { "upward" } else { "" };
        let mapping = if map.is_some() { "crs" } else { "" };
        for Band { name, unit, grid } in bands {
            let id = file.add_variable::<f64>(*name, &dimensions)?;
            file.set_variable_fill_value(id, f64::NAN)?;
            let unit = in_ascii(unit);
            fill(
                &mut file,
                id,
                &grid.values,
                &[
                    ("long_name", name),
                    ("units", &unit),
                    ("coordinates", coordinates),
                    ("grid_mapping", mapping),
                ],
            )?;
        }
        if let Some(heights) = upward {
            let id = file.add_variable::<f64>(
                "upward",
                if heights.len() == 1 { &[] } else { &dimensions },
            )?;
            fill(&mut file, id, heights, &[("units", "m")])?;
        }
        if let Some(map) = map {
            let id = file.add_variable::<i32>(mapping, &[])?;
            for (name, value) in map.cf_attributes() {
                file.add_variable_attribute(id, name, value)?;
            }
            file.write_variable(id, &[0_i32])?;
        }
        file.to_vec(NcWriteOptions { format })
    };
    out.write_all(&build().map_err(io::Error::other)?.1)
}
