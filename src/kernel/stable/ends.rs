//! Tall columns as the difference of their ends.
//!
//! A downward derivative undoes the integral over height, and leaves a field of the top face minus
//! that of the bottom one. The faces are small, so their series converge right beside the column.

use super::series::Reach;
use crate::Field;

/// Up to this degree, one series of the whole column is cheaper than two of its ends.
pub(crate) const HIGHEST_WHOLE_DEGREE: usize = 3;

#[inline(always)]
pub(crate) fn is_column([east, north, up]: [f64; 3]) -> bool {
    up > 2.0 * east.max(north)
}

/// The fields of the ends that give `fields`, if all of them have a downward derivative.
pub(crate) fn fields(fields: &[Field]) -> Option<Vec<Field>> {
    let of_end = |field: &Field| match field {
        Field::Gz => Some(Field::Potential),
        Field::Gez => Some(Field::Ge),
        Field::Gnz => Some(Field::Gn),
        Field::Gzz => Some(Field::Gz),
        _ => None,
    };
    fields.iter().map(of_end).collect()
}

/// The tolerance for each end. Their difference magnifies it by distance over height, up to the
/// distance where the whole column's series takes over.
pub(crate) fn tolerance(fields: &[Field], tolerance: f64) -> f64 {
    let squares = Reach::new(Field::highest_order(fields), tolerance).squares([0.25, 0.25, 0.5]);
    tolerance / (2.0 * (1.0 + squares[HIGHEST_WHOLE_DEGREE].sqrt()))
}

/// How wide a group of stations that takes the ends may be, in heights of the column. The ends'
/// difference also magnifies their rounding, by about twice distance over height.
pub(crate) fn widest_group(tolerance: f64) -> f64 {
    0.1 * tolerance / f64::EPSILON
}
