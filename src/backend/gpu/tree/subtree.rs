//! The part of a tree that lies over one page of its prisms or stations.
//!
//! Expansions are linear in their sources, so a cluster that spans several pages can stand in each
//! for its own share. No list has to be made again when a model is paged.

use std::ops::Range;

use crate::Result;
use crate::backend::gpu::device::Buffer;
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::numbers::Row;
use crate::backend::gpu::totals::{Totals, most_tasks};
use crate::backend::{Cluster, norm};

/// As in basis.wgsl.
pub(super) const NONE: u32 = u32::MAX;

/// `Cluster` in basis.wgsl.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Record {
    centre: [Row; 3],
    unit: i32,
    parent: u32,
    children: [u32; 2],
}

/// A whole tree, from the root down and level by level.
pub(super) struct Whole<'a> {
    pub clusters: &'a [Cluster],
    /// The number of its prisms or stations.
    pub count: usize,
    /// Pages start at multiples of this.
    pub step: usize,
    /// The items that one invocation takes.
    pub chunk: usize,
    /// No cluster's unit of length follows a radius below this.
    pub least_radius: f64,
}

pub(super) struct Subtree {
    pub items: Range<usize>,
    /// The number here of each cluster of the whole tree, or `NONE`.
    pub numbers: Vec<u32>,
    pub clusters: Buffer,
    pub cluster_count: usize,
    pub levels: Vec<Range<usize>>,
    /// Runs of a leaf's items, as in leaves.wgsl.
    pub chunks: Buffer,
    pub chunk_count: usize,
    /// Batches of chunks, and the sums of their multipoles.
    pub batches: Vec<(Range<usize>, Totals)>,
}

/// The numbers in an expansion: two for each term of basis.wgsl.
pub(super) fn expansion_length(order: usize) -> usize {
    (order + 1) * (order + 2)
}

impl Whole<'_> {
    /// Cuts it into pages of at most `most_items`, whose expansions of `order` fit in a buffer.
    pub(super) fn pages(
        &self,
        frame: &Frame,
        order: usize,
        most_items: usize,
    ) -> Result<Vec<Subtree>> {
        let bytes = (expansion_length(order) * frame.precision.bytes()).max(size_of::<Record>());
        let most_clusters = frame.device.limits.buffer_bytes / bytes;
        let (mut pages, mut rest) =
            (Vec::new(), Vec::from_iter((self.count > 0).then_some(0..self.count)));
        while let Some(items) = rest.pop() {
            let members = if items.len() <= most_items { self.over(&items) } else { Vec::new() };
            if items.len() <= self.step || (1..=most_clusters).contains(&members.len()) {
                pages.push(self.upload(frame, order, items, &members)?);
            } else {
                let middle = items.start + (items.len() / 2).next_multiple_of(self.step);
                rest.extend([middle..items.end, items.start..middle]);
            }
        }
        Ok(pages)
    }

    /// The clusters that hold any of these items.
    fn over(&self, items: &Range<usize>) -> Vec<usize> {
        let mut holds = vec![false; self.clusters.len()];
        for (index, cluster) in self.clusters.iter().enumerate().rev() {
            holds[index] = match cluster.children {
                Some(first) => holds[first] || holds[first + 1],
                None => cluster.items.start < items.end && items.start < cluster.items.end,
            };
        }
        (0..holds.len()).filter(|&index| holds[index]).collect()
    }

    fn upload(
        &self,
        frame: &Frame,
        order: usize,
        items: Range<usize>,
        members: &[usize],
    ) -> Result<Subtree> {
        let mut numbers = vec![NONE; self.clusters.len()];
        members.iter().zip(0..).for_each(|(&member, number)| numbers[member] = number);
        let (mut records, mut chunks) = (Vec::with_capacity(members.len()), Vec::new());
        let (mut parents, mut depths) = (vec![NONE; members.len()], vec![0; members.len()]);
        for (number, cluster) in members.iter().map(|&member| &self.clusters[member]).enumerate() {
            let mut children =
                cluster.children.map_or([NONE; 2], |first| [numbers[first], numbers[first + 1]]);
            children.sort_unstable();
            for child in children.into_iter().filter(|&child| child != NONE) {
                (parents[child as usize], depths[child as usize]) =
                    (number as u32, depths[number] + 1);
            }
            // The power of two from an eighth of the radius up to a quarter.
            let radius = norm(cluster.half).max(self.least_radius) / frame.unit.metres();
            let unit = (radius.to_bits() >> 52) as i32 - 1023 - 2;
            records.push(Record {
                centre: frame.unit.station(cluster.centre),
                unit,
                parent: parents[number],
                children,
            });
            if cluster.children.is_none() {
                let [start, end] = [cluster.items.start, cluster.items.end]
                    .map(|item| item.clamp(items.start, items.end) - items.start);
                let chunk = |first: usize| {
                    [number, first, end.min(first + self.chunk), 0].map(|word| word as u32)
                };
                chunks.extend((start..end).step_by(self.chunk).map(chunk));
            }
        }
        let level = |end: &mut usize, depths: &[i32]| {
            *end += depths.len();
            Some(*end - depths.len()..*end)
        };
        let (device, width) = (&frame.device, expansion_length(order));
        let most = most_tasks(device, width * frame.precision.bytes());
        let batch = |(number, chunks): (usize, &[[u32; 4]])| {
            let totals = Totals::new(
                device,
                width,
                chunks.iter().map(|chunk| [chunk[0] as usize * width, width]),
            )?;
            Ok((number * most..number * most + chunks.len(), totals))
        };
        Ok(Subtree {
            items,
            numbers,
            clusters: device.upload(&records)?,
            cluster_count: records.len(),
            levels: depths.chunk_by(|a, b| a == b).scan(0, level).collect(),
            chunks: device.upload(&chunks)?,
            chunk_count: chunks.len(),
            batches: chunks.chunks(most).enumerate().map(batch).collect::<Result<_>>()?,
        })
    }
}
