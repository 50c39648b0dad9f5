//! One prism at a tile of stations: the step that all CPU products are made of.

use fearless_simd::{Simd, SimdBase};

use super::far::{Far, Selection};
use super::near::{Near, Values};
use super::tile::Tile;
use crate::kernel::number::{Lanes, Number, Vector};
use crate::kernel::stable::ends;
use crate::kernel::stable::tables::MAX_DEGREE;
use crate::{Field, Prism};

/// The stable kernel for a set of fields and a tolerance, with its scratch space.
pub(super) struct Kernel {
    field_count: usize,
    whole: Far,
    /// The series of a column's top and bottom, if the fields are differences of theirs.
    ends: Option<Far>,
    widest_group: f64,
    near: Near,
}

impl Kernel {
    pub(super) fn new(fields: &[Field], tolerance: f64) -> Self {
        let ends = ends::fields(fields)
            .map(|of_ends| Far::new(&of_ends, ends::tolerance(fields, tolerance)));
        Self {
            field_count: fields.len(),
            whole: Far::new(fields, tolerance),
            ends,
            widest_group: ends::widest_group(tolerance),
            near: Near::new(fields, tolerance),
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
                let ends = self.ends.as_mut().filter(|_| ends::is_column(sides));
                let highest =
                    if ends.is_some() { ends::HIGHEST_WHOLE_DEGREE } else { MAX_DEGREE } as u8;
                self.whole.start(sides);
                let (mut far, mut rest) = (Selection::new(), Selection::new());
                for (group, &degree) in self.whole.degrees(simd, prism.low, tile)
                    [..tile.groups.len()]
                    .iter()
                    .enumerate()
                {
                    far.push_if(degree <= highest, group, degree);
                    rest.push_if(degree > highest, group, degree);
                }
                self.whole.add(simd, prism.low, weight * prism.volume(), tile, &far, sums);
                if rest.entries().is_empty() {
                    return;
                }
                if let Some(ends) = ends {
                    let widest = self.widest_group * sides[2];
                    rest = add_ends(simd, ends, prism, weight, tile, (&rest, widest), sums);
                }
                let (weight, mut values) = (Vector::splat(simd, weight), Values::default());
                for &[group, _] in rest.entries() {
                    let group = usize::from(group);
                    self.near.evaluate(
                        simd,
                        prism,
                        &tile.groups[group],
                        &mut self.whole,
                        &mut values,
                    );
                    for (sum, value) in
                        sums[group * self.field_count..][..self.field_count].iter_mut().zip(&values)
                    {
                        sum.store(weight.mul_add(value.load(simd), sum.load(simd)));
                    }
                }
            },
        );
    }
}

/// Adds the column's top minus its bottom, and returns the groups that are too near to either,
/// or wider than `widest`.
#[inline(always)]
fn add_ends<S: Simd>(
    simd: S,
    ends: &mut Far,
    prism: &Prism,
    weight: f64,
    tile: &Tile,
    (groups, widest): (&Selection, f64),
    sums: &mut [Lanes],
) -> Selection {
    let [east, north, _] = prism.sides();
    ends.start([east, north, 0.0]);
    let (bottom, top) = (prism.low, [prism.low[0], prism.low[1], prism.high[2]]);
    let (of_top, of_bottom) = (ends.degrees(simd, top, tile), ends.degrees(simd, bottom, tile));
    let (mut at_top, mut at_bottom, mut near) =
        (Selection::new(), Selection::new(), Selection::new());
    for &[group, degree] in groups.entries() {
        let group = usize::from(group);
        let clear = usize::from(of_top[group].max(of_bottom[group])) <= MAX_DEGREE
            && tile.widths[group] <= widest;
        at_top.push_if(clear, group, of_top[group]);
        at_bottom.push_if(clear, group, of_bottom[group]);
        near.push_if(!clear, group, degree);
    }
    ends.add(simd, top, weight * east * north, tile, &at_top, sums);
    ends.add(simd, bottom, -weight * east * north, tile, &at_bottom, sums);
    near
}
