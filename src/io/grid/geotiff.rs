//! GeoTIFF grids of one band.

use std::io::{self, Cursor, Write};
use std::path::Path;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::encoder::{TiffEncoder, colortype::Gray64Float};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::lattice::stepped;
use super::{Frame, Raster, check_packing, guarded};
use crate::error::ensure;
use crate::io::limits::{grid_nodes, reserve};
use crate::io::projection::{Projection, epsg_code};
use crate::io::text::Input;
use crate::io::{Reader, number};
use crate::{Error, Grid, Result};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

// Keys of the GeoTIFF directory, and their values.
const MODEL_TYPE: u16 = 1024;
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const PROJECTED_CRS: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const USER_DEFINED: u16 = 32767;

type File<'a> = Decoder<Cursor<&'a [u8]>>;

fn damaged(cause: TiffError) -> Error {
    Error::invalid(format!(
        "cannot read the TIFF file ({cause}); it must be whole, and uncompressed or packed with \
         deflate, LZW or PackBits"
    ))
}

fn optional<T>(found: TiffResult<T>) -> Result<Option<T>> {
    match found {
        Err(TiffError::FormatError(tiff::TiffFormatError::RequiredTagNotFound(_))) => Ok(None),
        _ => found.map(Some).map_err(damaged),
    }
}

pub(super) fn read(input: Input<'_>, _: &Reader) -> Result<Raster> {
    let (path, bytes) = (input.path, input.into_bytes()?);
    guarded("TIFF", || {
        let mut limits = Limits::default();
        // One strip can hold the whole grid, but no more than the file can.
        limits.decoding_buffer_size =
            bytes.len().saturating_mul(4096).clamp(1 << 24, u32::MAX as usize);
        limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
        let mut file = Decoder::new(Cursor::new(&bytes[..])).map_err(damaged)?.with_limits(limits);
        let (columns, rows) = file.dimensions().map_err(damaged)?;
        check_packing(grid_nodes(columns.into(), rows.into())?, bytes.len())?;
        let bands =
            file.find_tag_unsigned::<u16>(Tag::SamplesPerPixel).map_err(damaged)?.unwrap_or(1);
        ensure!(bands == 1, "the file has {bands} bands, like a picture; a grid has one");
        let bits = file.colortype().map_err(damaged)?.bit_depth();
        ensure!([8, 16, 32, 64].contains(&bits), "values of {bits} bits are not supported");

        let keys = optional(file.get_tag_u16_vec(Tag::GeoKeyDirectoryTag))?;
        let keys = Keys(keys.unwrap_or_default());
        let (frame, [x, y]) = georeference(&mut file, &keys, [columns as usize, rows as usize])?;
        let blank = optional(file.get_tag_ascii_string(Tag::GdalNodata))?;
        let blank = blank.and_then(|text| number::parse(text.trim_matches(['\0', ' '])));
        let metadata = optional(file.get_tag_ascii_string(GDAL_METADATA))?.unwrap_or_default();
        let item = |role: &str| {
            let (_, rest) = metadata.split_once(&format!("role=\"{role}\""))?;
            Some(rest.split_once('>')?.1.split_once('<')?.0.trim())
        };
        let [scale, offset] = ["scale", "offset"].map(|role| item(role).and_then(number::parse));
        let mut values = pixels(&mut file, path, [x.len(), y.len()], blank.unwrap_or(f64::NAN))?;
        values
            .iter_mut()
            .for_each(|value| *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
        let unit = item("unittype").or(keys.vertical_feet());
        let heading = unit.map(|unit| format!("({unit})")).unwrap_or_default();
        Ok(Raster { frame, heading, ..Raster::new(x, y, values)? })
    })
}

/// The GeoTIFF directory.
struct Keys(Vec<u16>);

impl Keys {
    fn get(&self, id: u16) -> Option<u16> {
        let mut entries = self.0.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[0] == id && entry[1] == 0).map(|entry| entry[3])
    }

    /// The kind of feet that heights are in, if the unit or the datum (NAVD88, NGVD29) says so.
    fn vertical_feet(&self) -> Option<&'static str> {
        match (self.get(VERTICAL_UNIT), self.get(VERTICAL_CRS)) {
            (Some(9002), _) | (None, Some(8228)) => Some("ft"),
            (Some(9003), _) | (None, Some(6360 | 5702)) => Some("US-ft"),
            _ => None,
        }
    }
}

