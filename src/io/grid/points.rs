//! Tables of values at horizontal positions, which may form a grid.

use super::{Frame, Lattice, Raster, Surface, range};
use crate::io::positions::Horizontal;
use crate::io::survey::assume_positions;
use crate::io::table::{Gap, Pick, Quantity, Table};
use crate::{Field, Result, Station};

/// Two horizontal coordinates and a value; or three coordinates and a value that is not a height.
pub(super) fn read(mut table: Table<'_>, quantity: Option<&Quantity>) -> Result<Surface> {
    let (upward, mut others) = (Quantity::named("upward"), table.numeric_columns());
    let is_height = quantity.is_some_and(|quantity| quantity.name == upward.name);
    if !table.has_header() {
        let name = quantity.map_or("value", |quantity| &quantity.name).to_owned();
        match others.len() {
            _ if is_height => assume_positions(&mut table, &[])?,
            3 => table.assume(&["easting", "northing", &name]),
            _ => assume_positions(&mut table, &[name])?,
        }
    }
    let horizontal = Horizontal::find(&table, false)?;
    others.retain(|&column| horizontal.picks.iter().all(|pick| pick.column != column));
    let value = match (quantity, &others[..]) {
        (Some(quantity), &[only]) if !is_height && table.candidates(&upward).is_empty() => {
            table.pick(quantity, only, false)?
        }
        (Some(quantity), &[only]) if !is_height && table.headings()[only].is_any("z") => {
            table.pick(quantity, only, false)?
        }
        (Some(quantity), _) => {
            table.find(quantity)?.ok_or_else(|| table.missing(&quantity.name))?
        }
        (None, &[only]) => Pick::raw(only, "the value"),
        (None, &[first, only]) if table.candidates(&upward) == [first] => {
            Pick::raw(only, "the value")
        }
        _ => {
            return Err(
                table.error(format!("expected one column of values; {}", table.describe_columns()))
            );
        }
    };
    let is_gravity = quantity.is_some_and(|quantity| quantity.name == Field::Gz.name());
    let level = if is_gravity && others.len() > 1 { table.find(&upward)? } else { None };
    let mut picks = horizontal.picks.clone();
    picks.extend([Pick { gap: Gap::Allowed, ..value }].into_iter().chain(level));
    let mut levels = Vec::new();
    let mut points = table.read(&picks, None, |row, _| {
        levels.extend(row.get(3));
        Ok(Station { upward: row[2], ..horizontal.station(row, 0.0)? })
    })?;

    let blanks = points.iter().filter(|point| point.upward.is_nan()).count();
    if blanks == points.len() {
        return Err(table.error("no point has a value"));
    }
    let Some(lattice) = Lattice::of(&points) else {
        points.retain(|point| !point.upward.is_nan());
        if blanks > 0 {
            table.warn(format_args!("left out {blanks} points without a value"));
        }
        if !horizontal.are_degrees(table.reader, &points) {
            table.reader.check_same_map(&table.text.path, None)?;
        }
        horizontal.project(&table, &mut points)?;
        return Ok(Surface::Points(points));
    };
    let (low, high) = range(levels.into_iter());
    if low < high {
        return Err(
            table.error(format!("the stations are not level: upward runs from {low} to {high}"))
        );
    }
    let frame = match (horizontal.are_degrees(table.reader, &points), horizontal.picks[0].has_unit)
    {
        (true, _) => Frame::Degrees,
        (_, true) => Frame::Metres(None),
        _ => Frame::Unknown,
    };
    Ok(Surface::Raster(Raster {
        grid: lattice.grid(points.iter().map(|point| point.upward)),
        frame,
        heading: String::new(),
        level: (low == high).then_some(low),
    }))
}
