//! Multipoles into local expansions, a vector of cluster pairs at a time.

use fearless_simd::{Level, Select, Simd, SimdBase};
use rayon::prelude::*;

use super::basis::terms;
use super::expansions::{Expansions, Frame};
use crate::backend::{Cluster, Link};
use crate::kernel::number::{LANES, Number, Vector, vectorized};
use crate::monitor::Progress;
use crate::{Monitor, Result};

/// Links in batches that each write to their own run of clusters.
pub(super) struct Transfers {
    /// Within a batch, by falling order, so that the lanes of a vector agree.
    batches: Vec<Vec<Link>>,
    /// The clusters that a batch writes to.
    run: usize,
}

impl Transfers {
    pub(super) fn new(links: impl ExactSizeIterator<Item = Link>, receivers: usize) -> Self {
        let run = (512 * receivers / links.len().max(1)).clamp(1, 256);
        let mut batches = vec![Vec::new(); receivers.div_ceil(run)];
        links.for_each(|link| batches[link.to as usize / run].push(link));
        batches.par_iter_mut().for_each(|batch| {
            batch.sort_by_key(|link| std::cmp::Reverse(link.order));
            batch.shrink_to_fit();
        });
        Self { batches, run }
    }

    /// The local expansions about `receivers` of the `multipoles` about `senders`.
    pub(super) fn apply(
        &self,
        frame: &Frame,
        senders: &[Cluster],
        multipoles: &Expansions,
        receivers: &[Cluster],
        monitor: &dyn Monitor,
    ) -> Result<Expansions> {
        let mut locals = Expansions::zeros(frame.order, receivers.len());
        let progress =
            Progress::new(monitor, self.batches.iter().map(|batch| batch.len() as u64).sum());
        let (size, layout) = (terms(frame.order), Layout::new(frame.order));
        let outputs = locals.values.par_chunks_mut(self.run * size).with_max_len(8);
        outputs.zip(&self.batches).enumerate().try_for_each(|(index, (locals, links))| {
            let batch = Batch {
                frame,
                layout: &layout,
                senders,
                multipoles,
                receivers,
                first: index * self.run,
            };
            batch.run(frame.level, links, locals);
            progress.advance(links.len() as u64)
        })?;
        Ok(locals)
    }
}

/// The derivatives of 1/R in a box of c, degree and b, where multiplying terms adds their places.
struct Layout {
    row: usize,
    plane: usize,
    /// The place of each term of an expansion.
    places: Vec<usize>,
}

impl Layout {
    fn new(order: usize) -> Self {
        let (row, plane) = (order + 1, terms(order));
        let of_degree =
            |n: usize| (0..=n).chain(plane..plane + n).map(move |place| n * row + place);
        Self { row, plane, places: (0..=order).flat_map(of_degree).collect() }
    }

    /// Fills `table` at `offset`. Lanes whose own order is lower get zeros beyond it.
    #[inline(always)]
    fn derivatives<S: Simd>(
        &self,
        [x, y, z]: [Vector<S>; 3],
        orders: Vector<S>,
        order: usize,
        table: &mut [Vector<S>],
    ) {
        let (row, plane) = (self.row, self.plane);
        let inverse_square = x.constant(1.0) / x.mul_add(x, y.mul_add(y, z * z));
        table[0] = inverse_square.sqrt();
        // n R² D(α) = −(2n − 1) Σ αᵢ xᵢ D(α − eᵢ) − (n − 1) Σ αᵢ (αᵢ − 1) D(α − 2eᵢ)
        for n in 1..=order {
            let factor =
                orders.simd_ge(n as f64).select(inverse_square, x.zero()) * (-1.0 / n as f64);
            let (once, twice) = (factor * (2 * n - 1) as f64, factor * (n - 1) as f64);
            for c in 0..2 {
                for b in 0..=n - c {
                    let (a, at) = (n - c - b, c * plane + n * row + b);
                    let (mut first, mut second) = (x.zero(), x.zero());
                    if c == 1 {
                        first = z * table[at - plane - row];
                    }
                    if a > 0 {
                        first = (x * a as f64).mul_add(table[at - row], first);
                    }
                    if b > 0 {
                        first = (y * b as f64).mul_add(table[at - row - 1], first);
                    }
                    if a > 1 {
                        second = table[at - 2 * row] * (a * (a - 1)) as f64;
                    }
                    if b > 1 {
                        second = table[at - 2 * row - 2]
                            .mul_add(x.constant((b * (b - 1)) as f64), second);
                    }
                    table[at] = once.mul_add(first, twice * second);
                }
            }
            for at in n * row..n * row + n - 1 {
                table[2 * plane + at] = -(table[at] + table[at + 2]);
            }
        }
    }

