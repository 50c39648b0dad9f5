//! Weights on the model's norm that make up for the decay of the field with distance.

use rayon::prelude::*;

use super::domain::Domain;
use super::station_tree::StationTree;
use super::{Settings, Weighting};
use crate::{Mesh, Operator, Result, Survey};

/// No cell is cheaper than this beside the dearest, or mass would gather where no datum sees it.
const SMALLEST_WEIGHT: f64 = 1e-8;

/// Each own cell's effect on the data for its volume, relative to the greatest.
pub(super) fn sensitivity(
    operator: &dyn Operator,
    mesh: &Mesh,
    domain: &Domain<'_>,
    data_weights: &[f64],
    stations: usize,
) -> Result<Vec<f64>> {
    // One weight a field: uncertainties that grow with the anomaly must not steer mass toward it.
    let level = |field: &[f64]| vec![super::median(field.to_vec()).unwrap_or(1.0); stations];
    let weights: Vec<f64> = data_weights.chunks(stations).flat_map(level).collect();
    let mut values = domain.ranks.agree(operator.squared_sensitivity(&weights))?;
    values.par_iter_mut().zip(domain.own()).for_each(|(value, &cell)| {
        *value = value.max(0.0).sqrt() / mesh.prism(cell).volume();
    });
    Ok(relative(domain, values))
}

/// The power of distance with which the survey's slowest field falls off.
fn decay(survey: &Survey) -> i32 {
    survey.fields().iter().map(|field| field.order() as i32 + 1).min().unwrap_or(2)
}

/// A power of 1 leaves bodies too shallow. Sensitivity cannot take more, though: mass would gather
/// level with the stations, where `g_z` is blind.
pub(super) fn power(settings: &Settings, survey: &Survey) -> f64 {
    settings.weighting_power.unwrap_or(match settings.weighting {
        Weighting::Distance if decay(survey) > 2 => 1.25,
        Weighting::Distance => 1.5,
        _ => 1.0,
    })
}

/// The factor on each own cell's terms, at most 1. `unit` is the side of a typical cell.
pub(super) fn weights(
    settings: &Settings,
    survey: &Survey,
    mesh: &Mesh,
    domain: &Domain<'_>,
    sensitivity: &[f64],
    unit: f64,
) -> Vec<f64> {
    let (decay, power) = (decay(survey), power(settings, survey));
    let tree = StationTree::new(survey.stations());
    let fall = |distance: f64| (distance / unit + 0.25).powi(-decay);
    let weight = |(&cell, &sensitivity): (&usize, &f64)| {
        let centre = || mesh.prism(cell).centre();
        match settings.weighting {
            Weighting::Sensitivity => sensitivity,
            Weighting::Distance => tree.sum(centre(), &|distance| fall(distance).powi(2)).sqrt(),
            Weighting::Depth => tree
                .nearest(centre(), None)
                .map_or(1.0, |(station, _)| fall((station.upward - centre()[2]).abs())),
            Weighting::None => 1.0,
        }
    };
    let mut weights =
        relative(domain, domain.own().par_iter().zip(sensitivity).map(weight).collect());
    weights.par_iter_mut().for_each(|w| *w = w.powf(power).max(SMALLEST_WEIGHT));
    weights
}

fn relative(domain: &Domain<'_>, mut values: Vec<f64>) -> Vec<f64> {
    let greatest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let greatest = domain.ranks.greatest(greatest);
    values.iter_mut().for_each(|value| *value /= greatest);
    values
}
