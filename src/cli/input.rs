//! The options that settle what a file's content leaves open.

use std::sync::Arc;

use super::{Console, assignment, choice, finite, numbers};
use crate::io::{Coordinates, Decimal, Format, Reader, Vertical};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Reading files")]
pub(super) struct InputArgs {
    /// Which column holds what, by header or by number from 1: easting=X_UTM,upward=4,g_z=Bouguer
    #[arg(long, value_name = "NAME=COLUMN,...", value_delimiter = ',')]
    #[arg(value_parser = assignment::<String>)]
    pub columns: Vec<(String, String)>,

    /// The units of columns whose header gives none: uGal, g/cm3, or by column as in upward=ft
    /// [default: m, kg/m3, mGal, Eotvos]
    #[arg(long, alias = "unit", value_name = "[NAME=]UNIT,...", value_delimiter = ',')]
    pub units: Vec<String>,

    /// Whether a column called z is a height or a depth
    #[arg(long, ignore_case = true, value_parser = choice(Vertical::ALL, Vertical::name))]
    pub vertical: Option<Vertical>,

    /// The convention of tables without a header, where their content cannot tell
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = choice(Format::ALL, Format::name))]
    pub format: Vec<Format>,

    /// The decimal mark, where a number such as 1,234 could be read either way
    #[arg(long, ignore_case = true, value_parser = choice(Decimal::ALL, Decimal::name))]
    pub decimal: Option<Decimal>,

    /// The code page of text that is not Unicode, such as windows-1251 [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,

    /// The projection for longitude and latitude: EPSG:32735, or a PROJ string [default: a
    /// transverse Mercator centred on the data]
    #[arg(long, value_name = "CRS")]
    pub projection: Option<String>,

    /// What x and y are, in files that do not say
    #[arg(long, ignore_case = true, value_parser = choice(Coordinates::ALL, Coordinates::name))]
    pub coordinates: Option<Coordinates>,

    /// The height of the stations in a file that gives none
    #[arg(long, value_name = "UPWARD", value_parser = finite)]
    pub station_upward: Option<f64>,

    /// The observed g_z is absolute gravity: subtract that of the WGS84 ellipsoid at each station
    #[arg(long)]
    pub subtract_normal_gravity: bool,

    /// The variable or band to read from a file that holds several grids, by name or number from 1
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,

    /// The sheet to read from an .xlsx workbook, by name or number from 1; topography=NAME limits it
    /// to that file
    #[arg(long, value_name = "NAME")]
    pub sheet: Vec<String>,

    /// Keep only this part of each grid and table of points: in degrees where the numbers can be and
    /// the file's place on the Earth is known, and otherwise in metres
    #[arg(long, value_name = "W,E,S,N", value_parser = numbers::<4>)]
    pub region: Option<[f64; 4]>,
}

impl InputArgs {
    /// Read all of a run's files with one reader, so that they share a projection.
    pub(super) fn reader(&self) -> Reader {
        Reader {
            columns: self.columns.clone(),
            units: self.units.clone(),
            vertical: self.vertical,
            formats: self.format.clone(),
            decimal: self.decimal,
            encoding: self.encoding.clone(),
            projection: self.projection.clone(),
            coordinates: self.coordinates,
            station_upward: self.station_upward,
            subtract_normal_gravity: self.subtract_normal_gravity,
            variable: self.variable.clone(),
            sheets: self.sheet.clone(),
            region: self.region,
            keeps_lattice: false,
            monitor: Arc::new(Console::default()),
            history: Arc::default(),
        }
    }
}
