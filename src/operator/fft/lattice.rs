//! Whether cells and stations share a lattice, and where they lie on it.

use crate::backend::Axis;
use crate::operator::problem::Problem;
use crate::{Field, Station, TensorMesh};

/// Equal horizontal cells under a level grid of stations with the same spacing.
pub(in crate::operator) struct Lattice {
    pub(super) spacing: [f64; 2],
    pub(super) cells: [usize; 2],
    /// The columns and rows of the smallest grid that holds the stations.
    pub(super) nodes: [usize; 2],
    /// The grid's first node from the mesh's south-west corner: whole cells, and the rest in metres.
    pub(super) start: [(f64, f64); 2],
    pub(super) upward: f64,
    /// Each station's node.
    pub(super) places: Vec<usize>,
    /// Whether moving everything onto the lattice keeps the tolerance. If not, the move is still no
    /// more than the rounding of the coordinates.
    pub(in crate::operator) keeps_tolerance: bool,
}

/// More nodes than this would not fit in any memory.
const NODE_LIMIT: f64 = 1e12;

impl Lattice {
    /// Finds the lattice, or says why there is none. There must be a station.
    pub(in crate::operator) fn find(problem: &Problem<'_>) -> Result<Self, String> {
        let mesh = problem.geometry.tensor_mesh().ok_or("the source is not a tensor mesh")?;
        let (edges, shape, stations) = (mesh.edges(), mesh.shape(), problem.stations);
        let spacing = [0, 1].map(|a| (edges[a][shape[a]] - edges[a][0]) / shape[a] as f64);
        let extent = Station::extent(stations);
        let start = [0, 1].map(|a| {
            let offset = extent.low[a] - edges[a][0];
            let whole = (offset / spacing[a]).round();
            (whole, offset - whole * spacing[a])
        });

        let corners =
            [0, 1].map(|a| [edges[a][0], edges[a][shape[a]], extent.low[a], extent.high[a]]);
        let largest =
            corners.as_flattened().iter().fold(0.0_f64, |largest, at| largest.max(at.abs()));
        let length = smooth_length(mesh, spacing, start, extent.low[2], problem.fields);
        let harmless = problem.tolerance * length;
        let allowed = harmless.max((4.0 * f64::EPSILON * largest).min(1e-7 * length));
        let mut worst = extent.high[2] - extent.low[2];
        if worst > allowed {
            let (low, high) = (extent.low[2], extent.high[2]);
            return Err(format!("the stations are not level: upward runs from {low} to {high} m"));
        }

        let mut steps = |axis: usize, from: f64, at: f64| {
            let count = ((at - from) / spacing[axis]).round();
            let miss = ((at - from) - count * spacing[axis]).abs();
            worst = worst.max(miss);
            (miss <= allowed).then_some(count)
        };
        for (axis, name) in ["easting", "northing"].into_iter().enumerate() {
            if !edges[axis]
                .iter()
                .zip(0..)
                .all(|(&edge, index)| steps(axis, edges[axis][0], edge) == Some(f64::from(index)))
            {
                return Err(format!("the cells' widths along {name} are not all equal"));
            }
        }
        let nodes = [0, 1].map(|a| (extent.sides()[a] / spacing[a]).round() + 1.0);
        if nodes[0] * nodes[1] > NODE_LIMIT {
            return Err("the stations are spread over too many cell widths".into());
        }
        let place = |(index, station): (usize, &Station)| {
            let [east, north] =
                [0, 1].map(|axis| steps(axis, extent.low[axis], station.position()[axis]));
            east.zip(north).map(|(east, north)| (north * nodes[0] + east) as usize).ok_or_else(|| {
                let [east, north] = spacing;
                format!("the stations are not on a grid with the cells' spacing of {east} × {north} m (see station {})", index + 1)
            })
        };
        let places = stations.iter().enumerate().map(place).collect::<Result<_, _>>()?;
        let (cells, nodes) = ([shape[0], shape[1]], nodes.map(|count| count as usize));
        Ok(Self {
            spacing,
            cells,
            nodes,
            start,
            upward: extent.low[2],
            places,
            keeps_tolerance: worst <= harmless,
        })
    }

    /// The offsets between a cell and a node along one axis.
    pub(super) fn axis(&self, axis: usize) -> Axis {
        let ((whole, rest), spacing) = (self.start[axis], self.spacing[axis]);
        let first = whole - (self.cells[axis] - 1) as f64;
        // Only nodes over the cells' centres or sides have images on the self.
        let halves = [-1.0, 0.0, 1.0].into_iter().find(|halves| 2.0 * rest == halves * spacing);
        let mut this = Axis { positions: Vec::new(), places: Vec::new() };
        for index in (0..self.offsets()[axis]).map(|index| index as f64) {
            let image = halves.map(|halves| 1.0 - halves - 2.0 * first - index);
            if let Some(image) = image.filter(|image| (0.0..index).contains(image)) {
                this.places.push((this.places[image as usize].0, true));
            } else {
                this.places.push((this.positions.len(), false));
                this.positions.push((first + index) * spacing + rest);
            }
        }
        this
    }

    /// The columns and rows of distinct offsets between a cell and a node.
    pub(super) fn offsets(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.cells[axis] + self.nodes[axis] - 1)
    }
}

/// A distance over which the fields change by less than their scale.
fn smooth_length(
    mesh: &TensorMesh,
    spacing: [f64; 2],
    start: [(f64, f64); 2],
    upward: f64,
    fields: &[Field],
) -> f64 {
    let levels = mesh.edges()[2];
    let outside = (upward - levels[levels.len() - 1]).max(levels[0] - upward).max(0.0);
    // The tensor changes quickly beside an edge; the other fields only over a cell.
    let beside = match Field::highest_order(fields) {
        2 => start[0].1.abs().min(start[1].1.abs()),
        _ => spacing[0].min(spacing[1]),
    };
    0.25 * outside.hypot(beside)
}
