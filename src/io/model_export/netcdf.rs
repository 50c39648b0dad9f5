//! Models in classic netCDF, after the CF conventions.

use std::io;
use std::path::Path;

use netcdf_writer::{
    DimensionId, NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions, VariableId,
};

use super::property::{Kind, Property};
use crate::io::{Crs, write_atomically};
use crate::{Mesh, OctreeMesh, Result, TensorMesh};

type Written<T> = std::result::Result<T, netcdf_writer::Error>;

/// Each axis's name and letter, and the attribute that gives its direction.
const AXES: [(&str, &str, (&str, &str)); 3] = [
    ("easting", "X", ("standard_name", "projection_x_coordinate")),
    ("northing", "Y", ("standard_name", "projection_y_coordinate")),
    ("upward", "Z", ("positive", "up")),
];

/// Writes a tensor mesh's properties over `(upward, northing, easting)`, and an octree's over
/// `cell`. The density is in double precision, and the others in single. Air is the fill value.
pub(crate) fn write_netcdf(
    path: &Path,
    mesh: &Mesh,
    properties: &[Property<'_>],
    projection: Option<&str>,
) -> Result<()> {
    Property::check_all(properties, mesh)?;
    let map = projection.map(Crs::parse).transpose()?;
    let mapping = if map.is_some() { "crs" } else { "" };
    let build = || -> Written<NcFileBuilder> {
        let mut file = NcFileBuilder::new();
        file.add_attribute("Conventions", text("CF-1.8"))?;
        file.add_attribute("source", text(concat!("prismgrav ", env!("CARGO_PKG_VERSION"))))?;
        projection.map(|crs| file.add_attribute("projection", text(crs))).transpose()?;
        let (dimensions, coordinates) = match mesh {
            Mesh::Tensor(mesh) => (tensor(&mut file, mesh)?, ""),
            Mesh::Octree(mesh) => (octree(&mut file, mesh)?, "easting northing upward dx dy dz"),
        };
        for (index, property) in properties.iter().enumerate() {
            let id = values(&mut file, property, &dimensions, index == 0)?;
            let unit = if property.kind == Kind::Density { "kg m-3" } else { "" };
            let notes = [
                ("long_name", &*property.title),
                ("units", unit),
                ("coordinates", coordinates),
                ("grid_mapping", mapping),
            ];
            annotate(&mut file, id, &notes)?;
        }
        if let Some(map) = &map {
            let id = file.add_variable::<i32>(mapping, &[])?;
            for (name, value) in map.cf_attributes() {
                file.add_variable_attribute(id, name, value)?;
            }
            file.write_variable(id, &[0_i32])?;
        }
        Ok(file)
    };
    write_atomically(path, |mut out| {
        let options = NcWriteOptions { format: NcWriteFormat::AutoClassic };
        build().and_then(|file| file.write(&mut out, options)).map(drop).map_err(io::Error::other)
    })
}

fn text(text: &str) -> NcAttrValue {
    NcAttrValue::Chars(text.into())
}

fn annotate(file: &mut NcFileBuilder, id: VariableId, notes: &[(&str, &str)]) -> Written<()> {
    let mut given = notes.iter().filter(|(_, value)| !value.is_empty());
    given.try_for_each(|(name, value)| file.add_variable_attribute(id, *name, text(value)))
}

fn lengths(
    file: &mut NcFileBuilder,
    name: &str,
    dimensions: &[DimensionId],
    values: &[f64],
    notes: &[(&str, &str)],
) -> Written<()> {
    let id = file.add_variable::<f64>(name, dimensions)?;
    annotate(file, id, &[&[("units", "m")], notes].concat())?;
    file.write_variable(id, values)
}

fn tensor(file: &mut NcFileBuilder, mesh: &TensorMesh) -> Written<Vec<DimensionId>> {
    let (ends, mut dimensions) = (file.add_dimension("ends", 2)?, Vec::new());
    for (axis, edges) in mesh.edges().into_iter().enumerate().rev() {
        let (name, letter, sense) = AXES[axis];
        let dimension = file.add_dimension(name, edges.len() as u64 - 1)?;
        let centres: Vec<f64> = edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        let (bounds, pairs) = (format!("{name}_bounds"), edges.windows(2).collect::<Vec<_>>());
        lengths(
            file,
            name,
            &[dimension],
            &centres,
            &[("axis", letter), sense, ("bounds", &bounds)],
        )?;
        lengths(file, &bounds, &[dimension, ends], &pairs.concat(), &[])?;
        dimensions.push(dimension);
    }
    Ok(dimensions)
}

fn octree(file: &mut NcFileBuilder, mesh: &OctreeMesh) -> Written<Vec<DimensionId>> {
    let count = mesh.cells().len();
    let cell = vec![file.add_dimension("cell", count as u64)?];
    for (axis, side) in ["dx", "dy", "dz"].into_iter().enumerate() {
        let (name, _, sense) = AXES[axis];
        let centres: Vec<f64> = (0..count).map(|cell| mesh.prism(cell).centre()[axis]).collect();
        lengths(file, name, &cell, &centres, &[sense])?;
        let sides = mesh.cells().iter().map(|cell| f64::from(cell.size) * mesh.base_sides[axis]);
        lengths(file, side, &cell, &sides.collect::<Vec<_>>(), &[])?;
    }
    Ok(cell)
}

fn values(
    file: &mut NcFileBuilder,
    property: &Property<'_>,
    dimensions: &[DimensionId],
    is_exact: bool,
) -> Written<VariableId> {
    let Property { name, values, kind, .. } = property;
    if let Kind::Category(names) = kind {
        // Units count from 1, which leaves 0 for air.
        let id = file.add_variable::<i16>(name, dimensions)?;
        file.set_variable_fill_value(id, 0_i16)?;
        let numbers = (1..).take(names.len()).collect();
        file.add_variable_attribute(id, "flag_values", NcAttrValue::Shorts(numbers))?;
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-.+@".contains(c);
        let words: Vec<_> = names.iter().map(|n| n.replace(|c| !is_allowed(c), "_")).collect();
        annotate(file, id, &[("flag_meanings", &words.join(" "))])?;
        let numbers: Vec<_> = values.iter().map(|index| (index + 1.0) as i16).collect();
        file.write_variable(id, &numbers).map(|()| id)
    } else if is_exact {
        let id = file.add_variable::<f64>(name, dimensions)?;
        file.set_variable_fill_value(id, f64::NAN)?;
        file.write_variable(id, values).map(|()| id)
    } else {
        let id = file.add_variable::<f32>(name, dimensions)?;
        file.set_variable_fill_value(id, f32::NAN)?;
        let singles: Vec<_> = values.iter().map(|&value| value as f32).collect();
        file.write_variable(id, &singles).map(|()| id)
    }
}