/// The coordinates of the pixels' centres.
fn georeference(
    file: &mut File<'_>,
    keys: &Keys,
    shape: [usize; 2],
) -> Result<(Frame, [Vec<f64>; 2])> {
    let mut doubles = |tag| optional(file.get_tag_f64_vec(tag)).map(Option::unwrap_or_default);
    let (scale, tie) = (doubles(Tag::ModelPixelScaleTag)?, doubles(Tag::ModelTiepointTag)?);
    let (origin, step) = match (&scale[..], &tie[..], &doubles(Tag::ModelTransformationTag)?[..]) {
        (&[dx, dy, ..], &[i, j, _, x, y, _], _) => ([x - i * dx, y + j * dy], [dx, -dy]),
        (.., &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => ([x, y], [dx, dy]),
        (.., [_, ..]) => {
            return Err(Error::invalid("the grid is rotated; resample it along east and north"));
        }
        _ => return Err(Error::invalid("the TIFF file has no pixel scale and tie point")),
    };
    let key = |id: u16| keys.get(id);
    let code = key(PROJECTED_CRS).filter(|&code| code != USER_DEFINED);
    let (frame, unit) = match (key(MODEL_TYPE), key(LINEAR_UNIT)) {
        (Some(GEOGRAPHIC), _) => (Frame::Degrees, 1.0),
        (Some(PROJECTED), None) => {
            let projection = code.and_then(|code| Projection::new(&code.to_string()).ok());
            (Frame::Metres(code), projection.map_or(1.0, |projection| projection.unit()))
        }
        (_, None) => (Frame::Unknown, 1.0),
        (_, Some(9001)) => (Frame::Metres(code), 1.0),
        (_, Some(9002)) => (Frame::Metres(code), 0.3048),
        (_, Some(9003)) => (Frame::Metres(code), 1200.0 / 3937.0),
        (_, Some(unit)) => {
            return Err(Error::invalid(format!(
                "the map's unit, EPSG:{unit}, is not metres or feet"
            )));
        }
    };
    let to_centre = if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.0 } else { 0.5 };
    let nodes = |axis: usize| {
        stepped(unit * (origin[axis] + to_centre * step[axis]), unit * step[axis], shape[axis])
    };
    Ok((frame, [nodes(0), nodes(1)]))
}

/// Decodes strip by strip or tile by tile, so that memory grows only with what the file delivers.
fn pixels(
    file: &mut File<'_>,
    path: &Path,
    [columns, rows]: [usize; 2],
    blank: f64,
) -> Result<Vec<f64>> {
    let (width, height) = file.chunk_dimensions();
    let (width, height) = (width as usize, height as usize);
    ensure!(width > 0 && height > 0, "the TIFF file's strips or tiles are empty");
    let mut values = reserve(path, columns * rows)?;
    let across = columns.div_ceil(width);
    for chunk in 0..across * rows.div_ceil(height) {
        let (left, top) = (chunk % across * width, chunk / across * height);
        let decoded = file.read_chunk(chunk as u32).map_err(damaged)?;
        values.resize(rows.min(top + height) * columns, f64::NAN);
        let lines = values[top * columns..].chunks_mut(columns);
        let targets = lines.flat_map(|line| &mut line[left..columns.min(left + width)]);
        macro_rules! copy {
            ($($kind:ident)+) => {
                match decoded {
                    DecodingResult::F16(_) => return Err(Error::invalid("half precision is not supported")),
                    DecodingResult::F32(pixels) => targets.zip(pixels).for_each(|(target, pixel)| {
                        *target = if pixel == blank as f32 { f64::NAN } else { pixel.into() };
                    }),
                    $(DecodingResult::$kind(pixels) => targets.zip(pixels).for_each(|(target, pixel)| {
                        *target = if pixel as f64 == blank { f64::NAN } else { pixel as f64 };
                    }),)+
                }
            };
        }
        copy!(U8 U16 U32 U64 I8 I16 I32 I64 F64);
    }
    Ok(values)
}

/// The projection is recorded if it is an EPSG code in metres.
pub(in crate::io) fn write(
    out: &mut dyn Write,
    grid: &Grid,
    [dx, dy]: [f64; 2],
    projection: Option<&str>,
) -> io::Result<()> {
    let (columns, rows) = (grid.easting.len(), grid.northing.len());
    let in_metres = |crs: &&str| Projection::new(crs).is_ok_and(|map| map.unit() == 1.0);
    let mut keys = vec![[RASTER_TYPE, 0, 1, PIXEL_IS_AREA]];
    if let Some(code) = projection.filter(in_metres).and_then(epsg_code) {
        keys = vec![[MODEL_TYPE, 0, 1, PROJECTED], keys[0], [PROJECTED_CRS, 0, 1, code]];
    }
    keys.insert(0, [1, 1, 0, keys.len() as u16]);
    let tie = [0.0, 0.0, 0.0, grid.easting[0] - 0.5 * dx, grid.northing[rows - 1] + 0.5 * dy, 0.0];
    let from_north: Vec<f64> = grid.values.chunks(columns).rev().flatten().copied().collect();
    let mut bytes = Cursor::new(Vec::new());
    let mut encode = || {
        let mut file = TiffEncoder::new(&mut bytes)?;
        let mut image = file.new_image::<Gray64Float>(columns as u32, rows as u32)?;
        image.encoder().write_tag(Tag::ModelPixelScaleTag, &[dx, dy, 0.0][..])?;
        image.encoder().write_tag(Tag::ModelTiepointTag, &tie[..])?;
        image.encoder().write_tag(Tag::GeoKeyDirectoryTag, keys.as_flattened())?;
        image.encoder().write_tag(Tag::GdalNodata, "nan")?;
        image.write_data(&from_north)
    };
    encode().map_err(io::Error::other)?;
    out.write_all(bytes.get_ref())
}
