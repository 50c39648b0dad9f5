//! Numbers without a fixed meaning.

use std::path::Path;

use super::table::{Pick, Quantity, Table};
use super::text::quoted;
use super::{Format, Reader};
use crate::{Field, Result};

impl Reader {
    /// Columns as they are written, each by its header, its number from 1, or a usual alias.
    pub(crate) fn numeric_columns(&self, path: &Path, names: &[&str]) -> Result<Vec<Vec<f64>>> {
        let mut table = Table::open(self, path, "stations")?;
        if !table.has_header() && (self.uses_format(Format::Ubc) || table.is_counted()) {
            table.assume(&["easting", "northing", "upward", Field::Gz.name(), "uncertainty"]);
        }
        let pick = |name: &&str| {
            let mut column = table.column_called(name)?;
            if let (None, Some(quantity)) = (column, Quantity::all().find(|q| q.name == *name)) {
                column = table.locate(&quantity)?.filter(|(_, depth)| !depth).map(|(at, _)| at);
            }
            column.map(|column| Pick::raw(column, name)).ok_or_else(|| {
                table.error(format!(
                    "there is no column {}; {}",
                    quoted(name),
                    table.describe_columns()
                ))
            })
        };
        let picks = names.iter().map(pick).collect::<Result<Vec<_>>>()?;
        let mut columns = vec![Vec::new(); names.len()];
        table.read(&picks, None, |row, _| {
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(*value));
            Ok(())
        })?;
        Ok(columns)
    }

    /// One column or one row of numbers, with or without a header.
    pub(crate) fn series(&self, path: &Path) -> Result<Vec<f64>> {
        let table = Table::open(self, path, "stations")?;
        let picks: Vec<_> =
            table.numeric_columns().iter().map(|&at| Pick::raw(at, "a value")).collect();
        let rows = table.read(&picks, None, |row, _| Ok(row.to_vec()))?;
        if picks.len() > 1 && rows.len() > 1 {
            let (rows, columns) = (rows.len(), picks.len());
            return Err(table.error(format!(
                "expected one column or one row of numbers, but found {rows} rows of {columns}; for \
                 decimal commas, give --decimal comma"
            )));
        }
        Ok(rows.concat())
    }
}
