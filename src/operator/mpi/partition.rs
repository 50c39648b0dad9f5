//! Which rank owns which cell.

use crate::Prism;

/// Equal shares of the cells, by repeated vertical cuts.
///
/// Shares reach from the top to the bottom, so that each has its part of the costly cells near the
/// stations. Every rank works out the same cuts from the same sample, without a message.
pub(crate) enum Partition {
    Share(usize),
    Cut { axis: usize, at: [f64; 3], sides: Box<[Partition; 2]> },
}

impl Partition {
    const SAMPLES_A_RANK: usize = 1 << 15;

    /// Shares out the cells below `count` for which `cell` gives bounds.
    pub(crate) fn new(ranks: usize, count: usize, cell: impl Fn(usize) -> Option<Prism>) -> Self {
        if ranks == 1 {
            return Self::Share(0);
        }
        let samples = count.min(Self::SAMPLES_A_RANK * ranks.min(128));
        let sample = |index: usize| {
            // An uneven stride, because an even one can fall in step with a mesh's rows.
            let jitter = (index as f64 * std::f64::consts::GOLDEN_RATIO).fract();
            cell(((index as f64 + jitter) * (count as f64 / samples as f64)) as usize)
        };
        let mut centres: Vec<_> = (0..samples).filter_map(sample).map(|c| c.centre()).collect();
        Self::cut(&mut centres, 0..ranks, 1)
    }

    fn cut(centres: &mut [[f64; 3]], ranks: std::ops::Range<usize>, axis: usize) -> Self {
        if ranks.len() == 1 || centres.is_empty() {
            return Self::Share(ranks.start);
        }
        let middle = ranks.start + ranks.len() / 2;
        let place = centres.len() * (middle - ranks.start) / ranks.len();
        centres.select_nth_unstable_by(place, |a, b| {
            key(*a, axis).partial_cmp(&key(*b, axis)).expect("coordinates are finite")
        });
        let at = key(centres[place], axis);
        let (low, high) = centres.split_at_mut(place);
        let low = Self::cut(low, ranks.start..middle, 1 - axis);
        Self::Cut { axis, at, sides: Box::new([low, Self::cut(high, middle..ranks.end, 1 - axis)]) }
    }

    #[inline]
    pub(crate) fn owner(&self, cell: impl FnOnce() -> Prism) -> usize {
        if let Self::Share(rank) = self {
            return *rank;
        }
        let (centre, mut part) = (cell().centre(), self);
        loop {
            match part {
                Self::Share(rank) => return *rank,
                Self::Cut { axis, at, sides } => {
                    part = &sides[usize::from(key(centre, *axis) >= *at)];
                }
            }
        }
    }
}

/// Orders cells along `axis`, and those level with each other by their other coordinates.
fn key(centre: [f64; 3], axis: usize) -> [f64; 3] {
    [centre[axis], centre[1 - axis], centre[2]]
}
