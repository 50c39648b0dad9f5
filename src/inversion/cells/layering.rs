//! Smoothness along dipping layers, ∫ ∇xᵀ D ∇x dV, by differences along oblique lines of cells.
//!
//! Selling's reduction writes any positive tensor as D = Σ ρ e eᵀ, with six steps e of whole cells
//! and no ρ negative (Fehrenbach and Mirebeau, 2014). So each term is an ordinary tie, and the
//! stencil neither rings nor blurs across the layers.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::adjacency::Adjacency;
use super::ties::{Tie, Ties};
use crate::Mesh;

/// D for layers with this unit `normal`, and these length scales in metres.
pub(crate) fn layer_tensor(normal: Vector3<f64>, along: f64, across: f64) -> Matrix3<f64> {
    Matrix3::identity() * along.powi(2)
        - normal * normal.transpose() * (along.powi(2) - across.powi(2))
}

pub(crate) struct LayerTies<'a> {
    mesh: &'a Mesh,
    /// Each tie from both of its ends, in the order of the cells.
    halves: Vec<Half>,
    starts: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Half {
    ends: [usize; 2],
    conductance: f64,
}

impl<'a> LayerTies<'a> {
    /// `tensor` gives D at a point. Only the ties of the cells that are `wanted` are kept.
    pub(crate) fn new(
        mesh: &'a Mesh,
        adjacency: &Adjacency<'_>,
        active: &[bool],
        wanted: impl Fn(usize) -> bool + Sync,
        tensor: impl Fn([f64; 3]) -> Matrix3<f64> + Sync,
    ) -> Self {
        let of_cell = |cell: usize| {
            let prism = mesh.prism(cell);
            let (centre, sides) = (Vector3::from(prism.centre()), Vector3::from(prism.sides()));
            let in_cells = tensor(centre.into()).component_div(&(sides * sides.transpose()));
            let (terms, mut halves) = (selling(&in_cells), Vec::new());
            // Rounding leaves traces of steps that an attitude along an axis does not need.
            for (step, weight) in terms.into_iter().filter(|t| t.1 > 1e-9 * in_cells.trace()) {
                for offset in [step, -step].map(|step| step.component_mul(&sides)) {
                    let other = adjacency.holder((centre + offset).into());
                    let Some(other) = other.filter(|&other| active[other]) else { continue };
                    // Where cells differ in size, the other's centre is not where the step ends.
                    let distance = (Vector3::from(mesh.prism(other).centre()) - centre).norm();
                    let conductance = 0.5 * prism.volume() * weight * (offset.norm() / distance);
                    let both =
                        [[cell, other], [other, cell]].map(|ends| Half { ends, conductance });
                    halves.extend(both.into_iter().filter(|half| wanted(half.ends[0])));
                }
            }
            halves
        };
        let cells = (0..active.len()).into_par_iter().filter(|&cell| active[cell]);
        let mut halves: Vec<Half> = cells.flat_map_iter(of_cell).collect();
        // Both ends add the same parts in the same order.
        halves.par_sort_unstable_by_key(|half| (half.ends, half.conductance.to_bits()));
        halves.dedup_by(|next, kept| {
            kept.conductance += if next.ends == kept.ends { next.conductance } else { 0.0 };
            next.ends == kept.ends
        });
        halves.shrink_to_fit();
        let start = |cell: usize| halves.partition_point(|half| half.ends[0] < cell);
        Self { mesh, starts: (0..=active.len()).into_par_iter().map(start).collect(), halves }
    }
}

impl Ties for LayerTies<'_> {
    fn for_each(&self, cell: usize, visit: &mut dyn FnMut(Tie)) {
        let own = self.mesh.prism(cell);
        for &Half { ends: [_, other], conductance } in
            &self.halves[self.starts[cell]..self.starts[cell + 1]]
        {
            let prism = self.mesh.prism(other);
            let axis = (Vector3::from(prism.centre()) - Vector3::from(own.centre())).iamax();
            let reach = (2.0 * conductance / (own.volume() + prism.volume())).sqrt();
            visit(Tie { other, conductance, reach, axis });
        }
    }
}

/// The six steps of `tensor`, each with its weight.
fn selling(tensor: &Matrix3<f64>) -> [(Vector3<f64>, f64); 6] {
    const PAIRS: [[usize; 4]; 6] =
        [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]];
    /// Each turn lengthens a step by a cell at least, and no mesh has use for longer ones.
    const MOST_TURNS: usize = 1000;
    let mut base = [Vector3::x(), Vector3::y(), Vector3::z(), Vector3::repeat(-1.0)];
    let product = |base: &[Vector3<f64>; 4], i: usize, j: usize| base[i].dot(&(tensor * base[j]));
    for _ in 0..MOST_TURNS {
        let is_acute = |&[i, j, ..]: &[usize; 4]| product(&base, i, j) > 1e-12 * tensor.trace();
        let Some([i, _, k, l]) = PAIRS.into_iter().find(is_acute) else { break };
        (base[i], base[k], base[l]) = (-base[i], base[k] + base[i], base[l] + base[i]);
    }
    PAIRS.map(|[i, j, k, l]| (base[k].cross(&base[l]), (-product(&base, i, j)).max(0.0)))
}
