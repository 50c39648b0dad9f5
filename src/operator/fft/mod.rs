//! Each layer of a regular mesh as a convolution with one cell's response.

mod lattice;
mod response;

use rayon::prelude::*;
use realfft::num_complex::Complex64;

use super::direct::slowness;
use super::problem::{Estimate, Problem};
use crate::backend::PairSum;
use crate::filter::fft2::Fft2;
use crate::monitor::Progress;
use crate::{Backend, Field, Geometry, Monitor, Prism, Result};
pub(super) use lattice::Lattice;
use response::Offsets;

type Spectrum = Vec<Complex64>;

pub(super) struct FftSum {
    lattice: Lattice,
    fft: Fft2,
    geometry: Geometry,
    layers: Vec<Layer>,
    offsets: Offsets,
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

/// The buffers of a layer in hand. They are reused, since fresh pages cost as much as the transforms.
#[derive(Clone, Default)]
struct Scratch {
    grid: Vec<f64>,
    spectrum: Spectrum,
    bands: Vec<Vec<f64>>,
    responses: Vec<Spectrum>,
}

impl Layer {
    fn responses<'a>(&'a self, computed: &'a [Spectrum]) -> &'a [Spectrum] {
        self.responses.as_deref().unwrap_or(computed)
    }
}

/// The bytes of one layer in hand, of all layers' responses, and of everything else.
fn memory(problem: &Problem<'_>, lattice: &Lattice) -> (f64, f64, f64) {
    let (nodes, fields) = (
        lattice.offsets().map(|count| count as f64).iter().product::<f64>(),
        problem.fields.len() as f64,
    );
    let band = nodes.min(response::BAND as f64) * (64.0 + 16.0 * fields);
    let rest = 8.0 * problem.geometry.cell_count() as f64 + 17.0 * nodes * fields;
    (band + 17.0 * nodes * (1.0 + fields), 9.0 * nodes * fields * layer_count(problem), rest)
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

        let spare = problem.memory - estimate(problem, &lattice).memory;
        let wave = (1 + (spare / memory(problem, &lattice).0) as usize)
            .min(2 * rayon::current_num_threads());
        let keep = keeps_responses(problem, &lattice);
        let (fields, backend) = (problem.fields.to_vec(), problem.backend.clone());
        let mut sum = Self {
            fft: Fft2::new(lattice.offsets()),
            offsets: Offsets::new(&lattice),
            lattice,
            geometry,
            layers,
            fields,
            backend,
            wave,
        };
        if keep {
            let mut all = Vec::new();
            let keep =
                |_: &Layer, scratch: &mut Scratch| all.push(std::mem::take(&mut scratch.responses));
            sum.each_layer(monitor, |_, _| (), keep)?;
            sum.layers
                .iter_mut()
                .zip(all)
                .for_each(|(layer, responses)| layer.responses = Some(responses));
        }
        Ok(sum)
    }

    /// Computes the layers in parallel, each after any responses that it lacks, and gathers their
    /// results in order.
    fn each_layer(
        &self,
        monitor: &dyn Monitor,
        compute: impl Fn(&Layer, &mut Scratch) + Sync,
        mut gather: impl FnMut(&Layer, &mut Scratch),
    ) -> Result<()> {
        let progress = Progress::new(monitor, self.layers.len() as u64);
        let mut scratches = vec![Scratch::default(); self.wave];
        let run = |(layer, scratch): (&Layer, &mut Scratch)| {
            if layer.responses.is_none() {
                let (kernel, Scratch { bands, responses, .. }) =
                    ((&self.backend, &*self.fields), &mut *scratch);
                self.offsets.transform(layer.cell, kernel, &self.fft, bands, responses)?;
            }
            compute(layer, scratch);
            Ok::<_, crate::Error>(())
        };
        for layers in self.layers.chunks(self.wave) {
            layers.par_iter().zip(&mut scratches).try_for_each(run)?;
            layers.iter().zip(&mut scratches).for_each(|(layer, scratch)| gather(layer, scratch));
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
        let compute = |layer: &Layer, Scratch { grid, spectrum, .. }: &mut Scratch| {
            grid.clear();
            grid.resize(columns * rows, 0.0);
            layer.members.iter().for_each(|&cell| grid[self.place_of_cell(cell)] += density[cell]);
            let fill = |row: usize, line: &mut [f64]| {
                line.copy_from_slice(&grid[row * columns..][..columns])
            };
            self.fft.forward_into([columns, rows], fill, spectrum);
        };
        self.each_layer(monitor, compute, |layer, scratch| {
            for (total, response) in totals.iter_mut().zip(layer.responses(&scratch.responses)) {
                let terms = (total, response, &scratch.spectrum).into_par_iter();
                terms.with_min_len(1 << 15).for_each(|(total, a, b)| *total += a * b);
            }
        })?;
        data.par_chunks_exact_mut(self.lattice.places.len()).zip(totals).for_each(
            |(data, mut total)| {
                let grid = self.fft.inverse(&mut total, self.lattice.offsets());
                data.iter_mut()
                    .zip(self.places_of_stations())
                    .for_each(|(datum, place)| *datum = grid[place]);
            },
        );
        Ok(())
    }

    fn adjoint(&self, data: &[f64], cells: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let transformed = |data: &[f64]| {
            let mut grid = vec![0.0; self.lattice.offsets().iter().product()];
            self.places_of_stations().zip(data).for_each(|(place, datum)| grid[place] += datum);
            self.fft.forward(&grid, self.lattice.offsets()[0])
        };
        let spectra: Vec<_> =
            data.par_chunks_exact(self.lattice.places.len()).map(transformed).collect();
        let compute =
            |layer: &Layer, Scratch { grid, spectrum: total, responses, .. }: &mut Scratch| {
                total.clear();
                total.resize(self.fft.spectrum_length(), Complex64::ZERO);
                for (response, spectrum) in layer.responses(responses).iter().zip(&spectra) {
                    total
                        .iter_mut()
                        .zip(response.iter().zip(spectrum))
                        .for_each(|(total, (a, b))| *total += a.conj() * b);
                }
                *grid = self.fft.inverse(total, self.lattice.cells);
            };
        self.each_layer(monitor, compute, |layer, Scratch { grid, .. }| {
            layer.members.iter().for_each(|&cell| cells[cell] = grid[self.place_of_cell(cell)]);
        })
    }
}
