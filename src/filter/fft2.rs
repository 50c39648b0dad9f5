//! The two-dimensional Fourier transform of real, zero-padded grids.

use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

/// Transforms of one padded size.
///
/// A spectrum is `spectrum[column * rows + row]`, with the `columns / 2 + 1` eastward wavenumbers
/// that are not redundant, and all northward ones in the usual wrapped order.
pub(crate) struct Fft2 {
    /// Columns and rows.
    pub size: [usize; 2],
    along_rows: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    along_columns: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
}

/// The least even length of at least `count` with no prime factor above 5.
pub(crate) fn quick_length(count: usize) -> usize {
    let smooth = |&length: &usize| {
        let without = |rest: usize, prime| {
            std::iter::successors(Some(rest), |rest| (rest % prime == 0).then(|| rest / prime))
                .last()
        };
        [2, 3, 5].into_iter().try_fold(length, without) == Some(1)
    };
    (count.max(1).next_multiple_of(2)..).step_by(2).find(smooth).expect("powers of two never end")
}

impl Fft2 {
    /// For at least this many columns and rows.
    pub(crate) fn new(least: [usize; 2]) -> Self {
        let size = least.map(quick_length);
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        Self {
            size,
            along_rows: (real.plan_fft_forward(size[0]), real.plan_fft_inverse(size[0])),
            along_columns: (complex.plan_fft_forward(size[1]), complex.plan_fft_inverse(size[1])),
        }
    }

    pub(crate) fn spectrum_length(&self) -> usize {
        (self.size[0] / 2 + 1) * self.size[1]
    }

    /// The spectrum of rows of `width` values, padded with zeros to the east and north.
    pub(crate) fn forward(&self, values: &[f64], width: usize) -> Vec<Complex64> {
        let (plan, rows) = (&self.along_rows.0, self.size[1]);
        let mut spectrum = vec![Complex64::ZERO; self.spectrum_length()];
        let (mut input, mut output, mut scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        for (row, values) in values.chunks_exact(width).enumerate() {
            input[..width].copy_from_slice(values);
            input[width..].fill(0.0);
            plan.process_with_scratch(&mut input, &mut output, &mut scratch)
                .expect("buffers come from the plan");
            spectrum[row..]
                .iter_mut()
                .step_by(rows)
                .zip(&output)
                .for_each(|(to, from)| *to = *from);
        }
        self.along_columns.0.process(&mut spectrum);
        spectrum
    }

    /// The first `width` columns of the first `height` rows of the grid that has this spectrum.
    pub(crate) fn inverse(
        &self,
        mut spectrum: Vec<Complex64>,
        [width, height]: [usize; 2],
    ) -> Vec<f64> {
        let (plan, rows) = (&self.along_rows.1, self.size[1]);
        self.along_columns.1.process(&mut spectrum);
        let (mut input, mut output, mut scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        let scale = 1.0 / (self.size[0] * rows) as f64;
        let mut values = Vec::with_capacity(width * height);
        for row in 0..height {
            input
                .iter_mut()
                .zip(spectrum[row..].iter().step_by(rows))
                .for_each(|(to, from)| *to = *from);
            // Only rounding can have made these complex.
            (input[0].im, input[self.size[0] / 2].im) = (0.0, 0.0);
            plan.process_with_scratch(&mut input, &mut output, &mut scratch)
                .expect("buffers come from the plan");
            values.extend(output[..width].iter().map(|value| value * scale));
        }
        values
    }
}
