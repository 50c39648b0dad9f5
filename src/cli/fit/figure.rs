//! The picture of a fit: data, model and residual.

use crate::Station;
use crate::plot::{Chart, Map, Panel, Traverse};

/// A model's name and its values at the stations. The first of several gives the residual.
pub(super) type Curve<'a> = (&'a str, Vec<f64>);

pub(super) fn residual(observed: &[f64], predicted: &[f64]) -> Vec<f64> {
    observed.iter().zip(predicted).map(|(observed, predicted)| observed - predicted).collect()
}

/// Two charts against the coordinate `x`, whose values `points` pairs with any others.
pub(super) fn charts(
    x: &str,
    y: &str,
    points: impl Fn(&[f64]) -> Vec<[f64; 2]>,
    observed: &[f64],
    models: &[Curve<'_>],
) -> Vec<Panel> {
    let data = Chart::new("Data and model", x, y).dots("data", points(observed));
    let both = models.iter().fold(data, |chart, (name, values)| chart.line(name, points(values)));
    let (name, predicted) = &models[0];
    let left = Chart::new(&format!("Residual of the {name}"), x, y)
        .dots("", points(&residual(observed, predicted)));
    vec![both.into(), left.level("", 0.0).into()]
}

/// Three maps. `outline` is drawn on the model's.
pub(super) fn maps(
    stations: &[Station],
    label: &str,
    observed: &[f64],
    (name, predicted): &Curve<'_>,
    outline: &[[f64; 2]],
) -> [Map; 3] {
    let (low, high) =
        observed.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (v.min(low), v.max(high)));
    let map =
        |title: &str, values: Vec<f64>| Map::stations(stations, values).title(title).label(label);
    [
        map("Data", observed.to_vec()).range(low, high),
        map(&format!("Model: {name}"), predicted.clone())
            .range(low, high)
            .outline(outline.to_vec()),
        map("Residual", residual(observed, predicted)).diverging(),
    ]
}

/// Charts for a profile or a borehole, and maps for an area.
pub(super) fn panels(
    stations: &[Station],
    label: &str,
    observed: &[f64],
    models: &[Curve<'_>],
    outline: &[[f64; 2]],
) -> Vec<Panel> {
    match Traverse::of(stations) {
        Some(line) => charts(line.label, label, |values| line.points(values), observed, models),
        None => maps(stations, label, observed, &models[0], outline).map(Panel::from).into(),
    }
}
