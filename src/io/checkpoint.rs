//! The checkpoint of an inversion.
//!
//! A line that names the format and its version; a line of JSON; the arrays, as little-endian
//! doubles; and the XXH3 digest of all that.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::write_atomically;
use crate::density::state::{Checkpoint, Fingerprint, Progress};
use crate::{Error, Result};

const FORMAT: &str = "prismgrav checkpoint ";
const VERSION: &str = "1";

#[derive(Serialize, Deserialize)]
struct Header {
    fingerprint: Fingerprint,
    progress: Progress,
    data: usize,
    cells: usize,
}

pub(crate) fn write(path: &Path, checkpoint: &Checkpoint) -> Result<()> {
    let Checkpoint { fingerprint, progress, multipliers, models } = checkpoint;
    let (data, cells) = (multipliers.len(), models.first().map_or(0, Vec::len));
    let header = Header { fingerprint: *fingerprint, progress: progress.clone(), data, cells };
    write_atomically(path, |out: &mut dyn Write| {
        let mut digest = Xxh3::new();
        let mut put = |bytes: &[u8]| -> io::Result<()> {
            digest.update(bytes);
            out.write_all(bytes)
        };
        put(format!("{FORMAT}{VERSION}\n{}\n", serde_json::to_string(&header)?).as_bytes())?;
        for values in std::iter::once(multipliers).chain(models).flat_map(|v| v.chunks(1 << 13)) {
            put(values.iter().map(|v| v.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
        out.write_all(&digest.digest().to_le_bytes())
    })
}

pub(crate) fn read(path: &Path) -> Result<Checkpoint> {
    let bytes = std::fs::read(path).map_err(|source| Error::io(path, source))?;
    parse(&bytes).map_err(|cause| {
        Error::format(path, None, format!("{cause}; start afresh without --resume"))
    })
}

fn parse(bytes: &[u8]) -> Result<Checkpoint> {
    let damaged = || Error::invalid("the checkpoint is damaged or cut short");
    let (content, digest) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let mut parts = content.splitn(3, |&byte| byte == b'\n');
    let version = parts.next().and_then(|line| line.strip_prefix(FORMAT.as_bytes()));
    let version = version.ok_or_else(|| Error::invalid("this is not a prismgrav checkpoint"))?;
    crate::error::ensure!(
        version == VERSION.as_bytes(),
        "the checkpoint has version {}, but this prismgrav reads version {VERSION}",
        version[..version.len().min(8)].escape_ascii()
    );
    let header = parts.next().filter(|_| xxh3_64(content) == u64::from_le_bytes(*digest));
    let header = header.and_then(|line| serde_json::from_slice(line).ok());
    let Header { fingerprint, progress, data, cells } = header.ok_or_else(damaged)?;
    let (values, _) = parts.next().unwrap_or_default().as_chunks();
    let (multipliers, models) = values.split_at_checked(data).ok_or_else(damaged)?;
    let numbers = |values: &[[u8; 8]]| values.iter().copied().map(f64::from_le_bytes).collect();
    let models = models.chunks_exact(cells.max(1)).map(numbers).collect();
    Ok(Checkpoint { fingerprint, progress, multipliers: numbers(multipliers), models })
}
