//! What a map can show: a field, or something that interpreters derive from fields.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Field, Result};

/// One map's quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// A field itself.
    Field(Field),
    /// The total horizontal gradient of `g_z`, which peaks over the edges of bodies.
    HorizontalGradient,
    /// The angle of the gradient of `g_z` below the horizontal, which is zero near the edges of bodies.
    Tilt,
    /// `g_z`, continued upward to the regional height.
    Regional,
    /// `g_z` less the regional field.
    Residual,
}

impl Quantity {
    const DERIVED: [Self; 4] =
        [Self::HorizontalGradient, Self::Tilt, Self::Regional, Self::Residual];

    /// The spelling on the command line and in files.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Field(field) => field.name(),
            Self::HorizontalGradient => "horizontal_gradient",
            Self::Tilt => "tilt",
            Self::Regional => "regional",
            Self::Residual => "residual",
        }
    }

    /// Its customary unit, and how many of those make the SI unit.
    pub fn unit(self) -> (&'static str, f64) {
        match self {
            Self::Field(field) => (field.unit(), field.per_si()),
            Self::HorizontalGradient => Self::Field(Field::Gez).unit(),
            Self::Tilt => ("degrees", 1_f64.to_degrees()),
            Self::Regional | Self::Residual => Self::Field(Field::Gz).unit(),
        }
    }

    /// The fields that it is made from, at the map's own points.
    pub(super) fn ingredients(self) -> Vec<Field> {
        match self {
            Self::Field(field) => vec![field],
            Self::HorizontalGradient => vec![Field::Gez, Field::Gnz],
            Self::Tilt => vec![Field::Gez, Field::Gnz, Field::Gzz],
            Self::Regional => Vec::new(),
            Self::Residual => vec![Field::Gz],
        }
    }

    pub(super) fn needs_regional(self) -> bool {
        matches!(self, Self::Regional | Self::Residual)
    }

    /// Its value at one point in SI, from the fields there.
    pub(super) fn value(self, field: impl Fn(Field) -> f64, regional: impl Fn() -> f64) -> f64 {
        let horizontal = || field(Field::Gez).hypot(field(Field::Gnz));
        match self {
            Self::Field(own) => field(own),
            Self::HorizontalGradient => horizontal(),
            Self::Tilt => field(Field::Gzz).atan2(horizontal()),
            Self::Regional => regional(),
            Self::Residual => field(Field::Gz) - regional(),
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Quantity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_ascii_lowercase().replace('-', "_");
        let name = if name == "thg" { Self::HorizontalGradient.name() } else { &name };
        let derived = Self::DERIVED.into_iter().find(|quantity| quantity.name() == name);
        derived.map_or_else(|| name.parse().map(Self::Field), Ok).map_err(|cause| {
            Error::invalid(format!("{cause}, {}", Self::DERIVED.map(Self::name).join(", ")))
        })
    }
}
