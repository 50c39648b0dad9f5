//! Colour limits that a few extreme values cannot set.

/// The finite values in rising order: all of them, or an even sample of many.
fn sorted(values: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    // Odd, so that the sample does not keep to the same columns of a grid.
    let step = (values.len() / 50_000) | 1;
    let mut sample: Vec<f64> = values.step_by(step).filter(|value| value.is_finite()).collect();
    sample.sort_unstable_by(f64::total_cmp);
    sample
}

fn at(sorted: &[f64], share: f64) -> Option<f64> {
    Some(sorted[(share * sorted.len().checked_sub(1)? as f64).round() as usize])
}

/// The finite values' percentile at each of these shares.
pub(super) fn percentiles<const N: usize>(values: &[f64], shares: [f64; N]) -> Option<[f64; N]> {
    let sorted = sorted(values.iter().copied());
    (!sorted.is_empty()).then(|| shares.map(|share| at(&sorted, share).unwrap_or(0.0)))
}

/// The values' extent, but no further than a quarter beyond their 1st to 99th percentile. So a
/// smooth anomaly keeps its peak, and a blunder is cut off.
pub(super) fn colour_limits(values: &[f64]) -> Option<[f64; 2]> {
    let [least, low, high, greatest] = percentiles(values, [0.0, 0.01, 0.99, 1.0])?;
    let slack = if high > low { 0.25 * (high - low) } else { f64::INFINITY };
    Some([least.max(low - slack), greatest.min(high + slack)])
}

/// Whether enough of a range lies on each side of zero for white to stand for zero.
pub(super) fn is_signed([low, high]: [f64; 2]) -> bool {
    high.min(-low) > 0.2 * high.max(-low)
}

/// The colour limit for contrasts that each stand for an equal volume: the 99.5th percentile of
/// their size. A compact model's bodies may fill less than the rest, so the limit is also raised
/// until nine tenths of the mass lie within it.
pub(super) fn contrast_limit(contrasts: &[f64]) -> Option<f64> {
    let sizes = sorted(contrasts.iter().map(|contrast| contrast.abs()));
    let mut beyond = 0.1 * sizes.iter().sum::<f64>();
    let by_mass = sizes.iter().rev().find(|&size| {
        beyond -= size;
        beyond <= 0.0
    });
    Some(at(&sizes, 0.995)?.max(*by_mass?)).filter(|&limit| limit > 0.0)
}
