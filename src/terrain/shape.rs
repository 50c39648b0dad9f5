//! Rectangles of a grid's coordinates, and polynomials over them.

/// The least and the greatest of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    #[inline]
    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { low: lesser(self.low, other.low), high: greater(self.high, other.high) }
    }

    #[inline]
    pub fn middle(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    #[inline]
    pub fn half(self) -> f64 {
        0.5 * (self.high - self.low)
    }

    /// How far outside a value lies.
    #[inline]
    pub fn distance(self, value: f64) -> f64 {
        greater(greater(self.low - value, value - self.high), 0.0)
    }
}

/// `f64::min` in one instruction, for values that are not NaN.
#[inline(always)]
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A value for each of the two axes. Unlike `array::map`, this is always inlined.
#[inline(always)]
pub(super) fn both<T>(value: impl Fn(usize) -> T) -> [T; 2] {
    [value(0), value(1)]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rectangle {
    pub low: [f64; 2],
    pub high: [f64; 2],
}

impl Rectangle {
    #[inline]
    pub fn centre(&self) -> [f64; 2] {
        [0.5 * (self.low[0] + self.high[0]), 0.5 * (self.low[1] + self.high[1])]
    }

    #[inline]
    pub fn half(&self) -> [f64; 2] {
        [0.5 * (self.high[0] - self.low[0]), 0.5 * (self.high[1] - self.low[1])]
    }

    #[inline]
    pub fn side(&self, axis: usize) -> Interval {
        Interval { low: self.low[axis], high: self.high[axis] }
    }

    #[inline]
    pub fn has_area(&self) -> bool {
        self.low[0] < self.high[0] && self.low[1] < self.high[1]
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].max(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].min(other.high[axis])),
        }
    }

    /// As seen from `origin`. A side within `snap` of it goes through it.
    #[inline]
    pub fn seen_from(&self, origin: [f64; 2], snap: f64) -> Self {
        let snapped = |offset: f64| if offset.abs() < snap { 0.0 } else { offset };
        let moved = |[x, y]: [f64; 2]| [snapped(x - origin[0]), snapped(y - origin[1])];
        Self { low: moved(self.low), high: moved(self.high) }
    }

    /// The parts left by halving along the chosen axes, from the south-west with east fastest.
    pub fn halves(self, along: [bool; 2]) -> impl Iterator<Item = Self> {
        let centre = self.centre();
        let is_made = move |part: &usize| (0..2).all(|axis| along[axis] || part >> axis & 1 == 0);
        (0..4).filter(is_made).map(move |part| {
            let mut half = self;
            for axis in (0..2).filter(|&axis| along[axis]) {
                let moved = if part >> axis & 1 == 0 { &mut half.high } else { &mut half.low };
                moved[axis] = centre[axis];
            }
            half
        })
    }
}

/// value + slope·d + twist·dx·dy + curve·d², where d is the offset from `centre`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Quadric {
    pub centre: [f64; 2],
    pub value: f64,
    pub slope: [f64; 2],
    pub twist: f64,
    pub curve: [f64; 2],
}

impl Quadric {
    #[inline]
    pub fn constant(centre: [f64; 2], value: f64) -> Self {
        Self { centre, value, ..Self::default() }
    }

    /// Through the values at a rectangle's corners, in the order of [`Rectangle::halves`].
    /// `per_side` holds the reciprocals of its sides.
    #[inline]
    pub fn bilinear(centre: [f64; 2], per_side: [f64; 2], [sw, se, nw, ne]: [f64; 4]) -> Self {
        Self {
            centre,
            value: 0.25 * ((sw + se) + (nw + ne)),
            slope: [
                0.5 * ((se - sw) + (ne - nw)) * per_side[0],
                0.5 * ((nw - sw) + (ne - se)) * per_side[1],
            ],
            twist: ((ne - nw) - (se - sw)) * per_side[0] * per_side[1],
            curve: [0.0; 2],
        }
    }

