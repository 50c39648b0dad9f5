//! Pictures of values at stations, however they are laid out.

use super::chart::Chart;
use super::figure::{Figure, Panel};
use super::map::Map;
use super::percentiles::{colour_limits, is_signed};
use crate::{Field, Grid, Station};

/// A field's name and customary unit, such as `g_z (mGal)`.
pub fn field_label(field: Field) -> String {
    format!("{field} ({})", field.unit())
}

/// A map of each field from values in SI, laid out field by field. Stations on one line also get
/// a profile.
pub fn fields(stations: &[Station], fields: &[Field], values: &[f64]) -> Figure {
    let shown = |(field, values): (&Field, &[f64])| {
        ([field.name(), field.unit()], values.iter().map(|v| v * field.per_si()).collect())
    };
    quantities(stations, fields.iter().zip(values.chunks(stations.len().max(1))).map(shown))
}

/// The same for any quantities, each with its name and unit, and its values in that unit.
pub(crate) fn quantities<'a>(
    stations: &[Station],
    maps: impl Iterator<Item = ([&'a str; 2], Vec<f64>)>,
) -> Figure {
    let traverse = Traverse::of(stations);
    let mut panels: Vec<Panel> = Vec::new();
    for ([name, unit], values) in maps {
        let label = format!("{name} ({unit})");
        let profile = traverse
            .as_ref()
            .map(|line| Chart::new(name, line.label, &label).line("", line.points(&values)));
        let signed = colour_limits(&values).is_some_and(is_signed);
        let map = Map::stations(stations, values).title(name).label(&label);
        panels.push(if signed { map.diverging() } else { map }.into());
        panels.extend(profile.map(Panel::from));
    }
    let columns = if traverse.is_some() || panels.len() == 4 { 2 } else { 3 };
    let figure = Figure::new("").columns(columns);
    if panels.len() == 1 { figure.panel_size(640, 520) } else { figure }.with_all(panels)
}

impl Map {
    /// Cells if the stations fill a grid, in any order; otherwise dots.
    pub fn stations(stations: &[Station], values: Vec<f64>) -> Self {
        match as_grid(stations, &values) {
            Some(grid) => Self::grid(&grid),
            None => {
                Self::points(stations.iter().map(|s| [s.easting, s.northing]).collect(), values)
            }
        }
    }
}

fn as_grid(stations: &[Station], values: &[f64]) -> Option<Grid> {
    let [easting, northing] = [0, 1].map(|axis| {
        let mut nodes: Vec<f64> = stations.iter().map(|station| station.position()[axis]).collect();
        nodes.dedup();
        nodes.sort_unstable_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    let nodes = easting.len().checked_mul(northing.len())?;
    // Some nodes may be missing, as where a grid had holes.
    if easting.len().min(northing.len()) < 3
        || !(stations.len()..=stations.len() * 3 / 2).contains(&nodes)
    {
        return None;
    }
    let mut gridded = vec![f64::NAN; nodes];
    for (station, &value) in stations.iter().zip(values) {
        let column = easting.partition_point(|&node| node < station.easting);
        let row = northing.partition_point(|&node| node < station.northing);
        gridded[row * easting.len() + column] = value;
    }
    Grid::new(easting, northing, gridded).ok()
}

/// Stations that lie along one straight line: a profile or a borehole.
pub struct Traverse {
    /// The name of the coordinate along the line.
    pub label: &'static str,
    along: Vec<f64>,
}

impl Traverse {
    /// `None` if the stations cover an area, or are all at one point.
    pub fn of(stations: &[Station]) -> Option<Self> {
        let apart =
            |a: &Station, b: &Station| (a.easting - b.easting).hypot(a.northing - b.northing);
        let farthest = |from: &Station| {
            stations.iter().max_by(|a, b| apart(from, a).total_cmp(&apart(from, b)))
        };
        let end = farthest(stations.first()?)?;
        let start = farthest(end)?;
        let length = apart(start, end);
        let height = Station::extent(stations).sides()[2];
        let coordinate = |axis: usize, label| {
            Some(Self { label, along: stations.iter().map(|s| s.position()[axis]).collect() })
        };
        if length <= 0.02 * height {
            return coordinate(2, "Upward (m)").filter(|_| height > 0.0);
        }
        let [east, north] =
            [end.easting - start.easting, end.northing - start.northing].map(|d| d / length);
        let offset = |s: &Station| [s.easting - start.easting, s.northing - start.northing];
        if stations.iter().map(offset).any(|[x, y]| (x * north - y * east).abs() > 0.02 * length) {
            None
        } else if north.abs() < 0.05 {
            coordinate(0, "Easting (m)")
        } else if east.abs() < 0.05 {
            coordinate(1, "Northing (m)")
        } else {
            let along = stations.iter().map(offset).map(|[x, y]| x * east + y * north).collect();
            Some(Self { label: "Distance along the line (m)", along })
        }
    }

    /// Which stations come first and last along the line.
    pub(super) fn ends(&self) -> [usize; 2] {
        let order = |a: &usize, b: &usize| self.along[*a].total_cmp(&self.along[*b]);
        let all = 0..self.along.len();
        [all.clone().min_by(order), all.max_by(order)].map(|end| end.unwrap_or(0))
    }

    /// Each station's place on the line and its value, in order along the line.
    pub fn points(&self, values: &[f64]) -> Vec<[f64; 2]> {
        let mut points: Vec<_> =
            self.along.iter().zip(values).map(|(&at, &value)| [at, value]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points
    }
}
