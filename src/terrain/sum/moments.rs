//! A block's mass as Legendre moments, in the grid's two coordinates and in height.
//!
//! Across each horizon the density jumps. A *band* holds ∫∫ jump · Pᵢ(x) Pⱼ(y) Pₖ(height) dx dy for
//! one horizon, with each variable scaled to the block. Keeping the horizons apart lets a block
//! that is much taller than wide be expanded over its relief alone.

use fearless_simd::{Level, Simd, SimdBase};

use super::accuracy::{Accuracy, nodes};
use super::chart::Scale;
use super::cubature::{Cubature, Integrand, Verdict};
use super::legendre::{BONNET, MOST_NODES, gauss, polynomials, shifted};
use super::near::degree;
use super::pyramid::Block;
use crate::kernel::number::{LANES, Number, Vector, vectorized};
use crate::terrain::land::sheet::Sheet;
use crate::terrain::land::slab::{Cutting, Horizon, Slab};
use crate::terrain::shape::{Interval, Rectangle, both, greater};

/// Numbers indexed by height, then y, then x. Rows are padded to whole vectors.
pub(super) struct Cube {
    pub counts: [usize; 3],
    pub values: Vec<f64>,
}

pub(super) fn padded(count: usize) -> usize {
    count.next_multiple_of(LANES)
}

impl Cube {
    pub fn zeros(counts: [usize; 3]) -> Self {
        Self { counts, values: vec![0.0; padded(counts[0]) * counts[1] * counts[2]] }
    }

    /// Adds `source` with a matrix applied along each axis. Each matrix has a row for each of our
    /// indices, and takes as many of the source's as it has columns.
    pub fn add_transformed(&mut self, level: Level, source: &Self, matrices: [&[f64]; 3]) {
        let [nx, ny, nz] = self.counts;
        let [mx, my, mz] = [0, 1, 2].map(|axis| matrices[axis].len() / self.counts[axis]);
        let (width, source_width) = (padded(nx), padded(source.counts[0]));
        let mut by_x = vec![0.0; mx * width];
        for (i, row) in matrices[0].chunks(mx).enumerate() {
            row.iter().enumerate().for_each(|(m, &entry)| by_x[m * width + i] = entry);
        }
        let (mut rows, mut planes) = (vec![0.0; my * width], vec![0.0; mz * ny * width]);
        let source_planes = source.values.chunks(source.counts[1] * source_width);
        vectorized!(level, simd => {
            for (from, plane) in source_planes.zip(planes.chunks_mut(ny * width)) {
                rows.fill(0.0);
                multiply(simd, &mut rows, from, source_width, &by_x, width);
                multiply(simd, plane, matrices[1], my, &rows, width);
            }
            multiply(simd, &mut self.values[..nz * ny * width], matrices[2], mz, &planes, ny * width);
        });
    }
}

/// `product` += `left` × `right`. The rows of `left` are `stride` apart, and the others `width` long.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    product: &mut [f64],
    left: &[f64],
    stride: usize,
    right: &[f64],
    width: usize,
) {
    let (right, vectors) = (right.as_chunks::<LANES>().0, width / LANES);
    let depth = right.len() / vectors;
    for (index, row) in product.as_chunks_mut::<LANES>().0.chunks_exact_mut(vectors).enumerate() {
        let factors = &left[index * stride..][..depth];
        for (column, place) in row.iter_mut().enumerate() {
            let mut sum = Vector::load_array_ref(simd, place);
            for (k, &factor) in factors.iter().enumerate() {
                let term = Vector::load_array_ref(simd, &right[k * vectors + column]);
                sum = Number::mul_add(term, Vector::splat(simd, factor), sum);
            }
            sum.store_array(place);
        }
    }
}

/// The matrix that takes `columns` moments over `part` to `rows` moments over `whole`.
pub(super) fn widening(part: Interval, whole: Interval, rows: usize, columns: usize) -> Vec<f64> {
    let per_half = per_half(whole);
    shifted(part.half() * per_half, (part.middle() - whole.middle()) * per_half, rows, columns)
}

fn per_half(range: Interval) -> f64 {
    if range.half() > 0.0 { range.half().recip() } else { 0.0 }
}

pub(super) struct Band {
    pub heights: Interval,
    pub cube: Cube,
}

pub(super) struct Moments {
    pub rectangle: Rectangle,
    pub bands: [Option<Band>; 3],
}

/// What moments are worked out for.
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub accuracy: &'a Accuracy,
    pub level: Level,
    pub scale: Scale,
    /// No station that uses them is nearer.
    pub gap: f64,
}

