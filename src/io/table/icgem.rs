//! The grids of ICGEM's calculation service: keywords, `end_of_head`, then a row for each node.

use crate::io::number;
use crate::io::text::{Text, quoted};
use crate::io::units::{Dimension, Unit};
use crate::{Field, Result};

const END: &str = "end_of_head";

pub(super) fn is_icgem(text: &Text) -> bool {
    text.content.lines().take(200).any(|line| line.starts_with(END))
}

/// The rows under a plain header, with the header's height as a column and `*` in the gaps.
pub(super) fn read(text: &Text) -> Result<Text> {
    let head: Vec<&str> = text.content.lines().take_while(|line| !line.starts_with(END)).collect();
    let value = |wanted: &str| {
        let mut lines = head.iter().map(|line| line.split_whitespace());
        lines.find_map(|mut words| (words.next() == Some(wanted)).then(|| words.next())?)
    };
    let (Some(functional), Some(unit)) = (value("functional"), value("unit")) else {
        let cause = "this ICGEM file names no functional and unit; it may be a model's \
                     coefficients, from which ICGEM's service computes a grid";
        return Err(text.error(None, cause));
    };
    let dimension = Unit::parse(unit).map(|unit| unit.dimension);
    let name = match dimension {
        Some(Dimension::Acceleration) => Field::Gz.name(),
        Some(Dimension::Potential) => Field::Potential.name(),
        Some(Dimension::Gradient) if functional == "second_r_derivative" => Field::Gzz.name(),
        Some(Dimension::Length) => "elevation",
        _ => functional,
    };
    // Where the values are themselves heights, the place that they were computed at is none.
    let is_surface = dimension == Some(Dimension::Length);
    let (height, level) = match value("grid_format").unwrap_or("long_lat_value") {
        "long_lat_value" => ("", value("height_over_ell").filter(|_| !is_surface)),
        "long_lat_height_value" => (if is_surface { "level " } else { "upward(m) " }, None),
        other => return Err(text.error_at(other, format!("unknown grid_format {}", quoted(other)))),
    };
    let gap = value("gapvalue").and_then(number::parse);
    let mut content = "\n".repeat(head.len());
    let height = if level.is_some() { "upward(m) " } else { height };
    content += &format!("longitude latitude {height}{name}({unit})\n");
    for line in text.content.lines().skip(head.len() + 1) {
        if let Some((place, value)) = line.trim().rsplit_once(char::is_whitespace) {
            let value = if gap.is_some() && number::parse(value) == gap { "*" } else { value };
            let words = place.split_whitespace().chain(level).chain([value]);
            words.for_each(|word| content.extend([word, " "]));
        } else {
            content += line;
        }
        content.push('\n');
    }
    Ok(Text::made(text.path.clone(), content, 0))
}
