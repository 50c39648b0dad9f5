//! The two-dimensional Fourier transform of a stack of complex planes.

use std::f64::consts::TAU;

use crate::Result;
use crate::backend::gpu::device::Buffer;
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::numbers::split;
use crate::backend::gpu::shader::Shader;
use crate::backend::gpu::stream::Stream;

/// The least length of at least `count` that is 1, 3 or 9 times a power of two: a third more at most.
pub(in crate::backend::gpu) fn quick_length(count: usize) -> usize {
    [1, 3, 9]
        .map(|odd| odd * count.div_ceil(odd).next_power_of_two())
        .into_iter()
        .fold(usize::MAX, usize::min)
}

fn radices(length: usize) -> impl Iterator<Item = usize> {
    let mut rest = length;
    std::iter::from_fn(move || {
        [4, 2, 3]
            .into_iter()
            .find(|&radix| rest.is_multiple_of(radix))
            .inspect(|radix| rest /= radix)
    })
}

/// The passes over each point.
pub(in crate::backend::gpu) fn passes(size: [usize; 2]) -> usize {
    size.into_iter().flat_map(radices).count()
}

pub(super) struct Transform {
    /// Columns and rows.
    pub size: [usize; 2],
    twiddles: [Buffer; 2],
}

/// Planes in the first buffer, and a second for the passes to alternate with.
pub(super) struct Stack {
    pub buffers: [Buffer; 2],
    pub planes: usize,
}

impl Transform {
    pub(super) fn new(frame: &Frame, size: [usize; 2]) -> Result<Self> {
        let twiddles = |length: usize| {
            let parts = |value: f64| split(value).into_iter().take(frame.precision.words());
            let twiddle = |turn: usize| {
                let (sine, cosine) = (-TAU * turn as f64 / length as f64).sin_cos();
                parts(cosine).chain(parts(sine))
            };
            frame.device.upload(&(0..length).flat_map(twiddle).collect::<Vec<_>>())
        };
        Ok(Self { size, twiddles: [twiddles(size[0])?, twiddles(size[1])?] })
    }

    pub(super) fn points(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// Replaces planes by their spectra. Their rows from `rows` on count as zero.
    pub(super) fn forward(
        &self,
        stream: &mut Stream<'_>,
        frame: &Frame,
        stack: &mut Stack,
        rows: usize,
    ) -> Result<()> {
        self.along(stream, frame, stack, 0, [rows, self.size[0]], 1.0)?;
        self.along(stream, frame, stack, 1, [1, rows], 1.0)
    }

    /// Replaces spectra by the first `rows` of their planes, times the number of points.
    pub(super) fn inverse(
        &self,
        stream: &mut Stream<'_>,
        frame: &Frame,
        stack: &mut Stack,
        rows: usize,
    ) -> Result<()> {
        self.along(stream, frame, stack, 1, [1, self.size[1]], -1.0)?;
        self.along(stream, frame, stack, 0, [rows, self.size[0]], -1.0)
    }

    /// `runs` and `filled` are as in butterfly.wgsl.
    fn along(
        &self,
        stream: &mut Stream<'_>,
        frame: &Frame,
        stack: &mut Stack,
        axis: usize,
        [runs, filled]: [usize; 2],
        sign: f32,
    ) -> Result<()> {
        let (length, stride, mut done) = (self.size[axis], [1, self.size[0]][axis], 1);
        for radix in radices(length) {
            let [inputs, outputs] = &stack.buffers;
            let buffers =
                [("twiddles", &self.twiddles[axis]), ("inputs", inputs), ("outputs", outputs)];
            let filled = if done == 1 { filled } else { length };
            let parameters =
                [length, stride, done, filled, runs, self.points(), sign.to_bits() as usize]
                    .map(|word| word as u32);
            let invocations = 0..stack.planes * runs * stride * length / radix;
            let program = frame.program(Shader::Butterfly { radix });
            stream.launch(
                &program,
                &buffers,
                &parameters,
                invocations,
                radix as f64 * frame.costs.point(),
            )?;
            stack.buffers.swap(0, 1);
            done *= radix;
        }
        Ok(())
    }
}
