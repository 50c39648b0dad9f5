//! Stations, with or without observed values.

use std::path::Path;
use std::sync::atomic::Ordering;

use super::grid::is_grid;
use super::normal_gravity::normal_gravity;
use super::positions::Horizontal;
use super::table::{Gap, Pick, Quantity, Table};
use super::text::Input;
use super::ubc::observations;
use super::{Format, Reader, Vertical};
use crate::error::ensure;
use crate::{Error, Field, Result, Station, Survey};

/// Values in m/s² that can only be absolute gravity.
const ABSOLUTE: std::ops::Range<f64> = 9.7..9.9;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Positions,
    Values,
    /// Values, at positions that may lack a northing and a height.
    Profile,
}

impl Reader {
    /// Reads stations with at least one observed field, and any uncertainties and names.
    ///
    /// The file is a table, UBC-GIF observations or gradiometry, Geosoft XYZ, Tomofast-x data, or
    /// a grid of `g_z`. An uncertainty that is not given is 0.
    pub fn survey(&self, path: &Path) -> Result<Survey> {
        self.read_survey(path, Need::Values)
    }

    /// As [`survey`](Self::survey), but a missing northing or upward column is 0.
    pub(crate) fn profile(&self, path: &Path) -> Result<Survey> {
        self.read_survey(path, Need::Profile)
    }

    /// Reads only the positions and names from a file that [`survey`](Self::survey) takes.
    pub fn stations(&self, path: &Path) -> Result<Survey> {
        self.read_survey(path, Need::Positions)
    }

    fn read_survey(&self, path: &Path, need: Need) -> Result<Survey> {
        let input = Input::open(path)?;
        let survey = if is_grid(&input) {
            self.survey_on_grid(input, need)
        } else {
            let mut table =
                Table::new(self, input.into_text(self.encoding.as_deref())?, "stations")?;
            if !table.has_header() {
                assume_convention(&mut table, need)?;
            }
            read_table(&table, need)
        };
        self.history.has_stations.store(true, Ordering::Relaxed);
        survey
    }

    fn survey_on_grid(&self, input: Input<'_>, need: Need) -> Result<Survey> {
        let path = input.path;
        let (grid, level) = self.gravity_grid_from(input)?;
        let cause = "the grid does not give the stations' height; give it with --station-upward";
        let upward = level.ok_or_else(|| Error::format(path, None, cause))?;
        let nodes = grid.nodes().zip(grid.values()).filter(|(_, value)| !value.is_nan());
        let (stations, values) =
            nodes.map(|([x, y], value)| (Station::new(x, y, upward), *value)).unzip();
        match need {
            Need::Positions => Survey::new(stations, Vec::new(), Vec::new()),
            _ => Survey::new(stations, vec![Field::Gz], values),
        }
    }
}

/// Names the columns of a table without a header.
pub(super) fn assume_positions(table: &mut Table<'_>, values: &[String]) -> Result<()> {
    let Reader { vertical, formats, .. } = table.reader;
    let is_ubc = table.is_counted() && !formats.contains(&Format::Table);
    let told_depth = *vertical == Some(Vertical::Depth);
    if told_depth && is_ubc && !formats.contains(&Format::Ubc) {
        return Err(table.error(
            "a count above the rows marks a UBC-GIF file, which holds heights, but --vertical says \
             depth; settle it with --format ubc (heights) or --format table (depths)",
        ));
    }
    let upward = if told_depth && !is_ubc { "depth" } else { "upward" };
    let positions = ["easting", "northing", upward].map(String::from);
    table.assume(&[&positions, values].concat());
    Ok(())
}

