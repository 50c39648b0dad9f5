//! Filters in one dimension.

use std::f64::consts::PI;

use realfft::num_complex::Complex64;

use super::fft2::Fft2;
use crate::Result;
use crate::error::ensure;

/// The longest series, and the longest transform that an inverse filter may need to die away in.
const LONGEST: usize = 1 << 24;
const LONGEST_TAIL: usize = 1 << 20;
/// With no more taps than this, a convolution is summed directly, which rounds less.
const FEW_TAPS: usize = 128;

/// How to divide by a filter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Division {
    /// Long division, sample by sample. It needs a minimum-phase filter.
    Polynomial,
    /// Division of spectra, for any phase: the modulus is inverted and the phase negated.
    Spectral {
        /// Added to the filter's power, as a share of its peak, to tame weak frequencies.
        damping: f64,
    },
}

/// The outcome of [`inverse`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inverse {
    /// The inverse filter.
    pub taps: Vec<f64>,
    /// How many of the taps come before time zero: none for a minimum-phase filter.
    pub lead: usize,
}

fn check(what: &str, values: &[f64]) -> Result<()> {
    ensure!((1..=LONGEST).contains(&values.len()), "the {what} must have 1 to {LONGEST} numbers");
    ensure!(values.iter().all(|value| value.is_finite()), "the {what} must be finite numbers");
    Ok(())
}

fn finished(values: Vec<f64>) -> Result<Vec<f64>> {
    ensure!(values.iter().all(|value| value.is_finite()), "the result overflows");
    // Adding zero turns −0 into 0.
    Ok(values.into_iter().map(|value| value + 0.0).collect())
}

/// The whole convolution, which is `taps.len() - 1` samples longer than the series.
pub fn convolve(series: &[f64], taps: &[f64]) -> Result<Vec<f64>> {
    check("series", series)?;
    check("taps", taps)?;
    let length = series.len() + taps.len() - 1;
    if taps.len().min(series.len()) > FEW_TAPS {
        let fft = Fft2::new([length, 1]);
        return finished(apply(&fft, series, &fft.forward(taps, taps.len()), length));
    }
    let mut result = vec![0.0; length];
    for (delay, tap) in taps.iter().enumerate() {
        result[delay..].iter_mut().zip(series).for_each(|(sum, sample)| *sum += tap * sample);
    }
    finished(result)
}

/// The first `length` samples of the series that gives `series` when convolved with `taps`.
pub fn deconvolve(
    series: &[f64],
    taps: &[f64],
    length: usize,
    division: Division,
) -> Result<Vec<f64>> {
    check("series", series)?;
    check_divisor(taps, length)?;
    finished(match division {
        Division::Polynomial => long_division(series, taps, length)?,
        Division::Spectral { damping } => {
            let (fft, gains) = inverse_spectrum(taps, damping, series.len().max(length))?;
            apply(&fft, series, &gains, length)
        }
    })
}

/// `length` taps of the filter that undoes `taps`. Where it must also reach ahead in time, they are
/// the run that holds the most of its energy.
pub fn inverse(taps: &[f64], length: usize, division: Division) -> Result<Inverse> {
    check_divisor(taps, length)?;
    let damping = match division {
        Division::Spectral { damping } if damping != 0.0 || !is_minimum_phase(taps) => damping,
        _ => return Ok(Inverse { taps: deconvolve(&[1.0], taps, length, division)?, lead: 0 }),
    };
    let (fft, gains) = inverse_spectrum(taps, damping, length)?;
    let period = fft.size[0];
    let wrapped = apply(&fft, &[1.0], &gains, period);
    let at = |index: usize, lead: usize| wrapped[(period + index - lead) % period];
    let (mut gain, mut best) = (0.0, (0.0, 0));
    for lead in 1..period / 2 {
        gain += at(0, lead).powi(2) - at(length, lead).powi(2);
        if gain > best.0 {
            best = (gain, lead);
        }
    }
    Ok(Inverse {
        taps: finished((0..length).map(|index| at(index, best.1)).collect())?,
        lead: best.1,
    })
}

