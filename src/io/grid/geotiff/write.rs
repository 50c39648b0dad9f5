//! Writing one band of doubles, with its quantity, unit, height and map.

use std::io::{self, Cursor, Write};

use tiff::encoder::{TiffEncoder, colortype::Gray64Float};
use tiff::tags::Tag;

use super::GDAL_METADATA;
use crate::io::crs::geokeys::GeoKeys;
use crate::io::grid::Band;
use crate::io::grid::companions::escaped;
use crate::io::units::in_ascii;
use crate::io::{Crs, Exact};

pub(in crate::io) fn write(
    out: &mut dyn Write,
    band: &Band<'_>,
    [dx, dy]: [f64; 2],
    level: Option<f64>,
    map: Option<&Crs>,
) -> io::Result<()> {
    let (grid, keys) = (band.grid, GeoKeys::of(map));
    let (columns, rows) = (grid.easting.len(), grid.northing.len());
    let mut items = String::new();
    for (role, text) in [("description", band.name), ("unittype", &in_ascii(band.unit))] {
        // The tag holds ASCII alone.
        let (name, text) =
            (role.to_uppercase(), escaped(text).replace(|c: char| !c.is_ascii(), "?"));
        if !text.is_empty() {
            items += &format!("<Item name=\"{name}\" sample=\"0\" role=\"{role}\">{text}</Item>");
        }
    }
    items.extend(level.map(|level| format!("<Item name=\"upward\">{}</Item>", Exact(level))));
    let tie = [0.0, 0.0, 0.0, grid.easting[0] - 0.5 * dx, grid.northing[rows - 1] + 0.5 * dy, 0.0];
    let from_north: Vec<f64> = grid.values.chunks(columns).rev().flatten().copied().collect();
    let mut bytes = Cursor::new(Vec::new());
    let mut encode = || {
        let mut file = TiffEncoder::new(&mut bytes)?;
        let mut image = file.new_image::<Gray64Float>(columns as u32, rows as u32)?;
        let tags = image.encoder();
        tags.write_tag(Tag::ModelPixelScaleTag, &[dx, dy, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &tie[..])?;
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
        if !keys.doubles.is_empty() {
            tags.write_tag(Tag::GeoDoubleParamsTag, &keys.doubles[..])?;
        }
        if !keys.text.is_empty() {
            tags.write_tag(Tag::GeoAsciiParamsTag, &keys.text[..])?;
        }
        tags.write_tag(GDAL_METADATA, &format!("<GDALMetadata>{items}</GDALMetadata>")[..])?;
        tags.write_tag(Tag::GdalNodata, "nan")?;
        image.write_data(&from_north)
    };
    encode().map_err(io::Error::other)?;
    out.write_all(bytes.get_ref())
}
