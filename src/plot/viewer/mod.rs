//! The viewer's markup and script, and the packing of its numbers.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::page::element;

/// The script's modules, each after those that it imports.
const MODULES: [&str; 18] = [
    include_str!("payload.js"),
    include_str!("text.js"),
    include_str!("colour.js"),
    include_str!("grid.js"),
    include_str!("mesh.js"),
    include_str!("model.js"),
    include_str!("state.js"),
    include_str!("pen.js"),
    include_str!("panel.js"),
    include_str!("probe.js"),
    include_str!("maps.js"),
    include_str!("section.js"),
    include_str!("bodies.js"),
    include_str!("scene.js"),
    include_str!("shapes.js"),
    include_str!("solid.js"),
    include_str!("controls.js"),
    include_str!("main.js"),
];

/// The viewer's controls, which stay hidden until its script runs, under `notes`.
pub(super) fn markup(notes: &[String]) -> String {
    let notes: String =
        notes.iter().map(|note| element("p", " class=\"coarsened\"", note)).collect();
    format!(
        "<style>\n{}</style>\n{notes}{}",
        include_str!("viewer.css"),
        include_str!("viewer.html")
    )
}

/// The data and the script.
///
/// One file cannot hold modules that import each other, so they are joined into one scope, less
/// their `import` lines and the word `export`.
pub(super) fn script(data: &Value) -> String {
    // In JSON a `<` can only stand within a string, where it might end the element.
    let data = data.to_string().replace('<', "\\u003c");
    let mut html =
        format!("<script type=\"application/json\" id=\"viewer-data\">{data}</script>\n");
    html += "<script type=\"module\">\n";
    for line in MODULES.iter().flat_map(|module| module.lines()) {
        if !line.starts_with("import ") {
            html.extend([line.strip_prefix("export ").unwrap_or(line), "\n"]);
        }
    }
    html + "</script>\n"
}

/// Numbers in single precision, rounded to their leading `bytes`.
///
/// Like bytes are stored together, as a plane, since the sign and exponent compress well only
/// when they are apart from the last digits.
pub(super) fn pack(values: &[f64], bytes: usize) -> Value {
    let half = (1_u32 << (32 - 8 * bytes)) >> 1;
    let plane = |plane: usize| {
        let byte = |&value: &f64| {
            let bits = if value.is_nan() { f32::NAN } else { value.clamp(-1e38, 1e38) as f32 };
            ((bits.to_bits() + half) >> (24 - 8 * plane)) as u8
        };
        BASE64_STANDARD.encode(deflate(&values.iter().map(byte).collect::<Vec<_>>()))
    };
    let mut packed = json!({ "length": values.len() });
    packed["planes"] = Value::Array((0..bytes).into_par_iter().map(|p| plane(p).into()).collect());
    packed
}

/// A zlib stream. Noise is only stored, since compressing it is slow and gains nothing.
fn deflate(bytes: &[u8]) -> Vec<u8> {
    let stream = |bytes: &[u8], level: Compression| {
        let mut encoder = ZlibEncoder::new(Vec::new(), level);
        encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory")
    };
    let trial =
        bytes.chunks(2048).step_by((bytes.len() / 2048 / 16).max(1)).collect::<Vec<_>>().concat();
    let is_noise = 100 * stream(&trial, Compression::fast()).len() > 85 * trial.len();
    stream(bytes, if is_noise { Compression::none() } else { Compression::fast() })
}
