//! Each layer's response: one cell's field at every offset, computed and transformed on the device.

use std::ops::Range;

use super::transform::{Stack, Transform, passes};
use crate::Result;
use crate::backend::Convolution;
use crate::backend::gpu::cells::Cells;
use crate::backend::gpu::device::Buffer;
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::near::{Strips, TILE, strip_bytes};
use crate::backend::gpu::shader::Shader;
use crate::backend::gpu::stream::{Scratch, Stream};

/// The offsets between a window of cells and a window of nodes.
pub(super) struct Offsets {
    counts: [usize; 2],
    /// The columns and rows that are computed; the others are their mirror images.
    computed: [usize; 2],
    /// The grid of those, as entries.wgsl reads it.
    stations: Buffer,
    images: Buffer,
}

impl Offsets {
    /// For these of the whole lattice's offsets along each axis.
    pub(super) fn new(
        frame: &Frame,
        convolution: &Convolution,
        ranges: [Range<usize>; 2],
    ) -> Result<Self> {
        let (mut coordinates, mut images, mut computed) = (Vec::new(), Vec::new(), [0; 2]);
        for ((axis, range), count) in convolution.axes.iter().zip(&ranges).zip(&mut computed) {
            let places = &axis.places[range.clone()];
            let (first, last) =
                places.iter().fold((usize::MAX, 0), |(first, last), &(place, _)| {
                    (first.min(place), last.max(place))
                });
            *count = last + 1 - first;
            coordinates.extend(&axis.positions[first..=last]);
            images.extend(
                places
                    .iter()
                    .map(|&(place, mirrored)| 2 * (place - first) as u32 + u32::from(mirrored)),
            );
        }
        coordinates.push(convolution.upward);
        let rows: Vec<_> =
            coordinates.into_iter().map(|at| frame.unit.coordinate(at, 0.0)).collect();
        Ok(Self {
            counts: ranges.map(|range| range.len()),
            computed,
            stations: frame.device.upload(&rows)?,
            images: frame.device.upload(&images)?,
        })
    }

    /// The operations for the spectra of one plane's responses.
    pub(super) fn operations(&self, frame: &Frame, transform_operations: f64) -> f64 {
        let components = frame.components.len();
        (2 * self.computed[0] * self.computed[1]) as f64 * frame.costs.near_pair(components)
            + components as f64 * transform_operations
    }

    /// Overwrites `spectra` with a plane for each component and each of `planes`, which hold the
    /// cells of one or two layers.
    pub(super) fn transform(
        &self,
        stream: &mut Stream<'_>,
        frame: &Frame,
        transform: &Transform,
        planes: &[Cells],
        spectra: &Buffer,
    ) -> Result<()> {
        let (points, components) = (transform.points(), frame.components);
        let mut buffers =
            [spectra.clone(), stream.scratch(Scratch::Responses(true), spectra.bytes)?];
        // The passes alternate between the two, and the last must end in `spectra`.
        buffers.rotate_left(passes(transform.size) % 2);

        let row_count = (self.computed[0] * self.computed[1]).div_ceil(TILE);
        for (plane, cells) in planes.iter().enumerate() {
            let entries =
                stream.scratch(Scratch::Entries, row_count * cells.count * strip_bytes(frame))?;
            let (stations, rows) = (&self.stations, &self.images);
            Strips {
                frame,
                cells,
                stations,
                rows,
                row_count,
                width: cells.count,
                grid: self.computed,
            }
            .compute(stream, &entries)?;
            let named = [("images", &self.images), ("entries", &entries), ("outputs", &buffers[0])];
            for (component, orders) in components.orders().enumerate() {
                let start = (component * planes.len() + plane) * points;
                let ([columns, rows], [computed, _]) = (self.counts, self.computed);
                let counts = [
                    start,
                    transform.size[0],
                    columns,
                    rows,
                    computed,
                    cells.count,
                    component,
                    components.len(),
                ];
                let signs = [0, 1].map(|axis| (-1_f32).powi(orders[axis] as i32).to_bits());
                let parameters = [&counts.map(|count| count as u32)[..], &signs].concat();
                stream.launch(
                    &frame.program(Shader::Response),
                    &named,
                    &parameters,
                    0..points,
                    frame.costs.point(),
                )?;
            }
        }
        transform.forward(
            stream,
            frame,
            &mut Stack { buffers, planes: components.len() * planes.len() },
            self.counts[1],
        )
    }
}
