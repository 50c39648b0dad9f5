//! The files beside a grid that say what it cannot: `.prj`, world files and GDAL's `.aux.xml`.

use std::path::{Path, PathBuf};

use super::file::Description;
use crate::Result;
use crate::io::crs::Place;
use crate::io::input::companion;
use crate::io::text::Text;
use crate::io::units::in_ascii;
use crate::io::{Crs, Exact, number, write_atomically};

/// Marks an `.aux.xml` file as written here.
const MARK: &str = "<!-- Written by prismgrav -->";

/// The attributes and the text of each `<name ...>text<` in some XML.
pub(super) fn elements<'a>(xml: &'a str, name: &'a str) -> impl Iterator<Item = (&'a str, String)> {
    xml.split('<').filter_map(move |element| {
        let (attributes, text) = element.strip_prefix(name)?.split_once('>')?;
        let entities = [("&amp;", "&"), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">")];
        let text =
            entities.iter().fold(text.trim().to_owned(), |t, (from, to)| t.replace(from, to));
        (attributes.is_empty() || attributes.starts_with(' ')).then_some((attributes, text))
    })
}

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The text of the first element of this name whose attributes hold `part`.
pub(super) fn element(xml: &str, name: &str, part: &str) -> Option<String> {
    elements(xml, name).find(|(attributes, _)| attributes.contains(part)).map(|(_, text)| text)
}

#[derive(Default)]
pub(super) struct Companions {
    place: Place,
    /// The content of the `.aux.xml` file.
    auxiliary: String,
}

impl Companions {
    pub fn of(grid: &Path) -> Result<Self> {
        let auxiliary = content(companion(grid, ".aux.xml"))?.unwrap_or_default();
        let prj = companion(&grid.with_extension(""), ".prj").or_else(|| companion(grid, ".prj"));
        let texts = [element(&auxiliary, "SRS", ""), content(prj)?];
        let places =
            texts.iter().flatten().filter(|text| !text.is_empty()).map(|t| Place::from_text(t));
        Ok(Self { place: places.fold(Place::default(), Place::or), auxiliary })
    }

    /// What is said of one band, counted from 0.
    fn of_band(&self, band: usize) -> &str {
        let wanted = format!(" band=\"{}\"", band + 1);
        self.auxiliary.split("<PAMRasterBand").find(|part| part.starts_with(&wanted)).unwrap_or("")
    }

    /// Fills in what the grid itself does not state.
    pub fn complete(&self, about: &mut Description, band: usize) {
        about.place = std::mem::take(&mut about.place).or(self.place.clone());
        for (own, name) in [(&mut about.name, "Description"), (&mut about.unit, "UnitType")] {
            if own.is_empty() {
                *own = element(self.of_band(band), name, "").unwrap_or_default();
            }
        }
        let level = element(&self.auxiliary, "MDI", "key=\"upward\"");
        about.level = about.level.or(level.and_then(|text| number::parse(&text)));
    }

    /// Applies the mark of a hole, the scale and the offset, if any are given here.
    pub fn decode(&self, values: &mut [f64], band: usize) {
        let terms = ["NoDataValue", "Scale", "Offset"]
            .map(|name| number::parse(&element(self.of_band(band), name, "")?));
        if let [blank, scale, offset] = terms
            && terms.iter().any(Option::is_some)
        {
            for value in values {
                let is_blank = blank.is_some_and(|blank| blank as f32 == *value as f32);
                let scaled = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0);
                *value = if is_blank { f64::NAN } else { scaled };
            }
        }
    }
}

fn content(path: Option<PathBuf>) -> Result<Option<String>> {
    // GDAL leaves an empty `.prj` file where there is no map.
    let path = path.filter(|path| path.metadata().map_or(true, |about| about.len() > 0));
    path.map(|path| Ok(Text::read(&path)?.content)).transpose()
}

/// The six numbers of a TIFF's world file: dx, two rotations, dy, and the first pixel's centre.
pub(super) fn world_file(grid: &Path) -> Result<Option<Vec<f64>>> {
    let stem = grid.with_extension("");
    let path = [".tfw", ".tifw", ".tiffw", ".wld"].iter().find_map(|end| companion(&stem, end));
    let read = |path: PathBuf| {
        let text = Text::read(&path)?;
        text.values(&text.content, 6, "a world file has 6")
    };
    path.map(read).transpose()
}

/// Writes the quantity, unit, height and map of an Esri or Surfer grid beside it, as GDAL does.
pub(in crate::io) fn write_companions(
    grid: &Path,
    [name, unit]: [&str; 2],
    level: Option<f64>,
    map: Option<&Crs>,
    with_prj: bool,
) -> Result<()> {
    let mut path = grid.as_os_str().to_owned();
    path.push(".aux.xml");
    let (path, prj, wkt) = (PathBuf::from(path), grid.with_extension("prj"), map.map(Crs::wkt));
    // The map of the grid that this one replaces must not pass for its own.
    let earlier = std::fs::read_to_string(&path).ok().filter(|xml| xml.contains(MARK));
    let earlier = earlier.and_then(|xml| element(&xml, "SRS", ""));
    if earlier.is_some() && earlier == std::fs::read_to_string(&prj).ok() {
        std::fs::remove_file(&prj).map_err(|source| crate::Error::io(&prj, source))?;
    }
    if let Some(wkt) = wkt.as_ref().filter(|_| with_prj && prj != grid) {
        write_atomically(&prj, |out| out.write_all(wkt.as_bytes()))?;
    }
    write_atomically(&path, |out| {
        writeln!(out, "<PAMDataset>\n  {MARK}")?;
        if let Some(wkt) = &wkt {
            writeln!(out, "  <SRS dataAxisToSRSAxisMapping=\"1,2\">{}</SRS>", escaped(wkt))?;
        }
        if let Some(level) = level {
            writeln!(out, "  <Metadata><MDI key=\"upward\">{}</MDI></Metadata>", Exact(level))?;
        }
        let (name, unit) = (escaped(name), escaped(&in_ascii(unit)));
        writeln!(out, "  <PAMRasterBand band=\"1\">\n    <Description>{name}</Description>")?;
        writeln!(out, "    <UnitType>{unit}</UnitType>\n  </PAMRasterBand>\n</PAMDataset>")
    })
}
