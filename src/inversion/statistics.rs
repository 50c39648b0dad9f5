//! Order statistics, and random numbers that depend only on a seed and a label.

use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The lower of the two middle values, where their count is even.
pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The value below which this `share` of the `sorted` ones lie, by linear interpolation.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let place = share * last as f64;
    let (low, high) = (sorted[place as usize], sorted[last.min(place as usize + 1)]);
    low + place.fract() * (high - low)
}

pub(crate) fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(s, n), v| (s + v * v, n + 1.0));
    (sum / f64::max(count, 1.0)).sqrt()
}

/// Random numbers by label, and not in sequence, so that no thread or rank changes another's.
#[derive(Clone, Copy)]
pub(crate) struct Random(pub u64);

impl Random {
    /// Another source, independent of this one.
    pub(crate) fn branch(self, label: usize) -> Self {
        Self(xxh3_64_with_seed(&(label as u64).to_le_bytes(), self.0))
    }

    /// Between 0 and 1, and neither.
    pub(crate) fn uniform(self, label: usize) -> f64 {
        ((self.branch(label).0 >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// Standard normal, by the transform of Box and Muller (1958).
    pub(crate) fn normal(self, label: usize) -> f64 {
        let radius = (-2.0 * self.uniform(2 * label).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.uniform(2 * label + 1)).cos()
    }
}
