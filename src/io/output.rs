//! Writing surveys and grids in the format that a file's extension names.

use std::io::{self, Write};
use std::path::Path;

use netcdf_writer::NcWriteFormat;

use super::csv::{write_header, write_rows};
use super::grid::{Band, Lattice, esri, geotiff, netcdf, range, spacing, surfer, write_companions};
use super::ubc::observations;
use super::{Column, Crs, write_atomically};
use crate::error::ensure;
use crate::model::named;
use crate::{Error, Field, Grid, Result, Station, Survey};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputFormat {
    Csv,
    Tsv,
    Ubc,
    Geosoft,
    Tomofast,
    NetCdf,
    NetCdf4,
    GeoTiff,
    Esri,
    SurferText,
    Surfer6,
    Surfer7,
}

named!(OutputFormat, "output format", {
    Csv => "csv", Tsv => "tsv", Ubc => "ubc", Geosoft => "geosoft", Tomofast => "tomofast",
    NetCdf => "netcdf", NetCdf4 => "netcdf4", GeoTiff => "geotiff", Esri => "esri",
    SurferText => "surfer-text", Surfer6 => "surfer6", Surfer7 => "surfer7",
});

/// Writes a survey in mGal and Eötvös, in the format that the extension names.
///
/// That is UBC-GIF's for `.grv`, `.obs`, `.gg` and `.loc`, Geosoft's for `.xyz`; if the stations
/// form a grid, netCDF for `.nc`, GeoTIFF for `.tif`, Surfer 7 for `.grd` and Esri ASCII for `.asc`;
/// and otherwise CSV. The last two kinds of grid get an `.aux.xml` file that names their field.
pub fn write_survey(path: &Path, survey: &Survey) -> Result<()> {
    let format = OutputFormat::of(path)?;
    format.check(&survey.stations, &survey.fields)?;
    write_atomically(path, |out| format.write_survey(out, survey, None))?;
    format.describe_survey(path, survey, None)
}

/// The stations' height, if they have just one.
fn level(heights: impl Iterator<Item = f64>) -> Option<f64> {
    let (low, high) = range(heights);
    (low == high).then_some(low)
}

