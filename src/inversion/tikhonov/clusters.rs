//! The cells lumped into a few point masses: small ones near the stations, large ones far away.

use rayon::prelude::*;

use super::prior::Variances;
use crate::operator::mpi::Team;
use crate::space::{Expr, Pattern, Precision, Space, Vector};
use crate::{Geometry, Prism, Station};

/// Nested boxes. They depend on the stations and the mesh's extent only, so all members have the same.
pub(super) struct Boxes {
    nodes: Vec<Option<Split>>,
    /// The own cells, in rows that each lie in one smallest box.
    rows: Pattern,
    /// Each row's box, and a point in it.
    anchors: Vec<(usize, [f64; 3])>,
    /// For each entry: its cell's volume; its offset east, north and up from its row's anchor; and
    /// its mean squared distance from there.
    moments: [Vector; 5],
    origin: [f64; 3],
    unit: f64,
}

/// The lower half comes right after its parent.
#[derive(Clone, Copy)]
struct Split {
    at: f64,
    axis: u8,
    upper: u32,
    /// The centre of the whole box, and its squared diagonal.
    middle: [f64; 3],
    size: f64,
}

/// The cells of one box.
#[derive(Clone, Copy)]
pub(super) struct Cluster {
    /// The variance of their total mass.
    pub variance: f64,
    /// The same, without smoothness.
    pub local_variance: f64,
    pub centre: [f64; 3],
    /// Their mean squared distance from the centre.
    pub spread: f64,
}

impl Boxes {
    /// A cluster counts as a point beyond this many times its spread. At a sixth of it, the solver
    /// takes four times the steps.
    const FAR: f64 = 30.0;

    /// `finest` is the side below which a box is not split, and `unit` that of a typical cell.
    pub(super) fn new(
        space: &dyn Space,
        cells: &Geometry,
        extent: Prism,
        stations: &[Station],
        [finest, unit]: [f64; 2],
    ) -> Self {
        let points: Vec<_> = stations.iter().map(|s| Prism::point(s.position())).collect();
        let mut nodes = Vec::new();
        add_box(&mut nodes, extent, &points, finest);
        let leaf = |cell: usize| {
            let (centre, mut index) = (cells.prism(cell).centre(), 0);
            while let Some(Split { at, axis, upper, .. }) = nodes[index as usize] {
                index = if centre[usize::from(axis)] < at { index + 1 } else { upper };
            }
            index
        };
        let leaves: Vec<u32> = (0..cells.cell_count()).into_par_iter().map(leaf).collect();
        let mut members = vec![Vec::new(); nodes.len()];
        leaves.into_iter().zip(0..).for_each(|(leaf, cell)| members[leaf as usize].push(cell));

        let (mut starts, mut columns, mut anchors) = (vec![0], Vec::new(), Vec::new());
        let mut moments = [(); 5].map(|()| space.zeros(cells.cell_count(), Precision::Single));
        let mut batch = [const { Vec::new() }; 5];
        for (node, members) in members.into_iter().enumerate() {
            for row in members.chunks(Pattern::LONGEST_ROW) {
                let anchor = cells.prism(row[0] as usize).centre();
                for prism in row.iter().map(|&cell| cells.prism(cell as usize)) {
                    let [x, y, z] = std::array::from_fn(|k| (prism.centre()[k] - anchor[k]) / unit);
                    let own: f64 = prism.sides().iter().map(|s| (s / unit).powi(2) / 12.0).sum();
                    let values =
                        [prism.volume() / unit.powi(3), x, y, z, x * x + y * y + z * z + own];
                    batch.iter_mut().zip(values).for_each(|(batch, value)| batch.push(value));
                }
                anchors.push((node, anchor));
                columns.extend(row);
                starts.push(columns.len() as u32);
                if batch[0].len() > 1 << 16 || columns.len() == cells.cell_count() {
                    for (moment, batch) in moments.iter_mut().zip(&mut batch) {
                        space.write(moment, columns.len() - batch.len(), batch);
                        batch.clear();
                    }
                }
            }
        }
        Self {
            nodes,
            rows: space.pattern(starts, columns),
            anchors,
            moments,
            origin: extent.centre(),
            unit,
        }
    }

