//! Coordinate systems: what files say of them, and moving points between them.

mod cf;
pub(super) mod geokeys;
mod nzmg;
mod place;
mod recipe;
pub(super) mod registry;
mod system;
mod wkt;

pub(super) use place::{Axes, Place};
pub(super) use recipe::{Datum, Recipe};
pub(crate) use system::{Crs, Frame};

/// The same longitude, from −180 to 180.
pub(super) fn signed(longitude: f64) -> f64 {
    (longitude + 180.0).rem_euclid(360.0) - 180.0
}

pub(super) fn could_be_degrees([longitude, latitude]: [f64; 2]) -> bool {
    longitude.abs() <= 360.0 && latitude.abs() <= 90.0
}

pub(super) const EARTH_RADIUS: f64 = 6_371_000.0;
