//! Vectors of eight doubles, with their own logarithm and arctangent.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, PI, SQRT_2};

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8, mask64x8};

use super::{Number, horner};

/// One AVX-512 register, two of AVX2 or four of NEON. One width keeps the order of sums the same.
pub(crate) const LANES: usize = 8;

pub(crate) type Vector<S> = f64x8<S>;

/// A vector in memory, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub(crate) fn load<S: Simd>(&self, simd: S) -> Vector<S> {
        Vector::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub(crate) fn store<S: Simd>(&mut self, vector: Vector<S>) {
        vector.store_array(&mut self.0);
    }
}

/// Evaluates `$body` with `$simd` bound to the token of `$level`, and compiled for it.
macro_rules! vectorized {
    ($level:expr, $simd:ident => $body:expr) => {{
        let level: fearless_simd::Level = $level;
        // SSE4.2 has no fused multiply-add, so it would gain nothing over the baseline.
        #[cfg(target_arch = "x86_64")]
        let result = if let Some($simd) = level.as_avx512() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
        } else if let Some($simd) = level.as_avx2() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
        } else {
            let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
}
pub(crate) use vectorized;

/// (atanh(s)/s − 1)/s² in powers of s²: a Chebyshev fit for |s| ≤ 0.21, good to 2e-18.
const ATANH: [f64; 8] = [
    0.3333333333333333,
    0.20000000000007842,
    0.14285714281986356,
    0.11111111785290619,
    0.09090849342747555,
    0.07695173420580537,
    0.06591014690541368,
    0.06905723656203512,
];

/// (atan(t)/t − 1)/t² in powers of t²: a Chebyshev fit for |t| ≤ tan(π/8), good to 6e-18.
const ATAN: [f64; 11] = [
    -0.3333333333333333,
    0.19999999999995513,
    -0.1428571428466518,
    0.11111111015146714,
    -0.0909090457366906,
    0.07692183087342026,
    -0.06664509989818045,
    0.058581362519061465,
    -0.05085383488842831,
    0.03922974453661223,
    -0.019174543572021332,
];

/// `x` + `x`³ × polynomial(`x`²).
#[inline(always)]
fn odd_series<N: Number>(x: N, coefficients: &[f64]) -> N {
    let square = x * x;
    (x * square).mul_add(horner(square, coefficients), x)
}

impl<S: Simd> Number for Vector<S> {
    type Mask = mask64x8<S>;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        SimdFloat::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        SimdBase::abs(self)
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        self.simd_lt(other)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        mask.select(yes, no)
    }

    #[inline(always)]
    fn ln_ratio(top: Self, base: Self, excess: Self) -> Self {
        const ONE: u64 = 1.0_f64.to_bits();
        const EXPONENT: u64 = 0xfff << 52;
        const TWO_TO_52: f64 = (1_u64 << 52) as f64;
        // The difference of the bit patterns rounds to the power of two nearest the ratio, to
        // within a factor of 1.5, and spares a division.
        let power = (top.to_bits() - base.to_bits() + (ONE + (1 << 51))) & EXPONENT;
        let scaled = Self::from_bits(base.to_bits() + power - ONE);
        let exponent = Self::from_bits((power >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
        let difference = scaled.simd_eq(base).select(excess, top - scaled);
        let half = odd_series(difference / (top + scaled), &ATANH);
        Number::mul_add(exponent, top.constant(LN_2), half + half)
    }

    #[inline(always)]
    fn upper_angle(y: Self, x: Self) -> Self {
        let across = Number::abs(x);
        let (steep, shallow) =
            (across.simd_lt(y * (SQRT_2 - 1.0)), y.simd_le(across * (SQRT_2 - 1.0)));
        let rise = shallow.select(y, steep.select(-across, y - across));
        let run = shallow.select(across, steep.select(y, y + across)).max(f64::MIN_POSITIVE);
        let start =
            shallow.select(y.zero(), steep.select(y.constant(FRAC_PI_2), y.constant(FRAC_PI_4)));
        let angle = start + odd_series(rise / run, &ATAN);
        x.simd_lt(0.0).select(y.constant(PI) - angle, angle)
    }
}