fn assume_convention(table: &mut Table<'_>, need: Need) -> Result<()> {
    let reader = table.reader;
    let components = observations::components(table)?;
    if reader.formats.contains(&Format::Tomofast) && components.is_none() {
        table.assume(&["easting", "northing", "depth", "g_z (m/s2)"]);
        return Ok(());
    }
    // Once the user places one column, the usual order says nothing about the values.
    let is_placed = |quantity: Quantity| quantity.name != "name" && table.is_assigned(&quantity);
    if Quantity::all().any(is_placed) {
        return assume_positions(table, &[]);
    }
    let columns = table.numeric_columns();
    if components.is_none()
        && reader.formats.iter().all(|f| ![Format::Ubc, Format::Table].contains(f))
    {
        check_unambiguous(table, &columns, need)?;
    }
    let fields = components.unwrap_or(vec![Field::Gz]);
    if need != Need::Positions && ![1, 2].map(|n| 3 + n * fields.len()).contains(&columns.len()) {
        return Err(table.error(format!(
            "found {} columns of numbers and no header; expected easting, northing, upward, {} \
             values and perhaps their uncertainties. Name the columns with --columns, as in \
             easting=1,northing=2,upward=3,g_z=4",
            columns.len(),
            fields.len()
        )));
    }
    let uncertainties = fields.iter().map(|field| format!("{field}_uncertainty"));
    let values: Vec<_> = fields.iter().map(Field::to_string).chain(uncertainties).collect();
    assume_positions(table, if need == Need::Positions { &[] } else { &values })?;
    if !table.is_counted() {
        table.note(format_args!("no header; taking it that {}", table.describe_columns()));
    }
    Ok(())
}

/// Refuses the two kinds of table that the usual order would misread.
fn check_unambiguous(table: &Table<'_>, columns: &[usize], need: Need) -> Result<()> {
    let &[first, _, third, fourth, ..] = columns else { return Ok(()) };
    let picks =
        [first, third, fourth].map(|column| Pick { gap: Gap::Allowed, ..Pick::raw(column, "") });
    // A faulty row gets its proper message later.
    let Ok(rows) = table.read(&picks, None, |row, _| Ok([row[0], row[1], row[2]])) else {
        return Ok(());
    };
    let is_tiny = rows.iter().all(|[_, _, value]| value.abs() < 2e-3);
    let matters = |&[_, z, value]: &[f64; 3]| z < 0.0 || (need != Need::Positions && value != 0.0);
    if table.is_counted() && columns.len() == 4 && is_tiny && rows.iter().any(matters) {
        return Err(table.error(
            "this could be Tomofast-x data (depths, m/s²) or UBC-GIF observations (heights, mGal); \
             settle it with --format tomofast or --format ubc",
        ));
    }
    if !table.is_counted() && rows.len() > 1 && rows.windows(2).all(|r| r[1][0] == r[0][0] + 1.0) {
        return Err(table.error(
            "the first column counts up by one, and there is no header; if it numbers the stations, \
             give --columns easting=2,northing=3,upward=4, and if it is the easting, --format table",
        ));
    }
    Ok(())
}

/// The columns of the observed fields, each with that of its uncertainty.
fn observed_columns(table: &Table<'_>) -> Result<Vec<(Field, Pick, Option<Pick>)>> {
    let mut observed = Vec::new();
    for &field in Field::ALL {
        let Some(value) = table.find(&Quantity::field(field))? else { continue };
        let shared = Quantity { dimension: value.unit.dimension, ..Quantity::named("uncertainty") };
        let own = Quantity::uncertainty_of(field);
        let own = if table.is_assigned(&shared) && !table.is_assigned(&own) {
            None
        } else {
            table.find(&own)?
        };
        let sigma = if own.is_some() { own } else { table.find(&shared)? };
        let sigma = sigma.map(|sigma| {
            // An uncertainty without a unit of its own is in that of its values.
            let unit = if sigma.has_unit { sigma.unit } else { value.unit };
            Pick { unit, gap: Gap::Allowed, ..sigma }
        });
        observed.push((field, value, sigma));
    }
    observed.sort_by_key(|(_, value, _)| value.column);
    let is_unoriented =
        |h: &&super::table::Heading| h.is_any("gxx gyy gxy gxz gyz txx tyy txy txz tyz");
    let unused = table.headings().iter().enumerate().filter(|(column, heading)| {
        is_unoriented(heading) && observed.iter().all(|(_, value, _)| value.column != *column)
    });
    if let Some((_, heading)) = { unused }.next() {
        table.warn(format_args!(
            "'{}' and its like are left out, because x may be east or north; name them as in \
             --columns g_ee=gxx",
            heading.text
        ));
    }
    if observed.is_empty() { Err(table.missing("g_z")) } else { Ok(observed) }
}

