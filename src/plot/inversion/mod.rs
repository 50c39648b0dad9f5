//! The report of a density inversion.

mod slices;

use rayon::prelude::*;

use super::{Chart, Figure, Map, Page, Panel, Table, Traverse, field_label, number};
use crate::density::{Inversion, median};
use crate::{Mesh, Prism, Result, Survey};
use slices::Window;

/// An inversion and what it was given.
pub(crate) struct Report<'a> {
    survey: &'a Survey,
    inversion: &'a Inversion,
    window: Window<'a>,
    /// The centre of the strongest anomaly, which the sections cross.
    focus: [f64; 3],
    /// The greatest contrast in the window.
    peak: f64,
}

impl<'a> Report<'a> {
    pub(crate) fn new(survey: &'a Survey, mesh: &'a Mesh, inversion: &'a Inversion) -> Self {
        let window = Window::new(mesh, survey.stations(), &inversion.density);
        // `max` turns the NaN of air into zero.
        let strength = |cell: usize| inversion.density[cell].abs().max(0.0);
        let peak = window.cells().map(|(cell, _)| strength(cell)).reduce(|| 0.0, f64::max);
        // A body at a bound is a plateau: take the strong cell nearest to the middle of them all.
        let strong = window.cells().filter(|&(cell, _)| strength(cell) >= 0.9 * peak);
        let strong: Vec<[f64; 3]> = strong.map(|(_, prism)| prism.centre()).collect();
        let middle =
            [0, 1, 2].map(|k| median(strong.iter().map(|at| at[k]).collect()).unwrap_or(0.0));
        let offset = |at: &[f64; 3]| (0..3).map(|k| (at[k] - middle[k]).powi(2)).sum::<f64>();
        let focus = strong.into_iter().min_by(|a, b| offset(a).total_cmp(&offset(b)));
        let focus = focus.unwrap_or(window.bounds.centre());
        Self { survey, inversion, window, focus, peak: if peak > 0.0 { peak } else { 1.0 } }
    }

    /// The whole report. `settings` is shown last.
    pub(crate) fn page(&self, target_misfit: f64, settings: &Table) -> Result<Page> {
        let Inversion { chi2_per_datum, history, converged, warnings, .. } = self.inversion;
        let mut page = Page::new("Density inversion");
        let verdict = format!(
            "χ²/N = {} after {} iterations: {}.",
            number(*chi2_per_datum, 4),
            history.len(),
            self.inversion.explanation()
        );
        if *converged {
            page.text(&verdict);
        } else {
            page.warning(&format!("The target was missed, and this is the best model. {verdict}"));
        }
        for warning in warnings {
            page.warning(&format!("Check the input: {warning}."));
        }
        page.heading("Data").figure(
            &self.data(),
            "Observed and predicted data, and the residual in standard deviations. In a good fit the \
             residual has no pattern.",
        )?;
        page.heading("Model")
            .figure(&self.levels(), "Depth slices of the density contrast. Air is grey.")?
            .figure(&self.sections(), "Sections through the strongest anomaly.")?;
        page.heading("How deep the data see").figure(
            &self.sensitivity(),
            "Sensitivity: a cell's effect on the data for its volume, beside that of the best-seen \
             cell. Where it is low, the model comes from the settings more than from the data.",
        )?;
        page.heading("Convergence").figure(
            &self.convergence(target_misfit),
            "The misfit at each step of the solver, the trade-off parameter at the end of each \
             iteration, and the spread of the final residuals.",
        )?;
        page.heading("Settings").table(settings);
        Ok(page)
    }

    /// The data, a slice and a section in one picture.
    pub(crate) fn overview(&self) -> Figure {
        let observed = self.field_maps(0).into_iter().take(1);
        let cuts = [2, 1].map(|axis| self.density_cut(axis, self.focus[axis]));
        Figure::new("").with_all(observed).with_all(cuts)
    }

    fn residuals(&self) -> Vec<f64> {
        let sigmas = self.survey.uncertainties().unwrap_or_default();
        let data = self.survey.values().iter().zip(&self.inversion.predicted).zip(sigmas);
        data.map(|((observed, predicted), sigma)| (observed - predicted) / sigma).collect()
    }

