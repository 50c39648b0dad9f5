//! Which kernel a pair of prism and station takes. All that accuracy depends on is decided here.

use super::records::{MAX_NODES, farthest};
use super::shader::{Kernel, Precision, Rule};
use crate::Prism;
use crate::kernel::stable::series::Reach;
use crate::kernel::stable::thin::Clearance;

/// The most series kernels that one product uses. Each costs the time to compile it.
pub(super) const MAX_TIERS: usize = 2;

/// With fewer pairs than this, the series saves less time than it takes to compile.
const FEWEST_FOR_SERIES: u64 = 1 << 16;

/// Lines are quicker than the closed form up to this many nodes.
const CHEAP_NODES: usize = 4;

/// The series kernels, from the farthest in.
pub(super) fn series_tiers(precision: Precision, components: usize) -> Vec<Kernel> {
    let tiers: &[_] = match precision {
        Precision::Single => &[(1, 0), (3, 0)],
        Precision::Double if components <= 2 => &[(2, 1), (4, 2)],
        Precision::Double => &[(3, 1)],
    };
    tiers
        .iter()
        .map(|&(degree, wide)| Kernel { rule: Rule::Series { degree, wide }, precision })
        .collect()
}

pub(super) struct Regimes {
    /// The series, from the farthest in; then lines, the closed form, and that in double-double.
    pub kernels: Vec<Kernel>,
    /// How many of them are series.
    pub tiers: usize,
    reach: Reach,
    order: usize,
    tolerance: f64,
    precision: Precision,
    clearance: Clearance,
    /// How far the closed form's terms may exceed their sum, in the working precision.
    loss_allowed: f64,
}

impl Regimes {
    /// For `components` derivatives up to `order`, and about `pairs` pairs.
    pub(super) fn new(
        precision: Precision,
        components: usize,
        order: usize,
        tolerance: f64,
        pairs: u64,
    ) -> Self {
        let mut kernels = series_tiers(precision, components);
        kernels.retain(|_| pairs >= FEWEST_FOR_SERIES);
        let tiers = kernels.len();
        kernels.extend([Rule::Lines, Rule::Closed].map(|rule| Kernel { rule, precision }));
        kernels.push(Kernel { rule: Rule::Closed, precision: Precision::Double });

        let tolerance = tolerance.min(1e-2);
        let clearance = Clearance::new(order, 0.3 * tolerance);
        // The closed form's measured error for each unit of loss, with a margin.
        let rounding = match precision {
            Precision::Single => 1e-6,
            Precision::Double => [1e-13, 1e-13, 1e-12][order],
        };
        let reach = Reach::new(order, 0.6 * tolerance);
        Self {
            kernels,
            tiers,
            reach,
            order,
            tolerance,
            precision,
            clearance,
            loss_allowed: tolerance / rounding,
        }
    }

    /// The squared distance from a prism's centre at which each series starts to serve.
    pub(super) fn series_reach(&self, prism: &Prism) -> [f64; MAX_TIERS] {
        let half = prism.sides().map(|side| 0.5 * side);
        let truncation = self.reach.squares(half);
        let mut reach = [f64::INFINITY; MAX_TIERS];
        for (reach, kernel) in reach.iter_mut().zip(&self.kernels) {
            let Rule::Series { degree, wide } = kernel.rule else { break };
            let rounding = match self.precision {
                // The offsets come from two parts of each coordinate, which hold 48 bits.
                Precision::Single => (farthest(prism) * 1e-13 / self.tolerance).powi(2),
                // The first term in f32 is (h/R)^(2·wide + 2) of the sum. Its own terms cancel,
                // the more so for the tensor.
                Precision::Double => {
                    let rounding = [2e-6, 4e-6, 6e-5][self.order];
                    let ratio = (rounding / self.tolerance).powf(((wide + 1) as f64).recip());
                    ratio * half.iter().map(|half| half * half).sum::<f64>()
                }
            };
            *reach = truncation[degree].max(rounding);
        }
        reach
    }

    /// The kernel for one pair that no series serves, and the hint that it needs.
    pub(super) fn near(&self, prism: &Prism, station: [f64; 3]) -> (usize, u32) {
        let [lines, closed, wide] = [self.tiers, self.tiers + 1, self.tiers + 2];
        let distance = prism.squared_gap(&Prism::point(station), 3).sqrt();
        let (sides, axis) = (prism.sides(), prism.longest_axis());
        let widths = [sides[(axis + 1) % 3], sides[(axis + 2) % 3]];
        let [first, second] = widths.map(|width| self.clearance.nodes(width, distance));

        // Terms of the size of the distance or the width add up to one of the size of the section.
        // Inside a needle the field itself can vanish.
        let (width, thickness) = (widths[0].max(widths[1]), widths[0].min(widths[1]));
        let loss = (distance + width).powi(2) / (width * thickness);
        let loss = if distance == 0.0 { sides[axis] / thickness } else { loss };
        let sound = loss <= self.loss_allowed;

        if first.max(second) <= MAX_NODES && (!sound || first * second <= CHEAP_NODES) {
            (lines, (axis | (first - 1) << 2 | (second - 1) << 5) as u32)
        } else if sound || self.precision == Precision::Double {
            (closed, 0)
        } else {
            (wide, 0)
        }
    }
}
