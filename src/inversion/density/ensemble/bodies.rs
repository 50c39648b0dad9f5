//! The main bodies, and how their mass and depth differ among the members.

use rayon::prelude::*;

use crate::inversion::cells::Adjacency;
use crate::inversion::density::CellValues;
use crate::inversion::statistics::quantile;
use crate::{Mesh, Prism};

/// One body's least, median and greatest value over the members, in kg and metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BodyRanges {
    /// Its excess mass: negative for a light body.
    pub mass: [f64; 3],
    /// The height of its top.
    pub top: [f64; 3],
    /// The easting, northing and height of its centre of mass.
    pub centre: [[f64; 3]; 3],
}

/// A body of the median model.
struct Outline {
    bounds: Prism,
    mass: f64,
}

const MOST_BODIES: usize = 6;
/// Bodies are outlined at this share of the peak. The lobes of opposite sign that a smooth model
/// grows beside a body stay below it.
const OUTLINE: f64 = 0.4;
/// A body with less than this share of the greatest's mass is no main one.
const MINOR: f64 = 0.1;

pub(super) fn find(
    mesh: &Mesh,
    adjacency: &Adjacency<'_>,
    reference: &CellValues,
    models: &[Vec<f64>],
    median: &[f64],
) -> Vec<BodyRanges> {
    let outlines = outlines(mesh, adjacency, |cell| median[cell] - reference.at(cell));
    let ranges = |body: &Outline| {
        // A member may put the body at any depth, so its territory is a column of the mesh.
        let reach = body.bounds.sides()[0].max(body.bounds.sides()[1]);
        let is_within = |&cell: &usize| {
            let at = Prism::point(mesh.prism(cell).centre());
            let gap = |outline: &Outline| outline.bounds.squared_gap(&at, 2);
            let mut rivals = outlines.iter().filter(|other| other.mass * body.mass > 0.0);
            !median[cell].is_nan()
                && gap(body) <= reach * reach
                && rivals.all(|other| gap(other) >= gap(body))
        };
        let territory: Vec<usize> = (0..median.len()).into_par_iter().filter(is_within).collect();
        let measure = |model: &Vec<f64>| {
            let contrast = |cell: usize| (model[cell] - reference.at(cell)) * body.mass.signum();
            measure(mesh, &territory, contrast, body.mass.signum())
        };
        let measures: Vec<[f64; 5]> = models.par_iter().filter_map(measure).collect();
        let [mass, top, centre @ ..]: [[f64; 3]; 5] = std::array::from_fn(|k| {
            let mut values: Vec<f64> = measures.iter().map(|measure| measure[k]).collect();
            values.sort_unstable_by(f64::total_cmp);
            [0.0, 0.5, 1.0].map(|share| quantile(&values, share))
        });
        BodyRanges { mass, top, centre }
    };
    outlines.iter().map(ranges).collect()
}

/// The mass in a territory, and the top and centre of the cells above half of its peak.
fn measure(
    mesh: &Mesh,
    territory: &[usize],
    contrast: impl Fn(usize) -> f64,
    sign: f64,
) -> Option<[f64; 5]> {
    let half = 0.5 * territory.iter().map(|&cell| contrast(cell)).fold(0.0, f64::max);
    let (mut whole, mut core, mut top, mut moment) = (0.0, 0.0, f64::NEG_INFINITY, [0.0; 3]);
    for &cell in territory.iter().filter(|&&cell| contrast(cell) > 0.0) {
        let prism = mesh.prism(cell);
        let mass = contrast(cell) * prism.volume();
        whole += mass;
        if contrast(cell) >= half {
            (core, top) = (core + mass, top.max(prism.high[2]));
            moment = std::array::from_fn(|axis| moment[axis] + mass * prism.centre()[axis]);
        }
    }
    (core > 0.0).then(|| [sign * whole, top, moment[0] / core, moment[1] / core, moment[2] / core])
}

/// The connected regions of strong contrast, from the most massive.
fn outlines(
    mesh: &Mesh,
    adjacency: &Adjacency<'_>,
    contrast: impl Fn(usize) -> f64,
) -> Vec<Outline> {
    let cells = mesh.cell_count();
    let limit = OUTLINE * (0..cells).map(|cell| contrast(cell).abs()).fold(0.0, f64::max);
    let mut waiting: Vec<bool> = (0..cells).map(|cell| contrast(cell).abs() > limit).collect();
    let mut found = Vec::new();
    for seed in 0..cells {
        if !std::mem::take(&mut waiting[seed]) {
            continue;
        }
        let (mut outline, mut pending) = (Outline { bounds: Prism::EMPTY, mass: 0.0 }, vec![seed]);
        while let Some(cell) = pending.pop() {
            let prism = mesh.prism(cell);
            outline = Outline {
                bounds: outline.bounds.union(prism),
                mass: outline.mass + contrast(cell) * prism.volume(),
            };
            adjacency.for_each_touching(cell, |other, _| {
                if contrast(other) * contrast(seed) > 0.0 && std::mem::take(&mut waiting[other]) {
                    pending.push(other);
                }
            });
        }
        found.push(outline);
    }
    found.sort_by(|a, b| b.mass.abs().total_cmp(&a.mass.abs()));
    let least = found.first().map_or(0.0, |first| MINOR * first.mass.abs());
    found.into_iter().filter(|outline| outline.mass.abs() >= least).take(MOST_BODIES).collect()
}
