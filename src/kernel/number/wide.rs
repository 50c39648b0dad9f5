//! Double-double arithmetic: about 31 digits, for the rare pair that doubles cannot resolve.

use std::f64::consts::{LN_2, PI};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Number;

/// The unevaluated sum of two doubles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wide {
    high: f64,
    low: f64,
}

const WIDE_PI: Wide = Wide { high: PI, low: 1.2246467991473532e-16 };
const WIDE_LN_2: Wide = Wide { high: LN_2, low: 2.3190468138462996e-17 };

impl Wide {
    /// The exact sum of two doubles.
    pub(crate) fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let taken = high - a;
        Self { high, low: (a - (high - taken)) + (b - taken) }
    }

    /// As `sum`, where `small` is known to be the smaller.
    fn normalized(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    pub(crate) fn rounded(self) -> f64 {
        self.high
    }

    /// Σ `self` × `ratio`ᵏ / (2k + 1): atanh for `ratio` = `self`², and atan for its negative.
    fn odd_series(self, ratio: Self) -> Self {
        let (mut sum, mut power, mut divisor) = (self, self, 1.0);
        while power.high.abs() > 1e-31 * self.high.abs() {
            (power, divisor) = (power * ratio, divisor + 2.0);
            sum = sum + power / self.constant(divisor);
        }
        sum
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let partial = Self::normalized(highs.high, highs.low + lows.high);
        Self::normalized(partial.high, partial.low + lows.low)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let rounding = f64::mul_add(self.high, other.high, -high);
        Self::normalized(high, rounding + (self.high * other.low + self.low * other.high))
    }
}

impl Mul<f64> for Wide {
    type Output = Self;

    fn mul(self, other: f64) -> Self {
        self * self.constant(other)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let estimate = self.high / other.high;
        Self::normalized(estimate, (self - other * estimate).high / other.high)
    }
}

impl Number for Wide {
    type Mask = bool;

    fn constant(self, value: f64) -> Self {
        Self { high: value, low: 0.0 }
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn sqrt(self) -> Self {
        let root = self.constant(self.high.sqrt());
        if root.high == 0.0 {
            return root;
        }
        Self::normalized(root.high, (self - root * root).high / (2.0 * root.high))
    }

    fn abs(self) -> Self {
        if self.high < 0.0 { -self } else { self }
    }

    fn below(self, other: Self) -> bool {
        (self.high, self.low) < (other.high, other.low)
    }

    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }

    fn ln_ratio(top: Self, base: Self, excess: Self) -> Self {
        let exponent = (top.high.log2() - base.high.log2()).round();
        let scaled = base * exponent.exp2();
        let s = if exponent == 0.0 { excess } else { top - scaled } / (top + scaled);
        WIDE_LN_2 * exponent + s.odd_series(s * s) * 2.0
    }

    fn upper_angle(y: Self, x: Self) -> Self {
        if x.high < 0.0 {
            return WIDE_PI - Self::upper_angle(y, -x);
        }
        if y.high == 0.0 {
            return y;
        }
        // Halving the angle three times shortens the series.
        let size = y.constant(x.high.max(y.high));
        let (y, mut x) = (y / size, x / size);
        for _ in 0..3 {
            x = x + (x * x + y * y).sqrt();
        }
        let t = y / x;
        t.odd_series(-(t * t)) * 8.0
    }

    fn two_pi(self) -> Self {
        WIDE_PI * 2.0
    }
}
