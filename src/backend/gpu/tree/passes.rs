//! The far field of a page of prisms at a page of stations: up one tree, across, and down the other.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::subtree::{NONE, Subtree, expansion_length};
use super::transfers::Transfers;
use crate::Result;
use crate::backend::Link;
use crate::backend::gpu::device::Buffer;
use crate::backend::gpu::frame::Frame;
use crate::backend::gpu::near::Sides;
use crate::backend::gpu::pairs::Far;
use crate::backend::gpu::shader::{Direction, PRISM_CHUNK, STATION_CHUNK, Shader};
use crate::backend::gpu::stream::{Scratch, Stream};

pub(in crate::backend::gpu) struct Expansions {
    order: usize,
    /// Over the prisms, and over the stations.
    trees: [Arc<Subtree>; 2],
    links: Vec<Link>,
    /// For each direction, from its first use.
    transfers: [OnceLock<Transfers>; 2],
    link_operations: f64,
}

impl Expansions {
    /// `None` if none of the whole trees' links joins these two.
    pub(super) fn new(
        frame: &Frame,
        order: usize,
        trees: [&Arc<Subtree>; 2],
        links: &[Link],
    ) -> Option<Self> {
        let renumbered = |link: &Link| {
            let (from, to) =
                (trees[0].numbers[link.from as usize], trees[1].numbers[link.to as usize]);
            (from != NONE && to != NONE).then_some(Link { from, to, ..*link })
        };
        let links: Vec<_> = links.par_iter().filter_map(renumbered).collect();
        let costs: Vec<_> = (0..=order).map(|order| frame.costs.link(order)).collect();
        let link_operations = links.iter().map(|link| costs[usize::from(link.order)]).sum();
        (!links.is_empty()).then(|| Self {
            order,
            trees: trees.map(Arc::clone),
            links,
            transfers: Default::default(),
            link_operations,
        })
    }

    fn transfers(&self, frame: &Frame, direction: Direction) -> Result<&Transfers> {
        let kept = &self.transfers[direction as usize];
        if let Some(transfers) = kept.get() {
            return Ok(transfers);
        }
        let oriented =
            |&link: &Link| if direction == Direction::Forward { link } else { link.reversed() };
        let transfers = Transfers::new(frame, self.order, self.links.par_iter().map(oriented))?;
        Ok(kept.get_or_init(|| transfers))
    }

    /// The operations for one prism, and for one station.
    fn item_operations(&self, frame: &Frame) -> [f64; 2] {
        [frame.costs.moments(self.order), frame.costs.reading(self.order, frame.components.len())]
    }

    fn shift(
        &self,
        stream: &mut Stream<'_>,
        frame: &Frame,
        tree: &Subtree,
        expansions: &Buffer,
        upward: bool,
    ) -> Result<()> {
        let program = frame.program(Shader::Shift { upward });
        let buffers = [("clusters", &tree.clusters), ("expansions", expansions)];
        let depth = tree.levels.len();
        for step in 1..depth {
            let level = tree.levels[if upward { depth - 1 - step } else { step }].clone();
            stream.launch(
                &program,
                &buffers,
                &[self.order as u32],
                level,
                frame.costs.shift(self.order),
            )?;
        }
        Ok(())
    }
}

impl Far for Expansions {
    fn add(
        &self,
        stream: &mut Stream<'_>,
        sides: Sides<'_>,
        direction: Direction,
        [weights, sums]: [&Buffer; 2],
    ) -> Result<()> {
        let Sides { frame, cells, stations } = sides;
        let (components, precision) = (frame.components, frame.precision);
        let [senders, receivers] = direction.orient(self.trees.each_ref());
        let [sending, receiving] = direction.orient(self.item_operations(frame));
        // The shaders at the two ends, and the invocations for each chunk at the second.
        let (first, last, spread) = match direction {
            Direction::Forward => (Shader::Moments, Shader::Readings(components), STATION_CHUNK),
            Direction::Adjoint => {
                (Shader::Weighted(components), Shader::Integrals, PRISM_CHUNK / 4)
            }
        };
        let bytes = expansion_length(self.order) * precision.bytes();
        let items = [("slots", &cells.slots), ("planes", &cells.planes), ("stations", stations)];
        let parameters = |first_chunk: usize| {
            [&cells.shape[..], &[self.order as u32, first_chunk as u32]].concat()
        };
        let per_chunk = |tree: &Subtree| tree.items.len() as f64 / tree.chunk_count as f64;

        let multipoles = stream.zeroed(Scratch::Multipoles, senders.cluster_count * bytes)?;
        let (program, operations) = (frame.program(first), sending * per_chunk(senders));
        for (chunks, totals) in &senders.batches {
            let partials = stream.scratch(Scratch::Partials, totals.partial_bytes(precision))?;
            let own = [
                ("clusters", &senders.clusters),
                ("chunks", &senders.chunks),
                ("weights", weights),
                ("partials", &partials),
            ];
            stream.launch(
                &program,
                &[&items[..], &own].concat(),
                &parameters(chunks.start),
                0..chunks.len(),
                operations,
            )?;
            totals.add(stream, (&partials, precision), (&multipoles, precision))?;
        }
        self.shift(stream, frame, senders, &multipoles, true)?;

        let locals = stream.zeroed(Scratch::Locals, receivers.cluster_count * bytes)?;
        let clusters = [&senders.clusters, &receivers.clusters];
        self.transfers(frame, direction)?.apply(stream, frame, clusters, [&multipoles, &locals])?;
        self.shift(stream, frame, receivers, &locals, false)?;

        let own = [
            ("clusters", &receivers.clusters),
            ("chunks", &receivers.chunks),
            ("locals", &locals),
            ("sums", sums),
        ];
        let (invocations, operations) =
            (0..receivers.chunk_count * spread, receiving * per_chunk(receivers) / spread as f64);
        stream.launch(
            &frame.program(last),
            &[&items[..], &own].concat(),
            &parameters(0),
            invocations,
            operations,
        )
    }

    fn operations(&self, frame: &Frame) -> f64 {
        let of_tree = |(tree, item): (&Arc<Subtree>, f64)| {
            tree.items.len() as f64 * item
                + tree.cluster_count as f64 * frame.costs.shift(self.order)
        };
        self.link_operations
            + self.trees.iter().zip(self.item_operations(frame)).map(of_tree).sum::<f64>()
    }
}