    /// `COUNT` neighbouring terms of the local expansion, from those at `table`'s start.
    #[inline(always)]
    fn contract<S: Simd, const COUNT: usize>(
        &self,
        multipole: &[Vector<S>],
        table: &[Vector<S>],
        local: &mut [Vector<S>],
    ) {
        let mut sums = [multipole[0].zero(); COUNT];
        for (&term, &place) in multipole.iter().zip(&self.places) {
            let derivatives = &table[place..place + COUNT];
            for index in 0..COUNT {
                sums[index] = derivatives[index].mul_add(term, sums[index]);
            }
        }
        local.copy_from_slice(&sums);
    }
}

struct Batch<'a> {
    frame: &'a Frame,
    layout: &'a Layout,
    senders: &'a [Cluster],
    multipoles: &'a Expansions,
    receivers: &'a [Cluster],
    /// The receiver whose expansion starts the output.
    first: usize,
}

impl Batch<'_> {
    fn run(&self, level: Level, links: &[Link], locals: &mut [f64]) {
        if !links.is_empty() {
            vectorized!(level, simd => self.run_with(simd, links, locals));
        }
    }

    #[inline(always)]
    fn run_with<S: Simd>(&self, simd: S, links: &[Link], locals: &mut [f64]) {
        let (size, zero) = (terms(self.frame.order), Vector::splat(simd, 0.0));
        let mut buffer = vec![zero; 5 * size];
        let (multipole, rest) = buffer.split_at_mut(size);
        let (local, table) = rest.split_at_mut(size);
        for links in links.chunks(LANES) {
            let order = usize::from(links[0].order);
            let (mut offset, mut orders, mut sources) = ([zero; 3], zero, [0; LANES]);
            for lane in 0..LANES {
                let link = links[lane.min(links.len() - 1)];
                let between =
                    self.receivers[link.to as usize].offset_from(&self.senders[link.from as usize]);
                for axis in 0..3 {
                    offset[axis][lane] = between[axis] * self.frame.per_metre;
                }
                (orders[lane], sources[lane]) = (f64::from(link.order), link.from as usize);
            }
            self.multipoles.gather(sources, &mut multipole[..terms(order)]);
            // A source's offset enters with a minus sign.
            for degree in (1..=order).step_by(2) {
                for term in &mut multipole[degree * degree..terms(degree)] {
                    *term = -*term;
                }
            }
            self.layout.derivatives(offset, orders, order, table);
            for degree in 0..=order {
                let multipole = &multipole[..terms(order - degree)];
                for (start, end) in [
                    (degree * degree, degree * (degree + 1) + 1),
                    (degree * (degree + 1) + 1, terms(degree)),
                ] {
                    for (block, local) in local[start..end].chunks_mut(4).enumerate() {
                        let table = &table[self.layout.places[start + 4 * block]..];
                        match local.len() {
                            1 => self.layout.contract::<S, 1>(multipole, table, local),
                            2 => self.layout.contract::<S, 2>(multipole, table, local),
                            3 => self.layout.contract::<S, 3>(multipole, table, local),
                            _ => self.layout.contract::<S, 4>(multipole, table, local),
                        }
                    }
                }
            }
            for (lane, link) in links.iter().enumerate() {
                let sums = &mut locals[(link.to as usize - self.first) * size..][..terms(order)];
                for (sum, term) in sums.iter_mut().zip(&*local) {
                    *sum += term[lane];
                }
            }
        }
    }
}
