//! Pictures of the data, their fit, and the way to it.

use super::chapter::Chapter;
use super::description::{Convergence, Data};
use crate::plot::chart::Chart;
use crate::plot::figure::{Figure, Panel};
use crate::plot::map::Map;
use crate::plot::percentiles::colour_limits;
use crate::plot::stations::{Traverse, field_label};

const DEVIATIONS: &str = "Standard deviations";

/// Observed, predicted and residual: as maps, or as profiles if the stations are in a line.
pub(super) fn field_panels(data: &Data<'_>, index: usize) -> Vec<Panel> {
    let (stations, field) = (data.survey.stations(), data.survey.fields()[index]);
    let observed = data.shown(data.survey.values(), index);
    let fit = data.predicted.map(|all| data.shown(all, index)).zip(data.residuals(index));
    let is_outlier = |at: usize| data.outliers.is_some_and(|all| data.part(all, index)[at]);
    let label = field_label(field);
    let residual_label = if data.sigmas().is_some() { DEVIATIONS } else { &label };
    if let Some(line) = Traverse::of(stations) {
        let chart = |title: &str, y: &str| Chart::new(&format!("{title} {field}"), line.label, y);
        let Some((predicted, residuals)) = fit else {
            return vec![chart("Observed", &label).dots("", line.points(&observed)).into()];
        };
        let both = chart("Observed and predicted", &label)
            .dots("observed", line.points(&observed))
            .line("predicted", line.points(&predicted));
        let mut left = chart("Residual", residual_label).dots("", line.points(&residuals));
        if (0..stations.len()).any(is_outlier) {
            let flagged = |at: usize| if is_outlier(at) { residuals[at] } else { f64::NAN };
            let flagged: Vec<f64> = (0..stations.len()).map(flagged).collect();
            left = left.dots("outliers", line.points(&flagged));
        }
        return vec![both.into(), left.into()];
    }
    let [low, high] = colour_limits(&observed).unwrap_or([0.0, 1.0]);
    let map =
        |title: &str, values| Map::stations(stations, values).title(&format!("{title} {field}"));
    let mut maps = vec![map("Observed", observed).label(&label).range(low, high)];
    if let Some((predicted, residuals)) = fit {
        let outliers = (0..stations.len()).filter(|&at| is_outlier(at));
        let rings = outliers.map(|at| [stations[at].easting, stations[at].northing]).collect();
        maps.push(map("Predicted", predicted).label(&label).range(low, high));
        maps.push(map("Residual", residuals).label(residual_label).diverging().rings(rings));
    }
    maps.into_iter().map(Panel::from).collect()
}

pub(super) fn data(data: &Data<'_>) -> Chapter {
    let fields = data.survey.fields().iter().enumerate();
    // A figure for each field, so that they are drawn at once and a printer can part them.
    fields.fold(Chapter::new("Data"), |chapter, (index, field)| {
        let is_flagged = data.outliers.is_some_and(|all| data.part(all, index).contains(&true));
        let caption = match data.predicted {
            None => format!("Observed {field}."),
            Some(_) => format!(
                "Observed and predicted {field}, and the residual. In a good fit the residual has \
                 no pattern.{}",
                if is_flagged { " Outliers are marked." } else { "" }
            ),
        };
        chapter.with(Figure::new("").with_all(field_panels(data, index)), &caption)
    })
}

pub(super) fn convergence(history: &Convergence, data: Option<&Data<'_>>) -> Chapter {
    let Convergence { target, chi2_by_step, iterations } = history;
    let by_step = !chi2_by_step.is_empty();
    let ends = iterations.iter().scan(0.0, |at, iteration| {
        *at += if by_step { iteration.steps as f64 } else { 1.0 };
        Some(([*at, iteration.chi2_per_datum], [*at, iteration.beta]))
    });
    let (misfits, betas): (Vec<_>, Vec<_>) = ends.unzip();
    let steps = (0..).zip(chi2_by_step).map(|(step, &chi2)| [f64::from(step), chi2]);
    let along = if by_step { "Step" } else { "Iteration" };
    let misfit = match Chart::new("Misfit", along, "χ²/N") {
        chart if by_step => chart.line("steps", steps),
        chart => chart.line("iterations", misfits.clone()),
    };
    let trade_off = Chart::new("Trade-off", along, "β").line("", betas.clone()).dots("", betas);
    let spread = data.filter(|data| data.sigmas().is_some()).map(|data| {
        let fields = 0..data.survey.fields().len();
        let residuals: Vec<f64> = fields.filter_map(|f| data.residuals(f)).flatten().collect();
        // Outliers go into the end bins, or they would squeeze the rest into one.
        let [low, high] = colour_limits(&residuals).unwrap_or([-1.0, 1.0]);
        let gathered: Vec<f64> = residuals.iter().map(|value| value.max(low).min(high)).collect();
        Chart::new("Residuals", DEVIATIONS, "Data").histogram("", &gathered, 25, None)
    });
    let figure = Figure::new("")
        .with(misfit.dots("iterations", misfits).level("target", *target).log_y())
        .with(trade_off.log_y())
        .with_all(spread);
    Chapter::new("Convergence").with(
        figure,
        "The misfit as the solver went, the trade-off parameter at the end of each iteration, and \
         the spread of the final residuals, with the farthest counted in the end bars.",
    )
}
