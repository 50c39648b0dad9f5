//! The part of a model that is worth showing: under the survey, without the padding.

use rayon::prelude::*;

use crate::{Mesh, Prism, Station};

/// `whole`, cut along east and north to a margin around `core`.
pub(super) fn around(whole: Prism, core: &Prism) -> Prism {
    let (span, mut window) = (core.sides()[core.longest_axis()], whole);
    for axis in 0..2 {
        let margin = (0.1 * span).max(0.25 * span - 0.5 * core.sides()[axis]);
        let low = whole.low[axis].max(core.low[axis] - margin);
        let high = whole.high[axis].min(core.high[axis] + margin);
        if low < high {
            (window.low[axis], window.high[axis]) = (low, high);
        }
    }
    window
}

/// Around the stations, or without any around the finest cells. `density` tells where the air is.
pub(super) fn of_mesh(mesh: &Mesh, density: &[f64], stations: Option<&[Station]>) -> Prism {
    let whole = mesh.extent();
    let core = stations.map_or_else(|| finest_cells(mesh), Station::extent);
    let mut window = around(whole, &core);
    window.high[2] = top_of_rock(mesh, density).unwrap_or(whole.high[2]);
    let span = core.sides()[core.longest_axis()];
    if span > 0.0 {
        let bottom = core.low[2].min(window.high[2]) - 0.6 * span;
        window.low[2] = whole.low[2].max(bottom);
    }
    window
}

fn top_of_rock(mesh: &Mesh, density: &[f64]) -> Option<f64> {
    let top = |cell: usize| mesh.prism(cell).high[2];
    match mesh {
        Mesh::Tensor(_) => density.iter().rposition(|value| !value.is_nan()).map(top),
        Mesh::Octree(_) => {
            let rock = (0..density.len()).into_par_iter().filter(|&cell| !density[cell].is_nan());
            rock.map(top).reduce_with(f64::max)
        }
    }
}

/// The box around the cells that are not padding.
fn finest_cells(mesh: &Mesh) -> Prism {
    match mesh {
        Mesh::Tensor(tensor) => {
            let mut core = mesh.extent();
            for (axis, edges) in tensor.edges().into_iter().enumerate() {
                let widths: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
                // Padding widens toward the edge, so it ends where the widths stop falling.
                let shrinks = |outer: f64, inner: f64| outer > 1.01 * inner;
                let first = widths.windows(2).take_while(|w| shrinks(w[0], w[1])).count();
                let rest = widths[first..].windows(2).rev();
                let last = widths.len() - rest.take_while(|w| shrinks(w[1], w[0])).count();
                if 4 * (last - first) >= widths.len() {
                    (core.low[axis], core.high[axis]) = (edges[first], edges[last]);
                }
            }
            core
        }
        Mesh::Octree(octree) => {
            let cells = octree.cells();
            let least = cells.iter().map(|cell| cell.size).min().unwrap_or(1);
            let finest = (0..cells.len()).filter(|&cell| cells[cell].size / 2 <= least);
            finest.map(|cell| octree.prism(cell)).fold(Prism::EMPTY, Prism::union)
        }
    }
}
