//! The report of a density inversion, from its result.

use super::figure::Figure;
use super::page::Page;
use super::report::{
    self, Cells, Convergence, Data, Description, Investigation, Iteration, Subject, Trust, Verdict,
};
use super::table::{Table, number};
use crate::density::Inversion;
use crate::io::model_export::Property;
use crate::{Mesh, Result, Survey};

/// An inversion and what it was given.
pub(crate) struct Report<'a> {
    survey: &'a Survey,
    mesh: &'a Mesh,
    inversion: &'a Inversion,
    properties: [Property<'a>; 2],
}

impl<'a> Report<'a> {
    pub(crate) fn new(survey: &'a Survey, mesh: &'a Mesh, inversion: &'a Inversion) -> Self {
        let properties =
            [Property::density(&inversion.density), Property::sensitivity(&inversion.sensitivity)];
        Self { survey, mesh, inversion, properties }
    }

    fn describe(&self) -> Description<'_> {
        let Self { survey, mesh, inversion, properties } = self;
        let investigation = Investigation::FromSensitivity;
        let cells = Cells { mesh, properties, investigation, samples: &[] };
        Description {
            data: Some(Data { survey, predicted: Some(&inversion.predicted), outliers: None }),
            ..Description::new("Density inversion", Subject::Cells(cells))
        }
    }

    /// The whole report. `settings` is shown last.
    pub(crate) fn page(&self, target_misfit: f64, settings: &Table) -> Result<Page> {
        let Inversion { chi2_per_datum, history, converged, warnings, .. } = self.inversion;
        let (trust, advice) = match (converged, warnings.is_empty()) {
            (false, _) => (Trust::Failed, "Look for a pattern in the residual map."),
            (true, false) => (Trust::Doubtful, "Check the input, and run again."),
            (true, true) => (Trust::Sound, "Try other --bounds and --norms, and see what stays."),
        };
        let verdict = Verdict {
            trust,
            summary: format!(
                "χ²/N = {} after {} iterations: {}.",
                number(*chi2_per_datum, 4),
                history.len(),
                self.inversion.explanation()
            ),
            warnings: warnings.iter().map(|odd| format!("Check the input: {odd}.")).collect(),
            advice: vec![advice.into()],
        };
        let iterations = history.iter().map(|done| Iteration {
            steps: done.steps,
            chi2_per_datum: done.chi2_per_datum,
            beta: done.beta,
        });
        let convergence = Some(Convergence {
            target: target_misfit,
            chi2_by_step: self.inversion.chi2_by_step.clone(),
            iterations: iterations.collect(),
        });
        let settings = Some(settings.clone());
        report::Report::new(&Description { verdict, convergence, settings, ..self.describe() })?
            .page()
    }

    /// The data, a slice and a section in one picture.
    pub(crate) fn overview(&self) -> Figure {
        // An inversion's arrays fit its own mesh and survey, so the description is never refused.
        report::Report::new(&self.describe()).map_or(Figure::new(""), |report| report.overview())
    }
}
