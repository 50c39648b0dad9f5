//! One prism at a tile of stations: the loop that all CPU products are made of.

use fearless_simd::{Select, Simd, SimdBase};

use super::near::{Near, Values};
use super::tile::Tile;
use crate::kernel::number::{LANES, Lanes, Number, Vector};
use crate::kernel::stable::series::{Reach, Series, View};
use crate::kernel::stable::tables::MAX_DEGREE;
use crate::{Field, Prism};

/// The stable kernel for a set of fields and a tolerance, with its scratch space.
pub(super) struct Kernel {
    field_count: usize,
    reach: Reach,
    series: Series,
    near: Near,
    /// The degree that each group needs; above `MAX_DEGREE` for a near group.
    degrees: [u8; Tile::GROUPS],
}

impl Kernel {
    pub(super) fn new(fields: &[Field], tolerance: f64) -> Self {
        let order = Field::highest_order(fields);
        Self {
            field_count: fields.len(),
            reach: Reach::new(order, tolerance),
            series: Series::new(fields),
            near: Near::new(fields, order, tolerance),
            degrees: [0; Tile::GROUPS],
        }
    }

    /// Adds `weight` times the prism's field to `sums[group * fields + field]`.
    #[inline(never)]
    pub(super) fn add<S: Simd>(
        &mut self,
        simd: S,
        prism: &Prism,
        weight: f64,
        tile: &Tile,
        sums: &mut [Lanes],
    ) {
        if prism.volume() == 0.0 {
            return;
        }
        simd.vectorize(
            #[inline(always)]
            || {
                let sides = prism.sides();
                let half = [0.5 * sides[0], 0.5 * sides[1], 0.5 * sides[2]];
                let squares = self.reach.squares(half);
                self.series.start(half);
                let (highest, any_near) = self.choose_degrees(simd, prism, half, &squares, tile);
                if let Some(highest) = highest {
                    self.series.extend(simd, highest);
                    self.add_far(simd, prism, half, weight, tile, sums);
                }
                if any_near {
                    self.add_near(simd, prism, &squares, weight, tile, sums);
                }
            },
        );
    }

    /// Fills `degrees`. Returns the highest among far groups, and whether any group is near.
    #[inline(always)]
    fn choose_degrees<S: Simd>(
        &mut self,
        simd: S,
        prism: &Prism,
        half: [f64; 3],
        squares: &[f64; MAX_DEGREE + 1],
        tile: &Tile,
    ) -> (Option<usize>, bool) {
        let zero = Vector::splat(simd, 0.0);
        for ([low, high], degrees) in tile.boxes.iter().zip(self.degrees.chunks_exact_mut(LANES)) {
            let mut square = zero;
            for axis in 0..3 {
                let before = (low[axis].load(simd) - prism.low[axis]) - half[axis];
                let after = zero.constant(half[axis]) - (high[axis].load(simd) - prism.low[axis]);
                let gap = before.max(after).max(zero);
                square = gap.mul_add(gap, square);
            }
            // Adding to 2⁵² leaves the count in the low bits.
            let mut count = zero.constant((1_u64 << 52) as f64);
            for &least in squares {
                count += square.simd_lt(least).select(zero.constant(1.0), zero);
            }
            for (degree, count) in degrees.iter_mut().zip(count.to_array()) {
                *degree = count.to_bits() as u8;
            }
        }
        let mut present = 0_u32;
        for &degree in &self.degrees[..tile.groups.len()] {
            present |= 1 << degree;
        }
        let near = 1 << (MAX_DEGREE + 1);
        ((present & !near).checked_ilog2().map(|degree| degree as usize), present & near != 0)
    }

    #[inline(always)]
    fn add_far<S: Simd>(
        &self,
        simd: S,
        prism: &Prism,
        half: [f64; 3],
        weight: f64,
        tile: &Tile,
        sums: &mut [Lanes],
    ) {
        let mass = Vector::splat(simd, weight * prism.volume());
        let last = tile.groups.len() - 1;
        // The next group's division and square root run while this group's polynomial does.
        let mut next = inverses(from_centre(simd, &tile.groups[0], prism, half));
        for (group, sums) in sums.chunks_exact_mut(self.field_count).take(last + 1).enumerate() {
            let (inverse_square, inverse) = next;
            next = inverses(from_centre(simd, &tile.groups[last.min(group + 1)], prism, half));
            let degree = usize::from(self.degrees[group]);
            if degree > MAX_DEGREE {
                continue;
            }
            let offset = from_centre(simd, &tile.groups[group], prism, half);
            let view = View::new(offset, inverse_square, inverse);
            for (field, sum) in sums.iter_mut().enumerate() {
                sum.store(mass.mul_add(self.series.evaluate(field, degree, &view), sum.load(simd)));
            }
        }
    }

    #[inline(always)]
    fn add_near<S: Simd>(
        &mut self,
        simd: S,
        prism: &Prism,
        squares: &[f64; MAX_DEGREE + 1],
        weight: f64,
        tile: &Tile,
        sums: &mut [Lanes],
    ) {
        let weight = Vector::splat(simd, weight);
        let mut values = Values::default();
        let groups = tile.groups.iter().zip(sums.chunks_exact_mut(self.field_count));
        for ((stations, sums), &degree) in groups.zip(&self.degrees) {
            if usize::from(degree) > MAX_DEGREE {
                self.near.evaluate(simd, prism, stations, &mut self.series, squares, &mut values);
                for (sum, value) in sums.iter_mut().zip(&values) {
                    sum.store(weight.mul_add(value.load(simd), sum.load(simd)));
                }
            }
        }
    }
}

/// The stations minus the prism's centre. The centre itself would be rounded at a UTM northing.
#[inline(always)]
pub(super) fn from_centre<S: Simd>(
    simd: S,
    stations: &[Lanes; 3],
    prism: &Prism,
    half: [f64; 3],
) -> [Vector<S>; 3] {
    [
        (stations[0].load(simd) - prism.low[0]) - half[0],
        (stations[1].load(simd) - prism.low[1]) - half[1],
        (stations[2].load(simd) - prism.low[2]) - half[2],
    ]
}

#[inline(always)]
pub(super) fn squared_norm<N: Number>([east, north, up]: [N; 3]) -> N {
    east.mul_add(east, north.mul_add(north, up * up))
}

/// 1/R² and 1/R.
#[inline(always)]
pub(super) fn inverses<N: Number>(offset: [N; 3]) -> (N, N) {
    let inverse_square = offset[0].constant(1.0) / squared_norm(offset);
    (inverse_square, inverse_square.sqrt())
}
