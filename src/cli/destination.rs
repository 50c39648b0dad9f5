//! Where a table or a grid of results goes, and in what format.

use std::path::PathBuf;

use super::{choice, launch, output};
use crate::io::{Column, OutputFormat, Reader, check_writable};
use crate::reduction::Positions;
use crate::{Field, Grid, Mesh, Result, Station, Survey};

#[derive(clap::Args, Clone, Debug)]
pub(super) struct Destination {
    /// Write here instead of to standard output. The extension picks the format: .csv, .tsv, .grv
    /// or .gg (UBC-GIF), .xyz (Geosoft), and for grids .nc, .tif, .grd (Surfer) or .asc (Esri)
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,

    /// The format to write, whatever the extension
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = choice(OutputFormat::ALL, OutputFormat::name))]
    pub out_format: Option<OutputFormat>,
}

impl Destination {
    pub(super) fn format(&self) -> Result<OutputFormat> {
        let by_extension = || self.out.as_deref().map_or(Ok(OutputFormat::Csv), OutputFormat::of);
        self.out_format.map_or_else(by_extension, Ok)
    }

    /// Fails where the results could not be written, before they are computed.
    pub(super) fn check(&self, stations: &[Station], fields: &[Field]) -> Result<()> {
        self.format()?.check(stations, fields)?;
        self.check_file()
    }

    /// As [`check`](Self::check), for stations that may be in degrees.
    pub(super) fn check_positions(&self, positions: &Positions, fields: &[Field]) -> Result<()> {
        positions.check_format(self.format()?, fields)?;
        self.check_file()
    }

    fn check_file(&self) -> Result<()> {
        let file = self.out.as_deref().filter(|&path| path != "-" && launch::is_first());
        file.map_or(Ok(()), check_writable)
    }

    /// Call [`check`](Self::check) first. The reader knows the projection.
    pub(super) fn write_survey(&self, survey: &Survey, reader: &Reader) -> Result<()> {
        let (format, projection) = (self.format()?, reader.known_map());
        output(self.out.as_deref(), |out| format.write_survey(out, survey, projection.as_deref()))?;
        let describe = |path| format.describe_survey(path, survey, projection.as_deref());
        self.out.as_deref().map_or(Ok(()), describe)
    }

    /// A table also gets the `extras`, before and after the survey's values.
    pub(super) fn write_at(
        &self,
        positions: &Positions,
        survey: &Survey,
        extras: [Vec<Column<'_>>; 2],
    ) -> Result<()> {
        let format = self.format()?;
        output(self.out.as_deref(), |out| positions.write(out, format, survey, extras))?;
        let describe = |path| format.describe_survey(path, survey, positions.system());
        self.out.as_deref().map_or(Ok(()), describe)
    }

    pub(super) fn write_grid(
        &self,
        grid: &Grid,
        name: &str,
        unit: &str,
        reader: &Reader,
    ) -> Result<()> {
        let (format, projection) = (self.format()?, reader.known_map());
        output(self.out.as_deref(), |out| {
            format.write_grid(out, grid, name, unit, projection.as_deref())
        })?;
        let describe = |path| format.describe_grid(path, [name, unit], None, projection.as_deref());
        self.out.as_deref().map_or(Ok(()), describe)
    }
}

/// Warns where a model that is written will not fit the mesh file that was read.
pub(super) fn warn_if_reordered(mesh: &Mesh) {
    crate::job::warn_if_reordered(mesh, &super::Console::default());
}
