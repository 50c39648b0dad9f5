//! A page of prisms on the device. A mesh or a layer travels as its edges and heights, from which
//! cells.wgsl works each prism out.

use std::collections::HashMap;

use rayon::prelude::*;

use super::device::Buffer;
use super::frame::{Frame, GROUP};
use super::numbers::Unit;
use crate::{Geometry, Prism, Result};

/// A coordinate in three parts, or four whole numbers.
type Plane = [u32; 4];

/// As in cells.wgsl.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    List,
    Tensor,
    Layer,
    Octree,
}

const HANGS: u32 = 1 << 31;

pub(super) struct Cells {
    pub count: usize,
    pub slots: Buffer,
    pub planes: Buffer,
    /// `Shape` in records.wgsl.
    pub shape: [u32; 7],
    /// The largest ratio of a prism's longest side to its shortest.
    pub aspect: f64,
}

/// The cells of a page.
#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    pub geometry: &'a Geometry,
    pub cells: &'a [u32],
    /// The part of each cell that counts, unless it is the whole.
    pub pieces: Option<&'a [Prism]>,
}

impl Members<'_> {
    pub(super) fn prism(&self, slot: usize) -> Prism {
        self.pieces
            .map_or_else(|| self.geometry.prism(self.cells[slot] as usize), |pieces| pieces[slot])
    }

    fn original(&self, slot: usize) -> usize {
        self.geometry.original_index(self.cells[slot] as usize)
    }

    /// The member in a slot: the last repeats to fill its group.
    fn held(&self, slot: usize) -> usize {
        slot.min(self.cells.len() - 1)
    }

    fn padded(&self) -> usize {
        self.cells.len().next_multiple_of(GROUP)
    }
}

fn plane(unit: Unit, metres: f64) -> Plane {
    unit.coordinate(metres, 0.0).map(f32::to_bits)
}

impl Cells {
    /// There must be a cell, and no more than a page of them.
    pub(super) fn new(frame: &Frame, members: Members<'_>) -> Result<Self> {
        let (device, count) = (&frame.device, members.cells.len());
        let most_planes = device.limits.buffer_bytes / size_of::<Plane>();
        let (slots, planes, shape) = match Compact::new(frame.unit, members, most_planes) {
            Some(Compact { slots, planes, shape }) => {
                (device.upload(&slots)?, device.upload(&planes)?, shape)
            }
            None => {
                let record = |slot| {
                    let Prism { low, high } = members.prism(members.held(slot));
                    [low, high].map(|corner| corner.map(|at| plane(frame.unit, at)))
                };
                let planes = device.upload_each([members.padded(); 2], record)?;
                (device.zeros(8 * members.padded())?, planes, [Kind::List as u32, 1, 1, 0, 0, 0, 0])
            }
        };
        let aspect = |slot| {
            let [a, b, c] = members.prism(slot).sides();
            if a * b * c > 0.0 { a.max(b).max(c) / a.min(b).min(c) } else { 1.0 }
        };
        let aspects = (0..count).into_par_iter().with_min_len(1 << 12).map(aspect);
        Ok(Self { count, slots, planes, shape, aspect: aspects.reduce(|| 1.0, f64::max) })
    }

    pub(super) fn padded(&self) -> usize {
        self.count.next_multiple_of(GROUP)
    }
}

/// A mesh or a layer.
struct Compact {
    slots: Vec<[u32; 2]>,
    planes: Vec<Plane>,
    shape: [u32; 7],
}