    /// A cluster for each box.
    pub(super) fn lump(&self, team: Team<'_>, variances: &Variances) -> Vec<Cluster> {
        let ([volume, x, y, z, square], space) = (&self.moments, team.space);
        let of_mass = |variance| Expr::Gather(variance, &self.rows.columns) * volume;
        let broad = space.evaluate(volume.length, Precision::Working, of_mass(&variances.broad));
        let [x, y, z, square] = [x, y, z, square].map(|moment| broad.at() * moment);
        let sums = [of_mass(&variances.local), broad.at(), x, y, z, square].map(|term| {
            let mut sums = space.zeros(self.anchors.len(), Precision::Working);
            space.sum_entries(&mut sums, &self.rows, &term);
            space.read(&sums, 0..self.anchors.len())
        });

        let mut moments = vec![[0.0; 6]; self.nodes.len()];
        let add = |sum: &mut [f64; 6], part: [f64; 6]| (0..6).for_each(|k| sum[k] += part[k]);
        for (row, (node, anchor)) in self.anchors.iter().enumerate() {
            let [local, total, x, y, z, square] = sums.each_ref().map(|sums| sums[row]);
            let [a, b, c] = std::array::from_fn(|k| (anchor[k] - self.origin[k]) / self.unit);
            let square = square + 2.0 * (a * x + b * y + c * z) + total * (a * a + b * b + c * c);
            add(
                &mut moments[*node],
                [local, total, x + a * total, y + b * total, z + c * total, square],
            );
        }
        team.add_up(moments.as_flattened_mut());
        for (index, split) in self.nodes.iter().enumerate().rev() {
            if let Some(split) = split {
                let halves = [moments[index + 1], moments[split.upper as usize]];
                halves.into_iter().for_each(|half| add(&mut moments[index], half));
            }
        }
        let cluster = |[local, total, rest @ ..]: [f64; 6]| {
            let [x, y, z, square] = rest.map(|moment| moment / total);
            Cluster {
                variance: total * self.unit.powi(6),
                local_variance: local * self.unit.powi(6),
                centre: std::array::from_fn(|axis| [x, y, z][axis] * self.unit + self.origin[axis]),
                spread: (square - (x * x + y * y + z * z)).max(1e-15 * square) * self.unit.powi(2),
            }
        };
        moments.into_iter().map(cluster).collect()
    }

    /// The fewest clusters that cover the mesh and look small from each of these stations, each
    /// with its squared distance from the nearest.
    ///
    /// Where the variances are `uneven`, a few cells can make a cluster look small, so a box near the
    /// stations is opened anyway.
    pub(super) fn seen_from(
        &self,
        clusters: &[Cluster],
        stations: &[[f64; 3]],
        is_uneven: bool,
    ) -> Vec<(Cluster, f64)> {
        let relative =
            |at: &[f64; 3]| [0, 1, 2].map(|k| ((at[k] - stations[0][k]) / self.unit) as f32);
        let tile = |tile: &[[f64; 3]]| {
            [0, 1, 2].map(|k| std::array::from_fn(|lane| relative(&tile[lane % tile.len()])[k]))
        };
        let tiles: Vec<Tile> = stations.chunks(LANES).map(tile).collect();
        let (mut pending, mut seen) = (vec![0], Vec::new());
        while let Some(index) = pending.pop() {
            let cluster = clusters[index];
            if cluster.variance <= 0.0 {
                continue;
            }
            let nearest =
                f64::from(nearest_square(&tiles, relative(&cluster.centre))) * self.unit.powi(2);
            let is_close = |split: Split| {
                f64::from(nearest_square(&tiles, relative(&split.middle))) * self.unit.powi(2)
                    < split.size
            };
            match self.nodes[index] {
                Some(split)
                    if nearest < Self::FAR * cluster.spread || (is_uneven && is_close(split)) =>
                {
                    pending.extend([index + 1, split.upper as usize]);
                }
                _ => seen.push((cluster, nearest)),
            }
        }
        seen
    }
}

const LANES: usize = 8;
/// The coordinates of some stations, axis by axis, so that their distances vectorise.
type Tile = [[f32; LANES]; 3];

fn nearest_square(tiles: &[Tile], point: [f32; 3]) -> f32 {
    let mut least = [f32::INFINITY; LANES];
    for [east, north, up] in tiles {
        for lane in 0..LANES {
            let square = (east[lane] - point[0]).powi(2)
                + (north[lane] - point[1]).powi(2)
                + (up[lane] - point[2]).powi(2);
            least[lane] = if square < least[lane] { square } else { least[lane] };
        }
    }
    least.into_iter().fold(f32::INFINITY, f32::min)
}

fn add_box(nodes: &mut Vec<Option<Split>>, bounds: Prism, stations: &[Prism], finest: f64) -> u32 {
    let (index, axis) = (nodes.len(), bounds.longest_axis());
    nodes.push(None);
    let side = bounds.sides()[axis];
    let is_near = |station: &Prism| station.squared_gap(&bounds, 3) < 0.5 * side * side;
    let near: Vec<_> = stations.iter().copied().filter(is_near).collect();
    if side > finest && !near.is_empty() {
        let (mut lower, mut upper, at) = (bounds, bounds, bounds.centre()[axis]);
        (lower.high[axis], upper.low[axis]) = (at, at);
        add_box(nodes, lower, &near, finest);
        let upper = add_box(nodes, upper, &near, finest);
        let (middle, size) = (bounds.centre(), bounds.sides().iter().map(|side| side * side).sum());
        nodes[index] = Some(Split { at, axis: axis as u8, upper, middle, size });
    }
    index as u32
}
