//! Where the sources lie: in layers that follow the stations, on lattices as wide as they are deep.

use rayon::prelude::*;

use crate::error::ensure;
use crate::{Result, Station};

/// How many steps of its lattice a layer reaches beyond each station. Farther sources would add 2%
/// to the variance there.
const MARGIN: i64 = 2;

/// The layers' depths in metres: from half the `spacing`, or the `first` that is given, to a third of the survey.
pub(super) fn depths(stations: &[Station], spacing: f64, first: Option<f64>) -> Result<Vec<f64>> {
    let length = Station::extent(stations).sides().into_iter().fold(0.0, f64::max);
    ensure!(spacing > 0.0, "equivalent sources need stations at several places");
    let first = first.unwrap_or(0.5 * spacing);
    ensure!(
        (0.1 * spacing..=length).contains(&first),
        "--depth {first} does not suit stations {spacing:.3} m apart over {length:.0} m: it must lie \
         between a tenth of the one and the other"
    );
    let doubled = std::iter::successors(Some(first), |depth| Some(2.0 * depth));
    Ok(doubled.take_while(|&depth| depth == first || depth < 0.7 * length).collect())
}

/// The centres of one layer's sources, each `depth` below the lowest station near it.
pub(super) fn centres(stations: &[Station], depth: f64) -> Vec<[f64; 3]> {
    let lowest = |mut nodes: Vec<([i64; 2], f64)>| {
        nodes.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        nodes.dedup_by_key(|node| node.0);
        nodes
    };
    let node =
        |at: &Station| ([at.northing, at.easting].map(|at| (at / depth).round() as i64), at.upward);
    let mut nodes = lowest(stations.iter().map(node).collect());
    for axis in 0..2 {
        let around = |&(place, height): &([i64; 2], f64)| {
            (-MARGIN..=MARGIN).map(move |step| {
                (std::array::from_fn(|k| place[k] + step * i64::from(k == axis)), height)
            })
        };
        nodes = lowest(nodes.iter().flat_map(around).collect());
    }
    nodes
        .into_iter()
        .map(|([j, i], height)| [i as f64 * depth, j as f64 * depth, height - depth])
        .collect()
}
