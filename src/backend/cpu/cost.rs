//! What the kernel costs, in cycles of one AVX2 core. Plans come from these figures and never from
//! a clock, so the same input always takes the same method.

use super::tile::Tile;
use crate::kernel::number::LANES;
use crate::kernel::stable::ends;
use crate::kernel::stable::series::Reach;
use crate::kernel::stable::tables::{MAX_DEGREE, monomials};
use crate::{Field, Geometry, Station};

/// A typical distant pair, for one field.
pub(crate) const FAR_PAIR: f64 = 8.0;

/// The cycles that all threads run in a second.
pub(crate) fn cycle_rate() -> f64 {
    3e9 * rayon::current_num_threads() as f64
}

/// A pair in closed form. Fields share most of the work.
fn near_pair(fields: &[Field]) -> f64 {
    let alone = |field: &Field| [95.0, 42.0, 28.0][field.order()];
    fields.iter().map(alone).sum::<f64>().min(110.0 + 2.0 * fields.len() as f64)
}

/// A pair in the tree's near field: mostly a series of high degree, or two for a column's ends.
pub(crate) fn close_pair(geometry: &Geometry, fields: &[Field]) -> f64 {
    let cells = geometry.cell_count();
    let sample = (0..cells).step_by(cells / 61 + 1).map(|cell| geometry.prism(cell).sides());
    let (columns, all) = sample.fold((0.0, 0.0), |(columns, all), sides| {
        (columns + f64::from(u8::from(ends::is_column(sides))), all + 1.0)
    });
    let in_closed_form =
        if ends::fields(fields).is_some() { 0.1 } else { 0.1 + 0.9 * columns / f64::max(all, 1.0) };
    in_closed_form * near_pair(fields) + (1.0 - in_closed_form) * (4.0 + 8.0 * fields.len() as f64)
}

/// A whole direct sum, from the regimes of a sample of its pairs.
pub(crate) fn direct(
    geometry: &Geometry,
    stations: &[Station],
    fields: &[Field],
    tolerance: f64,
) -> f64 {
    const SAMPLE: usize = 509;
    let (cells, count) = (geometry.cell_count(), fields.len() as f64);
    if cells == 0 || stations.is_empty() {
        return 0.0;
    }
    let reach = Reach::new(Field::highest_order(fields), tolerance);
    let has_ends = ends::fields(fields).is_some();
    let pair = |index: usize| {
        // Two irrational steps cover the square of pairs evenly, whatever the order of the input.
        let pick =
            |step: f64, among: usize| ((index as f64 * step).fract() * among as f64) as usize;
        let prism = geometry.prism(pick(0.754877666, cells));
        let station = stations[pick(0.569840291, stations.len())].position();
        let square: f64 = prism.centre().iter().zip(station).map(|(a, b)| (a - b).powi(2)).sum();
        let squares = reach.squares(prism.sides().map(|side| 0.5 * side));
        match squares.iter().filter(|&&least| square < least).count() {
            degree
                if degree > ends::HIGHEST_WHOLE_DEGREE
                    && has_ends
                    && ends::is_column(prism.sides()) =>
            {
                7.0 + 9.0 * count
            }
            degree if degree > MAX_DEGREE => near_pair(fields),
            degree => 4.5 + count * (1.5 + 0.2 * (0..=degree).map(monomials).sum::<usize>() as f64),
        }
    };
    let mean = (0..SAMPLE).map(pair).sum::<f64>() / SAMPLE as f64;
    let groups = stations.len().div_ceil(LANES);
    let set_up = (120.0 + 80.0 * count) * groups.div_ceil(Tile::GROUPS) as f64;
    cells as f64 * (mean * (groups * LANES) as f64 + set_up) + 300.0 * stations.len() as f64
}
