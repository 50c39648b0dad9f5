//! The one place where files are loaded and decoded.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits::FILE_BYTES;
use crate::{Error, Result};

/// A file whose first bytes have been read, so that its kind is known. `-` is standard input.
pub(super) struct Input<'a> {
    pub path: &'a Path,
    bytes: Vec<u8>,
    rest: Box<dyn Read>,
    size: u64,
}

impl<'a> Input<'a> {
    const HEAD_BYTES: u64 = 4096;

    pub fn open(path: &'a Path) -> Result<Self> {
        let open = || {
            let (mut rest, size): (Box<dyn Read>, _) = if path == "-" {
                (Box::new(std::io::stdin()), 0)
            } else {
                let file = File::open(path)?;
                let size = file.metadata()?.len();
                (Box::new(file), size)
            };
            let mut bytes = Vec::new();
            rest.by_ref().take(Self::HEAD_BYTES).read_to_end(&mut bytes)?;
            Ok(Self { path, bytes, rest, size })
        };
        open().map_err(|source| Error::io(path, source))
    }

    pub fn head(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let too_large = || {
            let cause = format!("the file is past the limit of {} GiB", FILE_BYTES >> 30);
            Error::format(self.path, None, cause)
        };
        if self.size > FILE_BYTES {
            return Err(too_large());
        }
        let reserved = self.bytes.try_reserve_exact(self.size as usize);
        reserved.map_err(|_| super::limits::out_of_memory(self.path))?;
        let read = self.rest.take(FILE_BYTES).read_to_end(&mut self.bytes);
        read.map_err(|source| Error::io(self.path, source))?;
        if self.bytes.len() as u64 > FILE_BYTES { Err(too_large()) } else { Ok(self.bytes) }
    }

    /// Decodes the file. `code_page` applies where it is not Unicode.
    pub fn into_text(self, code_page: Option<&str>) -> Result<Text> {
        let path = self.path.to_owned();
        let code_page = code_page.map(|name| {
            let known = Encoding::for_label(name.as_bytes());
            known.ok_or_else(|| Error::invalid(format!("unknown --encoding '{name}'")))
        });
        let code_page = code_page.transpose()?;
        let wide = utf16(self.head());
        if let (None, Some(kind)) = (wide, binary_kind(self.head())) {
            return Err(Error::format(&path, None, format!("expected text, but this is {kind}")));
        }
        let bytes = self.into_bytes()?;
        let decode = |encoding: &'static Encoding, bytes: &[u8]| encoding.decode(bytes).0.into();
        let (content, guessed): (String, _) = match wide {
            Some(encoding) => (decode(encoding, &bytes), false),
            None => String::from_utf8(bytes).map(|text| (text, false)).unwrap_or_else(|error| {
                let bytes = error.as_bytes();
                code_page.map_or_else(
                    || (decode_mixed(bytes), true),
                    |page| (decode(page, bytes), false),
                )
            }),
        };
        let text = Text { path, content: tidy(content), guessed_code_page: guessed };
        if text.content.trim_start().is_empty() {
            return Err(text.error(None, "the file is empty"));
        }
        Ok(text)
    }
}

/// UTF-8 where it is valid and windows-1252 elsewhere, since two editors may have had the file.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    text
}

/// Recognises UTF-16 by its byte-order mark, or by the zero that each ASCII character has.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, 9..=126, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, 0, 9..=126, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn binary_kind(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "a workbook or an archive; save the table as CSV"
        }
        [0x1f, 0x8b, ..] => "compressed with gzip; unpack it first",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        _ if head.contains(&0) => "a binary file of a kind that does not belong here",
        _ => return None,
    })
}

/// Drops the byte-order mark and DOS's end mark, and makes every line end in `\n`.
fn tidy(mut content: String) -> String {
    content.truncate(content.trim_end_matches('\x1a').len());
    if content.starts_with('\u{feff}') {
        content.remove(0);
    }
    let bytes = content.as_bytes();
    if memchr::memchr_iter(b'\r', bytes).any(|at| bytes.get(at + 1) != Some(&b'\n')) {
        return content.replace("\r\n", "\n").replace('\r', "\n");
    }
    content
}

/// A decoded file.
pub(super) struct Text {
    pub path: PathBuf,
    pub content: String,
    pub guessed_code_page: bool,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        Input::open(path)?.into_text(None)
    }

    pub fn error(&self, line: Option<usize>, cause: impl ToString) -> Error {
        Error::format(&self.path, line, cause)
    }

    /// An error on the line that holds `part`, which is a slice of the content.
    pub fn error_at(&self, part: &str, cause: impl ToString) -> Error {
        let before = &self.content.as_bytes()[..self.offset(part)];
        self.error(Some(memchr::memchr_iter(b'\n', before).count() + 1), cause)
    }

    /// Where `part`, a slice of the content, starts.
    pub fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr().saturating_sub(self.content.as_ptr().addr()).min(self.content.len())
    }

    /// All that follows `part`, which is a slice of the content.
    pub fn after(&self, part: &str) -> &str {
        &self.content[self.offset(part) + part.len()..]
    }

    /// The lines that hold something, without `!` and `#` comments.
    pub fn bare_lines(&self) -> impl Iterator<Item = &str> + Clone {
        self.content.lines().map(without_comment).filter(|line| !line.is_empty())
    }
}

pub(super) fn without_comment(line: &str) -> &str {
    line[..memchr::memchr2(b'!', b'#', line.as_bytes()).unwrap_or(line.len())].trim()
}

/// Text from a file, made short and harmless enough for a message.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 48;
    let shown = text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    let more = if text.chars().nth(SHOWN).is_some() { "…" } else { "" };
    format!("'{}{more}'", shown.collect::<String>())
}
