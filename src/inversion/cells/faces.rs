//! Smoothness along the axes, ∫ Σ Lᵢ² (∂x/∂i)² dV, by differences across the faces of cells.

use super::adjacency::{Across, Adjacency, SIDES};
use super::ties::{Tie, Ties};
use crate::{Mesh, Prism};

pub(crate) struct FaceTies<'a> {
    pub mesh: &'a Mesh,
    pub adjacency: &'a Adjacency<'a>,
    pub active: &'a [bool],
    pub length_scales: [f64; 3],
}

impl FaceTies<'_> {
    /// `small` is the cell whose whole face is shared.
    fn tie(&self, other: usize, small: [f64; 3], other_side: f64, axis: usize) -> Tie {
        let distance = 0.5 * (small[axis] + other_side);
        let (area, reach) =
            (small[(axis + 1) % 3] * small[(axis + 2) % 3], self.length_scales[axis] / distance);
        Tie { other, conductance: area * distance * reach * reach, reach, axis }
    }

    /// The conductance along `axis` that two equal cells already have through larger neighbours.
    ///
    /// Small cells lie off the centre of a large one that they face, so their ties to it also resist
    /// a gradient along the face. Taking that off the ties between the small cells leaves a linear
    /// model free of any force, and so no trace where the cell size changes.
    fn through_larger(&self, cell: &Prism, side: usize, around: &[Across; SIDES]) -> f64 {
        let (axis, sides) = (side / 2, cell.sides());
        let face = [cell.low, cell.high][side % 2][axis];
        let through = |(beside, across): (usize, &Across)| match *across {
            Across::Larger(large) if beside / 2 != axis && self.active[large] => {
                let (bounds, normal) = (self.mesh.prism(large), beside / 2);
                let lever = (face - bounds.low[axis]) * (bounds.high[axis] - face);
                let tie = self.tie(large, sides, bounds.sides()[normal], normal);
                tie.conductance * lever / (2.0 * sides[axis].powi(2))
            }
            _ => 0.0,
        };
        around.iter().enumerate().map(through).sum()
    }
}

impl Ties for FaceTies<'_> {
    fn for_each(&self, cell: usize, visit: &mut dyn FnMut(Tie)) {
        if let Mesh::Tensor(mesh) = self.mesh {
            let (at, edges, [columns, rows, _]) = (mesh.indices(cell), mesh.edges(), mesh.shape());
            let width = |axis: usize, at: usize| edges[axis][at + 1] - edges[axis][at];
            let sides = std::array::from_fn(|axis| width(axis, at[axis]));
            for (axis, stride) in [1, columns, columns * rows].into_iter().enumerate() {
                if at[axis] > 0 && self.active[cell - stride] {
                    visit(self.tie(cell - stride, sides, width(axis, at[axis] - 1), axis));
                }
                if at[axis] + 2 < edges[axis].len() && self.active[cell + stride] {
                    visit(self.tie(cell + stride, sides, width(axis, at[axis] + 1), axis));
                }
            }
            return;
        }
        let (prism, around) = (self.mesh.prism(cell), self.adjacency.around(cell));
        self.adjacency.for_each_touching(cell, |other, side| {
            let (axis, [own, others]) =
                (side / 2, [prism, self.mesh.prism(other)].map(|p| p.sides()));
            match around[side] {
                _ if !self.active[other] => {}
                Across::Smaller => visit(self.tie(other, others, own[axis], axis)),
                Across::Larger(_) => visit(self.tie(other, own, others[axis], axis)),
                _ => {
                    let tie = self.tie(other, own, others[axis], axis);
                    let rest = tie.conductance - self.through_larger(&prism, side, &around);
                    visit(Tie { conductance: rest.max(0.0), ..tie });
                }
            }
        });
    }

    fn colour(&self, cell: usize) -> Option<usize> {
        Some(self.adjacency.colour(cell))
    }
}
