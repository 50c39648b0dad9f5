//! The page from top to bottom.

use rayon::prelude::*;
use serde_json::json;

use super::appraisal::Appraisal;
use super::cell_pictures::CellPictures;
use super::chapter::Chapter;
use super::coarsening::grouped;
use super::description::{Cells, Description, Listing, Subject, Trust, Verdict};
use super::lattice::spread;
use super::surface::Surface;
use super::{data_pictures, payload};
use crate::io::Topography;
use crate::plot::figure::{Figure, Panel};
use crate::plot::page::{Page, captioned, element};
use crate::plot::stations::Traverse;
use crate::plot::table::Table;
use crate::plot::viewer;
use crate::{Grid, Prism, Result};

/// The nodes along each axis of the ground that is shown.
const GROUND_NODES: usize = 129;
const MOST_ROWS: usize = 1000;

/// A description, and the choice of what to show of it.
pub(crate) struct Report<'a> {
    description: &'a Description<'a>,
    shown: Shown<'a>,
    ground: Option<Grid>,
}

enum Shown<'a> {
    Cells(&'a Cells<'a>, Box<Appraisal>),
    Interface(Box<Surface<'a>>),
}

impl Shown<'_> {
    fn window_and_focus(&self) -> (Prism, [f64; 3]) {
        match self {
            Self::Cells(_, appraisal) => (appraisal.window, appraisal.focus),
            Self::Interface(surface) => (surface.window, surface.focus),
        }
    }
}

impl<'a> Report<'a> {
    pub(crate) fn new(description: &'a Description<'a>) -> Result<Self> {
        description.check()?;
        let stations = description.data.map(|data| data.survey.stations());
        let shown = match &description.subject {
            Subject::Cells(cells) => Shown::Cells(cells, Appraisal::new(cells, stations).into()),
            Subject::Interface(given) => Shown::Interface(Surface::new(given, stations)?.into()),
        };
        let ground = description.ground.map(|all| ground_within(all, &shown.window_and_focus().0));
        Ok(Self { description, shown, ground: ground.transpose()? })
    }

    /// The data, a map and a section in one picture.
    pub(crate) fn overview(&self) -> Figure {
        let data = self.description.data.iter();
        let observed =
            data.flat_map(|data| data_pictures::field_panels(data, 0).into_iter().take(1));
        Figure::new("").with_all(observed).with_all(match &self.shown {
            Shown::Cells(cells, appraisal) => {
                CellPictures { cells, appraisal }.overview().map(Panel::from).into()
            }
            Shown::Interface(surface) => surface.overview(self.ground.as_ref()),
        })
    }

    /// The whole report.
    pub(crate) fn page(&self) -> Result<Page> {
        let Description { title, verdict, tables, settings, .. } = self.description;
        let ((script, notes), chapters) = rayon::join(|| self.script(), || self.chapters());
        let mut page = Page::new(title);
        page.markup(&verdict_markup(verdict)).markup(&viewer::markup(&notes));
        let wells = match &self.shown {
            Shown::Interface(surface) => surface.listing(),
            Shown::Cells(..) => None,
        };
        wells.iter().chain(tables).for_each(|listing| add_listing(&mut page, listing));
        page.markup(&chapters?);
        if let Some(settings) = settings {
            page.heading("Settings").table(settings);
        }
        page.markup(&script);
        Ok(page)
    }

    fn chapters(&self) -> Result<String> {
        let Description { data, convergence, .. } = self.description;
        let mut chapters: Vec<Chapter> = data.iter().map(data_pictures::data).collect();
        chapters.extend(match &self.shown {
            Shown::Cells(cells, appraisal) => CellPictures { cells, appraisal }.chapters(),
            Shown::Interface(surface) => vec![surface.chapter(self.ground.as_ref())],
        });
        chapters.extend(convergence.iter().map(|c| data_pictures::convergence(c, data.as_ref())));
        let markup = |Chapter { heading, figures }: &Chapter| {
            let figures = figures.par_iter().map(|(figure, caption)| captioned(figure, caption));
            Ok(element("h2", "", heading) + &figures.collect::<Result<String>>()?)
        };
        chapters.par_iter().filter(|chapter| !chapter.figures.is_empty()).map(markup).collect()
    }

