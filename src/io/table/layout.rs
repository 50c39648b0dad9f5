//! Finding a table's separator, header and first row.

use super::heading::Heading;
use super::split::{Cells, Line, Separator};
use crate::Result;
use crate::io::angle;
use crate::io::limits::TABLE_LINE_BYTES;
use crate::io::number::{self, is_number};
use crate::io::text::Text;
use crate::io::units::Unit;

/// How many records are looked at. Titles and the header must lie within them.
const SAMPLE: usize = 300;

pub(super) struct Layout {
    pub separator: Separator,
    /// Empty where the table has no header.
    pub headings: Vec<Heading>,
    /// Where the header starts, or else the first row.
    pub top: usize,
    /// Where the rows start.
    pub body: usize,
    /// The most cells that a row may have.
    pub width: usize,
    /// The fewest: text at the end of a row may be left off, but not numbers.
    pub least_width: usize,
    /// Whether each column holds numbers.
    pub numeric: Vec<bool>,
    /// The number of rows that a line above them announces, and where that line starts.
    pub count: Option<(f64, usize)>,
}

struct Record<'a> {
    start: usize,
    end: usize,
    cells: Cells<'a>,
    numbers: usize,
}

/// The first records, as one separator splits them.
struct Sample<'a> {
    separator: Separator,
    records: Vec<Record<'a>>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a Text, separator: Separator) -> Result<Self> {
        let (mut records, mut start) = (Vec::new(), 0);
        while let Some(line) = text.content[start..].split_inclusive('\n').next() {
            check_length(text, line)?;
            let mut end = start + line.len();
            if Line::of(line) == Line::Record {
                let mut cells = Cells::new();
                end = start + separator.split(&text.content[start..], &mut cells);
                let numbers = cells.iter().filter(|cell| *cell == "*" || is_value(cell)).count();
                records.push(Record { start, end, cells, numbers });
            }
            start = end;
            if records.len() == SAMPLE || (records.len() > 10 && start > 4 * TABLE_LINE_BYTES) {
                break;
            }
        }
        Ok(Self { separator, records })
    }

    fn numbers(&self) -> usize {
        self.records.iter().map(|record| record.numbers).sum()
    }

    /// The first of the records with the most numbers.
    fn typical(&self) -> Option<&Record<'a>> {
        self.records.iter().rev().max_by_key(|record| record.numbers).filter(|r| r.numbers > 0)
    }

    /// Whether the rows split into numbers and text, with no cell that is several numbers.
    fn is_clean(&self) -> bool {
        let is_run = |cell: &str| {
            let numbers = cell.split_whitespace().filter(|word| is_number(word)).count();
            !is_number(cell) && numbers > 1 && !(numbers == 3 && angle::parse(cell).is_some())
        };
        let values = |row: &Record| {
            let is_angle = |cell: &str| cell.contains(' ') && angle::parse(cell).is_some();
            if row.numbers >= 2 {
                row.numbers
            } else {
                row.numbers + row.cells.iter().filter(|c| is_angle(c)).count() / 2
            }
        };
        self.typical().is_some_and(|typical| values(typical) >= 2)
            && !self.records.iter().any(|r| r.numbers > 0 && r.cells.iter().any(|c| is_run(c)))
    }

    /// Whether tabs pad the columns: the rows differ in their empty cells alone.
    fn is_padded(&self) -> bool {
        let rows = || self.records.iter().filter(|record| record.cells.len() > 1);
        let filled = |row: &Record| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let differ = |measure: &dyn Fn(&Record) -> usize| {
            rows().map(measure).min() != rows().map(measure).max()
        };
        self.separator == Separator::Byte(b'\t')
            && differ(&|row| row.cells.len())
            && !differ(&filled)
    }

    fn best(text: &'a Text) -> Result<Self> {
        let mut best = Self::new(text, Separator::Byte(b';'))?;
        for separator in *b"\t,|" {
            let sample = Self::new(text, Separator::Byte(separator))?;
            if sample.numbers() > best.numbers() {
                best = sample;
            }
        }
        let blank = Self::new(text, Separator::Blank)?;
        let wins = best.numbers() > blank.numbers() || best.is_clean();
        Ok(if wins && !best.is_padded() { best } else { blank })
    }
}

pub(super) fn check_length(text: &Text, line: &str) -> Result<()> {
    if line.len() > TABLE_LINE_BYTES {
        let cause = format!("the line is past the limit of {TABLE_LINE_BYTES} bytes");
        return Err(text.error_at(line, cause));
    }
    Ok(())
}

struct Header {
    headings: Vec<Heading>,
    start: usize,
    /// `None` for a comment, which titles or a count can follow.
    end: Option<usize>,
}

