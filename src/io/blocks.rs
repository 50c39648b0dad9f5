//! Block models: a density at the centre of each block, with or without the blocks' sides.

use super::grid::distinct;
use super::table::Table;
use crate::{Geometry, Prism, Result, TensorMesh};

const AXES: [&str; 3] = ["easting", "northing", "height"];
/// How far a centre may lie from its place on the lattice, in sides. Files round their coordinates.
const SLACK: f64 = 0.01;

/// The even planes of centres along one axis.
struct Planes {
    first: f64,
    side: f64,
    count: usize,
}

impl Planes {
    /// `side` is the blocks' where it is known, and otherwise the least gap between centres.
    fn of(centres: &[[f64; 3]], axis: usize, side: Option<f64>) -> Option<Self> {
        let planes = distinct(centres.iter().map(|centre| centre[axis]));
        let (first, span) = (planes[0], planes[planes.len() - 1] - planes[0]);
        // Gaps far below a millimetre are rounding.
        let gaps = || planes.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-6);
        let least = side.or(gaps().reduce(f64::min)).filter(|&side| side > 0.0)?;
        let steps: f64 = gaps().map(|gap| (gap / least).round()).sum();
        let side = side.unwrap_or(span / steps);
        let is_even =
            planes.iter().map(|at| (at - first) / side).all(|n| (n - n.round()).abs() < SLACK);
        (is_even && steps < 1e6).then_some(Self { first, side, count: steps as usize + 1 })
    }

    fn index(&self, centre: f64) -> usize {
        (((centre - self.first) / self.side).round() as usize).min(self.count - 1)
    }
}

/// The blocks around these centres. `sides` holds, for each axis, every block's side or none.
///
/// Equal blocks become cells of a mesh, which is quicker to sum and whose inner edges cancel.
pub(super) fn geometry(
    table: &Table<'_>,
    centres: &[[f64; 3]],
    sides: [Vec<f64>; 3],
) -> Result<Geometry> {
    let planes = [0, 1, 2].map(|axis| {
        let side = sides[axis].first().copied();
        let are_equal = sides[axis].iter().all(|&other| Some(other) == side);
        Planes::of(centres, axis, side).filter(|_| are_equal)
    });
    let unknown = |axis: usize| {
        table.error(format!(
            "the blocks have centres but no sides, and their {} is not spaced as equal blocks are; add \
             columns dx, dy and dz",
            AXES[axis]
        ))
    };
    let open: Vec<usize> = (0..3).filter(|&axis| sides[axis].is_empty()).collect();
    let [Some(east), Some(north), Some(up)] = planes else {
        if let Some(&axis) = open.iter().find(|&&axis| planes[axis].is_none()).or(open.first()) {
            return Err(unknown(axis));
        }
        return listed(centres, |block, axis| sides[axis][block]);
    };
    let planes = [east, north, up];
    let strides = [1, planes[0].count, planes[0].count * planes[1].count];
    let cell = |centre: &[f64; 3]| (0..3).map(|a| strides[a] * planes[a].index(centre[a])).sum();
    let cells: Vec<usize> = centres.iter().map(cell).collect();
    let mut sorted = cells.clone();
    sorted.sort_unstable();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        let [x, y, z] = centres[cells.iter().position(|&cell| cell == pair[0]).unwrap_or(0)];
        return Err(table.error(format!("two blocks have their centre at {x}, {y}, {z}")));
    }
    // Where blocks of several sizes are mixed, the least gap is no block's side, and few would touch.
    for &axis in &open {
        let touching =
            sorted.iter().filter(|&cell| sorted.binary_search(&(cell + strides[axis])).is_ok());
        if 10 * touching.count() < sorted.len() {
            return Err(unknown(axis));
        }
    }
    if !open.is_empty() {
        let [dx, dy, dz] = planes.each_ref().map(|planes| planes.side as f32);
        table.note(format_args!(
            "taking the rows as centres of blocks {dx} × {dy} × {dz} m in size"
        ));
    }
    let edges = planes.each_ref().map(|Planes { first, side, count }| {
        (0..=*count).map(|edge| first + (edge as f64 - 0.5) * side).collect()
    });
    // Methods that work on the whole mesh would waste their effort on a nearly empty one.
    let whole = strides[2] * planes[2].count;
    if whole > 8 * cells.len() {
        return listed(centres, |_, axis| planes[axis].side);
    }
    let geometry = Geometry::from(TensorMesh::new(edges)?);
    geometry.select(cells)
}

fn listed(centres: &[[f64; 3]], side: impl Fn(usize, usize) -> f64) -> Result<Geometry> {
    let prism = |(block, centre): (usize, &[f64; 3])| {
        Prism::new(std::array::from_fn(|at| {
            centre[at / 2] + (at as f64 % 2.0 - 0.5) * side(block, at / 2)
        }))
    };
    let prisms = centres.iter().enumerate().map(prism).collect::<Result<Vec<_>>>()?;
    Ok(prisms.into())
}
