//! Each layer of a regular mesh as a convolution with one cell's response.

mod lattice;

use std::borrow::Cow;

use rayon::prelude::*;
use realfft::num_complex::Complex64;

use super::direct::slowness;
use super::problem::{Estimate, Problem};
use crate::backend::{Block, Interactions, PairSum};
use crate::filter::fft2::Fft2;
use crate::monitor::Progress;
use crate::{Backend, Field, Geometry, Monitor, Prism, Result, Station};
pub(super) use lattice::Lattice;

type Spectrum = Vec<Complex64>;

pub(super) struct FftSum {
    lattice: Lattice,
    fft: Fft2,
    geometry: Geometry,
    layers: Vec<Layer>,
    /// A station at every offset from a cell at the origin.
    offsets: Vec<Station>,
    fields: Vec<Field>,
    backend: Backend,
    /// The layers in hand at once.
    wave: usize,
}

struct Layer {
    cell: Prism,
    members: Vec<usize>,
    /// One for each field, unless they are computed anew for each product.
    responses: Option<Vec<Spectrum>>,
}

/// The bytes of one layer in hand, of all layers' responses, and of everything else.
fn memory(problem: &Problem<'_>, lattice: &Lattice) -> (f64, f64, f64) {
    let (nodes, fields) = (
        lattice.offsets().map(|count| count as f64).iter().product::<f64>(),
        problem.fields.len() as f64,
    );
    let rest = 8.0 * problem.geometry.cell_count() as f64 + nodes * (24.0 + 9.0 * fields);
    (nodes * (64.0 + 34.0 * fields), 9.0 * nodes * fields * layer_count(problem), rest)
}

fn layer_count(problem: &Problem<'_>) -> f64 {
    problem
        .geometry
        .tensor_mesh()
        .map_or(0, |mesh| mesh.shape()[2])
        .min(problem.geometry.cell_count()) as f64
}

fn keeps_responses(problem: &Problem<'_>, lattice: &Lattice) -> bool {
    let (one, all, rest) = memory(problem, lattice);
    problem.products > 1 && one + all + rest <= problem.memory
}

pub(super) fn estimate(problem: &Problem<'_>, lattice: &Lattice) -> Estimate {
    let nodes: f64 = lattice.offsets().map(|count| count as f64).iter().product();
    let (fields, layers) = (problem.fields.len() as f64, layer_count(problem));
    let responses = layers * (nodes * (50.0 + (25.0 + 10.0 * slowness(problem)) * fields) + 1e5);
    let product = (layers + fields) * nodes * (14.0 + 5.0 * fields)
        + 25.0 * problem.geometry.cell_count() as f64;
    let (one, all, rest) = memory(problem, lattice);
    if keeps_responses(problem, lattice) {
        Estimate { set_up: responses, product, memory: one + all + rest }
    } else {
        Estimate { set_up: 0.0, product: responses + product, memory: one + rest }
    }
}

impl FftSum {
    pub(super) fn new(
        problem: &Problem<'_>,
        lattice: Lattice,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let geometry = problem.geometry.clone();
        let levels = geometry.tensor_mesh().expect("a lattice comes from a tensor mesh").edges()[2];
        let [east, north] = lattice.spacing;
        let empty = |level: &[f64]| Layer {
            cell: Prism { low: [0.0, 0.0, level[0]], high: [east, north, level[1]] },
            members: Vec::new(),
            responses: None,
        };
        let mut layers: Vec<_> = levels.windows(2).map(empty).collect();
        for cell in 0..geometry.cell_count() {
            layers[geometry.original_index(cell) / (lattice.cells[0] * lattice.cells[1])]
                .members
                .push(cell);
        }
        layers.retain(|layer| !layer.members.is_empty());

        let [columns, rows] = lattice.offsets();
        let along = |axis: usize, index: usize| {
            let (whole, rest) = lattice.start[axis];
            (whole + index as f64 - (lattice.cells[axis] - 1) as f64) * lattice.spacing[axis] + rest
        };
        let offset =
            |node| Station::new(along(0, node % columns), along(1, node / columns), lattice.upward);
        let offsets = (0..columns * rows).map(offset).collect();
        let spare = problem.memory - estimate(problem, &lattice).memory;
        let wave = (1 + (spare / memory(problem, &lattice).0) as usize)
            .min(2 * rayon::current_num_threads());
        let keep = keeps_responses(problem, &lattice);
        let (fields, backend) = (problem.fields.to_vec(), problem.backend.clone());
        let mut sum = Self {
            lattice,
            fft: Fft2::new([columns, rows]),
            geometry,
            layers,
            offsets,
            fields,
            backend,
            wave,
        };
        if keep {
            let mut all = Vec::new();
            sum.each_layer(
                monitor,
                |layer| Ok(sum.responses(layer)?.into_owned()),
                |_, responses| all.push(responses),
            )?;
            sum.layers
                .iter_mut()
                .zip(all)
                .for_each(|(layer, responses)| layer.responses = Some(responses));
        }
        Ok(sum)
    }

