//! The position columns of a table, in metres or in degrees.

use super::crs::{could_be_degrees, registry};
use super::grid::range;
use super::projection::centre_and_reach;
use super::table::{Gap, Pick, Quantity, Table};
use super::text::quoted;
use super::{Coordinates, Crs, Frame, plausibility};
use crate::error::ensure;
use crate::{Result, Station};

/// The columns of the two horizontal coordinates.
pub(super) struct Horizontal {
    pub picks: Vec<Pick>,
    /// Whether they are called longitude and latitude.
    degrees: bool,
    /// The columns of longitude and latitude, where the table has them beside its metres.
    pub angles: Vec<Pick>,
}

impl Horizontal {
    /// Easting and northing win over longitude and latitude, unless `--columns` names those or they
    /// are plainly something else. With `profile`, easting alone will do.
    pub fn find(table: &Table<'_>, profile: bool) -> Result<Self> {
        let has = |name: &str| !table.candidates(&Quantity::named(name)).is_empty();
        let assigned = |name: &str| table.is_assigned(&Quantity::named(name));
        let degrees = (assigned("longitude") && !assigned("easting"))
            || (has("longitude") && !assigned("easting") && !(has("easting") && has("northing")));
        let mut found = Self::of(table, degrees, profile)?;
        let angle = |name: &str| {
            let quantity = Quantity::named(name);
            let column = match assigned(name) {
                true => table.locate(&quantity).ok()??.0,
                false => *table.candidates(&quantity).first()?,
            };
            Some(Pick { gap: Gap::Ignored, ..table.pick(&quantity, column, false).ok()? })
        };
        if let (false, 2, Some(longitude), Some(latitude)) =
            (degrees, found.picks.len(), angle("longitude"), angle("latitude"))
        {
            found.angles = vec![longitude, latitude];
            if !assigned("easting") && found.are_not_positions(table) {
                return Self::of(table, true, profile);
            }
        }
        Ok(found)
    }

    fn of(table: &Table<'_>, degrees: bool, profile: bool) -> Result<Self> {
        let [first, second] =
            if degrees { ["longitude", "latitude"] } else { ["easting", "northing"] };
        let mut picks = vec![table.require(first)?];
        match table.find(&Quantity::named(second))? {
            Some(pick) => picks.push(pick),
            None if profile && !degrees => table.note("no northing column; taking 0"),
            None => return Err(table.missing(second)),
        }
        Ok(Self { picks, degrees, angles: Vec::new() })
    }

    /// Compares how far the metres reach with how far the degrees do, and warns where they differ.
    /// A gravimeter calls its tilts X and Y.
    fn are_not_positions(&self, table: &Table<'_>) -> bool {
        /// Tilts are in seconds of arc, and a meter is levelled to well within this.
        const GREATEST_TILT: f64 = 1000.0;
        /// Degrees that are rounded to two decimals cannot measure less than this, in metres.
        const LEAST_REACH: f64 = 2000.0;
        let mut rows = table.peek(&[&self.picks[..], &self.angles].concat());
        rows.retain(|row| {
            row[..2].iter().all(|at| at.is_finite()) && could_be_degrees([row[2], row[3]])
        });
        if rows.is_empty() {
            return false;
        }
        let [(west, east), (south, north)] =
            [0, 1].map(|axis| range(rows.iter().map(|row| row[axis])));
        let on_map = 0.5 * (east - west).hypot(north - south);
        let (_, on_ground) =
            centre_and_reach(&rows.iter().map(|row| [row[2], row[3]]).collect::<Vec<_>>());
        let names: Vec<_> = self.picks.iter().map(|pick| table.heading(pick.column)).collect();
        let is_small = [west, east, south, north].iter().all(|at| at.abs() < GREATEST_TILT);
        let is_meter =
            table.headings().iter().any(|heading| heading.is_any("rawgrav corrgrav tiltcorr"));
        let is_bare = names[0].is_any("x") && !self.picks[0].has_unit;
        let both = format!("{} and {}", quoted(&names[0].text), quoted(&names[1].text));
        let reaches =
            format!("{both} reach {on_map:.0} m, but longitude and latitude {on_ground:.0} m");
        if is_bare && is_small && (is_meter || on_ground > 5.0 * on_map) {
            table.note(format_args!(
                "{both} look like tilts or another unit, not metres; taking the position from longitude \
                 and latitude, which --columns easting=COLUMN changes"
            ));
            return true;
        }
        if on_ground.max(on_map) > LEAST_REACH
            && (on_map / on_ground).ln().abs() > 0.4
            && on_ground > 0.0
        {
            table.warn(format_args!(
                "{reaches}; give their unit with --units easting=UNIT,northing=UNIT, or take the degrees \
                 with --columns longitude=COLUMN"
            ));
        }
        false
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

    /// Whether nothing says what the coordinates are.
    pub fn is_assumed(&self, table: &Table<'_>) -> bool {
        !self.degrees && !self.picks[0].has_unit && table.reader.coordinates.is_none()
    }

    /// The frame of the stations that were read.
    pub fn frame(&self, table: &Table<'_>, stations: &[Station]) -> Result<Frame> {
        let reader = table.reader;
        let is_told = reader.coordinates == Some(Coordinates::Degrees)
            && !self.picks[0].has_unit
            && stations.iter().all(|at| could_be_degrees([at.easting, at.northing]));
        if self.degrees || is_told {
            return Ok(reader.frame_in_degrees(datum_of(table, &self.picks[0])));
        }
        let frame = reader.frame_in_metres(None)?;
        if !self.picks[0].has_unit {
            reader.check_map_unit(&table.text.path, &frame);
        }
        Ok(frame)
    }

    /// Warns of scattered points that look like degrees, and of heights without a unit beside feet.
    pub fn check(&self, table: &Table<'_>, stations: &[Station], upward: Option<&Pick>) {
        let (reader, path) = (table.reader, &table.text.path);
        if self.is_assumed(table) && self.angles.is_empty() {
            plausibility::check_points_not_degrees(reader, path, stations);
        }
        if upward.is_some_and(|upward| !upward.has_unit) && !self.degrees {
            plausibility::check_height_unit(
                reader,
                path,
                table.kind,
                self.picks[0].unit.to_si(1.0),
            );
        }
    }
}

/// The datum that a heading such as `Lon_NAD27` names, or else WGS84.
pub(super) fn datum_of(table: &Table<'_>, longitude: &Pick) -> Crs {
    let heading = table.heading(longitude.column);
    let words = heading.text.split(|c: char| !c.is_ascii_alphanumeric());
    let mut dated = words.filter(|word| word.ends_with(|c: char| c.is_ascii_digit()));
    let named = dated.find_map(|word| Crs::from_code(registry::on_datum_called(word)?).ok());
    named.unwrap_or_else(|| Crs::wgs84().clone())
}