impl Demand<'_> {
    pub fn terms(&self, nearness: f64) -> usize {
        self.accuracy.terms(nearness).min(MOST_NODES - 1)
    }

    fn nearness(&self, half: [f64; 2], rise: f64) -> [f64; 2] {
        let span = self.scale.span(half);
        both(|axis| span.nearness(axis, rise, self.gap.powi(-2)))
    }

    pub fn terms_across(&self, rectangle: &Rectangle) -> [usize; 2] {
        self.nearness(rectangle.half(), 0.0).map(|nearness| self.terms(nearness))
    }
}

impl Moments {
    pub fn zeros(sheet: &Sheet, block: &Block, demand: Demand<'_>) -> Self {
        let rectangle = sheet.rectangle(block.start, block.end);
        let [nx, ny] = demand.terms_across(&rectangle);
        let band = |heights: Interval| {
            // A volume's moments take one more of its surface's.
            let nz =
                if heights.half() > 0.0 { demand.terms(heights.half() / demand.gap) } else { 0 };
            (!heights.is_empty()).then(|| Band { heights, cube: Cube::zeros([nx, ny, nz + 1]) })
        };
        Self { rectangle, bands: block.bands().map(band) }
    }

    pub fn add_child(&mut self, level: Level, child: &Self) {
        let mut across: Option<[Vec<f64>; 2]> = None;
        for (ours, theirs) in self.bands.iter_mut().zip(&child.bands) {
            let (Some(ours), Some(theirs)) = (ours, theirs) else { continue };
            let matrix = |axis: usize, part, whole| {
                let rows = ours.cube.counts[axis];
                widening(part, whole, rows, theirs.cube.counts[axis].min(rows))
            };
            let side = |axis| matrix(axis, child.rectangle.side(axis), self.rectangle.side(axis));
            let [by_x, by_y] = across.get_or_insert_with(|| [0, 1].map(side));
            let by_z = matrix(2, theirs.heights, ours.heights);
            ours.cube.add_transformed(level, &theirs.cube, [by_x, by_y, &by_z]);
        }
    }

    /// From the block's cells. The whole ones share one lattice of Gauss nodes.
    pub fn of_cells(sheet: &Sheet, block: &Block, demand: Demand<'_>) -> Self {
        let mut moments = Self::zeros(sheet, block, demand);
        let (origin, half) = (moments.rectangle.centre(), moments.rectangle.half());
        let edges = [0, 1].map(|axis| &sheet.axes[axis].edges[block.start[axis]..=block.end[axis]]);
        let counts = demand
            .nearness(block.widest_cell(sheet), block.rise)
            .map(|near| nodes(demand.terms(near), degree(sheet)));
        let [xs, ys] = [0, 1].map(|axis| {
            let in_cell = |cell: &[f64]| {
                let side = Interval { low: cell[0] - origin[axis], high: cell[1] - origin[axis] };
                let rule = gauss(counts[axis]).iter();
                rule.map(move |(node, weight)| {
                    (side.middle() + side.half() * node, side.half() * weight)
                })
            };
            edges[axis].windows(2).flat_map(in_cell).collect::<Vec<_>>()
        });

        let size = xs.len() * ys.len();
        let mut samples = moments.bands.each_ref().map(|band| match band {
            Some(band) => vec![[band.heights.middle(), 0.0]; size],
            None => Vec::new(),
        });
        let cubature = Cubature { accuracy: demand.accuracy, degree: degree(sheet) };
        let mut scattered = Scattered { moments: &mut moments, demand };
        for cell in block.cells() {
            sheet.for_each_slab(cell, Cutting { origin, ..Cutting::default() }, |slab| {
                if !slab.has_mass() {
                    return;
                } else if !slab.is_whole {
                    return cubature.integrate(&mut scattered, slab, &slab.rectangle, None);
                }
                let [i, j] = both(|axis| (cell[axis] - block.start[axis]) * counts[axis]);
                let (ground, datums) = samples.split_at_mut(1);
                let datum = &mut datums[slab.horizon as usize - 1];
                for (j, &(y, _)) in ys.iter().enumerate().skip(j).take(counts[1]) {
                    let first = j * xs.len() + i;
                    let places = ground[0][first..].iter_mut().zip(&mut datum[first..]);
                    for ((ground, datum), &(x, _)) in places.zip(&xs[i..i + counts[0]]) {
                        let density = slab.density.bilinear_at([x, y]);
                        *ground = [slab.ground.bilinear_at([x, y]), ground[1] + density];
                        *datum = [slab.datum.bilinear_at([x, y]), -density];
                    }
                }
            });
        }

        let [nx, ny] = demand.terms_across(&moments.rectangle);
        let (mut by_x, mut by_y) = (vec![0.0; xs.len() * padded(nx)], vec![0.0; ny * ys.len()]);
        for (row, &(x, weight)) in by_x.chunks_mut(padded(nx)).zip(&xs) {
            polynomials(x / half[0], &mut row[..nx]);
            row.iter_mut().for_each(|value| *value *= weight);
        }
        let mut column = [0.0; MOST_NODES];
        for (index, &(y, weight)) in ys.iter().enumerate() {
            polynomials(y / half[1], &mut column[..ny]);
            (0..ny).for_each(|j| by_y[j * ys.len() + index] = weight * column[j]);
        }
        for (band, samples) in moments.bands.iter_mut().zip(&samples) {
            let Some(band) = band else { continue };
            vectorized!(demand.level, simd => band.add_lattice(simd, samples, &by_x, &by_y));
        }
        moments
    }
}

