//! The covariance of the fields of independent, blurred point masses: most of the preconditioner's work.

use fearless_simd::{Level, Simd, SimdBase, SimdFloat};
use nalgebra::DMatrix;

use crate::Field;
use crate::kernel::number::{LANES, Lanes, Vector, vectorized};

/// The source of the potential `strength`/√(r² + `softening`).
#[derive(Clone, Copy)]
pub(crate) struct SoftMass {
    pub centre: [f64; 3],
    /// G times the standard deviation of its mass.
    pub strength: f64,
    pub softening: f64,
}

/// The masses whose fields are held at once, within the second cache.
const BATCH: usize = 128;

/// Its rows are the `fields` of the first position, then those of the second, and so on.
pub(crate) fn covariance_of(
    level: Level,
    masses: &[SoftMass],
    positions: &[[f64; 3]],
    fields: &[Field],
) -> DMatrix<f64> {
    let tile = |tile: &[[f64; 3]]| {
        [0, 1, 2].map(|k| Lanes(std::array::from_fn(|lane| tile[lane % tile.len()][k])))
    };
    let tiles: Vec<[Lanes; 3]> = positions.chunks(LANES).map(tile).collect();
    // A block is one field at one tile of positions.
    let blocks = tiles.len() * fields.len();
    let mut effects = vec![Lanes::default(); blocks * BATCH];
    let mut sums = vec![[Lanes::default(); LANES]; blocks * (blocks + 1) / 2];
    for masses in masses.chunks(BATCH) {
        vectorized!(level, simd => {
            for (block, effects) in effects.chunks_mut(BATCH).enumerate() {
                let (tile, field) = (&tiles[block / fields.len()], fields[block % fields.len()]);
                for (effect, mass) in effects.iter_mut().zip(masses) {
                    effect.store(field_of(simd, mass, field, tile));
                }
            }
            add_products(simd, &effects, masses.len(), &mut sums);
        });
    }
    let place = |row: usize| {
        let (position, field) = (row / fields.len(), row % fields.len());
        (position / LANES * fields.len() + field, position % LANES)
    };
    let places: Vec<_> = (0..positions.len() * fields.len()).map(place).collect();
    DMatrix::from_fn(places.len(), places.len(), |i, j| {
        let (later, earlier) = (places[i].max(places[j]), places[i].min(places[j]));
        sums[later.0 * (later.0 + 1) / 2 + earlier.0][earlier.1].0[later.1]
    })
}

/// Adds the products of each block's first `count` effects with those of every earlier block.
#[inline(always)]
fn add_products<S: Simd>(simd: S, effects: &[Lanes], count: usize, sums: &mut [[Lanes; LANES]]) {
    let mut sums = sums.iter_mut();
    for (block, rows) in effects.chunks(BATCH).enumerate() {
        for (columns, sum) in effects.chunks(BATCH).take(block + 1).zip(&mut sums) {
            let mut totals = [Vector::splat(simd, 0.0); LANES];
            for (row, column) in rows[..count].iter().zip(columns) {
                let row = row.load(simd);
                for (total, &value) in totals.iter_mut().zip(&column.0) {
                    *total = row.mul_add(Vector::splat(simd, value), *total);
                }
            }
            for (sum, total) in sum.iter_mut().zip(totals) {
                sum.store(sum.load(simd) + total);
            }
        }
    }
}

#[inline(always)]
fn field_of<S: Simd>(simd: S, mass: &SoftMass, field: Field, at: &[Lanes; 3]) -> Vector<S> {
    let east = Vector::splat(simd, mass.centre[0]) - at[0].load(simd);
    let north = Vector::splat(simd, mass.centre[1]) - at[1].load(simd);
    let down = at[2].load(simd) - mass.centre[2];
    let inverse_square =
        Vector::splat(simd, 1.0) / (east * east + north * north + down * down + mass.softening);
    let potential = inverse_square.sqrt() * mass.strength;
    let first = potential * inverse_square;
    let second = first * inverse_square * 3.0;
    match field {
        Field::Potential => potential,
        Field::Ge => east * first,
        Field::Gn => north * first,
        Field::Gz => down * first,
        Field::Gee => east * east * second - first,
        Field::Gnn => north * north * second - first,
        Field::Gzz => down * down * second - first,
        Field::Gen => east * north * second,
        Field::Gez => east * down * second,
        Field::Gnz => north * down * second,
        Field::Guv => (north * north - east * east) * second * 0.5,
    }
}
