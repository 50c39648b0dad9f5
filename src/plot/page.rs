//! One HTML file that needs no other.

use std::path::Path;

use super::{Figure, Table, render};
use crate::Result;

/// A report, built from the top down. All text is escaped, and the pictures are embedded.
pub struct Page {
    title: String,
    body: String,
}

fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities
        .iter()
        .fold(text.to_owned(), |text, &(character, entity)| text.replace(character, entity))
}

fn element(tag: &str, attributes: &str, text: &str) -> String {
    format!("<{tag}{attributes}>{}</{tag}>\n", escape(text))
}

impl Page {
    /// A page that starts with its title.
    pub fn new(title: &str) -> Self {
        Self { title: element("title", "", title), body: element("h1", "", title) }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.body += &element("h2", "", text);
        self
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.body += &element("p", "", text);
        self
    }

    /// Adds a paragraph that stands out.
    pub fn warning(&mut self, text: &str) -> &mut Self {
        self.body += &element("p", " class=\"warning\"", text);
        self
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) -> &mut Self {
        let class = |column| if table.is_numeric(column) { " class=\"number\"" } else { "" };
        let classes: Vec<_> = (0..table.header.len()).map(class).collect();
        let row = |tag: &str, cells: &[String]| {
            let cells = cells.iter().zip(&classes).map(|(cell, class)| element(tag, class, cell));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let rows: String = table.rows.iter().map(|cells| row("td", cells)).collect();
        self.body += &format!(
            "<div class=\"scroll\"><table>\n{}{rows}</table></div>\n",
            row("th", &table.header)
        );
        self
    }

    /// Adds a figure above its caption.
    pub fn figure(&mut self, figure: &Figure, caption: &str) -> Result<&mut Self> {
        let url = render::data_url("image/svg+xml", figure.svg()?.as_bytes());
        let (alt, caption) = (escape(caption), element("figcaption", "", caption));
        self.body += &format!("<figure><img alt=\"{alt}\" src=\"{url}\">\n{caption}</figure>\n");
        Ok(self)
    }

    /// The whole document.
    pub fn html(&self) -> String {
        let (Self { title, body }, style) = (self, include_str!("page.css"));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             {title}<style>\n{style}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
        )
    }

    /// Writes the document.
    pub fn save(&self, path: &Path) -> Result<()> {
        super::save(path, self.html().as_bytes())
    }
}
