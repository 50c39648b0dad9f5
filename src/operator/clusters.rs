//! The binary tree over the stations.

use std::ops::Range;

use crate::Station;
use crate::backend::{Cluster, difference, norm};
use crate::model::{spatial_order, split_point};

/// Stations in spatial order, with their clusters from the root down, level by level.
pub(super) struct StationClusters {
    pub stations: Vec<Station>,
    /// Each sorted station's place in the input.
    pub order: Vec<usize>,
    pub clusters: Vec<Cluster>,
}

impl StationClusters {
    /// There must be a station.
    pub(super) fn new(stations: &[Station]) -> Self {
        let order = spatial_order(stations);
        let stations: Vec<_> = order.iter().map(|&station| stations[station]).collect();
        let cluster = |items: Range<usize>| {
            let members = &stations[items.clone()];
            let cluster = Cluster::new(Station::extent(members), items);
            let reach =
                members.iter().map(|station| norm(difference(station.position(), cluster.centre)));
            Cluster { radius: reach.fold(0.0, f64::max), ..cluster }
        };
        let mut clusters = vec![cluster(0..stations.len())];
        let mut next = 0;
        while let Some(Range { start, end }) = clusters.get(next).map(|parent| parent.items.clone())
        {
            if let Some(count) = split_point(end - start) {
                clusters[next].children = Some(clusters.len());
                clusters.extend([cluster(start..start + count), cluster(start + count..end)]);
            }
            next += 1;
        }
        Self { stations, order, clusters }
    }

    /// Makes leaves of the small clusters below which none is `wanted`, and returns the new number
    /// of each cluster that remains.
    pub(super) fn prune(&mut self, mut wanted: Vec<bool>) -> Vec<u32> {
        // Larger leaves would leave threads idle.
        const LARGEST_LEAF: usize = 256;
        for (index, cluster) in self.clusters.iter_mut().enumerate().rev() {
            let is_large = cluster.items.len() > LARGEST_LEAF;
            cluster
                .children
                .take_if(|&mut first| !(is_large || wanted[first] || wanted[first + 1]));
            wanted[index] |= cluster.children.is_some();
        }
        let (mut numbers, mut kept) =
            (vec![0; self.clusters.len()], vec![self.clusters[0].clone()]);
        let mut next = 0;
        while let Some(children) = kept.get(next).map(|parent| parent.children) {
            kept[next].children = children.map(|_| kept.len());
            for child in children.into_iter().flat_map(|first| [first, first + 1]) {
                numbers[child] = kept.len() as u32;
                kept.push(self.clusters[child].clone());
            }
            next += 1;
        }
        self.clusters = kept;
        numbers
    }
}
