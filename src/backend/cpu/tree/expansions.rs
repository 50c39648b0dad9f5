//! An expansion for each cluster, and the passes up and down a tree.

use std::ops::Range;

use fearless_simd::{Level, Simd, SimdBase};
use rayon::prelude::*;

use super::basis::{shift_local, shift_multipole, terms};
use crate::backend::Cluster;
use crate::kernel::number::{LANES, Vector, vectorized};

/// What all expansions of one sum share.
pub(super) struct Frame {
    pub order: usize,
    /// Lengths are scaled by this power of two, so that their high powers do not overflow.
    pub per_metre: f64,
    pub level: Level,
}

pub(super) struct Expansions {
    pub values: Vec<f64>,
    size: usize,
}

/// The clusters that one task moves.
const TASK: usize = 4 * LANES;

impl Expansions {
    pub(super) fn zeros(order: usize, clusters: usize) -> Self {
        // The zeros are written: adding to an untouched page faults twice, and stops every thread.
        let values = rayon::iter::repeat_n(0.0, terms(order) * clusters).collect();
        Self { values, size: terms(order) }
    }

    pub(super) fn of(&self, cluster: usize) -> &[f64] {
        &self.values[cluster * self.size..][..self.size]
    }

    /// Puts one cluster's first terms in each lane.
    #[inline(always)]
    pub(super) fn gather<S: Simd>(&self, clusters: [usize; LANES], vectors: &mut [Vector<S>]) {
        gather(&self.values, self.size, clusters, vectors);
    }

    /// The multipoles of all clusters, where `of_leaf` adds a leaf's own.
    pub(super) fn upward<T>(
        frame: &Frame,
        clusters: &[Cluster],
        scratch: impl Fn() -> T + Sync + Send,
        of_leaf: impl Fn(&mut T, &Cluster, &mut [f64]) + Sync + Send,
    ) -> Self {
        let mut all = Self::zeros(frame.order, clusters.len());
        let size = all.size;
        let each = all.values.par_chunks_exact_mut(size).zip(clusters).with_max_len(256);
        each.filter(|(_, cluster)| cluster.children.is_none())
            .for_each_init(scratch, |scratch, (multipole, leaf)| of_leaf(scratch, leaf, multipole));
        for level in levels(clusters).into_iter().rev() {
            let (above, below) = all.values.split_at_mut(level.end * size);
            let tasks = above[level.start * size..]
                .par_chunks_mut(TASK * size)
                .zip(clusters[level.clone()].par_chunks(TASK));
            tasks.for_each(|(multipoles, parents)| {
                let moves = parents.iter().enumerate().flat_map(|(index, parent)| {
                    let children = parent.children.into_iter().flat_map(|first| [first, first + 1]);
                    children.map(move |child| Move {
                        from: child - level.end,
                        to: index,
                        offset: clusters[child].offset_from(parent),
                    })
                });
                shift::<true>(frame, &moves.collect::<Vec<_>>(), below, multipoles);
            });
        }
        all
    }

    /// Adds each local expansion to those of its descendants.
    pub(super) fn downward(&mut self, frame: &Frame, clusters: &[Cluster]) {
        let size = self.size;
        for level in levels(clusters) {
            let parents: Vec<_> =
                level.clone().filter(|&parent| clusters[parent].children.is_some()).collect();
            let (above, below) = self.values.split_at_mut(level.end * size);
            below[..2 * parents.len() * size]
                .par_chunks_mut(TASK * size)
                .zip(parents.par_chunks(TASK / 2))
                .for_each(|(locals, parents)| {
                    let of_child = |to: usize| {
                        let (from, parent) = (parents[to / 2], &clusters[parents[to / 2]]);
                        let child = parent.children.expect("only parents are listed") + to % 2;
                        Move { from, to, offset: clusters[child].offset_from(parent) }
                    };
                    shift::<false>(
                        frame,
                        &(0..2 * parents.len()).map(of_child).collect::<Vec<_>>(),
                        above,
                        locals,
                    );
                });
        }
    }
}

/// The clusters of each depth. Children are stored in the order of their parents.
fn levels(clusters: &[Cluster]) -> Vec<Range<usize>> {
    let next = |level: &Range<usize>| {
        let parents =
            clusters[level.clone()].iter().filter(|cluster| cluster.children.is_some()).count();
        (parents > 0).then(|| level.end..level.end + 2 * parents)
    };
    std::iter::successors(Some(0..1), next).collect()
}

struct Move {
    from: usize,
    to: usize,
    /// From the parent's centre to the child's.
    offset: [f64; 3],
}

#[inline(always)]
fn gather<S: Simd>(
    values: &[f64],
    size: usize,
    clusters: [usize; LANES],
    vectors: &mut [Vector<S>],
) {
    let count = vectors.len();
    let mut rows = [&values[..count]; LANES];
    for lane in 0..LANES {
        rows[lane] = &values[clusters[lane] * size..][..count];
    }
    for (term, vector) in vectors.iter_mut().enumerate() {
        for lane in 0..LANES {
            vector[lane] = rows[lane][term];
        }
    }
}

/// Adds expansions of `inputs`, moved up or down the tree, to those of `outputs`.
fn shift<const UP: bool>(frame: &Frame, moves: &[Move], inputs: &[f64], outputs: &mut [f64]) {
    let size = terms(frame.order);
    vectorized!(frame.level, simd => {
        let zero = Vector::splat(simd, 0.0);
        let (mut before, mut after) = (vec![zero; size], vec![zero; size]);
        for moves in moves.chunks(LANES) {
            let (mut offset, mut sources) = ([zero; 3], [0; LANES]);
            for (lane, one) in moves.iter().enumerate() {
                sources[lane] = one.from;
                for (offset, metres) in offset.iter_mut().zip(one.offset) {
                    offset[lane] = metres * frame.per_metre;
                }
            }
            gather(inputs, size, sources, &mut before);
            if UP {
                shift_multipole(offset, frame.order, &before, &mut after);
            } else {
                shift_local(offset, frame.order, &before, &mut after);
            }
            for (lane, one) in moves.iter().enumerate() {
                for (sum, term) in outputs[one.to * size..][..size].iter_mut().zip(&after) {
                    *sum += term[lane];
                }
            }
        }
    });
}
