//! A sparse approximate inverse of the data-space matrix A R⁻¹Aᵀ + β I.
//!
//! That matrix is the covariance of the data under the prior. Stations are ordered from a coarse
//! net to a fine one, and each small group is conditioned on its nearest forerunners only (Vecchia,
//! 1988). The covariances come from lumped point masses, so no product with A is needed, and the
//! cost grows with the data rather than the cells. Its errors change the number of steps, never
//! the model.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::clusters::{Boxes, Cluster};
use super::domain::Domain;
use super::station_tree::StationTree;
use crate::{Field, G, Mesh, Prism, Survey};

/// What stays the same from one iteration to the next.
pub(super) struct Covariance<'a> {
    survey: &'a Survey,
    data_weights: &'a [f64],
    mesh: &'a Mesh,
    domain: &'a Domain<'a>,
    /// The model's length scale.
    smoothing: f64,
    boxes: Boxes,
    /// This rank's.
    groups: Vec<Group>,
}

struct Group {
    /// The forerunners, and then the members.
    stations: Vec<usize>,
    members: usize,
}

/// The sum of F Fᵀ over all ranks' factors F, each with the data that its rows stand for.
pub(super) struct Preconditioner<'a> {
    domain: &'a Domain<'a>,
    factors: Vec<(Vec<usize>, DMatrix<f64>)>,
}

impl<'a> Covariance<'a> {
    pub(super) fn new(
        survey: &'a Survey,
        data_weights: &'a [f64],
        mesh: &'a Mesh,
        domain: &'a Domain<'a>,
        [finest, smoothing]: [f64; 2],
    ) -> Self {
        let boxes = Boxes::new(mesh, domain, survey.stations(), finest);
        let groups = groups(survey, domain.ranks.rank(), domain.ranks.size());
        Self { survey, data_weights, mesh, domain, smoothing, boxes, groups }
    }

    /// `compliance` is R⁻¹ times the cells' volumes.
    pub(super) fn invert(&self, compliance: &[f64], beta: f64) -> Preconditioner<'a> {
        let clusters = self.boxes.lump(self.mesh, self.domain, compliance);
        let factor = |group: &Group| self.factor(group, &clusters, beta);
        Preconditioner {
            domain: self.domain,
            factors: self.groups.par_iter().map(factor).collect(),
        }
    }

    fn factor(&self, group: &Group, clusters: &[Cluster], beta: f64) -> (Vec<usize>, DMatrix<f64>) {
        const BATCH: usize = 256;
        let (stations, fields) = (self.survey.stations(), self.survey.fields());
        let positions: Vec<_> = group.stations.iter().map(|&s| stations[s].position()).collect();
        let of_station = |&station: &usize| (station..).step_by(stations.len()).take(fields.len());
        let data: Vec<usize> = group.stations.iter().flat_map(of_station).collect();
        let rows = data.len();

        let mut covariance = DMatrix::zeros(rows, rows);
        let mut effects = DMatrix::zeros(rows, BATCH);
        let seen = self.boxes.seen_from(clusters, &positions);
        for batch in seen.chunks(BATCH) {
            for ((cluster, gap), column) in
                batch.iter().zip(effects.as_mut_slice().chunks_mut(rows))
            {
                // Smoothness damps the short wavelengths, which the nearest clusters carry. The
                // factors are empirical.
                let damping = 1.0 + 1.5 * self.smoothing.powi(2) / (gap + cluster.spread);
                let mass = G * (cluster.variance / damping).sqrt();
                let softening = 0.5 * cluster.spread + 0.2 * self.smoothing.powi(2);
                for (first, &field) in fields.iter().enumerate() {
                    for (at, effect) in
                        positions.iter().zip(column[first..].iter_mut().step_by(fields.len()))
                    {
                        let offset = std::array::from_fn(|axis| cluster.centre[axis] - at[axis]);
                        *effect = mass * soft_point(field, offset, softening);
                    }
                }
            }
            let effects = effects.columns(0, batch.len());
            covariance.gemm(1.0, &effects, &effects.transpose(), 1.0);
        }
        let weights = DVector::from_iterator(rows, data.iter().map(|&d| self.data_weights[d]));
        covariance.component_mul_assign(&(&weights * weights.transpose()));
        // The small share of the diagonal outweighs rounding, so that the factor exists.
        covariance.set_diagonal(&covariance.map_diagonal(|entry| entry * (1.0 + 1e-11) + beta));

        let members = group.members * fields.len();
        let last = DMatrix::from_fn(rows, members, |i, j| f64::from(i + members == rows + j));
        let factor =
            covariance.cholesky().and_then(|c| c.l_dirty().tr_solve_lower_triangular(&last));
        (data, factor.unwrap_or_else(|| last / beta.sqrt()))
    }
}

