//! One HTML file that needs no other.

use std::path::Path;

use super::figure::Figure;
use super::render;
use super::table::Table;
use crate::Result;
use crate::io::write_atomically;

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

pub(super) fn element(tag: &str, attributes: &str, text: &str) -> String {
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
            "<div class=\"scroll\" tabindex=\"0\"><table>\n{}{rows}</table></div>\n",
            row("th", &table.header)
        );
        self
    }

    /// Adds a figure above its caption.
    pub fn figure(&mut self, figure: &Figure, caption: &str) -> Result<&mut Self> {
        Ok(self.markup(&captioned(figure, caption)?))
    }

    /// Adds HTML, in which any text of a user's is escaped already.
    pub(super) fn markup(&mut self, html: &str) -> &mut Self {
        self.body += html;
        self
    }

    fn parts(&self) -> [&str; 7] {
        // The policy has the browser itself see to it that the page fetches nothing.
        const HEAD: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
            <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
            <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
            img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n";
        let (Self { title, body }, style) = (self, include_str!("page.css"));
        [HEAD, title, "<style>\n", style, "</style>\n</head>\n<body>\n", body, "</body>\n</html>\n"]
    }

    /// The whole document.
    pub fn html(&self) -> String {
        self.parts().concat()
    }

    /// Writes the document.
    pub fn save(&self, path: &Path) -> Result<()> {
        let parts = self.parts();
        write_atomically(path, |out| parts.iter().try_for_each(|p| out.write_all(p.as_bytes())))
    }
}

/// The HTML of a figure above its caption.
pub(super) fn captioned(figure: &Figure, caption: &str) -> Result<String> {
    let url = render::data_url("image/svg+xml", figure.svg()?.as_bytes());
    let (alt, caption) = (escape(caption), element("figcaption", "", caption));
    Ok(format!("<figure><img alt=\"{alt}\" src=\"{url}\">\n{caption}</figure>\n"))
}
