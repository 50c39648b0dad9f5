//! The options of the terrain that `forward` and `reduce` share. Their defaults differ.

use std::path::PathBuf;

use crate::cli::{choice, finite, positive};
use crate::reduction::{Density, Dry, Input, Settings};
use crate::terrain::{Earth, Surface, Tie};

#[derive(clap::Args)]
#[command(next_help_heading = "Terrain")]
pub(in crate::cli) struct TerrainArgs {
    /// The Earth's shape. The sphere's radius is 6,371 km, and fields are in each station's own
    /// east, north and down [default: flat for forward, sphere for reduce]
    #[arg(long, requires = "topography", ignore_case = true, value_parser = choice(Earth::ALL, Earth::name))]
    pub earth: Option<Earth>,

    /// The ground between nodes: flat-topped, or bilinear [default: columns for forward, smooth
    /// for reduce]
    #[arg(long, requires = "topography", ignore_case = true, value_parser = choice(Surface::ALL, Surface::name))]
    surface: Option<Surface>,

    /// Keep the mass within this many metres of each station, along the surface; or all
    /// [default: all for forward, 166735 for reduce]
    #[arg(long, value_name = "M", requires = "topography", value_parser = radius)]
    radius: Option<f64>,

    /// Bend the ground, close by, to pass through each ground station: one within 50 m of it, plus
    /// the relief around [the default for reduce]
    #[arg(long, requires = "topography")]
    tie: bool,

    /// Tie the stations within this many metres of the ground instead
    #[arg(long, value_name = "M", requires = "topography", value_parser = positive)]
    tie_within: Option<f64>,

    /// Leave the ground as the grids have it [the default for forward]
    #[arg(long, requires = "topography", conflicts_with_all = ["tie", "tie_within"])]
    no_tie: bool,

    /// A grid of the geoid's height above the ellipsoid, in metres. Heights of the stations and the
    /// topography are then above sea level, and the rock stands on the ellipsoid
    #[arg(long, value_name = "GRID", requires = "topography")]
    geoid: Option<PathBuf>,

    /// Which ground below sea level has no water on it: none; auto, for basins on whose floor
    /// stations stand; or where a grid is 1 [default: none for forward, auto for reduce]
    #[arg(long, value_name = "none|auto|GRID", requires = "topography", value_parser = dry)]
    dry: Option<Dry>,
}

impl TerrainArgs {
    /// Whether they ask for no more than flat-topped prisms can give.
    pub(in crate::cli) fn are_plain(&self) -> bool {
        self.earth != Some(Earth::Sphere)
            && self.surface != Some(Surface::Smooth)
            && self.radius.is_none_or(f64::is_infinite)
            && !(self.tie || self.tie_within.is_some() || self.geoid.is_some())
            && matches!(self.dry, None | Some(Dry::Nowhere))
    }

    /// Changes the settings that are given.
    pub(in crate::cli) fn apply(&self, settings: &mut Settings) {
        settings.earth = self.earth.unwrap_or(settings.earth);
        settings.surface = self.surface.unwrap_or(settings.surface);
        if let Some(radius) = self.radius {
            settings.scope.radius = radius.is_finite().then_some(radius);
        }
        settings.scope.tie = match self.tie_within {
            Some(limit) => Tie::Within(limit),
            None if self.tie => Tie::Ground,
            None if self.no_tie => Tie::Off,
            None => settings.scope.tie,
        };
        settings.geoid = self.geoid.clone().map(Input::File);
        if let Some(dry) = &self.dry {
            settings.dry = dry.clone();
        }
    }
}

/// A number, or else the name of a grid.
pub(in crate::cli) fn density(text: &str) -> Result<Density, String> {
    match text.parse::<f64>() {
        Ok(_) => finite(text).map(Density::Uniform),
        Err(_) => Ok(Density::Grid(Input::File(text.into()))),
    }
}

fn radius(text: &str) -> Result<f64, String> {
    if text.eq_ignore_ascii_case("all") { Ok(f64::INFINITY) } else { positive(text) }
}

fn dry(text: &str) -> Result<Dry, String> {
    Ok(match &*text.to_ascii_lowercase() {
        "none" => Dry::Nowhere,
        "auto" => Dry::Surveyed,
        "all" => return Err("for no sea at all, give --water-density 0".into()),
        _ => Dry::Mask(Input::File(text.into())),
    })
}
