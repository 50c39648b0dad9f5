//! Numbers in binary files.

use crate::error::ensure;
use crate::{Error, Result};

/// Little-endian fields, read in turn.
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let left = self.0.len();
        self.0.split_off(..count).ok_or_else(|| {
            Error::invalid(format!(
                "the file is cut short: {count} bytes should follow, but {left} do"
            ))
        })
    }

    pub fn next<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.as_chunks().0[0])
    }

    pub fn integers<const N: usize>(&mut self) -> Result<[i32; N]> {
        let chunks = self.take(4 * N)?.as_chunks().0;
        Ok(std::array::from_fn(|index| i32::from_le_bytes(chunks[index])))
    }

    pub fn doubles<const N: usize>(&mut self) -> Result<[f64; N]> {
        let chunks = self.take(8 * N)?.as_chunks().0;
        Ok(std::array::from_fn(|index| f64::from_le_bytes(chunks[index])))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// How one value is stored.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub kind: Kind,
    pub bits: usize,
    pub is_big_endian: bool,
}

impl Sample {
    pub fn new(kind: Kind, bits: usize, is_big_endian: bool) -> Result<Self> {
        let is_known = match kind {
            Kind::Float => [16, 32, 64].contains(&bits),
            _ => (1..=32).contains(&bits) || bits == 64,
        };
        ensure!(is_known, "values of {bits} bits are not supported");
        Ok(Self { kind, bits, is_big_endian })
    }

    pub fn bytes(self) -> usize {
        self.bits / 8
    }

    /// The bits of each value. Those that do not fill a machine word are packed, high bit first.
    pub fn words(self, bytes: &[u8]) -> Vec<u64> {
        macro_rules! whole {
            ($word:ty) => {{
                let read = |&word| match self.is_big_endian {
                    true => <$word>::from_be_bytes(word),
                    false => <$word>::from_le_bytes(word),
                };
                bytes.as_chunks().0.iter().map(read).map(u64::from).collect()
            }};
        }
        let bit = |at: usize| u64::from(bytes[at / 8] >> (7 - at % 8) & 1);
        let packed = |index: usize| {
            (index * self.bits..(index + 1) * self.bits).fold(0, |word, at| word << 1 | bit(at))
        };
        match self.bits {
            8 => whole!(u8),
            16 => whole!(u16),
            32 => whole!(u32),
            64 => whole!(u64),
            bits => (0..8 * bytes.len() / bits).map(packed).collect(),
        }
    }

    /// The value of a word's low bits.
    #[inline]
    pub fn value(self, word: u64) -> f64 {
        let spare = 64 - self.bits;
        match (self.kind, self.bits) {
            (Kind::Unsigned, _) => (word << spare >> spare) as f64,
            (Kind::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (Kind::Float, 64) => f64::from_bits(word),
            (Kind::Float, 32) => f32::from_bits(word as u32).into(),
            (Kind::Float, _) => half(word as u16),
        }
    }

    pub fn values(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        // In pieces, so that the words never make a second copy of a large grid.
        let words = bytes.chunks(self.bits << 12).flat_map(move |piece| self.words(piece));
        words.map(move |word| self.value(word))
    }

    /// Whether a value is the mark of a hole, which a header gives in decimal digits.
    pub fn is_blank(self, value: f64, blank: f64) -> bool {
        // The least f32 is often printed with too few digits.
        let is_single = self.kind == Kind::Float && self.bits == 32;
        value == blank
            || (is_single && (value == f64::from(blank as f32) || blank.max(value) < -3.4e38))
    }
}

/// IEEE 754's binary16.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023) / 1024.0);
    let size = match exponent {
        0 => fraction / 16384.0,
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
