//! What a report is told about a run. Everything is in SI.

use crate::error::ensure;
use crate::io::Topography;
use crate::io::model_export::Property;
use crate::plot::table::Table;
use crate::{Grid, Mesh, Result, Survey};

/// Everything that a report shows, in the order of the page.
pub(crate) struct Description<'a> {
    pub title: String,
    pub verdict: Verdict,
    pub subject: Subject<'a>,
    pub data: Option<Data<'a>>,
    /// Without it, the ground is the top of the rock.
    pub ground: Option<&'a Topography>,
    pub tables: Vec<Listing>,
    pub convergence: Option<Convergence>,
    pub settings: Option<Table>,
}

/// How far a run can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Trust {
    /// It fits the data, and nothing looks amiss.
    Sound,
    /// It fits, but something calls for care.
    Doubtful,
    /// It missed its target.
    Failed,
    /// There is nothing to judge it by.
    #[default]
    Unjudged,
}

/// The top of the page, in whole sentences.
#[derive(Clone, Debug, Default)]
pub(crate) struct Verdict {
    pub trust: Trust,
    pub summary: String,
    pub warnings: Vec<String>,
    /// What to try next.
    pub advice: Vec<String>,
}

/// A survey, with arrays that are laid out as its values.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub survey: &'a Survey,
    pub predicted: Option<&'a [f64]>,
    pub outliers: Option<&'a [bool]>,
}

/// What was found.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Cells(Cells<'a>),
    Interface(Interface<'a>),
}

/// A 3-D model.
#[derive(Clone, Copy)]
pub(crate) struct Cells<'a> {
    pub mesh: &'a Mesh,
    /// The density comes first.
    pub properties: &'a [Property<'a>],
    pub investigation: Investigation<'a>,
    pub samples: &'a [Sample],
}

/// What tells how deep the data see.
#[derive(Clone, Copy)]
pub(crate) enum Investigation<'a> {
    /// The sensitivity, if it is among the properties and there is a survey.
    FromSensitivity,
    /// The data see a cell whose index is at most `limit`.
    Index { values: &'a [f64], limit: f64 },
}

/// A contrast that was measured in a drillhole or at an outcrop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub position: [f64; 3],
    pub density: f64,
}

/// A boundary between two densities.
#[derive(Clone, Copy)]
pub(crate) struct Interface<'a> {
    /// Its height. A profile has one row or one column.
    pub surface: &'a Grid,
    /// An ensemble's 10% and 90% heights, at each node.
    pub range: Option<[&'a [f64]; 2]>,
    /// One level, or one for each node.
    pub reference: Option<&'a [f64]>,
    pub wells: &'a [Well],
}

/// A known point of an interface.
#[derive(Clone, Debug)]
pub(crate) struct Well {
    pub name: String,
    pub position: [f64; 3],
    /// The surface's height less the well's.
    pub misfit: f64,
    pub uncertainty: Option<f64>,
}

/// A table under its own heading. The note may be empty.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub heading: String,
    pub note: String,
    pub table: Table,
}

/// How the misfit fell.
#[derive(Clone, Debug)]
pub(crate) struct Convergence {
    pub target: f64,
    /// χ²/N at the start and after each step of the solver, or empty.
    pub chi2_by_step: Vec<f64>,
    pub iterations: Vec<Iteration>,
}

/// The end of one iteration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    /// The solver's steps within it.
    pub steps: usize,
    pub chi2_per_datum: f64,
    pub beta: f64,
}

impl<'a> Description<'a> {
    /// A subject with nothing beside it.
    pub fn new(title: &str, subject: Subject<'a>) -> Self {
        Self {
            title: title.into(),
            verdict: Verdict::default(),
            subject,
            data: None,
            ground: None,
            tables: Vec::new(),
            convergence: None,
            settings: None,
        }
    }

    /// Refuses arrays of the wrong length.
    pub(super) fn check(&self) -> Result<()> {
        let fits = |what: &str, given: Option<usize>, needed: usize| {
            let given = given.unwrap_or(needed);
            ensure!(given == needed, "the report needs {needed} {what}, but got {given}");
            Ok(())
        };
        if let Some(Data { survey, predicted, outliers }) = self.data {
            ensure!(!survey.values().is_empty(), "the survey has no values to show");
            fits("predicted values", predicted.map(<[_]>::len), survey.values().len())?;
            fits("outlier flags", outliers.map(<[_]>::len), survey.values().len())?;
        }
        match self.subject {
            Subject::Cells(Cells { mesh, properties, investigation, .. }) => {
                if let Investigation::Index { values, .. } = investigation {
                    fits("indices of investigation", Some(values.len()), mesh.cell_count())?;
                }
                Property::check_all(properties, mesh).map(drop)
            }
            Subject::Interface(Interface { surface, range, reference, .. }) => {
                let nodes = surface.values().len();
                ensure!(surface.values().iter().any(|z| z.is_finite()), "the surface is all holes");
                let others = range.into_iter().flatten().chain(reference.filter(|r| r.len() != 1));
                others.map(<[_]>::len).try_for_each(|given| fits("heights", Some(given), nodes))
            }
        }
    }
}

impl Data<'_> {
    /// One field's part of an array that is laid out as the survey's values.
    pub(super) fn part<'v, T>(&self, all: &'v [T], field: usize) -> &'v [T] {
        let stations = self.survey.stations().len();
        &all[field * stations..][..stations]
    }

    /// The same, in the field's customary unit.
    pub(super) fn shown(&self, all: &[f64], field: usize) -> Vec<f64> {
        let per_si = self.survey.fields()[field].per_si();
        self.part(all, field).iter().map(|value| value * per_si).collect()
    }

    /// The uncertainties, if every value has one.
    pub(in crate::plot) fn sigmas(&self) -> Option<&[f64]> {
        self.survey.uncertainties().filter(|all| all.iter().all(|&sigma| sigma > 0.0))
    }

    /// Observed less predicted: in standard deviations if there are [`sigmas`](Self::sigmas), and
    /// otherwise in the field's customary unit.
    pub(in crate::plot) fn residuals(&self, field: usize) -> Option<Vec<f64>> {
        let [observed, predicted] =
            [self.survey.values(), self.predicted?].map(|all| self.shown(all, field));
        let sigmas = self.sigmas().map(|all| self.shown(all, field));
        let residual =
            |at: usize| (observed[at] - predicted[at]) / sigmas.as_ref().map_or(1.0, |s| s[at]);
        Some((0..observed.len()).map(residual).collect())
    }
}

impl<'a> Cells<'a> {
    /// An ensemble's 10% and 90% values, if both are there.
    pub(super) fn range(&self) -> Option<[&'a [f64]; 2]> {
        let named = |name: &str| Some(self.properties.iter().find(|one| one.name == name)?.values);
        Some([named("p10")?, named("p90")?])
    }
}
