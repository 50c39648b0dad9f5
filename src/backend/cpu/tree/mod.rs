//! The fast multipole method on the CPU, whose sources are the prisms' exact moments.

mod basis;
mod expansions;
mod moments;
mod readings;
mod transfer;

use std::sync::OnceLock;

use fearless_simd::Level;
use rayon::prelude::*;

use super::sum::CpuSum;
use crate::backend::{Cluster, Interactions, Link, PairSum, Trees};
use crate::monitor::Stage;
use crate::{Field, Geometry, Monitor, Result, Station};
pub(super) use basis::{MAX_ORDER, terms};
use expansions::{Expansions, Frame};
use moments::Moments;
use readings::Readings;
use transfer::Transfers;

pub(super) struct TreeSum {
    frame: Frame,
    fields: Vec<Field>,
    stations: Vec<Station>,
    /// Each station's place in the data.
    station_order: Vec<usize>,
    receivers: Vec<Cluster>,
    sources: Vec<Cluster>,
    pieces: Geometry,
    /// The cell that each piece belongs to.
    cells: Vec<u32>,
    links: Vec<Link>,
    /// The links toward the stations, and back, batched on first use.
    transfers: [OnceLock<Transfers>; 2],
    near: CpuSum,
    /// The far field's share of a product's time.
    far_share: f64,
}

impl TreeSum {
    pub(super) fn new(level: Level, trees: Trees, monitor: &dyn Monitor) -> Result<Self> {
        let Trees { cells, sources, stations, station_order, receivers, links, fields, .. } = trees;
        let pieces = Geometry::from(trees.pieces);
        let interactions = Interactions {
            geometry: pieces.clone(),
            stations: stations.clone(),
            fields: fields.clone(),
            tolerance: trees.tolerance,
            blocks: Some(trees.blocks),
        };
        let near = CpuSum::new(level, interactions);
        Ok(Self {
            frame: Frame {
                order: trees.order,
                per_metre: (-trees.size.log2().round()).exp2(),
                level,
            },
            far_share: trees.far_share,
            near: if trees.stored_bytes > 0.0 { near.store(monitor)? } else { near },
            transfers: Default::default(),
            fields,
            stations,
            station_order,
            receivers,
            sources,
            pieces,
            cells,
            links,
        })
    }

    fn stages<'a>(&self, whole: &'a dyn Monitor) -> (Stage<'a>, Stage<'a>) {
        let near_share = 1.0 - self.far_share;
        (Stage { whole, share: 0.0..near_share }, Stage { whole, share: near_share..1.0 })
    }

    fn readings(&self) -> Readings<'_> {
        Readings { frame: &self.frame, stations: &self.stations, fields: &self.fields }
    }

    /// Where a leaf's values lie among the data of the sorted stations.
    fn places(&self, leaf: &Cluster) -> impl Iterator<Item = usize> {
        let count = self.station_order.len();
        (0..self.fields.len())
            .flat_map(move |field| leaf.items.clone().map(move |station| field * count + station))
    }

    /// The place in the caller's data of each datum of the sorted stations.
    fn input_places(&self) -> impl Iterator<Item = usize> {
        let order = &self.station_order;
        (0..self.fields.len())
            .flat_map(move |field| order.iter().map(move |station| field * order.len() + station))
    }

    fn add_far_field(
        &self,
        density: &[f64],
        data: &mut [f64],
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let (frame, receivers) = (&self.frame, &self.receivers);
        let scratch = || Moments::new(frame, &self.pieces);
        let multipoles =
            Expansions::upward(frame, &self.sources, scratch, |moments, leaf, multipole| {
                moments.multipole(leaf, density, multipole);
            });
        let transfers = self.transfers[0]
            .get_or_init(|| Transfers::new(self.links.iter().copied(), receivers.len()));
        let mut locals = transfers.apply(frame, &self.sources, &multipoles, receivers, monitor)?;
        drop(multipoles);
        locals.downward(frame, receivers);
        let evaluate = |(index, leaf): (usize, &Cluster)| {
            let mut values = vec![0.0; self.fields.len() * leaf.items.len()];
            self.readings().evaluate(leaf, locals.of(index), &mut values);
            (index, values)
        };
        for (index, values) in leaves(receivers).map(evaluate).collect::<Vec<_>>() {
            self.places(&receivers[index])
                .zip(values)
                .for_each(|(place, value)| data[place] += value);
        }
        Ok(())
    }

    fn add_far_adjoint(
        &self,
        data: &[f64],
        pieces: &mut [f64],
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let (frame, senders) = (&self.frame, &self.receivers);
        let multipoles = Expansions::upward(frame, senders, Vec::new, |values, leaf, multipole| {
            values.clear();
            values.extend(self.places(leaf).map(|place| data[place]));
            self.readings().multipole(leaf, values, multipole);
        });
        let reversed = self.links.iter().map(|link| link.reversed());
        let transfers =
            self.transfers[1].get_or_init(|| Transfers::new(reversed, self.sources.len()));
        let mut locals = transfers.apply(frame, senders, &multipoles, &self.sources, monitor)?;
        locals.downward(frame, &self.sources);
        let integrate = |moments: &mut Moments<'_>, (index, leaf): (usize, &Cluster)| {
            let mut integrals = vec![0.0; leaf.items.len()];
            moments.integrals(leaf, locals.of(index), &mut integrals);
            integrals
        };
        // Leaves hold their pieces in the order of the clusters.
        let integrals: Vec<_> = leaves(&self.sources)
            .map_init(|| Moments::new(frame, &self.pieces), integrate)
            .collect();
        pieces
            .iter_mut()
            .zip(integrals.iter().flatten())
            .for_each(|(sum, integral)| *sum += integral);
        Ok(())
    }
}

fn leaves(clusters: &[Cluster]) -> impl ParallelIterator<Item = (usize, &Cluster)> {
    clusters
        .par_iter()
        .enumerate()
        .with_max_len(256)
        .filter(|(_, cluster)| cluster.children.is_none())
}

impl PairSum for TreeSum {
    fn forward(&self, density: &[f64], data: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let (near, far) = self.stages(monitor);
        let density: Vec<_> = self.cells.par_iter().map(|&cell| density[cell as usize]).collect();
        let mut sorted = vec![0.0; data.len()];
        self.near.forward(&density, &mut sorted, &near)?;
        if !self.links.is_empty() {
            self.add_far_field(&density, &mut sorted, &far)?;
        }
        self.input_places().zip(sorted).for_each(|(place, value)| data[place] = value);
        Ok(())
    }

    fn adjoint(&self, data: &[f64], cells: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let (near, far) = self.stages(monitor);
        let sorted: Vec<_> = self.input_places().map(|place| data[place]).collect();
        let mut pieces = vec![0.0; self.cells.len()];
        self.near.adjoint(&sorted, &mut pieces, &near)?;
        if !self.links.is_empty() {
            self.add_far_adjoint(&sorted, &mut pieces, &far)?;
        }
        cells.fill(0.0);
        self.cells.iter().zip(pieces).for_each(|(&cell, value)| cells[cell as usize] += value);
        Ok(())
    }
}