    /// Observed, predicted and residual: as maps, or as profiles if the stations are in a line.
    fn field_maps(&self, index: usize) -> Vec<Panel> {
        let (stations, field) = (self.survey.stations(), self.survey.fields()[index]);
        let part = index * stations.len()..(index + 1) * stations.len();
        let [observed, predicted] = [self.survey.values(), &self.inversion.predicted]
            .map(|all| all[part.clone()].iter().map(|v| v * field.per_si()).collect::<Vec<_>>());
        let residuals = self.residuals()[part].to_vec();
        let (label, deviations) = (field_label(field), "Standard deviations");
        if let Some(line) = Traverse::of(stations) {
            let chart =
                |title: &str, y: &str| Chart::new(&format!("{title} {field}"), line.label, y);
            let fit =
                chart("Observed and predicted", &label).dots("observed", line.points(&observed));
            let residual = chart("Residual", deviations).dots("", line.points(&residuals));
            return vec![fit.line("predicted", line.points(&predicted)).into(), residual.into()];
        }
        let low = observed.iter().copied().fold(f64::INFINITY, f64::min);
        let high = observed.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let map = |title: &str, values| {
            Map::stations(stations, values).title(&format!("{title} {field}"))
        };
        vec![
            map("Observed", observed).label(&label).range(low, high).into(),
            map("Predicted", predicted).label(&label).range(low, high).into(),
            map("Residual", residuals).label(deviations).diverging().into(),
        ]
    }

    fn data(&self) -> Figure {
        let rows: Vec<_> = (0..self.survey.fields().len()).map(|f| self.field_maps(f)).collect();
        Figure::new("").columns(rows[0].len()).with_all(rows.into_iter().flatten())
    }

    fn density_cut(&self, axis: usize, at: f64) -> Map {
        let map = self.window.cut(&self.inversion.density, axis, at);
        map.label("Density contrast (kg/m³)").diverging().range(-self.peak, self.peak)
    }

    fn levels(&self) -> Figure {
        let Prism { low, high } = self.window.bounds;
        let ground = median(self.survey.stations().iter().map(|s| s.upward).collect());
        let top = ground
            .filter(|&ground| ground > 0.5 * (low[2] + high[2]))
            .unwrap_or(high[2])
            .min(high[2]);
        let mut levels =
            [0.04, 0.12, 0.24, 0.38, 0.55, 0.75].map(|depth| top + depth * (low[2] - top));
        let offset = |level: f64| (level - self.focus[2]).abs();
        if let Some(nearest) = levels.iter_mut().min_by(|a, b| offset(**a).total_cmp(&offset(**b)))
        {
            *nearest = self.focus[2];
        }
        Figure::new("").with_all(levels.map(|level| self.density_cut(2, level)))
    }

    fn sections(&self) -> Figure {
        let cuts = [1, 0].map(|axis| self.density_cut(axis, self.focus[axis]));
        Figure::new("").columns(2).panel_size(720, 380).with_all(cuts)
    }

    fn sensitivity(&self) -> Figure {
        const BANDS: usize = 40;
        let (values, label) = (&self.inversion.sensitivity, "Relative sensitivity");
        let Prism { low, high } = self.window.bounds;
        let seen: Vec<_> = self
            .window
            .cells()
            .filter(|&(cell, _)| values[cell] > 0.0)
            .map(|(cell, prism)| {
                [prism.low[2], prism.high[2], values[cell].ln()].map(|value| value as f32)
            })
            .collect();
        let typical = |band: usize| {
            let level = low[2] + (high[2] - low[2]) * (band as f64 + 0.5) / BANDS as f64;
            let cut =
                seen.iter().filter(|[bottom, top, _]| (*bottom..*top).contains(&(level as f32)));
            let (count, sum) =
                cut.fold((0, 0.0), |(n, sum), cell| (n + 1, sum + f64::from(cell[2])));
            (count > 0).then(|| [(sum / f64::from(count)).exp(), level])
        };
        let profile: Vec<_> = (0..BANDS).into_par_iter().filter_map(typical).collect();
        Figure::new("")
            .columns(2)
            .panel_size(720, 380)
            .with(self.window.cut(values, 1, self.focus[1]).label(label).log())
            .with(
                Chart::new("Typical of each level", label, "Upward (m)").line("", profile).log_x(),
            )
    }

    fn convergence(&self, target_misfit: f64) -> Figure {
        let Inversion { history, chi2_by_step, .. } = self.inversion;
        let steps = (0..).zip(chi2_by_step).map(|(step, &chi2)| [f64::from(step), chi2]);
        let ends = history.iter().scan(0, |steps, iteration| {
            *steps += iteration.steps;
            Some([[*steps as f64, iteration.chi2_per_datum], [*steps as f64, iteration.beta]])
        });
        let (misfits, betas): (Vec<_>, Vec<_>) = ends.map(Into::into).unzip();
        let misfit =
            Chart::new("Misfit", "Step", "χ²/N").line("steps", steps).dots("iterations", misfits);
        let spread = Chart::new("Residuals", "Standard deviations", "Data");
        Figure::new("")
            .with(misfit.level("target", target_misfit).log_y())
            .with(
                Chart::new("Trade-off", "Step", "β")
                    .line("", betas.clone())
                    .dots("", betas)
                    .log_y(),
            )
            .with(spread.histogram("", &self.residuals(), 25, None))
    }
}
