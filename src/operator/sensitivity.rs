//! The diagonal of AᵀW²A without the matrix.
//!
//! Squared entries are positive and smooth, so a distant cluster of stations can stand in as one
//! station at its centre of weight.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::clusters::{Cluster, StationTree, norm};
use super::contact::FaceTerm;
use crate::backend::Interactions;
use crate::backend::cpu::Cpu;
use crate::kernel::stable::reference;
use crate::model::spatial_order;
use crate::monitor::Progress;
use crate::{Field, G, Geometry, Monitor, Prism, Result, Station};

/// Up to this many entries, every one is computed.
const EXACT_ENTRIES: usize = 200_000_000;
/// A cluster stands in for its stations when its radius is below this share of its distance.
const OPENING: f64 = 0.16;
/// The cells that share one list of stand-ins.
const RUN: usize = 256;

pub(super) fn squared_sensitivity(
    all: Interactions,
    weights: &[f64],
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let mut squares = vec![0.0; all.geometry.cell_count()];
    if squares.len().saturating_mul(weights.len()) <= EXACT_ENTRIES || all.stations.len() <= RUN {
        Cpu::default().pair_sum(all).squared_columns(weights, &mut squares, monitor)?;
        return Ok(squares);
    }
    let Interactions { geometry, stations, fields, .. } = all;
    let stand_ins = StandIns::new(&stations, &fields, weights);
    let centres: Vec<Station> =
        (0..squares.len()).map(|cell| geometry.prism(cell).centre().into()).collect();
    let order = spatial_order(&centres);
    drop(centres);
    let progress = Progress::new(monitor, order.len() as u64);
    let of_run = |cells: &[usize]| {
        progress.advance(cells.len() as u64)?;
        stand_ins.squares(geometry.select(cells.to_vec())?)
    };
    let runs: Vec<_> = order.par_chunks(RUN).map(of_run).collect::<Result<_>>()?;
    order.iter().zip(runs.into_iter().flatten()).for_each(|(&cell, square)| squares[cell] = square);
    Ok(squares)
}

/// Corrects `squares` for the entries that `terms` change.
pub(super) fn add_face_terms(
    all: &Interactions,
    terms: &[FaceTerm],
    weights: &[f64],
    squares: &mut [f64],
) {
    let mut changes = BTreeMap::new();
    terms
        .iter()
        .for_each(|term| *changes.entry((term.cell, term.datum)).or_insert(0.0) += term.weight);
    for ((cell, datum), change) in changes {
        let (field, station) = (datum / all.stations.len(), datum % all.stations.len());
        let mut mean = [0.0];
        reference(
            &all.geometry.prism(cell),
            all.stations[station].position(),
            &all.fields[field..=field],
            &mut mean,
        );
        squares[cell] += weights[datum].powi(2) * change * (2.0 * G * mean[0] + change);
    }
}

/// A position with a weight for each field.
struct Weighted {
    station: Station,
    weights: Vec<f64>,
}

struct StandIns<'a> {
    fields: &'a [Field],
    clusters: Vec<Cluster>,
    of_stations: Vec<Weighted>,
    of_clusters: Vec<Weighted>,
}

impl<'a> StandIns<'a> {
    fn new(stations: &[Station], fields: &'a [Field], weights: &[f64]) -> Self {
        let StationTree { order, clusters, .. } = StationTree::new(stations);
        let weighted = |&index: &usize| Weighted {
            station: stations[index],
            weights: weights[index..].iter().step_by(stations.len()).copied().collect(),
        };
        let of_stations: Vec<_> = order.iter().map(weighted).collect();
        let merged = |cluster: &Cluster| {
            let (mut squares, mut moment) = (vec![0.0; fields.len()], [0.0; 3]);
            for Weighted { station, weights } in &of_stations[cluster.items.clone()] {
                for (square, weight) in squares.iter_mut().zip(weights) {
                    *square += weight * weight;
                    (0..3).for_each(|a| {
                        moment[a] += weight * weight * (station.position()[a] - cluster.centre[a])
                    });
                }
            }
            let total = squares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let centre: [f64; 3] = std::array::from_fn(|a| cluster.centre[a] + moment[a] / total);
            Weighted {
                station: centre.into(),
                weights: squares.into_iter().map(f64::sqrt).collect(),
            }
        };
        let of_clusters = clusters.iter().map(merged).collect();
        Self { fields, clusters, of_stations, of_clusters }
    }

    fn squares(&self, geometry: Geometry) -> Result<Vec<f64>> {
        let mut squares = vec![0.0; geometry.cell_count()];
        let Prism { low, high } =
            (0..squares.len()).map(|cell| geometry.prism(cell)).fold(Prism::EMPTY, Prism::union);
        let (mut chosen, mut open) = (Vec::new(), vec![0]);
        while let Some(index) = open.pop() {
            let Cluster { centre, radius, items, children, .. } = &self.clusters[index];
            let distance =
                norm(std::array::from_fn(|a| centre[a] - centre[a].clamp(low[a], high[a])));
            match children {
                _ if *radius < OPENING * distance => chosen.push(&self.of_clusters[index]),
                Some(first) => open.extend([*first, first + 1]),
                None => chosen.extend(&self.of_stations[items.clone()]),
            }
        }
        let of_field = |field| chosen.iter().map(move |stand_in| stand_in.weights[field]);
        let weights: Vec<_> = (0..self.fields.len()).flat_map(of_field).collect();
        let stations = chosen.iter().map(|stand_in| stand_in.station).collect();
        let interactions = Interactions {
            geometry,
            stations,
            fields: self.fields.to_vec(),
            tolerance: 1e-3,
            blocks: None,
        };
        Cpu::default().pair_sum(interactions).squared_columns(&weights, &mut squares, &())?;
        Ok(squares)
    }
}