    /// By central differences across a rectangle.
    pub fn fitted(over: &Rectangle, function: impl Fn([f64; 2]) -> f64) -> Self {
        let (centre, [across, along]) = (over.centre(), over.half());
        let at = |i: f64, j: f64| function([centre[0] + i * across, centre[1] + j * along]);
        let value = at(0.0, 0.0);
        let [west, east, south, north] = [at(-1.0, 0.0), at(1.0, 0.0), at(0.0, -1.0), at(0.0, 1.0)];
        let twist = (at(1.0, 1.0) - at(-1.0, 1.0)) - (at(1.0, -1.0) - at(-1.0, -1.0));
        Self {
            centre,
            value,
            slope: [0.5 * (east - west) / across, 0.5 * (north - south) / along],
            twist: 0.25 * twist / (across * along),
            curve: [
                (0.5 * (east + west) - value) / (across * across),
                (0.5 * (north + south) - value) / (along * along),
            ],
        }
    }

    /// The value of one that has no `curve`.
    #[inline(always)]
    pub fn bilinear_at(&self, [x, y]: [f64; 2]) -> f64 {
        let (dx, dy) = (x - self.centre[0], y - self.centre[1]);
        (self.value + self.slope[1] * dy) + (self.slope[0] + self.twist * dy) * dx
    }

    #[inline]
    pub fn at(&self, point: [f64; 2]) -> f64 {
        let (dx, dy) = (point[0] - self.centre[0], point[1] - self.centre[1]);
        self.bilinear_at(point) + self.curve[0] * dx * dx + self.curve[1] * dy * dy
    }

    /// The same polynomial, about another centre.
    #[inline]
    pub fn about(&self, centre: [f64; 2]) -> Self {
        let (dx, dy) = (centre[0] - self.centre[0], centre[1] - self.centre[1]);
        let slope = [
            self.slope[0] + self.twist * dy + 2.0 * self.curve[0] * dx,
            self.slope[1] + self.twist * dx + 2.0 * self.curve[1] * dy,
        ];
        Self { centre, value: self.at(centre), slope, ..*self }
    }

    /// Of two with one centre and no `curve`.
    pub fn minus(&self, other: &Self) -> Self {
        Self {
            value: self.value - other.value,
            slope: [self.slope[0] - other.slope[0], self.slope[1] - other.slope[1]],
            twist: self.twist - other.twist,
            ..*self
        }
    }

    /// Bounds on the values in a rectangle, which are attained if there is no `curve`; and for
    /// each axis, the most that the value changes over half a side.
    #[inline]
    pub fn survey(&self, within: &Rectangle) -> (Interval, [f64; 2]) {
        let (local, [across, along]) = (self.about(within.centre()), within.half());
        let (east, north) = (local.slope[0] * across, local.slope[1] * along);
        let twist = local.twist * across * along;
        let bulges = [local.curve[0] * across * across, local.curve[1] * along * along];
        let low = lesser(-north - (east - twist).abs(), north - (east + twist).abs());
        let high = greater(-north + (east - twist).abs(), north + (east + twist).abs());
        let range = Interval {
            low: local.value + low + lesser(bulges[0], 0.0) + lesser(bulges[1], 0.0),
            high: local.value + high + greater(bulges[0], 0.0) + greater(bulges[1], 0.0),
        };
        (range, [east.abs() + twist.abs(), north.abs() + twist.abs()])
    }

    /// The coefficients along `axis`, in the offset from the centre, where the other offset is `fixed`.
    #[inline]
    pub fn along(&self, axis: usize, fixed: f64) -> [f64; 3] {
        let other = 1 - axis;
        [
            self.value + (self.slope[other] + self.curve[other] * fixed) * fixed,
            self.slope[axis] + self.twist * fixed,
            self.curve[axis],
        ]
    }
}

/// The roots of a + bx + cx², the one nearer zero first. One that does not exist is not finite.
#[inline]
pub(super) fn roots([a, b, c]: [f64; 3]) -> [f64; 2] {
    let pivot = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
    [a / pivot, pivot / c]
}
