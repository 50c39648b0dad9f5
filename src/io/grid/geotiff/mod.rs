//! GeoTIFF grids. The `tiff` crate reads their directories and writes them; the pixels are decoded
//! here, since it alters some values and lacks several of GDAL's codecs.

mod chunk;
mod image;
mod read;
mod write;

pub(super) use read::open;
pub(in crate::io) use write::write;

const GDAL_METADATA: tiff::tags::Tag = tiff::tags::Tag::Unknown(42112);
