//! One cell's field at every offset between a cell and a node.

use super::{Lattice, Spectrum};
use crate::backend::{Block, Interactions};
use crate::filter::fft2::Fft2;
use crate::{Backend, Field, Prism, Result, Station};

/// The backend takes about this many offsets at once, so that its copies stay in the cache.
pub(super) const BAND: usize = 1 << 16;

pub(super) struct Offsets {
    axes: [Axis; 2],
    upward: f64,
}

/// The offsets along one axis. Of two that mirror each other about the cell, one is computed.
struct Axis {
    /// Those to compute, from the cell's west or south side.
    positions: Vec<f64>,
    /// Each offset's place among them, and whether it is the mirror image.
    places: Vec<(usize, bool)>,
}

impl Axis {
    fn new(lattice: &Lattice, axis: usize) -> Self {
        let ((whole, rest), spacing) = (lattice.start[axis], lattice.spacing[axis]);
        let first = whole - (lattice.cells[axis] - 1) as f64;
        // Only nodes over the cells' centres or sides have images on the lattice.
        let halves = [-1.0, 0.0, 1.0].into_iter().find(|halves| 2.0 * rest == halves * spacing);
        let mut this = Self { positions: Vec::new(), places: Vec::new() };
        for index in (0..lattice.offsets()[axis]).map(|index| index as f64) {
            let image = halves.map(|halves| 1.0 - halves - 2.0 * first - index);
            if let Some(image) = image.filter(|image| (0.0..index).contains(image)) {
                this.places.push((this.places[image as usize].0, true));
            } else {
                this.places.push((this.positions.len(), false));
                this.positions.push((first + index) * spacing + rest);
            }
        }
        this
    }
}

impl Offsets {
    pub(super) fn new(lattice: &Lattice) -> Self {
        Self { axes: [0, 1].map(|axis| Axis::new(lattice, axis)), upward: lattice.upward }
    }

    /// Fills `spectra` with that of each field of `cell`, at unit density. `bands` is scratch space.
    pub(super) fn transform(
        &self,
        cell: Prism,
        (backend, fields): (&Backend, &[Field]),
        fft: &Fft2,
        bands: &mut Vec<Vec<f64>>,
        spectra: &mut Vec<Spectrum>,
    ) -> Result<()> {
        let [east, north] = &self.axes;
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
            let sum = backend.0.prepare(Interactions {
                geometry: vec![cell].into(),
                stations,
                fields: fields.to_vec(),
                tolerance: backend.kind().accuracy(),
                // One block spares the backend from sorting a grid.
                blocks: Some(vec![Block { cells: 0..1, stations: vec![every] }]),
            })?;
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
