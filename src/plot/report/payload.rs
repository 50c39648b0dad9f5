//! The data that the viewer's script reads. `viewer/payload.js` gives their types.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::appraisal::Appraisal;
use super::coarsening::{Blocks, Coarsening, grouped};
use super::description::{Cells, Data, Sample};
use super::surface::Surface;
use crate::io::model_export::{Kind, Property};
use crate::plot::axis::extent;
use crate::plot::colour::{self, Palette};
use crate::plot::percentiles::colour_limits;
use crate::plot::viewer::pack;
use crate::{Grid, Mesh, OctreeCell, Prism};

/// Base64 adds a third to these, and the fixed pictures take a little more, within 25 MB.
const CELL_BYTES: f64 = 12e6;
const DATA_BYTES: usize = 4_000_000;
/// A browser finds the bodies among this many cells without a long wait.
const MOST_CELLS: usize = 3_000_000;
const MOST_NAMES: usize = 20_000;
const MOST_SAMPLES: usize = 30_000;

/// A part of the data, and a sentence on what it leaves out.
pub(super) type Part = (Value, Option<String>);

pub(super) fn palettes() -> Value {
    json!({
        "sequential": Palette::Sequential.shades(),
        "diverging": Palette::Diverging.shades(),
        "categories": (0..10).map(colour::category).collect::<Vec<_>>(),
    })
}

pub(super) fn space(prism: &Prism) -> Value {
    json!({ "low": prism.low, "high": prism.high })
}

pub(super) fn grid(grid: &Grid) -> Value {
    json!({ "easting": grid.easting(), "northing": grid.northing(), "values": pack(grid.values(), 4) })
}

/// Single precision is too coarse for a northing, so coordinates count from the first.
fn positions(positions: &[[f64; 3]]) -> Value {
    let origin = positions.first().copied().unwrap_or_default();
    let along = |k: usize| pack(&positions.iter().map(|p| p[k] - origin[k]).collect::<Vec<_>>(), 4);
    json!({ "origin": origin, "offsets": ([0, 1, 2].map(along)) })
}

pub(super) fn survey(data: &Data<'_>) -> Part {
    let (stations, fields) = (data.survey.stations(), data.survey.fields());
    let stride = (stations.len() * (9 + 9 * fields.len())).div_ceil(DATA_BYTES);
    let is_outlier = |at: usize| {
        data.outliers.is_some_and(|all| (0..fields.len()).any(|field| data.part(all, field)[at]))
    };
    let kept: Vec<_> =
        (0..stations.len()).filter(|&at| at % stride == 0 || is_outlier(at)).collect();
    let field = |index: usize| {
        let pick = |all: &[f64]| kept.iter().map(|&at| all[at]).collect::<Vec<_>>();
        let shown = |all: &[f64], bytes: usize| pack(&pick(&data.shown(all, index)), bytes);
        let outliers = data.outliers.map(|all| data.part(all, index));
        let outliers = (0..kept.len()).filter(|&k| outliers.is_some_and(|flags| flags[kept[k]]));
        let residuals = data.residuals(index).and_then(|all| colour_limits(&all));
        json!({
            "name": fields[index].name(),
            "unit": fields[index].unit(),
            "limits": colour_limits(&data.shown(data.survey.values(), index)),
            "residualLimit": residuals.map_or(1.0, |[low, high]| high.max(-low)),
            "observed": shown(data.survey.values(), 4),
            "predicted": data.predicted.map(|all| shown(all, 4)),
            "uncertainty": data.sigmas().map(|all| shown(all, 3)),
            "outliers": outliers.collect::<Vec<_>>(),
        })
    };
    let names = data.survey.names().filter(|_| kept.len() <= MOST_NAMES);
    let survey = json!({
        "stations": positions(&kept.iter().map(|&at| stations[at].position()).collect::<Vec<_>>()),
        "names": names.map(|all| kept.iter().map(|&at| &all[at]).collect::<Vec<_>>()),
        "fields": (0..fields.len()).into_par_iter().map(field).collect::<Vec<_>>(),
    });
    let note = (stride > 1).then(|| {
        format!("The viewer shows one in {stride} of the {} stations.", grouped(stations.len()))
    });
    (survey, note)
}

/// The leading bytes of each single that are kept. Three hold four digits, and two hold two.
fn bytes(property: &Property<'_>) -> usize {
    if property.kind == Kind::Sensitivity { 2 } else { 3 }
}

