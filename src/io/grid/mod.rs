//! Grids in every format, recognised by their first bytes.

pub(super) mod esri;
pub(super) mod geotiff;
mod lattice;
pub(super) mod netcdf;
mod points;
mod reproject;
pub(super) mod surfer;

use std::path::Path;

use super::table::{Heading, Quantity, Table};
use super::text::Input;
use super::{Coordinates, Reader};
use crate::{Error, Field, Grid, Result, Station};
pub(super) use lattice::{Lattice, distinct, range, spacing, spread};

/// A grid as its file has it.
pub(super) struct Raster {
    pub grid: Grid,
    pub frame: Frame,
    /// The values' name and unit, as a column's heading would give them.
    pub heading: String,
    /// The height of the stations that the values were observed at.
    pub level: Option<f64>,
}

/// What a file says of its horizontal coordinates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    Unknown,
    Degrees,
    /// With the projection's EPSG code, if it is given.
    Metres(Option<u16>),
}

impl Raster {
    /// From rows that run along x. Either axis may fall.
    fn new(mut x: Vec<f64>, mut y: Vec<f64>, mut values: Vec<f64>) -> Result<Self> {
        let falls = |nodes: &[f64]| nodes.first() > nodes.last();
        let (flip_x, flip_y) = (falls(&x), falls(&y));
        // Reversing everything flips both axes.
        if flip_y {
            y.reverse();
            values.reverse();
        }
        if flip_x {
            x.reverse();
        }
        if flip_x != flip_y {
            values.chunks_mut(x.len().max(1)).for_each(<[f64]>::reverse);
        }
        let grid = Grid::new(x, y, values)?;
        Ok(Self { grid, frame: Frame::Unknown, heading: String::new(), level: None })
    }
}

/// What a file of values at horizontal positions holds.
pub(super) enum Surface {
    Raster(Raster),
    /// In metres, with the value as `upward`.
    Points(Vec<Station>),
}

type Decoder = fn(Input<'_>, &Reader) -> Result<Raster>;

fn decoder(input: &Input<'_>) -> Option<Decoder> {
    // Text formats may come with a byte-order mark or in UTF-16.
    let letters = input.head().iter().filter(|byte| byte.is_ascii_graphic());
    let letters: Vec<u8> = letters.take(12).map(u8::to_ascii_lowercase).collect();
    Some(match input.head() {
        [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => netcdf::read,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => geotiff::read,
        [b'D', b'S', b'B' | b'R', b'B', ..] => surfer::read_binary,
        _ if letters.starts_with(b"dsaa") => surfer::read_text,
        _ if esri::starts(&letters) => esri::read,
        _ => return None,
    })
}

pub(super) fn is_grid(input: &Input<'_>) -> bool {
    decoder(input).is_some()
}

impl Reader {
    /// Reads a netCDF, GeoTIFF, Surfer or Esri ASCII grid, or a table whose points form a grid.
    ///
    /// The values are as written. A grid in degrees is resampled onto one in metres.
    pub fn grid(&self, path: &Path) -> Result<Grid> {
        self.in_metres(path, self.raster(Input::open(path)?, "topography", None)?)
    }

    /// Gridded densities in kg/m³.
    pub(crate) fn density_grid(&self, path: &Path) -> Result<Grid> {
        let density = Quantity::named("density");
        self.in_metres(path, self.raster(Input::open(path)?, "density", Some(&density))?)
    }

    /// Gridded `g_z` in SI, and the stations' level if it is known.
    pub(crate) fn gravity_grid(&self, path: &Path) -> Result<(Grid, Option<f64>)> {
        self.gravity_grid_from(Input::open(path)?)
    }

    pub(super) fn gravity_grid_from(&self, input: Input<'_>) -> Result<(Grid, Option<f64>)> {
        let path = input.path;
        crate::error::ensure!(
            !self.subtract_normal_gravity,
            "--subtract-normal-gravity needs a table of stations, not a grid"
        );
        let raster = self.raster(input, "stations", Some(&Quantity::field(Field::Gz)))?;
        let level = self.station_upward.or(raster.level);
        Ok((self.in_metres(path, raster)?, level))
    }

    fn raster(
        &self,
        input: Input<'_>,
        kind: &'static str,
        quantity: Option<&Quantity>,
    ) -> Result<Raster> {
        let path = input.path;
        match self.surface(input, kind, quantity)? {
            Surface::Raster(raster) => Ok(raster),
            Surface::Points(_) => Err(Error::format(path, None, "the points do not form a grid")),
        }
    }

    /// With a quantity, the values are converted to SI.
    pub(super) fn surface(
        &self,
        input: Input<'_>,
        kind: &'static str,
        quantity: Option<&Quantity>,
    ) -> Result<Surface> {
        let path = input.path;
        let Some(decode) = decoder(&input) else {
            let table = Table::new(self, input.into_text(self.encoding.as_deref())?, kind)?;
            return points::read(table, quantity);
        };
        self.check_options()?;
        let located = |error| match error {
            Error::Invalid(cause) => Error::format(path, None, cause),
            _ => error,
        };
        let mut raster = decode(input, self).map_err(located)?;
        if raster.grid.values.iter().all(|value| value.is_nan()) {
            return Err(Error::format(path, None, "every node of the grid is blank"));
        }
        for (name, nodes) in
            [("easting", &mut raster.grid.easting), ("northing", &mut raster.grid.northing)]
        {
            let unit = self.unit(kind, &Quantity::named(name), &Heading::new(""))?;
            let is_open =
                raster.frame == Frame::Unknown && self.coordinates != Some(Coordinates::Degrees);
            if let Some(unit) = unit.filter(|_| is_open) {
                nodes.iter_mut().for_each(|node| *node = unit.to_si(*node));
            }
        }
        if let Some(quantity) = quantity {
            let heading = Heading::new(&raster.heading);
            let is_held = |field: &&Field| heading.is_any(&super::units::key(field.name()));
            if let Some(held) =
                Field::ALL.iter().find(is_held).filter(|f| f.name() != quantity.name)
            {
                let cause = format!("the grid holds {held}, but {} is needed", quantity.name);
                return Err(Error::format(path, None, cause));
            }
            let unit = self.unit(kind, quantity, &heading).map_err(located)?;
            let mut unit = unit.unwrap_or(quantity.dimension.customary());
            if quantity.depth_name().is_some() && heading.says_depth() {
                self.note(path, "the grid holds depths; taking heights as their negatives");
                unit = unit.reversed();
            }
            if quantity.name == Field::Gz.name() {
                self.history.units.get_or_init(|| vec![(Field::Gz, unit)]);
            }
            raster.grid.values.iter_mut().for_each(|value| *value = unit.to_si(*value));
        }
        Ok(Surface::Raster(raster))
    }
}

/// Runs a decoder from another crate. A damaged file must give an error even where that panics.
fn guarded(format: &str, decode: impl FnOnce() -> Result<Raster>) -> Result<Raster> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::invalid(format!("the {format} file is damaged"))))
}

/// Refuses more nodes than a file of this size can hold, however well it is compressed.
fn check_packing(nodes: usize, file_bytes: usize) -> Result<()> {
    crate::error::ensure!(
        nodes / super::limits::NODES_PER_BYTE <= file_bytes,
        "the header claims {nodes} nodes, more than {file_bytes} bytes can hold"
    );
    Ok(())
}
