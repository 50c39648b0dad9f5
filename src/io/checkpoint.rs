//! The checkpoint of an inversion.
//!
//! A line that names the format and its version; a line of JSON; the arrays, as little-endian
//! doubles; and the XXH3 digest of all that.

use std::io::{self, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::write_atomically;
use crate::density::checkpoint::{Arrays, Checkpoint};
use crate::error::ensure;
use crate::{Error, Result};

const FORMAT: &str = "prismgrav checkpoint ";
const VERSION: u8 = 2;

#[derive(Serialize, Deserialize)]
struct Header<T> {
    #[serde(flatten)]
    state: T,
    data: usize,
    cells: usize,
    /// Version 1 has only the multipliers, and then as many models as fill the file.
    #[serde(default)]
    counts: Option<Counts>,
}

/// The values in each array of data after the multipliers, and the number of models before the members.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Counts {
    trust: usize,
    predicted: usize,
    models: usize,
}

pub(crate) fn write(path: &Path, checkpoint: &Checkpoint) -> Result<()> {
    let Arrays { multipliers, trust, predicted, models, members } = &checkpoint.arrays;
    let counts = Counts { trust: trust.len(), predicted: predicted.len(), models: models.len() };
    let (data, cells) = (multipliers.len(), models.first().map_or(0, Vec::len));
    let arrays = [multipliers, trust, predicted].into_iter().chain(models).chain(members);
    let header = Header { state: checkpoint, data, cells, counts: Some(counts) };
    write_frame(path, (FORMAT, VERSION), &header, arrays.map(Vec::as_slice))
}

pub(crate) fn read(path: &Path) -> Result<Checkpoint> {
    let (header, values): (Header<Checkpoint>, _) = read_frame(path, (FORMAT, VERSION))?;
    let Header { state, data, cells, counts } = header;
    let counts = counts.unwrap_or(Counts { trust: 0, predicted: 0, models: usize::MAX });
    let mut rest = &values[..];
    let mut take = |count: usize| rest.split_off(..count).unwrap_or_default().to_vec();
    let (multipliers, trust, predicted) = (take(data), take(counts.trust), take(counts.predicted));
    let mut of_cells = rest.chunks_exact(cells.max(1)).map(<[f64]>::to_vec);
    let models = of_cells.by_ref().take(counts.models).collect();
    let arrays = Arrays { multipliers, trust, predicted, models, members: of_cells.collect() };
    Ok(Checkpoint { arrays, ..state })
}

/// Writes any job's checkpoint. `format` is the start of its first line, and its version.
pub(crate) fn write_frame<'a>(
    path: &Path,
    (format, version): (&str, u8),
    header: &impl Serialize,
    arrays: impl Iterator<Item = &'a [f64]>,
) -> Result<()> {
    write_atomically(path, |out: &mut dyn Write| {
        let mut digest = Xxh3::new();
        let mut put = |bytes: &[u8]| -> io::Result<()> {
            digest.update(bytes);
            out.write_all(bytes)
        };
        put(format!("{format}{version}\n{}\n", serde_json::to_string(header)?).as_bytes())?;
        for values in arrays.flat_map(|array| array.chunks(1 << 13)) {
            put(values.iter().map(|v| v.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
        out.write_all(&digest.digest().to_le_bytes())
    })
}

/// The header and all the values of a checkpoint of this format, up to this version.
pub(crate) fn read_frame<H: DeserializeOwned>(
    path: &Path,
    format: (&str, u8),
) -> Result<(H, Vec<f64>)> {
    let bytes = std::fs::read(path).map_err(|source| Error::io(path, source))?;
    parse(&bytes, format).map_err(|cause| {
        Error::format(path, None, format!("{cause}; start afresh without --resume"))
    })
}

fn parse<H: DeserializeOwned>(bytes: &[u8], (format, latest): (&str, u8)) -> Result<(H, Vec<f64>)> {
    let damaged = || Error::invalid("the checkpoint is damaged or cut short");
    let (content, digest) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let mut parts = content.splitn(3, |&byte| byte == b'\n');
    let version = parts.next().and_then(|line| line.strip_prefix(format.as_bytes()));
    let version =
        version.ok_or_else(|| Error::invalid("this is not a checkpoint of this command"))?;
    ensure!(
        (1..=latest).any(|known| version == known.to_string().as_bytes()),
        "the checkpoint has version {}, but this prismgrav reads versions up to {latest}",
        version[..version.len().min(8)].escape_ascii()
    );
    let header = parts.next().filter(|_| xxh3_64(content) == u64::from_le_bytes(*digest));
    let header = header.and_then(|line| serde_json::from_slice(line).ok()).ok_or_else(damaged)?;
    let (values, _) = parts.next().unwrap_or_default().as_chunks();
    Ok((header, values.iter().copied().map(f64::from_le_bytes).collect()))
}