pub(super) fn cells(cells: &Cells<'_>, appraisal: &Appraisal) -> Part {
    let Cells { mesh, properties, samples, .. } = *cells;
    // The byte with the sign and the exponent shrinks to half or less, and the others hardly.
    let place = if matches!(mesh, Mesh::Octree(_)) { 5.0 } else { 0.0 };
    let cost = place + properties.iter().map(|one| bytes(one) as f64 - 0.5).sum::<f64>();
    let most = MOST_CELLS.min((CELL_BYTES / cost) as usize);
    let coarsening = Coarsening::new(mesh, &appraisal.window, most);
    // A round number, with 100 to 1,000 steps in the range of the colours.
    let step = 10_f64.powf((appraisal.limits[0][1] / 100.0).log10().floor());
    let layer = |(property, limits): (&Property<'_>, &[f64; 2])| {
        let merged = coarsening.as_ref().map(|coarse| coarse.merge(property));
        let (kind, names) = match property.kind {
            Kind::Density => ("density", None),
            Kind::Sensitivity => ("sensitivity", None),
            Kind::Fraction => ("fraction", None),
            Kind::Category(names) => ("category", Some(names)),
            Kind::Number => ("number", None),
        };
        let coarse = coarsening.as_ref().filter(|_| property.kind == Kind::Density);
        json!({
            "name": property.name,
            "title": property.title,
            "unit": property.unit(),
            "kind": kind,
            "names": names,
            "limits": limits,
            "values": pack(merged.as_deref().unwrap_or(property.values), bytes(property)),
            "totals": coarse.map(|coarse| totals(coarse, property.values, step)),
        })
    };
    let cubes = |cubes: &[OctreeCell]| {
        let column = |part: usize| {
            let value = |cube: &OctreeCell| f64::from(*cube.corner.get(part).unwrap_or(&cube.size));
            pack(&cubes.iter().map(value).collect::<Vec<_>>(), 4)
        };
        (0..4).into_par_iter().map(column).collect::<Vec<_>>()
    };
    let geometry = match (mesh, coarsening.as_ref().map(|coarse| &coarse.blocks)) {
        (_, Some(Blocks::Tensor(edges))) => json!({ "edges": edges }),
        (Mesh::Tensor(mesh), _) => json!({ "edges": mesh.edges() }),
        (Mesh::Octree(mesh), blocks) => json!({
            "corner": mesh.corner,
            "sides": mesh.base_sides,
            "shape": mesh.base_shape,
            "cubes": cubes(if let Some(Blocks::Octree(merged)) = blocks { merged } else { mesh.cells() }),
        }),
    };
    let stride = samples.len().div_ceil(MOST_SAMPLES).max(1);
    let (places, densities): (Vec<_>, Vec<_>) = samples
        .iter()
        .step_by(stride)
        .map(|&Sample { position, density }| (position, density))
        .unzip();
    let mut model = json!({
        "spreadLimits": appraisal.spread_limits(cells),
        "threshold": appraisal.threshold,
        "thresholdStep": step,
        "investigation": appraisal.investigation.as_ref().map(grid),
        "fadingDepth": appraisal.fading_depth(),
        "samples": positions(&places),
        "sampleDensities": pack(&densities, 4),
    });
    // Moved in, since `json!` would copy them.
    model["mesh"] = geometry;
    model["layers"] =
        Value::Array(properties.par_iter().zip(&appraisal.limits).map(layer).collect());
    let thinned = (stride > 1).then(|| format!("It shows one in {stride} of the samples."));
    let notes: Vec<_> = coarsening.map(|coarse| coarse.note()).into_iter().chain(thinned).collect();
    (model, (!notes.is_empty()).then(|| notes.join(" ")))
}

/// For each multiple of `step`, the volume and mass of the cells that are at least so dense, and
/// of those that are at least so light. Merged cells would give other sums.
fn totals(coarsening: &Coarsening, density: &[f64], step: f64) -> Value {
    const MOST_STEPS: f64 = 4000.0;
    let peak = extent(density.iter().copied()).map_or(0.0, |[low, high]| high.max(-low));
    let last = (peak / step + 1.0).min(MOST_STEPS) as usize;
    let mut sums = vec![[0.0; 4]; last + 1];
    for (&(_, volume), &value) in coarsening.cells.iter().zip(density).filter(|c| !c.1.is_nan()) {
        let row = &mut sums[((value.abs() / step + 1e-9) as usize).min(last)];
        let side = 2 * usize::from(value < 0.0);
        row[side] += f64::from(volume);
        row[side + 1] += f64::from(volume) * value;
    }
    for row in (0..last).rev() {
        sums[row] = std::array::from_fn(|k| sums[row][k] + sums[row + 1][k]);
    }
    json!(sums)
}

pub(super) fn interface(surface: &Surface<'_>) -> Part {
    let values = |grid: &Grid| pack(grid.values(), 4);
    let wells =
        surface.wells.iter().take(MOST_NAMES).map(
            |well| json!({ "name": well.name, "position": well.position, "misfit": well.misfit }),
        );
    let interface = json!({
        "heights": grid(&surface.heights),
        "range": surface.range.as_ref().map(|ends| ends.each_ref().map(values)),
        "reference": surface.reference.as_ref().map(values),
        "limits": surface.limits,
        "wells": wells.collect::<Vec<_>>(),
    });
    let stride = surface.stride;
    let note = (stride > 1).then(|| {
        format!(
            "To keep this page small, it shows one node in {stride} along each axis of the grid."
        )
    });
    (interface, note)
}
