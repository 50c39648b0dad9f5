//! Decoding one strip or tile.

use std::io;

use crate::io::archive::{at_most, xz, zstd};
use crate::io::grid::bytes::Sample;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Codec {
    Plain,
    Lzw,
    Deflate,
    PackBits,
    Lzma,
    Zstd,
}

impl Codec {
    /// From the Compression tag, and whether the unpacked bytes are in turn a LERC blob.
    pub fn of(compression: u64, after_lerc: u64) -> Result<(Self, bool)> {
        const LERC: u64 = 34887;
        let codec = match (compression, after_lerc) {
            (1, _) | (LERC, 0) => Self::Plain,
            (5, _) => Self::Lzw,
            (8 | 32946, _) | (LERC, 1) => Self::Deflate,
            (32773, _) => Self::PackBits,
            (34925, _) => Self::Lzma,
            (50000, _) | (LERC, 2) => Self::Zstd,
            _ => {
                let name = match compression {
                    6 | 7 => "JPEG".into(),
                    50001 => "WebP".into(),
                    50002 | 52546 => "JPEG XL".into(),
                    code => format!("method {code}"),
                };
                return Err(Error::invalid(format!(
                    "the TIFF file is compressed by {name}; rewrite it with gdal_translate -co \
                     COMPRESS=DEFLATE"
                )));
            }
        };
        Ok((codec, compression == LERC))
    }

    fn unpack(self, packed: Vec<u8>, limit: usize) -> io::Result<Vec<u8>> {
        match self {
            Self::Plain => Ok(packed),
            Self::Lzw => lzw(&packed, limit),
            Self::Deflate => at_most(flate2::read::ZlibDecoder::new(&packed[..]), limit),
            Self::PackBits => Ok(pack_bits(&packed, limit)),
            Self::Lzma => at_most(xz(&packed[..]), limit),
            Self::Zstd => at_most(zstd(&packed)?, limit),
        }
    }
}

/// Stops once the chunk is full, without asking for the end code that some writers leave out.
fn lzw(mut packed: &[u8], limit: usize) -> io::Result<Vec<u8>> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let (mut bytes, mut piece) = (Vec::new(), vec![0; limit.min(1 << 16)]);
    while bytes.len() < limit {
        let step = decoder.decode_bytes(packed, &mut piece);
        packed = &packed[step.consumed_in..];
        bytes.extend(&piece[..step.consumed_out]);
        match step.status {
            Err(cause) if bytes.len() < limit => return Err(io::Error::other(cause)),
            Ok(weezl::LzwStatus::Done) => break,
            _ if step.consumed_in + step.consumed_out == 0 => break,
            _ => {}
        }
    }
    Ok(bytes)
}

fn pack_bits(mut packed: &[u8], limit: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let (true, Some(&count)) = (bytes.len() < limit, packed.split_off_first()) {
        match count as i8 {
            -128 => {}
            0.. => bytes.extend(packed.split_off(..=count.into()).unwrap_or_default()),
            run => {
                let repeats = usize::from(run.unsigned_abs()) + 1;
                bytes
                    .extend(packed.split_off_first().iter().flat_map(|&&byte| vec![byte; repeats]));
            }
        }
    }
    bytes
}

/// How the pixels of every chunk of an image are stored.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub codec: Codec,
    pub is_lerc: bool,
    /// 1 for none, 2 for differences of values, 3 for differences of a float's bytes.
    pub predictor: u64,
    pub sample: Sample,
    /// The values of one pixel that lie together.
    pub depth: usize,
    /// A chunk's pixels across and down.
    pub size: [usize; 2],
}

impl Encoding {
    pub fn row_bytes(&self) -> usize {
        (self.size[0] * self.depth * self.sample.bits).div_ceil(8)
    }

    /// One of each pixel's values, for at least the first `rows` rows.
    pub fn decode(&self, packed: Vec<u8>, rows: usize, layer: usize) -> io::Result<Vec<f64>> {
        let (row_bytes, width) = (self.row_bytes(), self.size[0]);
        if self.is_lerc {
            // A blob has a header and a mask, so it may be larger than its pixels.
            let blob = self.codec.unpack(packed, 2 * self.size[1] * row_bytes + 4096)?;
            return self.lerc(&blob, rows, layer);
        }
        let mut bytes = self.codec.unpack(packed, rows * row_bytes)?;
        let bytes = bytes.get_mut(..rows * row_bytes).ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut values = Vec::with_capacity(rows * width);
        for row in bytes.chunks_mut(row_bytes) {
            let words = self.words(row);
            let own = words[layer..].iter().step_by(self.depth).take(width);
            values.extend(own.map(|&word| self.sample.value(word)));
        }
        Ok(values)
    }

    /// A row's values, with the predictor undone.
    fn words(&self, row: &mut [u8]) -> Vec<u64> {
        if self.predictor == 3 {
            // The row holds all of the high bytes, then all of the next (TIFF Technical Note 3).
            (self.depth..row.len())
                .for_each(|at| row[at] = row[at].wrapping_add(row[at - self.depth]));
            let count = self.size[0] * self.depth;
            let word = |first: usize| {
                row[first..]
                    .iter()
                    .step_by(count)
                    .fold(0, |word, &byte| word << 8 | u64::from(byte))
            };
            return (0..count).map(word).collect();
        }
        let mut words = self.sample.words(row);
        if self.predictor == 2 {
            for at in self.depth..words.len() {
                words[at] = words[at].wrapping_add(words[at - self.depth]);
            }
        }
        words
    }

    fn lerc(&self, blob: &[u8], rows: usize, layer: usize) -> io::Result<Vec<f64>> {
        let info = lerc_reader::inspect_first(blob).map_err(io::Error::other)?;
        let fits = [info.width, info.depth].map(|count| count as usize)
            == [self.size[0], self.depth]
            && (rows..=self.size[1]).contains(&(info.height as usize));
        if !fits {
            return Err(io::Error::other("a LERC tile is not of the declared size"));
        }
        let tile = lerc_reader::decode_first_to_f64(blob).map_err(io::Error::other)?;
        let is_valid = |pixel: usize| tile.mask.as_ref().is_none_or(|mask| mask[pixel] != 0);
        let own = tile.pixels[layer..].iter().step_by(self.depth).enumerate();
        Ok(own.map(|(pixel, &value)| if is_valid(pixel) { value } else { f64::NAN }).collect())
    }
}
