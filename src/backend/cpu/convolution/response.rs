//! One cell's field at every offset between a cell and a node.

use realfft::num_complex::Complex64;

use crate::backend::cpu::sum::CpuSum;
use crate::backend::{BackendKind, Block, Convolution, Interactions, PairSum};
use crate::filter::fft2::Fft2;
use crate::{Prism, Result, Station};

pub(super) type Spectrum = Vec<Complex64>;

/// About this many offsets are taken at once, so that their copies stay in the cache.
pub(in crate::backend::cpu) const BAND: usize = 1 << 16;

impl Convolution {
    /// Fills `spectra` with that of each field of `cell`, at unit density. `bands` is scratch space.
    pub(super) fn transform(
        &self,
        cell: Prism,
        level: fearless_simd::Level,
        fft: &Fft2,
        bands: &mut Vec<Vec<f64>>,
        spectra: &mut Vec<Spectrum>,
    ) -> Result<()> {
        let Self { axes: [east, north], fields, .. } = self;
        let (width, band_rows) = (east.positions.len(), BAND.div_ceil(east.positions.len()));
        bands.resize(north.positions.len().div_ceil(band_rows), Vec::new());
        for (rows, values) in north.positions.chunks(band_rows).zip(&mut *bands) {
            let mut stations = Vec::with_capacity(rows.len() * width);
            for &north in rows {
                stations
                    .extend(east.positions.iter().map(|&e| Station::new(e, north, self.upward)));
            }
            let every = 0..stations.len();
            values.resize(every.len() * fields.len(), 0.0);
            let sum = CpuSum::new(
                level,
                Interactions {
                    geometry: vec![cell].into(),
                    stations,
                    fields: fields.to_vec(),
                    tolerance: BackendKind::Cpu.accuracy(),
                    // One block spares the backend from sorting a grid.
                    blocks: Some(vec![Block { cells: 0..1, stations: vec![every] }]),
                },
            );
            sum.forward(&[1.0], values, &())?;
        }

        spectra.resize(fields.len(), Vec::new());
        for (index, (field, spectrum)) in fields.iter().zip(spectra).enumerate() {
            let is_odd = field.derivatives()[0].1.map(|count| count % 2 == 1);
            let sign = |axis: usize, mirrored| if mirrored && is_odd[axis] { -1.0 } else { 1.0 };
            let fill = |row: usize, line: &mut [f64]| {
                let (row, mirrored) = north.places[row];
                let (band, row_sign) = (&bands[row / band_rows], sign(1, mirrored));
                let values = &band[index * band.len() / fields.len() + row % band_rows * width..];
                for (value, &(column, mirrored)) in line.iter_mut().zip(&east.places) {
                    *value = values[column] * row_sign * sign(0, mirrored);
                }
            };
            fft.forward_into([east.places.len(), north.places.len()], fill, spectrum);
        }
        Ok(())
    }
}
