//! One tolerant reader for every table: any separator, with or without a header.

mod heading;
mod layout;
mod quantity;
mod rows;
mod select;
mod split;

use std::fmt::Display;
use std::path::Path;

use super::Reader;
use super::text::{Input, Text, quoted};
use crate::{Error, Result};
pub(super) use heading::Heading;
use layout::Layout;
pub(super) use quantity::Quantity;
pub(super) use select::{Gap, Pick};

/// The kinds of table. An option can be limited to one, as in `spheres.easting=2`.
pub(super) const KINDS: [&str; 6] =
    ["stations", "prisms", "spheres", "cylinders", "topography", "density"];

pub(super) struct Table<'a> {
    pub reader: &'a Reader,
    pub text: Text,
    kind: &'static str,
    layout: Layout,
}

impl<'a> Table<'a> {
    pub fn open(reader: &'a Reader, path: &Path, kind: &'static str) -> Result<Self> {
        Self::new(reader, Input::open(path)?.into_text(reader.encoding.as_deref())?, kind)
    }

    pub fn new(reader: &'a Reader, text: Text, kind: &'static str) -> Result<Self> {
        reader.check_options()?;
        let quantities: Vec<_> = Quantity::all().collect();
        let layout = Layout::of(&text, &|heading| {
            reader.columns.iter().any(|(_, column)| heading.distance(column).is_some())
                && !super::number::is_number(&heading.text)
                || quantities.iter().any(|quantity| quantity.distance(heading).is_some())
        })?;
        Ok(Self { reader, text, kind, layout })
    }

    pub fn has_header(&self) -> bool {
        !self.layout.headings.is_empty()
    }

    /// Whether a line above the rows gives their number, as in UBC-GIF's and Tomofast-x's files.
    pub fn is_counted(&self) -> bool {
        self.layout.count.is_some()
    }

    pub fn headings(&self) -> &[Heading] {
        &self.layout.headings
    }

    /// The columns that hold numbers.
    pub fn numeric_columns(&self) -> Vec<usize> {
        (0..self.layout.width).filter(|&column| self.layout.numeric[column]).collect()
    }

    /// The lines above the rows.
    pub fn preamble(&self) -> impl Iterator<Item = &str> {
        self.text.content[..self.layout.body].lines()
    }

    /// Gives these headings to the numeric columns of a table without a header. A first column of
    /// text holds names.
    pub fn assume<S: AsRef<str>>(&mut self, headings: &[S]) {
        let mut headings = headings.iter().map(S::as_ref);
        let heading = |(column, &numeric): (usize, &bool)| {
            let other = if column == 0 { "name" } else { "" };
            Heading::new(if numeric { headings.next().unwrap_or_default() } else { other })
        };
        self.layout.headings = self.layout.numeric.iter().enumerate().map(heading).collect();
    }

    /// An error about the table as a whole, placed at its header or first row.
    pub fn error(&self, cause: impl ToString) -> Error {
        self.text.error_at(&self.text.content[self.layout.top..], cause)
    }

    pub fn note(&self, message: impl Display) {
        self.reader.note(&self.text.path, message);
    }

    pub fn warn(&self, message: impl Display) {
        self.reader.warn(&self.text.path, message);
    }

    /// What the table offers, for a message about a missing column.
    pub fn describe_columns(&self) -> String {
        let named = self.headings().iter().filter(|heading| !heading.text.is_empty());
        let names: Vec<_> = named.take(30).map(|heading| quoted(&heading.text)).collect();
        match names.is_empty() {
            true => format!("it has {} columns and no header", self.layout.width),
            false => format!("its columns are {}", names.join(", ")),
        }
    }
}
