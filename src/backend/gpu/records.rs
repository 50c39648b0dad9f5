//! Numbers as the shaders read them.

use std::num::NonZeroU64;

use bytemuck::Pod;
use rayon::prelude::*;
use wgpu::BufferBinding;

use super::device::Device;
use crate::kernel::stable::thin;
use crate::{Prism, Result, Station};

/// A `vec4<f32>`.
pub(super) type Row = [f32; 4];
pub(super) type BodyRecord = [Row; 6];
pub(super) type StationRecord = [Row; 3];

/// The most nodes in a Gauss-Legendre rule, as in bindings.wgsl.
pub(super) const MAX_NODES: usize = 8;

/// The most numbers that a kernel can be given.
pub(super) const MAX_PARAMETERS: usize = 16;

/// Three f32 that add up to `value` exactly.
///
/// So an offset on the device is the host's, down to its sign one ULP from a face. Two parts and a
/// local origin would lose that, and more in a model that is wide beside its smallest prism.
pub(super) fn split(value: f64) -> [f32; 3] {
    let hi = value as f32;
    let rest = value - f64::from(hi);
    let mid = rest as f32;
    [hi, mid, (rest - f64::from(mid)) as f32]
}

/// The value of two f32, from their bits.
pub(super) fn join(parts: [u32; 2]) -> f64 {
    f64::from(f32::from_bits(parts[0])) + f64::from(f32::from_bits(parts[1]))
}

/// A number in three parts, and one spare.
pub(super) fn row(value: f64, extra: f32) -> Row {
    let [hi, mid, lo] = split(value);
    [hi, mid, lo, extra]
}

/// The unit of length on the device: 2^n metres, so that converting to it is exact.
#[derive(Clone, Copy)]
pub(super) struct Unit(pub i32);

impl Unit {
    /// Among the bodies' sizes, so that their volumes fit f32, and large enough that the square of
    /// any coordinate up to `farthest` does.
    pub(super) fn fitting(sizes: impl Iterator<Item = f64>, farthest: f64) -> Self {
        let extremes = |(least, most): (f64, f64), size: f64| (least.min(size), most.max(size));
        let (least, most) = sizes.fold((f64::MAX, f64::MIN_POSITIVE), extremes);
        let (least, most) = (least.min(most).log2(), most.log2());
        Self((0.5 * (least + most)).max(most - 16.0).max(farthest.log2() - 56.0).max(-200.0) as i32)
    }

    pub(super) fn metres(self) -> f64 {
        f64::from_bits(((1023 + self.0) as u64) << 52)
    }

    fn coordinate(self, metres: f64, extra: f32) -> Row {
        // One that would underflow must stay on its side of a face at zero.
        let value = metres / self.metres();
        row(if metres == 0.0 { 0.0 } else { value.abs().max(1e-25).copysign(value) }, extra)
    }

    pub(super) fn station(self, position: [f64; 3]) -> StationRecord {
        position.map(|coordinate| self.coordinate(coordinate, 0.0))
    }

    pub(super) fn prism(self, prism: &Prism) -> BodyRecord {
        let metres = self.metres();
        let half = prism.sides().map(|side| split(0.5 * side / metres));
        let bounds = [prism.low, prism.high];
        std::array::from_fn(|at| self.coordinate(bounds[at / 3][at % 3], half[at % 3][at / 3]))
    }
}

/// The largest coordinate in a box, or 0 in an empty one.
pub(super) fn farthest(extent: &Prism) -> f64 {
    (0..3).map(|axis| extent.high[axis].max(-extent.low[axis])).fold(0.0, f64::max)
}

/// Uploads `Constants` of bindings.wgsl.
pub(super) fn constants(device: &Device, unit: i32, parameters: &[f64]) -> Result<wgpu::Buffer> {
    let mut rows: Vec<[u32; 4]> = vec![[unit.cast_unsigned(), 0, 0, 0]];
    for &(node, weight) in (1..=MAX_NODES).flat_map(thin::rule) {
        let (node, weight) = (split(node), split(weight));
        rows.push([node[0], node[1], weight[0], weight[1]].map(f32::to_bits));
    }
    let bytes = size_of::<Row>() * (rows.len() + MAX_PARAMETERS);
    rows.extend(parameters.iter().map(|&parameter| row(parameter, 0.0).map(f32::to_bits)));
    device.input(bytes, bytemuck::cast_slice(&rows))
}

pub(super) fn whole(buffer: &wgpu::Buffer) -> BufferBinding<'_> {
    buffer.as_entire_buffer_binding()
}

/// `bytes` of a buffer from `offset`, or as many as it has.
pub(super) fn part(buffer: &wgpu::Buffer, offset: usize, bytes: usize) -> BufferBinding<'_> {
    let offset = offset as u64;
    BufferBinding {
        buffer,
        offset,
        size: NonZeroU64::new((bytes as u64).min(buffer.size() - offset)),
    }
}

/// The largest power of two of records that fit in `bytes`.
pub(super) fn fitting(bytes: usize, record_bytes: usize) -> usize {
    1 << (bytes / record_bytes).ilog2()
}

/// An array on the device, in as many buffers as the adapter's limits call for.
pub(super) struct Paged {
    pages: Vec<wgpu::Buffer>,
    /// Records in a page: a power of two.
    pub page: usize,
    record_bytes: usize,
}

impl Paged {
    /// Uploads `count` records, each of `width` items. `item` takes a record and a place in it.
    pub(super) fn new<T: Pod + Send>(
        device: &Device,
        count: usize,
        width: usize,
        item: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<Self> {
        let record_bytes = width * size_of::<T>();
        let page = fitting(device.limits.buffer_bytes, record_bytes);
        // A uniform binding must be as long as the shader declares it.
        let window = fitting(device.limits.uniform_bytes, record_bytes);
        let upload = |first: usize| {
            let records = page.min(count - first);
            let items = (0..records * width).into_par_iter().with_min_len(1 << 12);
            let items: Vec<T> = items.map(|at| item(first + at / width, at % width)).collect();
            let bytes = records.next_multiple_of(window) * record_bytes;
            let buffer = device.input(bytes, bytemuck::cast_slice(&items))?;
            device.flush().map(|()| buffer)
        };
        let pages = (0..count).step_by(page).map(upload).collect::<Result<_>>()?;
        Ok(Self { pages, page, record_bytes })
    }

    /// `slots` stations, of which those beyond the list repeat the last.
    pub(super) fn stations(
        device: &Device,
        unit: Unit,
        stations: &[Station],
        slots: usize,
    ) -> Result<Self> {
        Self::new(device, slots, 1, |slot, _| {
            unit.station(stations[slot.min(stations.len() - 1)].position())
        })
    }

    /// Up to `count` records from `first`, which must lie in one page.
    pub(super) fn bind(&self, first: usize, count: usize) -> BufferBinding<'_> {
        let bytes = self.record_bytes;
        part(&self.pages[first / self.page], first % self.page * bytes, count * bytes)
    }
}