impl Layout {
    /// `is_known` tells whether a heading names something that a reader could want.
    pub fn of(text: &Text, is_known: &dyn Fn(&Heading) -> bool) -> Result<Self> {
        let sample = Sample::best(text)?;
        let Some(typical) = sample.typical() else {
            let last = sample.records.last().map_or(0, |record| record.start);
            return Err(text.error_at(&text.content[last..], "the file has no rows of numbers"));
        };
        let mut header = find_header(text, &sample, typical, is_known);
        let first = match header.as_ref().and_then(|header| header.end) {
            Some(end) => sample.records.partition_point(|record| record.start < end),
            // A row with a fault must not pass for a title, so anything like a row counts.
            None => (sample.records.iter())
                .position(|record| {
                    let cells = record.cells.len();
                    record.numbers > 0
                        && (cells == typical.cells.len() || 2 * record.numbers > cells)
                })
                .unwrap_or(0),
        };
        let mut rows = &sample.records[first..];
        if let (Some(header), [units, rest @ ..]) = (&mut header, rows)
            && units.numbers == 0
            && is_units_row(&units.cells)
        {
            header.headings.iter_mut().zip(&units.cells).for_each(|(h, unit)| h.set_unit(unit));
            rows = rest;
        }
        let mut count = None;
        if let [first, rest @ ..] = rows
            && let [cell] = &first.cells[..]
            && typical.numbers >= 3
            && header.as_ref().is_none_or(|header| header.end.is_none())
        {
            count = number::parse(cell).map(|count| (count, first.start));
            rows = if count.is_some() { rest } else { rows };
        }
        let body = rows.first().map_or(text.content.len(), |row| row.start);
        let (headings, top) = header.map_or((Vec::new(), body), |h| (h.headings, h.start));
        let width = if headings.is_empty() { commonest_width(rows) } else { headings.len() };
        let holds_number = |column: usize| {
            rows.iter().any(|row| row.cells.get(column).is_some_and(|cell| is_value(cell)))
        };
        let numeric: Vec<bool> = (0..width).map(holds_number).collect();
        let least_width = match sample.separator {
            Separator::Blank => width,
            Separator::Byte(_) => numeric.iter().rposition(|&is| is).map_or(0, |last| last + 1),
        };
        let separator = sample.separator;
        Ok(Self { separator, headings, top, body, width, least_width, numeric, count })
    }
}

/// A number, or an angle that cannot be taken for a time, a date or a name.
fn is_value(cell: &str) -> bool {
    is_number(cell) || (cell.contains(['°', 'º']) && angle::parse(cell).is_some())
}

fn is_units_row(cells: &Cells<'_>) -> bool {
    cells.iter().any(|cell| Unit::parse(cell).is_some() || cell.contains(['(', '[']))
        || cells.iter().all(|cell| ["", "-", "–"].contains(&&**cell))
}

fn commonest_width(rows: &[Record<'_>]) -> usize {
    let widths = || rows.iter().map(|row| row.cells.len());
    widths().max_by_key(|&w| (widths().filter(|&other| other == w).count(), w)).unwrap_or(0)
}

/// Of the lines above the typical row, the one that names the most known columns, or else the
/// last that has a word for each column.
fn find_header(
    text: &Text,
    sample: &Sample<'_>,
    typical: &Record<'_>,
    is_known: &dyn Fn(&Heading) -> bool,
) -> Option<Header> {
    let width = typical.cells.len();
    let known = |headings: &[Heading]| headings.iter().filter(|heading| is_known(heading)).count();
    let comments = text.content[..typical.start].lines().rev().take(SAMPLE).filter_map(|line| {
        let Line::Comment(comment) = Line::of(line) else { return None };
        let headings = headings_of(comment, sample.separator, width)?;
        // Geosoft names its columns in a comment. Elsewhere a comment is more often prose.
        let is_geosoft = line.trim_start().starts_with('/')
            && Line::of(comment) == Line::Record
            && !headings.iter().any(|heading| is_number(&heading.text));
        let is_terse = headings.iter().all(|heading| heading.text.split_whitespace().count() <= 4);
        (is_geosoft || (is_terse && 2 * known(&headings) > width)).then(|| Header {
            headings,
            start: text.offset(line),
            end: None,
        })
    });
    let above = sample.records.iter().take_while(|record| record.start < typical.start);
    let records = above.filter_map(|record| {
        let line = &text.content[record.start..record.end];
        let headings = headings_of(line, sample.separator, width)
            .unwrap_or_else(|| Heading::all(&record.cells, sample.separator));
        let is_header = known(&headings) >= 2 || (record.numbers == 0 && headings.len() >= width);
        let is_prose = sample.separator == Separator::Blank
            && headings.len() != width
            && 2 * known(&headings) <= headings.len();
        (is_header && !is_prose && !line.to_ascii_lowercase().contains("datacomp"))
            .then_some(Header { headings, start: record.start, end: Some(record.end) })
    });
    comments.chain(records).max_by_key(|header| {
        let is_units =
            header.headings.iter().any(|h| !is_known(h) && Unit::parse(&h.text).is_some());
        (known(&header.headings), !is_units, header.end.is_some(), header.start)
    })
}

/// `width` headings, by the rows' separator or by another.
fn headings_of(line: &str, separator: Separator, width: usize) -> Option<Vec<Heading>> {
    let others = [Separator::Byte(b','), Separator::Byte(b'\t'), Separator::Blank];
    // Between commas or tabs, spaces belong to the names.
    let is_delimited =
        matches!(separator, Separator::Byte(byte) if line.as_bytes().contains(&byte));
    let others = others.into_iter().filter(|_| !is_delimited);
    [separator].into_iter().chain(others).find_map(|separator| {
        let mut cells = Cells::new();
        separator.split(line, &mut cells);
        Some(Heading::all(&cells, separator)).filter(|headings| headings.len() == width)
    })
}