impl Band {
    /// Adds a height and a jump at each node of a lattice. `by_x` has a row of weighted polynomials
    /// for each x, and `by_y` a column for each y.
    #[inline(always)]
    fn add_lattice<S: Simd>(&mut self, simd: S, samples: &[[f64; 2]], by_x: &[f64], by_y: &[f64]) {
        let ([nx, ny, _], middle, per_half) =
            (self.cube.counts, self.heights.middle(), per_half(self.heights));
        let (width, size) = (padded(nx), samples.len());
        let (columns, rows) = (by_x.len() / width, by_y.len() / ny);
        let mut scratch = vec![0.0; 3 * size + rows * width];
        let (heights, rest) = scratch.split_at_mut(size);
        let (mut current, rest) = rest.split_at_mut(size);
        let (mut before, sums) = rest.split_at_mut(size);
        for (index, &[height, jump]) in samples.iter().enumerate() {
            (heights[index], current[index]) = ((height - middle) * per_half, jump);
        }
        for (plane, (a, b)) in self.cube.values.chunks_mut(ny * width).zip(BONNET) {
            sums.fill(0.0);
            multiply(simd, sums, current, columns, by_x, width);
            multiply(simd, plane, by_y, rows, sums, width);
            for ((before, current), height) in before.iter_mut().zip(&*current).zip(&*heights) {
                *before = a * height * current - b * *before;
            }
            std::mem::swap(&mut before, &mut current);
        }
    }
}

/// Takes the nodes of the slabs that do not fill their cells, one by one.
struct Scattered<'a> {
    moments: &'a mut Moments,
    demand: Demand<'a>,
}

impl Integrand for Scattered<'_> {
    fn judge(&self, slab: &Slab<'_>, rectangle: &Rectangle) -> Verdict {
        let rises = [slab.ground, slab.datum].map(|surface| surface.survey(rectangle).1);
        let rise = rises.into_iter().flatten().fold(0.0, greater);
        Verdict::Smooth(self.demand.nearness(rectangle.half(), rise), 1.0)
    }

    fn add(&mut self, slab: &Slab<'_>, point: [f64; 2], weight: f64) {
        let (mass, half) =
            (weight * slab.density.bilinear_at(point), self.moments.rectangle.half());
        let faces = [(Horizon::Ground, slab.ground, mass), (slab.horizon, slab.datum, -mass)];
        let (mut by_x, mut by_y) = ([0.0; MOST_NODES.next_multiple_of(LANES)], [0.0; MOST_NODES]);
        let (mut by_z, mut factors) = ([0.0; MOST_NODES], [0.0; MOST_NODES]);
        for (face, (horizon, surface, jump)) in faces.into_iter().enumerate() {
            let Some(Band { heights, cube }) = &mut self.moments.bands[horizon as usize] else {
                return;
            };
            let ([nx, ny, nz], width) = (cube.counts, padded(cube.counts[0]));
            if face == 0 {
                polynomials(point[0] / half[0], &mut by_x[..nx]);
                polynomials(point[1] / half[1], &mut by_y[..ny]);
            }
            let height = (surface.bilinear_at(point) - heights.middle()) * per_half(*heights);
            polynomials(height, &mut by_z[..nz]);
            vectorized!(self.demand.level, simd => {
                for (plane, upward) in cube.values.chunks_mut(ny * width).zip(by_z) {
                    factors[..ny].iter_mut().zip(by_y).for_each(|(factor, north)| *factor = jump * upward * north);
                    multiply(simd, plane, &factors, 1, &by_x[..width], width);
                }
            });
        }
    }
}
