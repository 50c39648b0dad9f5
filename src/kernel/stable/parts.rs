//! The pieces that prisms, sheets and lines are made of: segments and rectangles.

use crate::kernel::number::Number;

/// A squared distance below this is zero: products of several of them must not underflow.
const TOUCHING: f64 = 1e-120;

/// A prism's bounds from the station. Each axis is mirrored so that its centre is not behind the
/// station, which makes the far bound positive and leaves one case in each formula.
pub(crate) struct Offsets<N> {
    pub spans: [Span<N>; 3],
    /// −1 on a mirrored axis, else 1.
    pub mirror: [N; 3],
}

/// An interval along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Span<N> {
    /// The near and the far end, with |near| ≤ far.
    pub ends: [N; 2],
    /// Taken from the bounds, because far − near has lost digits.
    pub length: N,
}

impl<N: Number> Offsets<N> {
    /// `low` and `high` are the bounds minus the station.
    #[inline(always)]
    pub(crate) fn new(low: [N; 3], high: [N; 3], sides: [N; 3]) -> Self {
        let one = low[0].constant(1.0);
        let mut offsets =
            Self { spans: [Span { ends: [one; 2], length: one }; 3], mirror: [one; 3] };
        for axis in 0..3 {
            let (low, high) = (low[axis], high[axis]);
            let behind = high.below(-low);
            let ends = [N::select(behind, -high, low), N::select(behind, -low, high)];
            offsets.spans[axis] = Span { ends, length: sides[axis] };
            offsets.mirror[axis] = N::select(behind, -one, one);
        }
        offsets
    }
}

/// The two axes after `axis`, in cyclic order.
#[inline(always)]
pub(super) const fn others(axis: usize) -> (usize, usize) {
    ((axis + 1) % 3, (axis + 2) % 3)
}

/// A positive fraction whose logarithm stays accurate when it is close to 1.
#[derive(Clone, Copy)]
pub(super) struct Ratio<N> {
    top: N,
    base: N,
    /// `top` − `base`, formed without subtracting them.
    excess: N,
}

impl<N: Number> Ratio<N> {
    #[inline(always)]
    pub(super) fn ln(self) -> N {
        N::ln_ratio(self.top, self.base, self.excess)
    }

    /// The quotient, whose one logarithm replaces the difference of two.
    #[inline(always)]
    pub(super) fn over(self, other: Self) -> Self {
        Self {
            top: self.top * other.base,
            base: self.base * other.top,
            excess: self.excess * other.base - other.excess * self.base,
        }
    }
}

/// A straight segment of unit line density, seen from the origin.
#[derive(Clone, Copy)]
pub(super) struct Segment<N> {
    pub span: Span<N>,
    /// The squared distance to the segment's line.
    pub aside: N,
    /// The distances to the near and far ends.
    pub reach: [N; 2],
}

impl<N: Number> Segment<N> {
    #[inline(always)]
    pub(super) fn new(span: Span<N>, aside: N) -> Self {
        let [near, far] = span.ends;
        Self {
            span,
            aside,
            reach: [near.mul_add(near, aside).sqrt(), far.mul_add(far, aside).sqrt()],
        }
    }

    /// (far + r_far)/(near + r_near), whose logarithm is the potential ∫ ds/r.
    ///
    /// On the segment itself the vanishing distance counts as 1.
    #[inline(always)]
    pub(super) fn potential_ratio(&self) -> Ratio<N> {
        let ([near, far], [r_near, r_far]) = (self.span.ends, self.reach);
        let (one, both) = (near.constant(1.0), r_near + r_far);
        // Beside the segment near + r_near cancels; it equals aside/(r_near − near).
        let (beside, sum) = (near.below(near.zero()), r_near + near.abs());
        let gap = N::select(beside, self.aside, sum);
        let excess = self.span.length * (both + (near + far)) * N::select(beside, sum, one);
        let top = both.mul_add(gap, excess);
        let touching = gap.below(near.constant(TOUCHING));
        let base = both * N::select(touching, one, gap);
        Ratio { top, base, excess: N::select(touching, top - base, excess) }
    }

    /// The pull along the segment: 1/r_near − 1/r_far.
    #[inline(always)]
    pub(super) fn along(&self) -> N {
        let ([near, far], [r_near, r_far]) = (self.span.ends, self.reach);
        self.span.length * (near + far) / (r_near * r_far * (r_near + r_far))
    }

    /// ∫ ds/r³: times an offset across the segment, the pull that way.
    #[inline(always)]
    pub(super) fn across(&self) -> N {
        let ([near, far], [r_near, r_far]) = (self.span.ends, self.reach);
        let (beside, sum) = (near.below(near.zero()), far.mul_add(r_near, near.abs() * r_far));
        let top = N::select(beside, sum, self.span.length * (near + far));
        top / (r_near * r_far * N::select(beside, self.aside, sum))
    }
}

/// The solid angle of the rectangle `first` × `second`, with the sign of its `height`; 0 in its plane.
///
/// `reach[i][j]` is the distance to a corner. The four arctangents of the textbook are the
/// arguments of four complex numbers, so one arctangent of their product does.
#[inline(always)]
pub(super) fn solid_angle<N: Number>(
    height: N,
    first: [N; 2],
    second: [N; 2],
    reach: [[N; 2]; 2],
) -> N {
    let (zero, above) = (height.zero(), height.abs());
    let mut strips = [(zero, zero); 2];
    for i in 0..2 {
        let (near, far) = (first[i] * second[0], first[i] * second[1]);
        let (r_near, r_far) = (above * reach[i][0], above * reach[i][1]);
        strips[i] = (r_far.mul_add(r_near, far * near), far * r_near - near * r_far);
    }
    let [(re_near, im_near), (re_far, im_far)] = strips;
    let real = re_far.mul_add(re_near, im_far * im_near);
    let imaginary = im_far * re_near - im_near * re_far;
    let angle = N::upper_angle(imaginary.abs(), real);
    // Only over the rectangle can the angle pass π, and there `imaginary` has a reliable sign.
    let over_it = N::select(first[0].below(second[0]), second[0], first[0]).below(zero);
    let angle =
        N::select(N::select(over_it, imaginary, zero).below(zero), angle.two_pi() - angle, angle);
    N::select(zero.below(height), angle, N::select(height.below(zero), -angle, zero))
}
