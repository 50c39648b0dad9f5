//! The options of `prismgrav forward`.

use std::path::PathBuf;

use crate::cli::reduce::{self, TerrainArgs};
use crate::cli::values::station_grid;
use crate::cli::{Destination, EngineArgs, InputArgs, choice, finite, numbers};
use crate::job::StationGrid;
use crate::reduction::Density;
use crate::terrain::Earth;
use crate::{DensityProfile, Field, Form, Formula};

/// Compute the field of known densities.
///
/// Positions are easting, northing and upward, in metres. Densities are in kg/m³, except in a
/// UBC-GIF model (g/cm³). The potential is in J/kg; g_e, g_n and g_z in mGal; the gradients in
/// Eötvös. In a field's name z points down: a dense body below gives a positive g_z.
///
/// The sources are summed. The output is a CSV table of the stations in their input order.
#[derive(clap::Args)]
#[command(
    override_usage = "prismgrav forward <SOURCES> <--stations <FILE>|--grid <W,E,S,N,SPACING,UPWARD>> [OPTIONS]",
    group = clap::ArgGroup::new("source").required(true).multiple(true),
    group = clap::ArgGroup::new("place").required(true),
    after_help = "Units: metres, kg/m³, mGal and Eötvös. Upward is positive; g_z is positive down.

Examples:
  prismgrav forward --prisms bodies.csv --grid -500,500,-500,500,10,0 --out g.nc --plot g.png
  prismgrav forward --mesh mesh.msh --model model.den --stations survey.csv --field g_z,g_zz
  prismgrav forward --topography dem.tif --density 2670 --stations free-air.csv --subtract
  prismgrav forward --topography dem.tif --topography gebco.nc --density 2670 --stations survey.csv \\
      --earth sphere --surface smooth --tie --radius 166735"
)]
pub(in crate::cli) struct Args {
    /// The stations: a table of easting, northing and upward (or longitude and latitude), or a
    /// UBC-GIF, Geosoft XYZ or Tomofast-x file
    #[arg(long, value_name = "FILE", group = "place")]
    pub stations: Option<PathBuf>,

    /// Stations on a level grid, west to east and then south to north. On a sphere whose topography
    /// is in degrees, so is this
    #[arg(long, value_name = "W,E,S,N,SPACING,UPWARD", group = "place", value_parser = station_grid)]
    pub grid: Option<StationGrid>,

    /// Any of potential, g_e, g_n, g_z, g_ee, g_nn, g_zz, g_en, g_ez, g_nz and g_uv, or all
    /// [default: g_z]
    #[arg(long, alias = "fields", value_name = "NAME,...", value_delimiter = ',', value_parser = fields)]
    pub field: Vec<Vec<Field>>,

    /// Write the stations' observed values minus the computed ones, with their uncertainties: with
    /// --topography, the terrain-corrected anomaly
    #[arg(long, conflicts_with = "grid")]
    pub subtract: bool,

    /// Carry the stations' names to the output, as its last column
    #[arg(long, conflicts_with = "grid")]
    pub names: bool,

    /// The formula for prisms; all but stable give g_z only [default: stable]
    #[arg(long, ignore_case = true, value_parser = choice(Formula::ALL, Formula::name))]
    pub formula: Option<Formula>,

    /// A classical formula with its branches and limits guarded, or as it was published
    #[arg(long, default_value = "guarded", requires = "formula", ignore_case = true)]
    #[arg(value_parser = choice(Form::ALL, Form::name))]
    pub form: Form,

    #[command(flatten)]
    pub destination: Destination,

    /// Draw a map of each field, as .png or .svg
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,

    #[command(flatten)]
    pub sources: SourceArgs,

    #[command(flatten)]
    pub terrain: TerrainArgs,

    /// Add the columns ground_offset, tied and reach: each station's height above the grid's
    /// ground, whether that was bent to it, and how far the grids go around it
    #[arg(long, requires = "topography", help_heading = "Terrain")]
    pub report_ground: bool,

