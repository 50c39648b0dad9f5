//! Layers that are transformed together, and the way from the caller's cells to their planes.

use std::ops::Range;

use crate::backend::Convolution;
use crate::backend::gpu::cells::{Cells, Members};
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::route::{Repeats, Route};
use crate::{Geometry, Result};

/// Columns and rows of cells or of nodes.
pub(super) type Window = [Range<usize>; 2];

/// Cuts a grid into windows of at most `most` columns and rows, row after row.
pub(super) fn windows(whole: [usize; 2], most: [usize; 2]) -> Vec<Window> {
    let along = |axis: usize| {
        (0..whole[axis])
            .step_by(most[axis])
            .map(move |first| first..whole[axis].min(first + most[axis]))
    };
    along(1).flat_map(|rows| along(0).map(move |columns| [columns, rows.clone()])).collect()
}

/// Which of those windows holds a place of the grid, and its column and row there.
pub(super) fn locate(place: usize, whole: [usize; 2], most: [usize; 2]) -> (usize, [usize; 2]) {
    let (column, row) = (place % whole[0], place / whole[0]);
    (
        row / most[1] * whole[0].div_ceil(most[0]) + column / most[0],
        [column % most[0], row % most[1]],
    )
}

/// A stack of planes, each of two layers or of the last.
pub(super) struct Wave {
    /// The cell of each layer.
    pub planes: Vec<Cells>,
    /// For each window of cells.
    pub routes: Vec<Route>,
}

/// The layers in use, `most_planes` at a time, for windows of `window` cells in planes of `size`.
pub(super) fn waves(
    frame: &Frame,
    convolution: &Convolution,
    [window, size]: [[usize; 2]; 2],
    most_planes: usize,
) -> Result<Vec<Wave>> {
    let Convolution { geometry, cells, layers, .. } = convolution;
    let (device, count, per_layer) = (&frame.device, geometry.cell_count(), cells[0] * cells[1]);
    let is_whole = count == per_layer * layers.len()
        && (0..count).all(|cell| geometry.original_index(cell) == cell);
    let mut is_used = vec![is_whole; layers.len()];
    if !is_whole {
        (0..count).for_each(|cell| is_used[geometry.original_index(cell) / per_layer] = true);
    }
    let used: Vec<_> = (0..layers.len() as u32).filter(|&layer| is_used[layer as usize]).collect();

    let of_layers = Geometry::from(layers.clone());
    let mut waves = Vec::new();
    for some in used.chunks(2 * most_planes) {
        let plane =
            |cells| Cells::new(frame, Members { geometry: &of_layers, cells, pieces: None });
        let items = [some[0] as usize * per_layer, some.len() * per_layer];
        let route =
            (is_whole && window == *cells).then(|| Route::of_layers(device, items, *cells, size));
        let routes = route.transpose()?.into_iter().flatten().collect();
        waves.push(Wave { planes: some.chunks(2).map(plane).collect::<Result<_>>()?, routes });
    }
    if waves.iter().all(|wave| !wave.routes.is_empty()) {
        return Ok(waves);
    }

    let mut ranks = vec![0; layers.len()];
    used.iter().enumerate().for_each(|(rank, &layer)| ranks[layer as usize] = rank);
    let mut lists = vec![vec![Vec::new(); windows(*cells, window).len()]; waves.len()];
    for cell in 0..count {
        let original = geometry.original_index(cell);
        let (rank, (number, [column, row])) =
            (ranks[original / per_layer], locate(original % per_layer, *cells, window));
        let point = (rank / 2 % most_planes * size[1] + row) * size[0] + column;
        lists[rank / 2 / most_planes][number].push([cell as u32, (2 * point + rank % 2) as u32]);
    }
    for (wave, lists) in waves.iter_mut().zip(lists) {
        let route = |list: Vec<[u32; 2]>| {
            Route::new(
                device,
                list.into_iter().map(|pair| pair.map(|number| number as usize)),
                Repeats::Places,
            )
        };
        wave.routes = lists.into_iter().map(route).collect::<Result<_>>()?;
    }
    Ok(waves)
}