    /// The spectrum of each field of one cell of unit density.
    fn responses<'a>(&self, layer: &'a Layer) -> Result<Cow<'a, [Spectrum]>> {
        if let Some(kept) = &layer.responses {
            return Ok(kept.into());
        }
        let every = 0..self.offsets.len();
        let mut values = vec![0.0; every.len() * self.fields.len()];
        let sum = self.backend.0.prepare(Interactions {
            geometry: vec![layer.cell].into(),
            stations: self.offsets.clone(),
            fields: self.fields.clone(),
            tolerance: self.backend.kind().accuracy(),
            // One block spares the backend from sorting a grid.
            blocks: Some(vec![Block { cells: 0..1, stations: vec![every] }]),
        })?;
        sum.forward(&[1.0], &mut values, &())?;
        let width = self.lattice.offsets()[0];
        Ok(values
            .chunks_exact(self.offsets.len())
            .map(|field| self.fft.forward(field, width))
            .collect())
    }

    /// Computes the layers in parallel, and gathers their results in order.
    fn each_layer<T: Send>(
        &self,
        monitor: &dyn Monitor,
        compute: impl Fn(&Layer) -> Result<T> + Sync,
        mut gather: impl FnMut(&Layer, T),
    ) -> Result<()> {
        let progress = Progress::new(monitor, self.layers.len() as u64);
        for layers in self.layers.chunks(self.wave) {
            let results: Vec<T> = layers.par_iter().map(&compute).collect::<Result<_>>()?;
            layers.iter().zip(results).for_each(|(layer, result)| gather(layer, result));
            progress.advance(layers.len() as u64)?;
        }
        Ok(())
    }

    /// A cell's place in its layer.
    fn place_of_cell(&self, cell: usize) -> usize {
        self.geometry.original_index(cell) % (self.lattice.cells[0] * self.lattice.cells[1])
    }

    /// Each station's place among the offsets: where the convolution has not wrapped round.
    fn places_of_stations(&self) -> impl Iterator<Item = usize> {
        let (Lattice { cells, nodes, places, .. }, width) =
            (&self.lattice, self.lattice.offsets()[0]);
        places.iter().map(move |node| {
            (node / nodes[0] + cells[1] - 1) * width + node % nodes[0] + cells[0] - 1
        })
    }
}

impl PairSum for FftSum {
    fn forward(&self, density: &[f64], data: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let [columns, rows] = self.lattice.cells;
        let mut totals = vec![vec![Complex64::ZERO; self.fft.spectrum_length()]; self.fields.len()];
        let compute = |layer: &Layer| {
            let mut grid = vec![0.0; columns * rows];
            layer.members.iter().for_each(|&cell| grid[self.place_of_cell(cell)] += density[cell]);
            let spectrum = self.fft.forward(&grid, columns);
            let times =
                |response: &Spectrum| response.iter().zip(&spectrum).map(|(a, b)| a * b).collect();
            Ok(self.responses(layer)?.iter().map(times).collect::<Vec<Spectrum>>())
        };
        self.each_layer(monitor, compute, |_, parts| {
            for (total, part) in totals.iter_mut().zip(parts) {
                total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
            }
        })?;
        data.par_chunks_exact_mut(self.lattice.places.len()).zip(totals).for_each(
            |(data, total)| {
                let grid = self.fft.inverse(total, self.lattice.offsets());
                data.iter_mut()
                    .zip(self.places_of_stations())
                    .for_each(|(datum, place)| *datum = grid[place]);
            },
        );
        Ok(())
    }

    fn adjoint(&self, data: &[f64], cells: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let transformed = |data: &[f64]| {
            let mut grid = vec![0.0; self.offsets.len()];
            self.places_of_stations().zip(data).for_each(|(place, datum)| grid[place] += datum);
            self.fft.forward(&grid, self.lattice.offsets()[0])
        };
        let spectra: Vec<_> =
            data.par_chunks_exact(self.lattice.places.len()).map(transformed).collect();
        let compute = |layer: &Layer| {
            let mut total = vec![Complex64::ZERO; self.fft.spectrum_length()];
            for (response, spectrum) in self.responses(layer)?.iter().zip(&spectra) {
                total
                    .iter_mut()
                    .zip(response.iter().zip(spectrum))
                    .for_each(|(total, (a, b))| *total += a.conj() * b);
            }
            Ok(self.fft.inverse(total, self.lattice.cells))
        };
        self.each_layer(monitor, compute, |layer, grid| {
            layer.members.iter().for_each(|&cell| cells[cell] = grid[self.place_of_cell(cell)]);
        })
    }
}
