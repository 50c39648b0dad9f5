//! A distant block as a lattice of point masses that have its moments.
//!
//! The kernel is in effect interpolated at Gauss nodes of the grid's own coordinates, as in the
//! black-box multipole method of Fong and Darve (2009). So the Earth's curvature and the map cost
//! nothing: they only move the points.

use fearless_simd::{Level, Simd};

use super::chart::{Chart, Sight};
use super::legendre::{gauss, to_nodes};
use super::lines::{add_line, total};
use super::moments::{Band, Cube, Demand, Moments, padded, widening};
use super::observer::{Observer, PAIRS, Sums};
use crate::kernel::number::{LANES, Lanes, Number, Vector, vectorized};
use crate::terrain::Earth;
use crate::terrain::map::Point;
use crate::terrain::shape::Interval;

/// A block serves the stations from which its nearness, across and over its relief, is below this.
/// Nearer, it would need more points than its four parts.
pub(super) const FARTHEST: f64 = 0.5;

/// Records of N numbers, eight to a vector. The spare lanes repeat the first record without its
/// last number, which is its mass.
#[derive(Default)]
pub(super) struct Records<const N: usize> {
    vectors: Vec<[Lanes; N]>,
    count: usize,
}

impl<const N: usize> Records<N> {
    #[inline]
    fn push(&mut self, record: [f64; N]) {
        if self.count.is_multiple_of(LANES) {
            let mut vector = [Lanes::default(); N];
            (0..N - 1).for_each(|index| vector[index] = Lanes([record[index]; LANES]));
            self.vectors.push(vector);
        }
        let (vector, lane) = (&mut self.vectors[self.count / LANES], self.count % LANES);
        (0..N).for_each(|index| vector[index].0[lane] = record[index]);
        self.count += 1;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn iter(&self) -> impl Iterator<Item = [f64; N]> {
        (0..self.count).map(|index| self.vectors[index / LANES].map(|lanes| lanes.0[index % LANES]))
    }
}

/// What stands in for a block.
#[derive(Default)]
pub(super) struct Proxy {
    /// A position and a mass.
    pub points: Records<4>,
    /// A foot, two heights and a mass for each metre: the plain rock under a tall block's relief.
    lines: Records<6>,
}

impl Proxy {
    /// For stations at least `demand.gap` away.
    pub fn new(moments: &Moments, chart: &Chart, earth: Earth, demand: Demand<'_>) -> Self {
        let mut bands: Vec<&Band> = moments.bands.iter().flatten().collect();
        let (rectangle, wanted) = (&moments.rectangle, demand.terms_across(&moments.rectangle));
        let [nx, ny] = [0, 1].map(|axis| wanted[axis].min(bands[0].cube.counts[axis]));
        let [xs, ys] = [(0, nx), (1, ny)].map(|(axis, count)| places(rectangle.side(axis), count));
        let lattice = Lattice { feet: chart.lattice(&xs, &ys), counts: [nx, ny], earth, demand };
        let mut proxy = Self::default();

        let heights = bands.iter().fold(Interval::EMPTY, |all, band| all.union(band.heights));
        if heights.half() <= FARTHEST * demand.gap {
            lattice.add_points(&mut proxy.points, &bands, heights);
            return proxy;
        }
        // Each band reaches down to its own lowest height, and lines carry on from there.
        bands.sort_by(|a, b| b.heights.low.total_cmp(&a.heights.low));
        let mut jumps = Cube::zeros([nx, ny, 1]);
        for (index, band) in bands.iter().enumerate() {
            lattice.add_points(&mut proxy.points, &[band], band.heights);
            jumps.add_transformed(demand.level, &band.cube, [to_nodes(nx), to_nodes(ny), &[1.0]]);
            let Some(next) = bands.get(index + 1) else { break };
            for (&([x, y, z], area), jump) in lattice.feet.iter().zip(lattice.plane(&jumps, 0)) {
                proxy.lines.push([x, y, z, next.heights.low, band.heights.low, area * jump]);
            }
        }
        proxy
    }

    pub fn size(&self) -> usize {
        self.points.count + self.lines.count
    }

    pub fn field(&self, level: Level, earth: Earth, observer: &Observer, order: usize) -> Sums {
        match order {
            2 => vectorized!(level, simd => self.sum::<_, true>(simd, earth, observer)),
            _ => vectorized!(level, simd => self.sum::<_, false>(simd, earth, observer)),
        }
    }

