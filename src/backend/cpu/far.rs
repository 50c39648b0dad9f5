//! The series of one box at the groups of a tile that are far enough from it.

use fearless_simd::{Select, Simd, SimdBase};

use super::tile::Tile;
use crate::Field;
use crate::kernel::number::{LANES, Lanes, Number, Vector};
use crate::kernel::stable::series::{Reach, Series, View};
use crate::kernel::stable::tables::MAX_DEGREE;

/// The degree that each group of a tile needs; above `MAX_DEGREE` if it is too near.
pub(super) type Degrees = [u8; Tile::GROUPS];

/// Some groups of a tile, each with a degree.
pub(super) struct Selection {
    entries: [[u8; 2]; Tile::GROUPS + 1],
    count: usize,
}

impl Selection {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { entries: [[0; 2]; _], count: 0 }
    }

    /// Has no branch, because neighbouring groups often differ.
    #[inline(always)]
    pub(super) fn push_if(&mut self, wanted: bool, group: usize, degree: u8) {
        self.entries[self.count] = [group as u8, degree];
        self.count += usize::from(wanted);
    }

    #[inline(always)]
    pub(super) fn entries(&self) -> &[[u8; 2]] {
        &self.entries[..self.count]
    }
}

pub(super) struct Far {
    pub series: Series,
    reach: Reach,
    /// The current box's half-sides, and the least squared distance for each degree.
    half: [f64; 3],
    pub squares: [f64; MAX_DEGREE + 1],
    field_count: usize,
}

impl Far {
    pub(super) fn new(fields: &[Field], tolerance: f64) -> Self {
        let reach = Reach::new(Field::highest_order(fields), tolerance);
        Self {
            series: Series::new(fields),
            reach,
            half: [f64::NAN; 3],
            squares: [0.0; _],
            field_count: fields.len(),
        }
    }

    /// Turns to a box of these sides. Equal cells of a mesh keep what is already worked out.
    #[inline(always)]
    pub(super) fn start(&mut self, sides: [f64; 3]) {
        let half = [0.5 * sides[0], 0.5 * sides[1], 0.5 * sides[2]];
        if half != self.half {
            (self.half, self.squares) = (half, self.reach.squares(half));
            self.series.start(half);
        }
    }

    /// The degrees for the box whose low corner is `corner`.
    #[inline(always)]
    pub(super) fn degrees<S: Simd>(&self, simd: S, corner: [f64; 3], tile: &Tile) -> Degrees {
        let (zero, mut degrees) = (Vector::splat(simd, 0.0), [0; Tile::GROUPS]);
        for ([low, high], degrees) in tile.boxes.iter().zip(degrees.chunks_exact_mut(LANES)) {
            let (before, after) =
                (self.offsets(simd, low, corner), self.offsets(simd, high, corner));
            let square = squared_norm([
                before[0].max(-after[0]).max(zero),
                before[1].max(-after[1]).max(zero),
                before[2].max(-after[2]).max(zero),
            ]);
            // Adding to 2⁵² leaves the count in the low bits.
            let mut count = zero.constant((1_u64 << 52) as f64);
            for least in self.squares {
                count += square.simd_lt(least).select(zero.constant(1.0), zero);
            }
            for (degree, count) in degrees.iter_mut().zip(count.to_array()) {
                *degree = count.to_bits() as u8;
            }
        }
        degrees
    }

    /// Adds the field of `mass`, spread through the box at `corner`, at the selected groups.
    #[inline(never)]
    pub(super) fn add<S: Simd>(
        &mut self,
        simd: S,
        corner: [f64; 3],
        mass: f64,
        tile: &Tile,
        selection: &Selection,
        sums: &mut [Lanes],
    ) {
        let entries = selection.entries();
        let Some(highest) = entries.iter().map(|entry| entry[1]).max() else { return };
        simd.vectorize(
            #[inline(always)]
            || {
                self.series.extend(simd, highest.into());
                let mass = Vector::splat(simd, mass);
                // The next group's division and square root run while this group's polynomial does.
                let mut next =
                    inverses(self.offsets(simd, &tile.groups[usize::from(entries[0][0])], corner));
                for (index, &[group, degree]) in entries.iter().enumerate() {
                    let ((inverse_square, inverse), group) = (next, usize::from(group));
                    let following = entries.get(index + 1).map_or(group, |entry| entry[0].into());
                    next = inverses(self.offsets(simd, &tile.groups[following], corner));
                    let view = View::new(
                        self.offsets(simd, &tile.groups[group], corner),
                        inverse_square,
                        inverse,
                    );
                    for (field, sum) in
                        sums[group * self.field_count..][..self.field_count].iter_mut().enumerate()
                    {
                        sum.store(mass.mul_add(
                            self.series.evaluate(field, degree.into(), &view),
                            sum.load(simd),
                        ));
                    }
                }
            },
        );
    }

    /// Positions minus the box's centre. The centre itself would be rounded at a UTM northing.
    #[inline(always)]
    pub(super) fn offsets<S: Simd>(
        &self,
        simd: S,
        positions: &[Lanes; 3],
        corner: [f64; 3],
    ) -> [Vector<S>; 3] {
        [
            (positions[0].load(simd) - corner[0]) - self.half[0],
            (positions[1].load(simd) - corner[1]) - self.half[1],
            (positions[2].load(simd) - corner[2]) - self.half[2],
        ]
    }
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
