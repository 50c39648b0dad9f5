//! What a file states of where it is. Every format's reader yields this one account.

use super::{Crs, Datum, Recipe, registry};
use crate::Result;
use crate::io::text::quoted;
use crate::io::units::{Dimension, Unit, key};

/// The unit of the horizontal coordinates.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::io) enum Axes {
    #[default]
    Unstated,
    /// So many degrees.
    Angle(f64),
    /// So many metres.
    Length(f64),
    /// The file names a unit that is not known.
    Unknown(String),
}

impl Axes {
    pub const DEGREES: Self = Self::Angle(1.0);

    pub fn called(name: &str) -> Self {
        match Unit::parse_scaled(name) {
            _ if ["", "1", "none", "unknown"].contains(&&*key(name)) => Self::Unstated,
            Some(unit) if unit.dimension == Dimension::Length => Self::length(unit.to_si(1.0)),
            Some(unit) if unit.dimension == Dimension::Angle => Self::Angle(unit.to_si(1.0)),
            _ if key(name).starts_with("degree") => Self::DEGREES,
            _ => Self::Unknown(quoted(name)),
        }
    }

    pub fn length(metres: f64) -> Self {
        Self::Length(registry::exact_length(metres))
    }

    pub fn or(self, other: Self) -> Self {
        if self == Self::Unstated { other } else { self }
    }
}

#[derive(Clone, Default)]
pub(in crate::io) struct Place {
    pub crs: Option<Crs>,
    pub axes: Axes,
    /// The unit of heights in metres, negative where they are depths.
    pub vertical: Option<f64>,
    /// What the file says of its map that was not understood.
    pub doubt: Option<String>,
}

impl Place {
    /// From the outcome of reading a file's system. Its unit stands where `axes` gives none.
    pub fn new(crs: Result<Crs>, axes: Axes) -> Self {
        match crs {
            Ok(crs) => {
                let own =
                    if crs.is_geographic() { Axes::DEGREES } else { Axes::Length(crs.unit()) };
                Self { crs: Some(crs), axes: axes.or(own), ..Self::default() }
            }
            Err(cause) => Self { axes, doubt: Some(cause.to_string()), ..Self::default() },
        }
    }

    /// From well-known text, an EPSG code, a PROJ string, or Arc/Info's keywords.
    pub fn from_text(text: &str) -> Self {
        let text = text.trim();
        match () {
            () if text.contains('[') => Self::from_wkt(text),
            () if key(text).starts_with("projection") => Self::from_keywords(text),
            () => Self::new(Crs::parse(text), Axes::Unstated),
        }
    }

    /// The older kind of `.prj` file, with lines such as `Zone 10`.
    fn from_keywords(text: &str) -> Self {
        let value = |name: &str| {
            let mut pairs = text.lines().filter_map(|line| line.trim().split_once([' ', '\t']));
            pairs.find(|(found, _)| key(found) == name).map_or("", |(_, value)| value.trim())
        };
        // Arc/Info's feet are those of the US survey.
        let unit = |name: &str| match &*key(name) {
            "feet" => Axes::called("US-ft"),
            "dd" => Axes::DEGREES,
            "ds" => Axes::Angle(1.0 / 3600.0),
            _ => Axes::called(name),
        };
        let datum = Datum::called(value("datum"));
        let crs = match (&*key(value("projection")), value("zone").parse::<i32>()) {
            ("geographic", _) => datum.geographic(),
            ("utm", Ok(zone)) => {
                let is_south = zone < 0 || value("yshift").starts_with("10000000");
                Recipe::utm(zone.unsigned_abs(), is_south).on(&datum)
            }
            _ => Recipe::called(value("projection")).and_then(|_| Recipe::unread()),
        };
        let vertical = match unit(value("zunits")) {
            Axes::Length(metres) => Some(metres),
            _ => None,
        };
        Self { vertical, ..Self::new(crs, unit(value("units"))) }
    }

    /// Fills what this leaves open from a second source, such as a file beside the grid.
    pub fn or(self, other: Self) -> Self {
        let crs = self.crs.or(other.crs);
        Self {
            axes: self.axes.or(other.axes),
            vertical: self.vertical.or(other.vertical),
            doubt: self.doubt.or(other.doubt).filter(|_| crs.is_none()),
            crs,
        }
    }
}
