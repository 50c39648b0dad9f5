//! Observations, gradiometry and topography: a count, then a row for each point.

use std::io::{self, Write};

use crate::io::Column;
use crate::io::csv::write_rows;
use crate::io::table::Table;
use crate::io::text::{quoted, without_comment};
use crate::{Field, Result};

/// In these names x is north, y is east and z is down. The first name of a field is written.
const COMPONENTS: [(&str, Field); 16] = [
    ("xx", Field::Gnn),
    ("xy", Field::Gen),
    ("xz", Field::Gnz),
    ("yy", Field::Gee),
    ("yz", Field::Gez),
    ("zz", Field::Gzz),
    ("uv", Field::Guv),
    ("ne", Field::Gen),
    ("yx", Field::Gen),
    ("zx", Field::Gnz),
    ("zy", Field::Gez),
    ("nn", Field::Gnn),
    ("ee", Field::Gee),
    ("nd", Field::Gnz),
    ("ed", Field::Gez),
    ("dd", Field::Gzz),
];

/// The fields on a gradiometry file's `datacomp=` line, if the table has one.
pub(in crate::io) fn components(table: &Table<'_>) -> Result<Option<Vec<Field>>> {
    let mut lines = table.preamble().filter_map(|line| without_comment(line).split_once('='));
    let Some((_, list)) = lines.find(|(key, _)| key.trim().eq_ignore_ascii_case("datacomp")) else {
        return Ok(None);
    };
    let mut fields = Vec::new();
    for name in list.split([',', ';', ' ', '\t']).filter(|name| !name.is_empty()) {
        match COMPONENTS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some((_, field)) if !fields.contains(field) => fields.push(*field),
            _ => {
                let known = "xx, xy, xz, yy, yz, zz, ne and uv";
                let cause = format!("{} is repeated, or is none of {known}", quoted(name));
                return Err(table.text.error_at(list, cause));
            }
        }
    }
    Ok(Some(fields))
}

/// Whether one file can hold these fields: none, `g_z` alone, or gradients alone.
pub(in crate::io) fn can_hold(fields: &[Field]) -> bool {
    fields == [Field::Gz] || fields.iter().all(|field| field.order() == 2)
}

/// Writes `columns`: the positions, then the values of `fields`, then any uncertainties.
pub(in crate::io) fn write(
    out: &mut dyn Write,
    fields: &[Field],
    columns: &[Column<'_>],
    count: usize,
) -> io::Result<()> {
    let name =
        |field: &Field| COMPONENTS.iter().find(|(_, known)| known == field).map(|(name, _)| *name);
    let names: Vec<_> = fields.iter().filter_map(name).collect();
    if !names.is_empty() {
        writeln!(out, "datacomp={}", names.join(","))?;
    }
    writeln!(out, "{count}")?;
    write_rows(out, columns, ' ', "NaN")
}