impl Compact {
    /// `None` for a list, or if the edges would take more than `most_planes`.
    fn new(unit: Unit, members: Members<'_>, most_planes: usize) -> Option<Self> {
        let (kind, edges) = edges(members.geometry, most_planes.min(6 * members.padded()))?;
        let [columns, rows] = [0, 1].map(|axis| edges[axis].len() - 1);

        // Place 0 means "not cut", so nothing lies there.
        let mut planes = vec![Plane::default()];
        let [east, north, up] = edges.map(|edges| {
            let start = planes.len();
            planes.extend(edges.into_iter().map(|edge| plane(unit, edge)));
            start
        });
        let shape =
            [kind as usize, columns, rows, east, north, up, planes.len()].map(|word| word as u32);
        let originals = || {
            (0..members.padded())
                .into_par_iter()
                .with_min_len(1 << 12)
                .map(|slot| members.original(members.held(slot)))
        };
        let mut slots: Vec<_> = originals().map(|cell| [cell as u32, 0]).collect();
        if let Some(layer) = members.geometry.layer() {
            // A hole collapses onto the reference.
            let height = |cell: usize| {
                if layer.surface[cell].is_nan() { layer.reference } else { layer.surface[cell] }
            };
            planes.par_extend(originals().map(|cell| plane(unit, height(cell))));
            slots.par_iter_mut().with_min_len(1 << 12).for_each(|[cell, flags]| {
                *flags = if height(*cell as usize) < layer.reference { HANGS } else { 0 };
            });
        } else if let Some(octree) = members.geometry.octree_mesh() {
            let own = |cell: usize| {
                let crate::OctreeCell { corner: [east, north, up], size } = octree.cells()[cell];
                [east, north, up, size]
            };
            planes.par_extend(originals().map(own));
        }
        let mut compact = Self { slots, planes, shape };
        if members.pieces.is_some() {
            compact.add_cuts(unit, members);
        }
        (compact.planes.len() <= most_planes).then_some(compact)
    }

    /// Points each piece that is not a whole cell to the planes that cut it, which many share.
    fn add_cuts(&mut self, unit: Unit, members: Members<'_>) {
        let cut = |slot: usize| {
            let (piece, cell) =
                (members.prism(slot), members.geometry.prism(members.cells[slot] as usize));
            let differing = |own: [f64; 3], whole: [f64; 3]| -> [_; 3] {
                std::array::from_fn(|axis| {
                    (own[axis] != whole[axis]).then_some(own[axis].to_bits())
                })
            };
            (piece != cell)
                .then(|| [differing(piece.low, cell.low), differing(piece.high, cell.high)])
        };
        let slots = (0..members.cells.len()).into_par_iter().with_min_len(1 << 12);
        let cut_slots: Vec<_> = slots.filter(|&slot| cut(slot).is_some()).collect();
        let (mut known, mut last) = (HashMap::new(), None);
        for (slot, bounds) in cut_slots.into_iter().filter_map(|slot| Some((slot, cut(slot)?))) {
            let add = || {
                let rows = bounds.map(|corner| {
                    let [east, north, up] = corner.map(|bound| {
                        bound.map_or(0, |bits| {
                            self.planes.push(plane(unit, f64::from_bits(bits)));
                            self.planes.len() as u32 - 1
                        })
                    });
                    [east, north, up, 0]
                });
                self.planes.extend(rows);
                self.planes.len() as u32 - 2
            };
            let place = match last {
                Some((same, place)) if same == bounds => place,
                _ => *known.entry(bounds).or_insert_with(add),
            };
            last = Some((bounds, place));
            self.slots[slot][1] |= place;
        }
    }
}

/// The planes along each axis, if there are no more than `most`. A layer has only its reference
/// level along the third.
fn edges(geometry: &Geometry, most: usize) -> Option<(Kind, [Vec<f64>; 3])> {
    let fits = |counts: [usize; 3]| (counts.iter().sum::<usize>() <= most).then_some(());
    if let Some(mesh) = geometry.tensor_mesh() {
        fits(mesh.edges().map(<[f64]>::len))?;
        // Slots number their cells in 32 bits.
        u32::try_from(mesh.cell_count()).ok()?;
        return Some((Kind::Tensor, mesh.edges().map(<[f64]>::to_vec)));
    }
    if let Some(layer) = geometry.layer() {
        let [east, north] = &layer.edges;
        fits([east.len(), north.len(), 1])?;
        u32::try_from(layer.surface.len()).ok()?;
        return Some((Kind::Layer, [east.clone(), north.clone(), vec![layer.reference]]));
    }
    let mesh = geometry.octree_mesh()?;
    fits(mesh.base_shape.map(|count| count as usize + 1))?;
    let along = |axis: usize| {
        let node = |index: u32| mesh.corner[axis] + f64::from(index) * mesh.base_sides[axis];
        (0..=mesh.base_shape[axis]).map(node).collect()
    };
    Some((Kind::Octree, std::array::from_fn(along)))
}
