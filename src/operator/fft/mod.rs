//! The FFT method: when it applies, what it costs, and the work that it gives the backend.

mod lattice;

use super::problem::{Estimate, Problem};
use crate::backend::{Convolution, ConvolutionPrices, PairSum};
use crate::{Monitor, Prism, Result};
pub(super) use lattice::Lattice;

fn prices(problem: &Problem<'_>, lattice: &Lattice) -> ConvolutionPrices {
    let cells = problem.geometry.cell_count();
    let layers = problem.geometry.tensor_mesh().map_or(0, |mesh| mesh.shape()[2]).min(cells);
    problem.backend.0.convolution_prices(lattice.offsets(), layers, cells, problem.fields)
}

fn keeps_responses(problem: &Problem<'_>, prices: &ConvolutionPrices) -> bool {
    problem.products > 1
        && prices.layer_bytes + prices.response_bytes + prices.other_bytes <= problem.memory
}

pub(super) fn estimate(problem: &Problem<'_>, lattice: &Lattice) -> Estimate {
    let prices @ ConvolutionPrices { responses, product, .. } = prices(problem, lattice);
    let memory = prices.layer_bytes + prices.other_bytes;
    if keeps_responses(problem, &prices) {
        Estimate { set_up: responses, product, memory: memory + prices.response_bytes }
    } else {
        Estimate { set_up: 0.0, product: responses + product, memory }
    }
}

pub(super) fn prepare(
    problem: &Problem<'_>,
    lattice: Lattice,
    monitor: &dyn Monitor,
) -> Result<Box<dyn PairSum>> {
    let mesh = problem.geometry.tensor_mesh().expect("a lattice comes from a tensor mesh");
    let [east, north] = lattice.spacing;
    let cell = |level: &[f64]| Prism { low: [0.0, 0.0, level[0]], high: [east, north, level[1]] };
    let (prices, spare) =
        (prices(problem, &lattice), problem.memory - estimate(problem, &lattice).memory);
    let convolution = Convolution {
        geometry: problem.geometry.clone(),
        layers: mesh.edges()[2].windows(2).map(cell).collect(),
        axes: [0, 1].map(|axis| lattice.axis(axis)),
        cells: lattice.cells,
        nodes: lattice.nodes,
        places: lattice.places,
        upward: lattice.upward,
        fields: problem.fields.to_vec(),
        tolerance: problem.tolerance,
        keeps_responses: keeps_responses(problem, &prices),
        layers_in_hand: ((spare / prices.layer_bytes) as usize).saturating_add(1),
    };
    problem.backend.0.convolve(convolution, monitor)
}