    /// The viewer's data and script, and sentences on what the data leave out.
    fn script(&self) -> (String, Vec<String>) {
        let (window, focus) = self.shown.window_and_focus();
        let (whole, key, (subject, note)) = match &self.shown {
            Shown::Cells(cells, appraisal) => {
                (cells.mesh.extent(), "cells", payload::cells(cells, appraisal))
            }
            Shown::Interface(surface) => (surface.whole, "interface", payload::interface(surface)),
        };
        let (survey, thinned) = self.description.data.as_ref().map(payload::survey).unzip();
        let mut all = json!({
            "version": 1,
            "palettes": payload::palettes(),
            "whole": payload::space(&whole),
            "window": payload::space(&window),
            "focus": focus,
            "section": self.first_section(),
            "ground": self.ground.as_ref().map(payload::grid),
        });
        all[key] = subject;
        all["survey"] = survey.unwrap_or_default();
        (viewer::script(&all), note.into_iter().chain(thinned.flatten()).collect())
    }

    /// Along the stations if they lie in a line, and else through the focus the long way.
    fn first_section(&self) -> [[f64; 2]; 2] {
        let stations = self.description.data.map_or(&[][..], |data| data.survey.stations());
        let ends = Traverse::of(stations).map(|line| line.ends().map(|end| stations[end]));
        let (window, focus) = self.shown.window_and_focus();
        match ends.map(|ends| ends.map(|end| [end.easting, end.northing])) {
            Some([a, b]) if (a[0] - b[0]).hypot(a[1] - b[1]) > 0.1 * window.sides()[0] => [a, b],
            _ if window.sides()[1] > 1.3 * window.sides()[0] => {
                [window.low[1], window.high[1]].map(|north| [focus[0], north])
            }
            _ => [window.low[0], window.high[0]].map(|east| [east, focus[1]]),
        }
    }
}

fn ground_within(ground: &Topography, window: &Prism) -> Result<Grid> {
    let [x, y] = [0, 1].map(|axis| spread(window.low[axis], window.high[axis], GROUND_NODES));
    let nodes: Vec<_> = y.iter().flat_map(|&y| x.iter().map(move |&x| [x, y])).collect();
    Grid::new(x, y, ground.heights(&nodes)?)
}

fn verdict_markup(Verdict { trust, summary, warnings, advice }: &Verdict) -> String {
    let (class, headline) = match trust {
        Trust::Sound => ("sound", "This run can be trusted: it fits the data."),
        Trust::Doubtful => ("doubtful", "Use this run with care."),
        Trust::Failed => ("failed", "Do not trust this result yet: it does not fit as it should."),
        Trust::Unjudged => ("unjudged", "Nothing here says whether this model can be trusted."),
    };
    let list = |heading: &str, items: &[String]| match items {
        [] => String::new(),
        _ => {
            let items: String = items.iter().map(|item| element("li", "", item)).collect();
            format!("<h3>{heading}</h3>\n<ul>\n{items}</ul>\n")
        }
    };
    format!(
        "<section id=\"verdict\" class=\"{class}\">\n<h2>{headline}</h2>\n{}{}{}</section>\n",
        element("p", "", summary),
        list("Warnings", warnings),
        list("What to try next", advice)
    )
}

fn add_listing(page: &mut Page, Listing { heading, note, table }: &Listing) {
    page.heading(heading);
    if !note.is_empty() {
        page.text(note);
    }
    let rows = table.rows.iter().take(MOST_ROWS).cloned().collect();
    page.markup("<div class=\"listing\">\n");
    page.table(&Table { header: table.header.clone(), rows }).markup("</div>\n");
    if table.rows.len() > MOST_ROWS {
        let [shown, all] = [MOST_ROWS, table.rows.len()].map(grouped);
        page.text(&format!("These are the first {shown} of {all} rows."));
    }
}