/// Removes the ringing 1, −α, α²... of a water layer, with the filter 1 + α·z^lag.
///
/// `alpha` is the sea floor's reflection coefficient, and `lag` the two-way time in samples:
/// 2·depth/velocity over the sample interval. A fraction of a sample is delayed in the spectrum.
pub fn dereverberate(series: &[f64], alpha: f64, lag: f64) -> Result<Vec<f64>> {
    check("series", series)?;
    ensure!(alpha.abs() <= 1.0, "a reflection coefficient ({alpha}) lies between -1 and 1");
    let count = series.len();
    ensure!(
        lag > 0.0 && lag < count as f64,
        "the lag ({lag} samples) must be above 0 and within the {count} samples"
    );
    let delayed = if (lag - lag.round()).abs() < 1e-9 {
        std::iter::repeat_n(0.0, lag.round() as usize).chain(series.iter().copied()).collect()
    } else {
        let fft = Fft2::new([4 * count, 1]);
        let phase =
            |entry: usize| -2.0 * PI * lag * (entry / fft.size[1]) as f64 / fft.size[0] as f64;
        let gains: Vec<_> =
            (0..fft.spectrum_length()).map(|entry| Complex64::cis(phase(entry))).collect();
        apply(&fft, series, &gains, count)
    };
    finished(series.iter().zip(delayed).map(|(sample, echo)| sample + alpha * echo).collect())
}

fn apply(fft: &Fft2, series: &[f64], gains: &[Complex64], length: usize) -> Vec<f64> {
    let mut spectrum = fft.forward(series, series.len());
    spectrum.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
    fft.inverse(&mut spectrum, [length, 1])
}

fn check_divisor(taps: &[f64], length: usize) -> Result<()> {
    check("taps", taps)?;
    ensure!(taps.iter().any(|&tap| tap != 0.0), "a filter of zeros has no inverse");
    ensure!((1..=LONGEST).contains(&length), "the length must be from 1 to {LONGEST}");
    Ok(())
}

/// The Schur-Cohn test that every root lies outside the unit circle.
fn is_minimum_phase(taps: &[f64]) -> bool {
    let mut taps = taps.to_vec();
    while let [first, .., last] = taps[..] {
        let reflection = last / first;
        if reflection.is_nan() || reflection.abs() >= 1.0 - 1e-12 {
            return false;
        }
        let reduced = taps
            .iter()
            .zip(taps[1..].iter().rev())
            .map(|(tap, mirror)| (tap - reflection * mirror) / first);
        taps = reduced.collect();
    }
    true
}

fn long_division(series: &[f64], taps: &[f64], length: usize) -> Result<Vec<f64>> {
    ensure!(
        is_minimum_phase(taps),
        "the filter is not minimum phase: its polynomial has a root on or inside the unit circle, \
         so the division does not converge; divide by the spectrum instead"
    );
    let mut quotient: Vec<f64> = Vec::with_capacity(length);
    for index in 0..length {
        let carried: f64 =
            taps[1..].iter().zip(quotient.iter().rev()).map(|(tap, term)| tap * term).sum();
        quotient.push((series.get(index).unwrap_or(&0.0) - carried) / taps[0]);
    }
    Ok(quotient)
}

/// The inverse filter's spectrum, on a transform so long that nothing wraps onto `samples` samples.
fn inverse_spectrum(taps: &[f64], damping: f64, samples: usize) -> Result<(Fft2, Vec<Complex64>)> {
    ensure!(damping >= 0.0 && damping.is_finite(), "the damping ({damping}) cannot be negative");
    let mut tail = 4 * taps.len() + 64;
    loop {
        let fft = Fft2::new([2 * (samples + tail), 1]);
        let spectrum = fft.forward(taps, taps.len());
        let peak = spectrum.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let invert = |value: &Complex64| {
            (value / peak).conj() / ((value / peak).norm_sqr() + damping) / peak
        };
        let gains: Vec<_> = spectrum.iter().map(invert).collect();
        let period = fft.size[0];
        let wrapped = apply(&fft, &[1.0], &gains, period);
        let total =
            |taps: &[f64]| taps.iter().map(|tap| tap.abs()).sum::<f64>() / taps.len() as f64;
        let farthest = &wrapped[period / 2 - tail / 2..period / 2 + tail / 2];
        if total(&wrapped).is_finite() && total(farthest) <= 1e-13 * total(&wrapped) * period as f64
        {
            return Ok((fft, gains));
        }
        ensure!(
            tail < LONGEST_TAIL,
            "the filter's spectrum is zero or nearly so at some frequency, so its inverse never dies \
             away; give a damping, such as 1e-4"
        );
        tail *= 4;
    }
}
