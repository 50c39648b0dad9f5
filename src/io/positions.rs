//! The position columns of a table, in metres or in degrees.

use super::projection::could_be_degrees;
use super::table::{Pick, Quantity, Table};
use super::{Coordinates, Reader};
use crate::error::ensure;
use crate::{Result, Station};

/// The columns of the two horizontal coordinates.
pub(super) struct Horizontal {
    pub picks: Vec<Pick>,
    /// Whether they are called longitude and latitude.
    degrees: bool,
}

impl Horizontal {
    /// Easting and northing win over longitude and latitude, unless `--columns` names those. With
    /// `profile`, easting alone will do.
    pub fn find(table: &Table<'_>, profile: bool) -> Result<Self> {
        let has = |name: &str| !table.candidates(&Quantity::named(name)).is_empty();
        let assigned = |name: &str| table.is_assigned(&Quantity::named(name));
        let degrees = assigned("longitude")
            || (has("longitude") && !assigned("easting") && !(has("easting") && has("northing")));
        let [first, second] =
            if degrees { ["longitude", "latitude"] } else { ["easting", "northing"] };
        let mut picks = vec![table.require(first)?];
        match table.find(&Quantity::named(second))? {
            Some(pick) => picks.push(pick),
            None if profile && !degrees => table.note("no northing column; taking 0"),
            None => return Err(table.missing(second)),
        }
        Ok(Self { picks, degrees })
    }

    /// The station of a row that starts with these columns. It may still be in degrees.
    pub fn station(&self, row: &[f64], upward: f64) -> Result<Station> {
        let (x, y) = (row[0], if self.picks.len() > 1 { row[1] } else { 0.0 });
        ensure!(
            !self.degrees || could_be_degrees([x, y]),
            "longitude {x} and latitude {y} are not a place on Earth"
        );
        let station = Station::new(x, y, upward);
        station.check().map(|()| station)
    }

    /// Whether the stations that were read hold longitude and latitude.
    pub fn are_degrees(&self, reader: &Reader, stations: &[Station]) -> bool {
        self.degrees
            || (reader.coordinates == Some(Coordinates::Degrees)
                && !self.picks[0].has_unit
                && stations.iter().all(|at| could_be_degrees([at.easting, at.northing])))
    }

    /// Brings the stations that were read to metres.
    pub fn project(&self, table: &Table<'_>, stations: &mut [Station]) -> Result<()> {
        if !self.are_degrees(table.reader, stations) {
            return table.reader.take_as_metres(&table.text.path, None);
        }
        let degrees: Vec<_> = stations.iter().map(|at| [at.easting, at.northing]).collect();
        let projection = table.reader.projection_for(&table.text.path, &degrees)?;
        for (station, degrees) in stations.iter_mut().zip(degrees) {
            let map = projection.project(degrees).map_err(|cause| table.text.error(None, cause))?;
            [station.easting, station.northing] = map;
        }
        Ok(())
    }
}
