//! A window of cells, in all layers, acting on stations in a window of nodes.

use std::sync::Arc;

use super::layers::Wave;
use super::responses::Offsets;
use super::transform::{Stack, Transform, passes};
use crate::Result;
use crate::backend::gpu::array::Array;
use crate::backend::gpu::device::Buffer;
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::numbers::HEADROOM;
use crate::backend::gpu::route::{Route, Spaced};
use crate::backend::gpu::shader::{Direction, Shader};
use crate::backend::gpu::stream::{Scratch, Stream};
use crate::backend::gpu::sum::Part;

/// What the patches of one convolution share.
pub(super) struct Layers {
    pub frame: Arc<Frame>,
    pub transform: Transform,
    pub waves: Vec<Wave>,
}

pub(in crate::backend::gpu) struct Patch {
    pub(super) layers: Arc<Layers>,
    /// The number of its window of cells, and that window's rows.
    pub(super) window: usize,
    pub(super) rows: usize,
    pub(super) offsets: Offsets,
    /// From each station to where the convolution has not wrapped round.
    pub(super) stations: Route,
    /// For each wave, unless they are computed in each product.
    pub(super) responses: Vec<Buffer>,
}

impl Layers {
    fn bytes(&self, planes: usize) -> usize {
        planes * self.transform.points() * 2 * self.frame.precision.bytes()
    }

    fn response_bytes(&self, wave: &Wave) -> usize {
        self.bytes(wave.planes.len() * self.frame.components.len())
    }

    fn zeros(
        &self,
        stream: &mut Stream<'_>,
        purpose: fn(bool) -> Scratch,
        planes: usize,
    ) -> Result<Stack> {
        let bytes = self.bytes(planes);
        Ok(Stack {
            buffers: [stream.zeroed(purpose(false), bytes)?, stream.scratch(purpose(true), bytes)?],
            planes,
        })
    }

    /// The operations that a plane takes on its way through a transform.
    fn plane_operations(&self) -> f64 {
        (self.transform.points() * (passes(self.transform.size) + 2)) as f64
            * self.frame.costs.point()
    }

    fn plane_count(&self) -> f64 {
        self.waves.iter().map(|wave| wave.planes.len() as f64).sum()
    }
}

impl Patch {
    pub(super) fn set_up(&self) -> f64 {
        let layers = &self.layers;
        layers.plane_count() * self.offsets.operations(&layers.frame, layers.plane_operations())
    }

    pub(super) fn keep_responses(&mut self, stream: &mut Stream<'_>) -> Result<()> {
        let Layers { frame, transform, waves } = &*self.layers;
        for wave in waves {
            let spectra = frame.device.zeros(self.layers.response_bytes(wave))?;
            self.offsets.transform(stream, frame, transform, &wave.planes, &spectra)?;
            self.responses.push(spectra);
        }
        Ok(())
    }

    /// Adds the product of a wave's responses and the spectra of one side to those of the other.
    fn multiply(
        &self,
        stream: &mut Stream<'_>,
        direction: Direction,
        number: usize,
        [layers, data]: [&Stack; 2],
    ) -> Result<()> {
        let Layers { frame, transform, waves } = &*self.layers;
        let responses = match self.responses.get(number) {
            Some(kept) => kept.clone(),
            None => {
                let spectra = stream.scratch(
                    Scratch::Responses(false),
                    self.layers.response_bytes(&waves[number]),
                )?;
                self.offsets.transform(
                    stream,
                    frame,
                    transform,
                    &waves[number].planes,
                    &spectra,
                )?;
                spectra
            }
        };
        let [inputs, outputs] = direction.orient([&layers.buffers[0], &data.buffers[0]]);
        let buffers = [("responses", &responses), ("inputs", inputs), ("outputs", outputs)];
        let (points, planes) = (transform.points(), layers.planes);
        let [terms, results] = direction.orient([planes, 1]);
        for component in 0..frame.components.len() {
            let parameters = [
                points,
                planes,
                component * points,
                component * planes * points,
                direction as usize,
            ];
            let (program, operations) =
                (frame.program(Shader::Multiply), terms as f64 * frame.costs.point());
            stream.launch(
                &program,
                &buffers,
                &parameters.map(|word| word as u32),
                0..results * points,
                operations,
            )?;
        }
        Ok(())
    }

    /// Moves each component between the stations' numbers and the real parts of its plane.
    fn route_data(
        &self,
        stream: &mut Stream<'_>,
        direction: Direction,
        stations: Spaced<'_>,
        data: &Stack,
        factor: f64,
    ) -> Result<()> {
        let Layers { frame, transform, .. } = &*self.layers;
        let planes = Spaced::packed(&data.buffers[0], frame.precision);
        (0..data.planes).try_for_each(|component| {
            let [items, places] = [
                stations.every(data.planes, component),
                planes.every(2, 2 * component * transform.points()),
            ];
            self.stations.add_spaced(stream, direction, &[items], places, factor)
        })
    }

    /// What undoes the transforms' factor, and gives the result its headroom.
    fn gain(&self) -> f64 {
        HEADROOM / self.layers.transform.points() as f64
    }
}

impl Part for Patch {
    fn forward(&self, stream: &mut Stream<'_>, density: &Array, sums: &Buffer) -> Result<()> {
        let Layers { frame, transform, waves } = &*self.layers;
        let mut data = self.layers.zeros(stream, Scratch::DataPlanes, frame.components.len())?;
        for (number, wave) in waves.iter().enumerate() {
            let mut stack = self.layers.zeros(stream, Scratch::LayerPlanes, wave.planes.len())?;
            let places = Spaced::packed(&stack.buffers[0], frame.precision);
            wave.routes[self.window].add(stream, Direction::Forward, density, places, 1.0)?;
            transform.forward(stream, frame, &mut stack, self.rows)?;
            self.multiply(stream, Direction::Forward, number, [&stack, &data])?;
        }
        transform.inverse(stream, frame, &mut data, transform.size[1])?;
        self.route_data(stream, Direction::Adjoint, Spaced::sums(sums), &data, self.gain())
    }

    fn adjoint(
        &self,
        stream: &mut Stream<'_>,
        weights: &Buffer,
        cells: &Array,
        factor: f64,
    ) -> Result<()> {
        let Layers { frame, transform, waves } = &*self.layers;
        let mut data = self.layers.zeros(stream, Scratch::DataPlanes, frame.components.len())?;
        self.route_data(stream, Direction::Forward, Spaced::weights(weights), &data, 1.0)?;
        transform.forward(stream, frame, &mut data, transform.size[1])?;
        for (number, wave) in waves.iter().enumerate() {
            let mut stack = self.layers.zeros(stream, Scratch::LayerPlanes, wave.planes.len())?;
            self.multiply(stream, Direction::Adjoint, number, [&stack, &data])?;
            transform.inverse(stream, frame, &mut stack, self.rows)?;
            let places = Spaced::packed(&stack.buffers[0], frame.precision);
            wave.routes[self.window].add(
                stream,
                Direction::Adjoint,
                cells,
                places,
                factor * self.gain(),
            )?;
        }
        Ok(())
    }

    fn operations(&self) -> f64 {
        let layers = &self.layers;
        let planes = layers.plane_count() + layers.frame.components.len() as f64;
        planes * layers.plane_operations()
            + if self.responses.is_empty() { self.set_up() } else { 0.0 }
    }
}
