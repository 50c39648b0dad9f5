//! Convolution and deconvolution of series.

use std::f64::consts::PI;

use prismgrav::filter::{Division, convolve, deconvolve, dereverberate, inverse};

use super::{assert_close, noisy};

const SPECTRAL: Division = Division::Spectral { damping: 0.0 };

#[test]
fn two_boxes_make_a_triangle_whose_spectrum_is_a_squared_sinc() {
    // The wider box goes through the FFT.
    for width in [100, 1000] {
        let triangle = convolve(&vec![1.0; width], &vec![1.0; width]).unwrap();
        assert_close(
            &triangle,
            &(1..2 * width).map(|n| n.min(2 * width - n) as f64).collect::<Vec<_>>(),
            1e-9,
        );
        let (d, f) = (width as f64, 1.4 / width as f64);
        let terms = triangle
            .iter()
            .enumerate()
            .map(|(n, v)| v * (2.0 * PI * f * (n as f64 + 1.0 - d)).cos());
        assert_close(&[terms.sum::<f64>() / ((PI * f * d).sin() / (PI * f)).powi(2)], &[1.0], 1e-3);
    }
}

#[test]
fn a_minimum_phase_filter_inverts_alike_both_ways() {
    for division in [Division::Polynomial, SPECTRAL] {
        let undo = inverse(&[1.0, 0.2], 5, division).unwrap();
        assert_close(&undo.taps, &[1.0, -0.2, 0.04, -0.008, 0.0016], 1e-14);
        // This one takes thousands of samples to die away.
        assert_close(
            &inverse(&[1.0, -0.999], 3, division).unwrap().taps,
            &[1.0, 0.999, 0.998001],
            1e-9,
        );
    }
}

#[test]
fn other_phases_need_the_spectrum() {
    // The last has a root at 0.5, although its first tap outweighs its last.
    for taps in [&[1.0, 2.0][..], &[1.0, 1.0], &[0.0, 1.0], &[1.0, -2.1, 0.2]] {
        assert!(
            inverse(taps, 6, Division::Polynomial)
                .unwrap_err()
                .to_string()
                .contains("minimum phase")
        );
    }
    let undo = inverse(&[1.0, 2.0], 4, SPECTRAL).unwrap();
    assert_eq!(undo.lead, 4);
    assert_close(&undo.taps, &[-0.0625, 0.125, -0.25, 0.5], 1e-13);
    assert!(inverse(&[1.0, 1.0], 4, SPECTRAL).unwrap_err().to_string().contains("damping"));
    let damped = inverse(&[1.0, 1.0], 400, Division::Spectral { damping: 1e-4 }).unwrap();
    assert_close(&[convolve(&damped.taps, &[1.0, 1.0]).unwrap()[damped.lead]], &[1.0], 0.011);
}

#[test]
fn deconvolution_undoes_convolution() {
    let series = noisy(&[0.0; 300], 2.0, 5);
    for (taps, division) in [([2.0, -1.0, 0.3], Division::Polynomial), ([1.0, -2.1, 0.2], SPECTRAL)]
    {
        assert_close(
            &deconvolve(&convolve(&series, &taps).unwrap(), &taps, 300, division).unwrap(),
            &series,
            1e-11,
        );
    }
}

#[test]
fn ringing_is_removed_at_whole_and_fractional_lags() {
    for lag in [20.0, 13.4] {
        let pulse = |time: f64| (-((time - 30.0) / 4.0).powi(2)).exp();
        let echoes =
            |time: f64| (0..40).map(|n| (-0.6f64).powi(n) * pulse(time - lag * f64::from(n))).sum();
        let times = || (0..700).map(f64::from);
        let ringing: Vec<f64> = times().map(echoes).collect();
        assert_close(
            &dereverberate(&ringing, 0.6, lag).unwrap(),
            &times().map(pulse).collect::<Vec<_>>(),
            1e-7,
        );
    }
}
