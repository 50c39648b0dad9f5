//! What the terrain is made of, and how much of it a station sees.

use super::{Earth, MappedGrid};
use crate::Result;
use crate::error::ensure;
use crate::model::{check_coordinate, named};

/// The ground between the nodes of a grid. Either way, each node stands for the cell around it, so
/// the ground goes on level for half a cell beyond the outer nodes and into a hole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Surface {
    /// Each node is the centre of a flat-topped column.
    #[default]
    Columns,
    /// Bilinear between the nodes, as are the reference level and the density.
    Smooth,
}

named!(Surface, "surface", { Columns => "columns", Smooth => "smooth" });

/// One number, or a grid that is read at the terrain's nodes. Its holes become the terrain's.
#[derive(Clone)]
#[non_exhaustive]
pub enum Values {
    /// The same everywhere.
    Uniform(f64),
    /// It must cover the terrain.
    Grid(MappedGrid),
}

impl From<f64> for Values {
    fn from(value: f64) -> Self {
        Self::Uniform(value)
    }
}

impl From<MappedGrid> for Values {
    fn from(grid: MappedGrid) -> Self {
        Self::Grid(grid)
    }
}

/// Everything about a [`Terrain`](super::Terrain) but its heights.
///
/// Start from `Model::default()`, which is rock of 2670 kg/m³ in columns on a flat Earth, and
/// assign to the fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Model {
    /// What heights are measured from.
    pub earth: Earth,
    /// The ground between the nodes.
    pub surface: Surface,
    /// The density from the reference up to the ground, in kg/m³. Where the ground is the lower,
    /// the mass between them counts negative.
    pub density: Values,
    /// The level or surface that the mass stands on. The default is 0.
    pub reference: Values,
    /// What fills the space between the sea's level and ground below it. The default is 0.
    pub water_density: f64,
    /// `None`, the default, puts the sea's level at the reference.
    pub sea_level: Option<f64>,
    /// The height of the geoid. It raises the ground, the sea and the stations, but not the
    /// reference. Beyond the grid its edge's values go on.
    pub geoid: Option<MappedGrid>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            earth: Earth::Flat,
            surface: Surface::Columns,
            density: Values::Uniform(2670.0),
            reference: Values::Uniform(0.0),
            water_density: 0.0,
            sea_level: None,
            geoid: None,
        }
    }
}

impl Model {
    pub(super) fn check(&self) -> Result<()> {
        if let Values::Uniform(density) = self.density {
            ensure!(density.is_finite(), "the density is {density}, not a finite number");
        }
        if let Values::Uniform(level) = self.reference {
            check_coordinate("the reference level", level)?;
        }
        let water = self.water_density;
        ensure!(water.is_finite(), "the water's density is {water}, not a finite number");
        self.sea_level.map_or(Ok(()), |level| check_coordinate("the sea's level", level))
    }
}

/// Which stations the ground is bent to pass through.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Tie {
    /// None.
    #[default]
    Off,
    /// Those that seem to stand on it: within 50 m, plus the relief of the nodes around them.
    /// Stations afloat and airborne surveys are left alone.
    Ground,
    /// Those within this many metres of it, unless they are afloat.
    Within(f64),
}

/// What each station sees. The default is all the terrain, as it is.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Keeps the mass within this distance along the surface, in metres.
    pub radius: Option<f64>,
    /// Each tied station sees only its own bend.
    pub tie: Tie,
}

impl Scope {
    pub(super) fn check(&self) -> Result<()> {
        if let Some(radius) = self.radius {
            ensure!(radius >= 1e-3, "the radius is {radius} m; it must be a millimetre or more");
        }
        if let Tie::Within(limit) = self.tie {
            ensure!(limit >= 0.0, "the tie's limit is {limit} m; it must not be negative");
        }
        Ok(())
    }
}
