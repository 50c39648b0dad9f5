//! The settings that settle what a file's content leaves open.

use std::sync::Arc;

use crate::Monitor;
use crate::model::named;

/// The convention of a table without a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Columns in this crate's own order and units.
    Table,
    /// UBC-GIF observations: heights, and mGal.
    Ubc,
    /// Tomofast-x data: depths, and m/s².
    Tomofast,
    /// Prisms of GMT's `gravprisms`, in metres.
    Gmt,
    /// The same, with horizontal distances in kilometres.
    GmtKm,
}

named!(Format, "format", {
    Table => "table", Ubc => "ubc", Tomofast => "tomofast", Gmt => "gmt", GmtKm => "gmt-km",
});

/// Which way a column called `z` points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vertical {
    /// Positive up.
    Height,
    /// Positive down.
    Depth,
}

named!(Vertical, "vertical direction", { Height => "height", Depth => "depth" });

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

named!(Decimal, "decimal mark", { Point => "point", Comma => "comma" });

/// Reads tables and grids, recognising each format by its content.
///
/// The defaults suit most files. Where a file is ambiguous, the error names the setting to assign.
/// Read all files of one project with one reader: the first that holds longitude and latitude fixes
/// the projection for the rest.
#[derive(Clone)]
#[non_exhaustive]
pub struct Reader {
    /// Pairs of a quantity, such as `easting`, and its column's header or number from 1.
    pub columns: Vec<(String, String)>,
    /// The units of columns whose header gives none, each as `uGal` or as `upward=ft`.
    pub units: Vec<String>,
    /// Which way a column called `z` points.
    pub vertical: Option<Vertical>,
    /// The conventions of tables without a header.
    pub formats: Vec<Format>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The code page of text that is not Unicode. The default is `windows-1252`.
    pub encoding: Option<String>,
    /// The projection for longitude and latitude, as `EPSG:32735` or a PROJ string. The default is
    /// a transverse Mercator centred on the data.
    pub projection: Option<String>,
    /// The variable to read from a netCDF file that holds several grids.
    pub variable: Option<String>,
    /// Receives notes on what was assumed or left out.
    pub monitor: Arc<dyn Monitor>,
    pub(crate) history: Arc<History>,
}

/// What earlier files have settled.
#[derive(Default)]
pub(crate) struct History {}

impl Default for Reader {
    fn default() -> Self {
        Self {
            columns: Vec::new(),
            units: Vec::new(),
            vertical: None,
            formats: Vec::new(),
            decimal: None,
            encoding: None,
            projection: None,
            variable: None,
            monitor: Arc::new(()),
            history: Arc::default(),
        }
    }
}