impl Preconditioner<'_> {
    pub(super) fn apply(&self, vector: &mut [f64]) {
        let part = |(data, factor): &(Vec<usize>, DMatrix<f64>)| {
            factor
                * factor
                    .tr_mul(&DVector::from_iterator(data.len(), data.iter().map(|&d| vector[d])))
        };
        let parts: Vec<_> = self.factors.par_iter().with_min_len(16).map(part).collect();
        vector.fill(0.0);
        for ((data, _), part) in self.factors.iter().zip(parts) {
            data.iter().zip(&part).for_each(|(&datum, value)| vector[datum] += value);
        }
        self.domain.ranks.sum(vector);
    }
}

/// A field of the potential 1/√(r² + `softening`), whose source lies at `offset` from the station.
#[inline(always)]
fn soft_point(field: Field, offset: [f64; 3], softening: f64) -> f64 {
    let [east, north, up] = offset;
    let inverse_square = 1.0 / (east * east + north * north + up * up + softening);
    let potential = inverse_square.sqrt();
    let (first, down) = (potential * inverse_square, -up);
    let second = 3.0 * first * inverse_square;
    match field {
        Field::Potential => potential,
        Field::Ge => east * first,
        Field::Gn => north * first,
        Field::Gz => down * first,
        Field::Gee => east * east * second - first,
        Field::Gnn => north * north * second - first,
        Field::Gzz => down * down * second - first,
        Field::Gen => east * north * second,
        Field::Gez => east * down * second,
        Field::Gnz => north * down * second,
        Field::Guv => 0.5 * (north * north - east * east) * second,
    }
}

/// One rank's groups. Each net of stations has a quarter of those of the next.
fn groups(survey: &Survey, rank: usize, ranks: usize) -> Vec<Group> {
    let (block_bits, forerunners) = match survey.fields().len() {
        1 => (6, 64),
        2 | 3 => (5, 40),
        _ => (4, 24),
    };
    let order = StationTree::new(survey.stations()).order;
    let level = |place: usize| (place.trailing_zeros() / 2).min(20);
    let mut places: Vec<usize> = (0..order.len()).collect();
    places.sort_by_key(|&place| std::cmp::Reverse(level(place)));
    let sequence: Vec<usize> = places.iter().map(|&place| order[place]).collect();

    let block = |&place: &usize| (level(place), place as u64 >> (block_bits + 2 * level(place)));
    let first = places.len().min(forerunners + (1 << block_bits));
    let mut runs = Vec::from([0..first; 1]);
    for run in places[first..].chunk_by(|a, b| block(a) == block(b)) {
        let start = runs[runs.len() - 1].end;
        runs.push(start..start + run.len());
    }
    let point = |&station: &usize| Prism::point(survey.stations()[station].position());
    let group = |run: std::ops::Range<usize>| {
        let (earlier, members) = (&sequence[..run.start], &sequence[run]);
        let bounds = members.iter().map(point).fold(Prism::EMPTY, Prism::union);
        let mut gaps: Vec<_> =
            earlier.iter().map(|s| (point(s).squared_gap(&bounds, 3), *s)).collect();
        if gaps.len() > forerunners {
            gaps.select_nth_unstable_by(forerunners, |a, b| a.0.total_cmp(&b.0));
        }
        let nearest = gaps.iter().take(forerunners).map(|&(_, station)| station);
        Group { stations: nearest.chain(members.iter().copied()).collect(), members: members.len() }
    };
    runs.into_par_iter().skip(rank).step_by(ranks).map(group).collect()
}
