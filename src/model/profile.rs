//! Density that varies with depth.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::check_coordinate;
use crate::error::ensure;
use crate::{Error, Result};

/// How density varies with depth inside cells, as in a sedimentary basin.
///
/// A cell's own density is its value at the datum. Depth is in metres below the datum, which is
/// upward = 0 unless [`with_datum`](Self::with_datum) moves it.
///
/// ```
/// use prismgrav::DensityProfile;
///
/// // A contrast of −500 kg/m³ at the surface that compaction closes over 2 km.
/// let profile: DensityProfile = "exponential:2000".parse()?;
/// assert_eq!(profile.density(-500.0, -2000.0), -500.0 * (-1.0f64).exp());
/// # Ok::<(), prismgrav::Error>(())
/// ```
#[derive(Clone)]
pub struct DensityProfile {
    pub(crate) law: Law,
    pub(crate) datum: f64,
}

#[derive(Clone)]
pub(crate) enum Law {
    /// The coefficients of depth, depth², and so on.
    Polynomial(Vec<f64>),
    Exponential {
        length: f64,
        deep: f64,
    },
    Function(Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>),
}

impl DensityProfile {
    /// ρ = ρ₀ + c₁·depth + c₂·depth² + …, from `[c₁, c₂, …]` and each cell's ρ₀.
    pub fn polynomial(coefficients: &[f64]) -> Result<Self> {
        ensure!(!coefficients.is_empty(), "a polynomial density profile needs a coefficient");
        ensure!(
            coefficients.iter().all(|coefficient| coefficient.is_finite()),
            "a density profile's coefficients must be finite numbers"
        );
        Ok(Self { law: Law::Polynomial(coefficients.to_vec()), datum: 0.0 })
    }

    /// Compaction: ρ = deep + (ρ₀ − deep)·exp(−depth / length), from each cell's ρ₀.
    pub fn exponential(length: f64, deep: f64) -> Result<Self> {
        ensure!(length > 0.0 && length.is_finite(), "the decay length ({length}) must be positive");
        ensure!(deep.is_finite(), "the density at great depth is {deep}, not a finite number");
        Ok(Self { law: Law::Exponential { length, deep }, datum: 0.0 })
    }

    /// ρ = `density(ρ₀, depth)`, for any function that is smooth but for a few jumps. CPU only.
    pub fn function(density: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { law: Law::Function(Arc::new(density)), datum: 0.0 }
    }

    /// Measures depth from this upward coordinate.
    pub fn with_datum(self, upward: f64) -> Result<Self> {
        check_coordinate("the datum", upward)?;
        Ok(Self { datum: upward, ..self })
    }

    /// The density at `upward` in a cell whose own density is `cell`.
    pub fn density(&self, cell: f64, upward: f64) -> f64 {
        let depth = self.datum - upward;
        match &self.law {
            Law::Polynomial(terms) => {
                cell + terms.iter().rev().fold(0.0, |sum, c| (sum + c) * depth)
            }
            Law::Exponential { length, deep } => deep + (cell - deep) * (-depth / length).exp(),
            Law::Function(density) => density(cell, depth),
        }
    }
}

/// Reads `polynomial:C1[,C2...]` or `exponential:LENGTH[,DEEP]`, and then perhaps `@DATUM`.
impl FromStr for DensityProfile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let misspelt = || {
            Error::invalid(format!(
                "cannot read the density profile '{text}'; write polynomial:C1[,C2...] or \
                 exponential:LENGTH[,DEEP], and add @UPWARD if depth is not measured from 0"
            ))
        };
        let number = |word: &str| word.trim().parse::<f64>().map_err(|_| misspelt());
        let (law, datum) = text.split_once('@').unwrap_or((text, "0"));
        let (name, numbers) = law.split_once(':').ok_or_else(misspelt)?;
        let numbers = numbers.split(',').map(number).collect::<Result<Vec<_>>>()?;
        let profile = match (name.trim().to_ascii_lowercase().as_str(), &numbers[..]) {
            ("polynomial", coefficients) => Self::polynomial(coefficients),
            ("exponential", &[length]) => Self::exponential(length, 0.0),
            ("exponential", &[length, deep]) => Self::exponential(length, deep),
            _ => Err(misspelt()),
        };
        profile?.with_datum(number(datum)?)
    }
}

impl fmt::Debug for DensityProfile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.law {
            Law::Polynomial(coefficients) => write!(formatter, "polynomial {coefficients:?}")?,
            Law::Exponential { length, deep } => {
                write!(formatter, "exponential [{length}, {deep}]")?
            }
            Law::Function(_) => write!(formatter, "function")?,
        }
        write!(formatter, " below {}", self.datum)
    }
}
