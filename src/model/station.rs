//! Where the field is seen from.

use super::{Prism, check_coordinate};
use crate::{Error, Result};

/// A position in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Station {
    /// Toward the east.
    pub easting: f64,
    /// Toward the north.
    pub northing: f64,
    /// Height: positive up.
    pub upward: f64,
}

impl Station {
    /// A station at this position.
    pub const fn new(easting: f64, northing: f64, upward: f64) -> Self {
        Self { easting, northing, upward }
    }

    /// `[easting, northing, upward]`.
    #[inline]
    pub const fn position(&self) -> [f64; 3] {
        [self.easting, self.northing, self.upward]
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_coordinate("easting", self.easting)?;
        check_coordinate("northing", self.northing)?;
        check_coordinate("upward", self.upward)
    }

    pub(crate) fn check_all(stations: &[Self]) -> Result<()> {
        stations.iter().enumerate().try_for_each(|(index, station)| {
            station
                .check()
                .map_err(|cause| Error::invalid(format!("station {}: {cause}", index + 1)))
        })
    }

    /// The smallest box around the stations.
    pub(crate) fn extent(stations: &[Self]) -> Prism {
        stations.iter().map(|s| Prism::point(s.position())).fold(Prism::EMPTY, Prism::union)
    }
}

impl From<[f64; 3]> for Station {
    fn from([easting, northing, upward]: [f64; 3]) -> Self {
        Self { easting, northing, upward }
    }
}
