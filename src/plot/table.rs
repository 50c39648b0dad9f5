//! Rows of text, for a terminal or a page.

use std::fmt;

/// `value` to about this many significant digits, with an exponent only where it is shorter.
pub fn number(value: f64, digits: usize) -> String {
    let magnitude = value.abs().log10().floor();
    if value == 0.0 {
        "0".into()
    } else if (-3.0..9.0).contains(&magnitude) {
        format!("{value:.*}", (digits as f64 - 1.0 - magnitude).max(0.0) as usize)
    } else {
        format!("{value:.*e}", digits.saturating_sub(1))
    }
}

/// A header and rows. `Display` aligns the columns for a terminal.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these column names and no rows.
    pub fn new(header: impl IntoIterator<Item: ToString>) -> Self {
        Self { header: header.into_iter().map(|name| name.to_string()).collect(), rows: Vec::new() }
    }

    /// Adds a row, cut or padded to the header's length.
    pub fn row(&mut self, cells: impl IntoIterator<Item: ToString>) -> &mut Self {
        let mut row: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
        row.resize(self.header.len(), String::new());
        self.rows.push(row);
        self
    }

    /// Whether most of a column's cells start with a number. Such a column is set to the right.
    pub(super) fn is_numeric(&self, column: usize) -> bool {
        let words = self.rows.iter().filter_map(|row| row[column].split([' ', '%']).next());
        let (numbers, others): (Vec<_>, Vec<_>) =
            words.filter(|word| !word.is_empty()).partition(|word| word.parse::<f64>().is_ok());
        numbers.len() >= others.len().max(1)
    }

    /// The table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn csv(&self) -> String {
        let cell = |text: &String| {
            let formula =
                text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
            let text = if formula { format!("'{text}") } else { text.clone() };
            if text.contains([',', '"', '\n', '\r']) {
                format!("\"{}\"", text.replace('"', "\"\""))
            } else {
                text
            }
        };
        self.lines().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n").collect()
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        std::iter::once(&self.header).chain(&self.rows)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widest = |column: usize| self.lines().map(|row| row[column].chars().count()).max();
        let layout: Vec<_> =
            (0..self.header.len()).map(|c| (widest(c).unwrap_or(0), self.is_numeric(c))).collect();
        for row in self.lines() {
            let cells = row.iter().zip(&layout).map(|(cell, &(width, numeric))| {
                if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
            });
            writeln!(formatter, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
