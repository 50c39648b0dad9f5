//! netCDF grids, classic or version 4, as GMT, GDAL and xarray write them.

mod read;
mod write;

pub(super) use read::open;
pub(in crate::io) use write::write;
