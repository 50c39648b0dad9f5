//! The two-dimensional Fourier transform of real, zero-padded grids.

use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

/// Rows are transposed this many at a time, so that whole cache lines move.
const STRIP: usize = 16;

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
        let mut spectrum = Vec::new();
        let fill =
            |row: usize, line: &mut [f64]| line.copy_from_slice(&values[row * width..][..width]);
        self.forward_into([width, values.len() / width], fill, &mut spectrum);
        spectrum
    }

    /// The same into a buffer that can be reused, for a grid whose rows `fill` writes.
    pub(crate) fn forward_into(
        &self,
        [width, height]: [usize; 2],
        fill: impl Fn(usize, &mut [f64]),
        spectrum: &mut Vec<Complex64>,
    ) {
        let (plan, rows) = (&self.along_rows.0, self.size[1]);
        spectrum.resize(self.spectrum_length(), Complex64::ZERO);
        let (mut input, mut scratch) = (plan.make_input_vec(), plan.make_scratch_vec());
        let mut outputs = vec![plan.make_output_vec(); STRIP.min(height)];
        for first in (0..height).step_by(STRIP) {
            let outputs = &mut outputs[..STRIP.min(height - first)];
            for (row, output) in (first..).zip(&mut *outputs) {
                fill(row, &mut input[..width]);
                input[width..].fill(0.0);
                plan.process_with_scratch(&mut input, output, &mut scratch)
                    .expect("buffers come from the plan");
            }
            for (index, column) in spectrum.chunks_exact_mut(rows).enumerate() {
                column[first..].iter_mut().zip(&*outputs).for_each(|(to, from)| *to = from[index]);
            }
        }
        let plan = &self.along_columns.0;
        let mut scratch = vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
        for column in spectrum.chunks_exact_mut(rows) {
            column[height..].fill(Complex64::ZERO);
            plan.process_with_scratch(column, &mut scratch);
        }
    }

    /// The first `width` columns of the first `height` rows of the grid that has this spectrum,
    /// which is spent.
    pub(crate) fn inverse(
        &self,
        spectrum: &mut [Complex64],
        [width, height]: [usize; 2],
    ) -> Vec<f64> {
        let (plan, rows) = (&self.along_rows.1, self.size[1]);
        self.along_columns.1.process(spectrum);
        let (mut output, mut scratch) = (plan.make_output_vec(), plan.make_scratch_vec());
        let mut inputs = vec![plan.make_input_vec(); STRIP.min(height)];
        let scale = 1.0 / (self.size[0] * rows) as f64;
        let mut values = Vec::with_capacity(width * height);
        for first in (0..height).step_by(STRIP) {
            let inputs = &mut inputs[..STRIP.min(height - first)];
            for (index, column) in spectrum.chunks_exact(rows).enumerate() {
                inputs.iter_mut().zip(&column[first..]).for_each(|(to, from)| to[index] = *from);
            }
            for input in inputs {
                // Only rounding can have made these complex.
                (input[0].im, input[self.size[0] / 2].im) = (0.0, 0.0);
                plan.process_with_scratch(input, &mut output, &mut scratch)
                    .expect("buffers come from the plan");
                values.extend(output[..width].iter().map(|value| value * scale));
            }
        }
        values
    }
}
