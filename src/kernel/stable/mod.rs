//! The `stable` kernel: a homogeneous prism, accurate at every station.
//!
//! The textbook sum over eight corners loses (distance/size)³ of its precision, so each pair takes
//! the regime that suits it:
//!
//! | Where | Regime |
//! |---|---|
//! | A few lengths away or more | [`series`]: the multipole series, to the degree that the tolerance needs |
//! | Beside a tall column | [`ends`]: the series of its top minus that of its bottom |
//! | Near | [`closed`]: edge potentials and solid angles |
//! | Near a needle or plate | [`thin`]: exact along the long axes, Gauss-Legendre across the thin ones |
//! | Where doubles resolve none of these | [`closed`] in double-double |
//!
//! [`reference`] is the plain scalar version. Results are for unit density with G = 1.

pub(crate) mod closed;
mod derivatives;
pub(crate) mod ends;
mod parts;
pub(crate) mod series;
pub(crate) mod tables;
pub(crate) mod thin;

use fearless_simd::Level;

use super::number::{Wide, vectorized};
use crate::{Field, Prism};
pub(crate) use derivatives::{Derivatives, Needs};
pub(crate) use parts::Offsets;

/// Writes `fields` of one prism at one station to `values`, to an error/scale of about 1e-14.
pub(crate) fn reference(prism: &Prism, station: [f64; 3], fields: &[Field], values: &mut [f64]) {
    let half = prism.sides().map(|side| 0.5 * side);
    let from_centre: [f64; 3] = std::array::from_fn(|a| (station[a] - prism.low[a]) - half[a]);
    let square: f64 = from_centre.iter().map(|offset| offset * offset).sum();

    if square >= series::Reach::new(2, 1e-15).squares(half)[tables::MAX_DEGREE] {
        let mut series = series::Series::new(fields);
        series.start(half);
        vectorized!(Level::baseline(), simd => series.extend(simd, tables::MAX_DEGREE));
        let view = series::View::new(from_centre, square.recip(), square.sqrt().recip());
        for (index, value) in values.iter_mut().enumerate() {
            *value = prism.volume() * series.evaluate(index, tables::MAX_DEGREE, &view);
        }
    } else {
        let exact = |bounds: [f64; 3]| std::array::from_fn(|a| Wide::sum(bounds[a], -station[a]));
        let sides = std::array::from_fn(|a| Wide::sum(prism.high[a], -prism.low[a]));
        let offsets = Offsets::new(exact(prism.low), exact(prism.high), sides);
        let derivatives = closed::prism(&offsets, Needs::of(fields));
        for (&field, value) in fields.iter().zip(values) {
            *value = derivatives.field(field, &offsets).rounded();
        }
    }
}