impl OutputFormat {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match &*extension {
            "tsv" | "tab" => Self::Tsv,
            "grv" | "obs" | "gg" | "loc" | "topo" => Self::Ubc,
            "xyz" => Self::Geosoft,
            "nc" | "cdf" => Self::NetCdf,
            "nc4" => Self::NetCdf4,
            "tif" | "tiff" => Self::GeoTiff,
            "asc" => Self::Esri,
            "grd" => Self::Surfer7,
            "xlsx" | "xls" | "ods" | "json" | "parquet" | "h5" | "npy" | "mat" | "shp" | "gpkg"
            | "vtk" | "png" | "svg" | "jpg" | "pdf" | "html" | "gz" | "zip" => {
                let known = ".csv, .tsv, .grv, .gg, .xyz, .nc, .tif, .grd or .asc";
                return Err(Error::format(
                    path,
                    None,
                    format!("cannot write .{extension}; use {known}"),
                ));
            }
            _ => Self::Csv,
        })
    }

    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv | Self::Ubc | Self::Geosoft | Self::Tomofast)
    }

    /// Whether the format has a place for the stations' names.
    pub(crate) fn holds_names(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv | Self::Geosoft)
    }

    /// Fails where the format cannot hold these fields at these stations.
    pub(crate) fn check(self, stations: &[Station], fields: &[Field]) -> Result<()> {
        let (fits, holds) = match self {
            Self::Csv | Self::Tsv | Self::Geosoft => return Ok(()),
            Self::Ubc => (observations::can_hold(fields), "g_z alone or gradients alone"),
            Self::Tomofast => (fields == [Field::Gz], "g_z alone"),
            Self::NetCdf | Self::NetCdf4 => (!fields.is_empty(), "at least one field"),
            _ => (fields.len() == 1, "one field"),
        };
        ensure!(fits, "a file in {self} format holds {holds}; CSV and netCDF hold any fields");
        if !self.is_table() {
            let grid = Lattice::of(stations).map(|lattice| lattice.grid(std::iter::empty()));
            let is_even = grid.is_some_and(|grid| spacing(&grid).is_some());
            ensure!(
                is_even,
                "{self} is a format for grids, but the stations do not form an even grid"
            );
        }
        Ok(())
    }

    /// The survey has passed [`check`](Self::check).
    pub(crate) fn write_survey(
        self,
        out: &mut dyn Write,
        survey: &Survey,
        projection: Option<&str>,
    ) -> io::Result<()> {
        let Survey { stations, fields, .. } = survey;
        if self == Self::Tomofast {
            let down: Vec<_> =
                stations.iter().map(|&at| Station { upward: 0.0 - at.upward, ..at }).collect();
            let mut columns = Column::positions(&down);
            columns.push(Column::numbers("", &survey.values[..]));
            return observations::write(out, &[], &columns, stations.len());
        }
        let chunks = |data| <[f64]>::chunks(data, stations.len().max(1)).zip(fields);
        if self.is_table() {
            let mut columns = Column::positions(stations);
            columns.extend(Column::observed(survey));
            let names = survey.names().filter(|_| self.holds_names());
            columns.extend(names.map(|names| Column::Text("name".into(), names)));
            return self.write_table(out, fields, &columns, stations.len());
        }
        let shown = |(values, f): (&[f64], &Field)| {
            ([f.name(), f.unit()], values.iter().map(|v| v * f.per_si()).collect())
        };
        self.write_maps(
            out,
            stations,
            &chunks(&survey.values).map(shown).collect::<Vec<_>>(),
            projection,
        )
    }

    /// Whether its columns have a fixed meaning.
    pub(crate) fn names_no_columns(self) -> bool {
        matches!(self, Self::Ubc | Self::Tomofast)
    }

    /// Writes any quantities, each with its name and unit, in a format that names its columns.
    pub(crate) fn write_maps(
        self,
        out: &mut dyn Write,
        points: &[Station],
        maps: &[([&str; 2], Vec<f64>)],
        projection: Option<&str>,
    ) -> io::Result<()> {
        if self.is_table() {
            let mut columns = Column::positions(points);
            columns
                .extend(maps.iter().map(|([name, _], values)| Column::numbers(*name, &values[..])));
            return self.write_table(out, &[], &columns, points.len());
        }
        let lattice = Lattice::of(points).ok_or_else(not_even)?;
        let grids: Vec<Grid> =
            maps.iter().map(|(_, values)| lattice.grid(values.iter().copied())).collect();
        let bands =
            maps.iter().zip(&grids).map(|(&([name, unit], _), grid)| Band { name, unit, grid });
        let heights = || points.iter().map(|point| point.upward);
        let upward =
            level(heights()).map_or_else(|| lattice.grid(heights()).values, |level| vec![level]);
        self.write_bands(out, &bands.collect::<Vec<_>>(), Some(&upward), projection)
    }

    /// Writes beside a survey's file what its format has no place for.
    pub(crate) fn describe_survey(
        self,
        path: &Path,
        survey: &Survey,
        projection: Option<&str>,
    ) -> Result<()> {
        let Some(field) = survey.fields.first() else { return Ok(()) };
        let level = level(survey.stations.iter().map(|station| station.upward));
        self.describe_grid(path, [field.name(), field.unit()], level, projection)
    }

    /// Writes a grid's name and unit, its stations' height and its map beside its file, where its
    /// format has no place for them.
    pub(crate) fn describe_grid(
        self,
        path: &Path,
        label: [&str; 2],
        level: Option<f64>,
        projection: Option<&str>,
    ) -> Result<()> {
        let is_bare = matches!(self, Self::Esri | Self::SurferText | Self::Surfer6 | Self::Surfer7);
        // A descriptor that the shell has redirected to a file has no folder to write in.
        let is_stream = !path.is_file() || path.starts_with("/dev") || path.starts_with("/proc");
        if !is_bare || is_stream || path == "-" {
            return Ok(());
        }
        let map = projection.map(Crs::parse).transpose()?;
        write_companions(path, label, level, map.as_ref(), self == Self::Esri)
    }

    pub(crate) fn write_grid(
        self,
        out: &mut dyn Write,
        grid: &Grid,
        name: &str,
        unit: &str,
        projection: Option<&str>,
    ) -> io::Result<()> {
        if !self.is_table() {
            return self.write_bands(out, &[Band { name, unit, grid }], None, projection);
        }
        let nodes = grid.nodes().zip(&grid.values).filter(|(_, value)| !value.is_nan());
        let (x, (y, values)): (Vec<_>, (Vec<_>, Vec<_>)) =
            nodes.map(|([x, y], &v)| (x, (y, v))).unzip();
        let count = values.len();
        let columns = [("easting", x), ("northing", y), (name, values)];
        self.write_table(
            out,
            &[],
            &columns.map(|(name, cells)| Column::numbers(name, cells)),
            count,
        )
    }

    pub(crate) fn write_table(
        self,
        out: &mut dyn Write,
        fields: &[Field],
        columns: &[Column<'_>],
        rows: usize,
    ) -> io::Result<()> {
        match self {
            Self::Ubc | Self::Tomofast => observations::write(out, fields, columns, rows),
            Self::Geosoft => {
                out.write_all(b"/ ")?;
                write_header(out, columns, ' ')?;
                out.write_all(b"Line 0\n")?;
                write_rows(out, columns, ' ', "*")
            }
            _ => {
                let separator = if self == Self::Tsv { '\t' } else { ',' };
                write_header(out, columns, separator)?;
                write_rows(out, columns, separator, "NaN")
            }
        }
    }

    fn write_bands(
        self,
        out: &mut dyn Write,
        bands: &[Band<'_>],
        upward: Option<&[f64]>,
        projection: Option<&str>,
    ) -> io::Result<()> {
        let grid = bands[0].grid;
        let map = projection.map(Crs::parse).transpose().map_err(io::Error::other)?;
        let level = upward.and_then(|heights| level(heights.iter().copied()));
        match (self, spacing(grid)) {
            (Self::NetCdf, _) => {
                netcdf::write(out, bands, upward, map.as_ref(), NcWriteFormat::AutoClassic)
            }
            (Self::NetCdf4, _) => {
                netcdf::write(out, bands, upward, map.as_ref(), NcWriteFormat::Nc4)
            }
            (_, None) => Err(not_even()),
            (Self::GeoTiff, Some(steps)) => {
                geotiff::write(out, &bands[0], steps, level, map.as_ref())
            }
            (Self::Esri, Some(steps)) => esri::write(out, grid, steps),
            (Self::SurferText, _) => surfer::write_text(out, grid),
            (Self::Surfer6, _) => surfer::write_version_6(out, grid),
            (_, Some(steps)) => surfer::write_version_7(out, grid, steps),
        }
    }
}

fn not_even() -> io::Error {
    io::Error::other("this format needs at least 2 × 2 evenly spaced nodes")
}