    #[command(flatten)]
    pub engine: EngineArgs,

    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sources (one or more)")]
pub(in crate::cli) struct SourceArgs {
    /// A table of west, east, south, north, bottom, top and density; a block model of x, y, z and density at the centres; or GMT's or Tomofast-x's
    #[arg(long, value_name = "FILE", group = "source")]
    pub prisms: Vec<PathBuf>,

    /// A UBC-GIF tensor or octree mesh, or a Tomofast-x grid
    #[arg(long, value_name = "FILE", group = "source")]
    pub mesh: Vec<PathBuf>,

    /// The mesh's model: g/cm³ with nan or -100 for air, or Tomofast-x's values in kg/m³
    #[arg(long, value_name = "FILE")]
    pub model: Vec<PathBuf>,

    /// A table of easting, northing, upward, radius and density
    #[arg(long, value_name = "FILE", group = "source")]
    pub spheres: Vec<PathBuf>,

    /// Horizontal cylinders: a table of easting, northing, upward, radius, length, azimuth (degrees
    /// clockwise from north) and density
    #[arg(long, value_name = "FILE", group = "source")]
    pub cylinders: Vec<PathBuf>,

    /// Heights, as a grid (netCDF, GeoTIFF, SRTM, Surfer and others) or as points. Repeat it for
    /// tiles, or for wider and coarser grids: where they overlap, the finer holds
    #[arg(long, value_name = "FILE", group = "source", requires = "density")]
    pub topography: Vec<PathBuf>,

    /// The terrain's density in kg/m³, or a grid of it; also that of prisms whose table has none
    #[arg(long, value_name = "RHO|FILE", value_parser = reduce::density)]
    pub density: Option<Density>,

    /// The level that the terrain's columns stand on [default: 0]
    #[arg(long, value_name = "LEVEL", requires = "topography", value_parser = finite)]
    pub reference: Option<f64>,

    /// What fills the space between the reference and ground below it; sea water is 1030 [default: 0]
    #[arg(long, value_name = "RHO", requires = "topography", value_parser = finite)]
    pub water_density: Option<f64>,

    /// Raise stations that lie inside the terrain to its surface
    #[arg(long, requires = "topography")]
    pub lift: bool,

    /// The sides of prisms whose table gives only their centres, in metres
    #[arg(long, value_name = "DX,DY", requires = "prisms", value_parser = numbers::<2>)]
    pub prism_sides: Option<[f64; 2]>,

    /// Let density vary with depth below upward 0 (or LAW@UPWARD), from each cell's own value there:
    /// polynomial:C1[,C2...] adds C1·depth + C2·depth²...; exponential:LENGTH[,DEEP] decays toward
    /// DEEP (default 0). By Zhou's formula, g_z only
    #[arg(long, value_name = "LAW")]
    pub density_profile: Option<DensityProfile>,
}

impl Args {
    /// Whether the terrain, if there is any, is one flat layer of prisms.
    pub(super) fn has_plain_terrain(&self) -> bool {
        self.terrain.are_plain() && self.sources.topography.len() <= 1 && !self.report_ground
    }

    /// What is wrong with this combination of options, if anything.
    pub(super) fn misuse(&self) -> Option<&'static str> {
        let SourceArgs { prisms, mesh, spheres, cylinders, density_profile, .. } = &self.sources;
        let has_bodies = [prisms, mesh, spheres, cylinders].iter().any(|files| !files.is_empty());
        match () {
            () if has_bodies && self.terrain.earth == Some(Earth::Sphere) => Some(
                "--earth sphere applies to --topography alone; prisms and other bodies are on a flat Earth",
            ),
            () if density_profile.is_some() && !self.has_plain_terrain() => Some(
                "--density-profile needs the terrain as prisms: one grid of columns on a flat Earth, \
                 with no tie or radius",
            ),
            () => self.sources.misuse(),
        }
    }
}

fn fields(text: &str) -> crate::Result<Vec<Field>> {
    if text.eq_ignore_ascii_case("all") { Ok(Field::ALL.to_vec()) } else { Ok(vec![text.parse()?]) }
}
