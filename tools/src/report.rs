//! The outcome of a study, for the terminal, as JSON, or as a folder of files.

use std::fmt;
use std::path::{Path, PathBuf};

use prismgrav::Result;
use prismgrav::plot::{self, Figure, Page, Table};
use serde_json::Value;

enum Part {
    Text(String),
    /// A table without a heading goes only to its CSV file.
    Table {
        stem: String,
        heading: Option<String>,
        table: Table,
    },
    Figure {
        stem: String,
        caption: String,
        figure: Figure,
    },
}

/// Text, tables and figures in reading order. A `stem` is a file's name without its extension.
pub struct Report {
    name: &'static str,
    title: &'static str,
    pub json: Value,
    parts: Vec<Part>,
}

impl Report {
    pub fn new(name: &'static str, title: &'static str, json: Value) -> Self {
        Self { name, title, json, parts: Vec::new() }
    }

    pub fn text(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Text(text.into()));
    }

    pub fn table(&mut self, stem: &str, heading: &str, table: Table) {
        self.parts.push(Part::Table { stem: stem.into(), heading: Some(heading.into()), table });
    }

    /// A table too long to read.
    pub fn data(&mut self, stem: &str, table: Table) {
        self.parts.push(Part::Table { stem: stem.into(), heading: None, table });
    }

    pub fn figure(&mut self, stem: &str, figure: Figure, caption: &str) {
        self.parts.push(Part::Figure { stem: stem.into(), caption: caption.into(), figure });
    }

    /// Writes every table and figure, and returns the path of the page that gathers them.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        let file = |stem: &str, extension: &str| folder.join(format!("{stem}.{extension}"));
        let mut page = Page::new(self.title);
        for part in &self.parts {
            match part {
                Part::Text(text) => _ = page.text(text),
                Part::Table { stem, heading, table } => {
                    plot::save(&file(stem, "csv"), table.csv().as_bytes())?;
                    if let Some(heading) = heading {
                        page.heading(heading).table(table);
                    }
                }
                Part::Figure { stem, caption, figure } => {
                    figure.save(&file(stem, "png"))?;
                    page.figure(figure, caption)?;
                }
            }
        }
        let path = file(self.name, "html");
        page.save(&path).map(|()| path)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}", self.title)?;
        self.parts.iter().try_for_each(|part| match part {
            Part::Text(text) => writeln!(formatter, "\n{text}"),
            Part::Table { heading: Some(heading), table, .. } => {
                write!(formatter, "\n{heading}\n{table}")
            }
            _ => Ok(()),
        })
    }
}