    #[inline(always)]
    fn sum<S: Simd, const TENSOR: bool>(&self, simd: S, earth: Earth, observer: &Observer) -> Sums {
        let zero = Lanes::default().load(simd);
        let (mut sums, at) = ([zero; 10], earth.raise(observer.foot, observer.height));
        for [x, y, z, mass] in &self.points.vectors {
            add_point::<_, TENSOR>(&mut sums, offsets(simd, [x, y, z], at), mass.load(simd));
        }
        let mut field = total::<S, TENSOR>(&sums).along(&observer.axes, if TENSOR { 2 } else { 1 });
        if self.lines.count > 0 {
            sums = [zero; 10];
            for [x, y, z, from, to, mass] in &self.lines.vectors {
                let ([x, y, z], mut foot) = (offsets(simd, [x, y, z], observer.foot), [zero; 3]);
                for (along, axis) in foot.iter_mut().zip(&observer.axes) {
                    *along = x * axis[0] + y * axis[1] + z * axis[2];
                }
                let (sight, ends) =
                    (Sight::new(foot, zero.constant(1.0)), [from.load(simd), to.load(simd)]);
                add_line::<_, TENSOR>(&mut sums, observer, sight, ends, mass.load(simd));
            }
            field += total::<S, TENSOR>(&sums);
        }
        field
    }
}

#[inline(always)]
fn offsets<S: Simd>(simd: S, [x, y, z]: [&Lanes; 3], from: Point) -> [Vector<S>; 3] {
    [x.load(simd) - from[0], y.load(simd) - from[1], z.load(simd) - from[2]]
}

#[inline(always)]
fn add_point<N: Number, const TENSOR: bool>(sums: &mut [N; 10], offset: [N; 3], mass: N) {
    let square = offset[0].mul_add(offset[0], offset[1].mul_add(offset[1], offset[2] * offset[2]));
    let inverse = mass.constant(1.0) / square.sqrt();
    let (potential, per_square) = (mass * inverse, inverse * inverse);
    let pull = potential * per_square;
    sums[0] = sums[0] + potential;
    for axis in 0..3 {
        sums[1 + axis] = pull.mul_add(offset[axis], sums[1 + axis]);
    }
    if TENSOR {
        let stretch = pull * per_square * 3.0;
        for (sum, [i, j]) in sums[Sums::TENSOR..].iter_mut().zip(PAIRS) {
            *sum =
                (stretch * offset[i]).mul_add(offset[j], if i == j { *sum - pull } else { *sum });
        }
    }
}

fn places(range: Interval, count: usize) -> Vec<f64> {
    gauss(count).iter().map(|(node, _)| range.middle() + range.half() * node).collect()
}

/// The verticals that a proxy's masses lie on.
struct Lattice<'a> {
    /// Each with the square metres to a square unit of the grid.
    feet: Vec<(Point, f64)>,
    counts: [usize; 2],
    earth: Earth,
    demand: Demand<'a>,
}

impl Lattice<'_> {
    fn plane<'a>(&self, cube: &'a Cube, index: usize) -> impl Iterator<Item = f64> + use<'a> {
        let [nx, ny] = self.counts;
        let rows = cube.values.chunks(padded(nx)).skip(index * ny).take(ny);
        rows.flat_map(move |row| row[..nx].iter().copied())
    }

    /// Adds the mass between the bottom of `heights` and each band's horizon.
    fn add_points(&self, points: &mut Records<4>, bands: &[&Band], heights: Interval) {
        if heights.half() <= 0.0 {
            return;
        }
        let ([nx, ny], nz) = (self.counts, self.demand.terms(heights.half() / self.demand.gap));
        let mut masses = Cube::zeros([nx, ny, nz]);
        for band in bands {
            let count = band.cube.counts[2].min(nz + 1);
            let surface = widening(band.heights, heights, nz + 1, count);
            // From −1 to z, the integral of Pₖ is (Pₖ₊₁ − Pₖ₋₁)/(2k + 1), and that of P₀ is P₁ + P₀.
            let mut by_z = vec![0.0; nz * count];
            for k in 0..nz {
                let (above, below) =
                    (&surface[(k + 1) * count..], &surface[k.max(1) * count - count..]);
                let (sign, scale) =
                    (if k == 0 { 1.0 } else { -1.0 }, heights.half() / (2 * k + 1) as f64);
                for (node, row) in by_z.chunks_mut(count).enumerate() {
                    let weight = scale * to_nodes(nz)[node * nz + k];
                    for ((entry, above), below) in row.iter_mut().zip(above).zip(below) {
                        *entry += weight * (above + sign * below);
                    }
                }
            }
            masses.add_transformed(
                self.demand.level,
                &band.cube,
                [to_nodes(nx), to_nodes(ny), &by_z],
            );
        }
        points.vectors.reserve((nx * ny * nz).div_ceil(LANES));
        for (index, height) in places(heights, nz).into_iter().enumerate() {
            let widening = (1.0 + self.earth.curvature() * height).powi(2);
            for (&(foot, area), mass) in self.feet.iter().zip(self.plane(&masses, index)) {
                let [x, y, z] = self.earth.raise(foot, height);
                points.push([x, y, z, mass * area * widening]);
            }
        }
    }
}