fn name_column(table: &Table<'_>) -> Result<Option<usize>> {
    let name = Quantity::named("name");
    if table.is_assigned(&name) {
        return Ok(table.locate(&name)?.map(|(column, _)| column));
    }
    Ok(table.candidates(&name).first().copied())
}

fn read_table(table: &Table<'_>, need: Need) -> Result<Survey> {
    let horizontal = Horizontal::find(table, need == Need::Profile)?;
    let upward = table.find(&Quantity::named("upward"))?;
    let level = match (&upward, table.reader.station_upward) {
        (Some(_), Some(_)) => {
            return Err(table.error(
                "--station-upward is for a table without heights; to set this one's aside, \
                 add --columns upward=none",
            ));
        }
        (None, None) if need == Need::Profile => {
            table.note("no upward column; taking 0");
            Some(0.0)
        }
        (None, None) => {
            let cure = "or give one height with --station-upward";
            return Err(Error::invalid(format!("{}, {cure}", table.missing("upward"))));
        }
        (_, level) => level,
    };
    let observed = if need == Need::Positions { Vec::new() } else { observed_columns(table)? };
    let name_column = name_column(table)?;
    let units = observed.iter().map(|(field, value, _)| (*field, value.unit));
    table.reader.history.units.get_or_init(|| units.collect());

    let mut picks = horizontal.picks.clone();
    picks.extend(upward);
    let first_value = picks.len();
    picks.extend(observed.iter().map(|(_, value, _)| value.clone()));
    picks.extend(observed.iter().filter_map(|(_, _, sigma)| sigma.clone()));
    let (mut data, mut names) = (vec![Vec::new(); picks.len() - first_value], Vec::new());
    let mut stations = table.read(&picks, name_column, |row, name| {
        let sigmas = &row[first_value + observed.len()..];
        ensure!(!sigmas.iter().any(|&sigma| sigma < 0.0), "the uncertainty is negative");
        for (column, &value) in data.iter_mut().zip(&row[first_value..]) {
            column.push(if value.is_nan() { 0.0 } else { value });
        }
        names.extend(name_column.map(|_| name.to_owned()));
        horizontal.station(row, level.unwrap_or(row[first_value - 1]))
    })?;

    if let Some(at) = observed.iter().position(|(field, ..)| *field == Field::Gz) {
        reduce_absolute(table, &horizontal, &stations, &mut data[at])?;
    } else {
        ensure!(
            !table.reader.subtract_normal_gravity,
            "--subtract-normal-gravity needs observed g_z; in `forward`, add --subtract"
        );
    }
    horizontal.project(table, &mut stations)?;
    let (count, mut sigmas) = (stations.len(), data.split_off(observed.len()).into_iter());
    let fields = observed.iter().map(|(field, ..)| *field).collect();
    let mut survey = Survey::new(stations, fields, data.concat())?;
    if sigmas.len() > 0 {
        let columns = observed.iter().map(|(.., sigma)| sigma.as_ref().and_then(|_| sigmas.next()));
        survey = survey
            .with_uncertainties(columns.flat_map(|c| c.unwrap_or(vec![0.0; count])).collect())?;
    }
    if table.text.guessed_code_page && !names.iter().all(|name| name.is_ascii()) {
        table.note("not Unicode; reading the names as windows-1252, which --encoding changes");
    }
    if name_column.is_some() { survey.with_names(names) } else { Ok(survey) }
}

/// Subtracts normal gravity on request, and warns of absolute values otherwise.
fn reduce_absolute(
    table: &Table<'_>,
    horizontal: &Horizontal,
    stations: &[Station],
    gravity: &mut [f64],
) -> Result<()> {
    let is_absolute = gravity.iter().all(|value| ABSOLUTE.contains(value));
    if !table.reader.subtract_normal_gravity {
        if is_absolute {
            table.warn(
                "g_z looks like absolute gravity; --subtract-normal-gravity makes it an anomaly",
            );
        }
        return Ok(());
    }
    if !is_absolute || !horizontal.are_degrees(table.reader, stations) {
        return Err(table.error(
            "--subtract-normal-gravity needs absolute gravity, near 980000 mGal, at stations given \
             by longitude and latitude",
        ));
    }
    for (value, station) in gravity.iter_mut().zip(stations) {
        *value -= normal_gravity(station.northing, station.upward);
    }
    Ok(())
}
