//! The eleven fields and their units.

use super::named;

/// The gravitational constant in m³ kg⁻¹ s⁻² (CODATA 2018).
pub const G: f64 = 6.6743e-11;

/// A component of the gravity field. In these names z points **down**.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Field {
    /// The potential, positive for positive mass.
    Potential,
    /// Eastward acceleration.
    Ge,
    /// Northward acceleration.
    Gn,
    /// Downward acceleration: positive above a dense body.
    Gz,
    /// The gradient tensor's east-east component.
    Gee,
    /// North-north.
    Gnn,
    /// Down-down.
    Gzz,
    /// East-north.
    Gen,
    /// East-down.
    Gez,
    /// North-down.
    Gnz,
    /// The curvature (`g_nn` − `g_ee`)/2.
    Guv,
}

named!(Field, "field", {
    Potential => "potential", Ge => "g_e", Gn => "g_n", Gz => "g_z", Gee => "g_ee", Gnn => "g_nn",
    Gzz => "g_zz", Gen => "g_en", Gez => "g_ez", Gnz => "g_nz", Guv => "g_uv",
});

impl Field {
    /// How many times the potential is differentiated: 0, 1 or 2.
    pub const fn order(self) -> usize {
        match self {
            Self::Potential => 0,
            Self::Ge | Self::Gn | Self::Gz => 1,
            _ => 2,
        }
    }

    pub(crate) fn highest_order(fields: &[Self]) -> usize {
        fields.iter().map(|field| field.order()).max().unwrap_or(0)
    }

    /// The customary unit: J/kg, mGal or Eötvös.
    pub const fn unit(self) -> &'static str {
        ["J/kg", "mGal", "Eötvös"][self.order()]
    }

    /// Multiply an SI value by this to get it in [`unit`](Self::unit).
    pub const fn per_si(self) -> f64 {
        [1.0, 1e5, 1e9][self.order()]
    }

    /// The field as a weighted sum of the potential's derivatives along east, north and **up**.
    pub(crate) const fn derivatives(self) -> &'static [(f64, [usize; 3])] {
        match self {
            Self::Potential => &[(1.0, [0, 0, 0])],
            Self::Ge => &[(1.0, [1, 0, 0])],
            Self::Gn => &[(1.0, [0, 1, 0])],
            Self::Gz => &[(-1.0, [0, 0, 1])],
            Self::Gee => &[(1.0, [2, 0, 0])],
            Self::Gnn => &[(1.0, [0, 2, 0])],
            Self::Gzz => &[(1.0, [0, 0, 2])],
            Self::Gen => &[(1.0, [1, 1, 0])],
            Self::Gez => &[(-1.0, [1, 0, 1])],
            Self::Gnz => &[(-1.0, [0, 1, 1])],
            Self::Guv => &[(0.5, [0, 2, 0]), (-0.5, [2, 0, 0])],
        }
    }
}
