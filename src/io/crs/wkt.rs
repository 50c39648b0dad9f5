//! Well-known text: versions 1 and 2 and Esri's dialect are read, and version 1 is written.

use super::{Axes, Crs, Datum, Place, Recipe, registry};
use crate::io::text::quoted;
use crate::io::units::key;
use crate::{Error, Result};

/// Deeper than any real definition.
const DEPTH: usize = 16;
const PROJECTED: &str = "PROJCS PROJCRS PROJECTEDCRS";
const GEOGRAPHIC: &str = "GEOGCS GEOGCRS GEODCRS BASEGEOGCRS BASEGEODCRS GEOGRAPHICCRS";
const UNIT: &str = "UNIT LENGTHUNIT ANGLEUNIT";

/// `KEYWORD[value, ..., CHILD[...], ...]`.
#[derive(Default)]
struct Node<'a> {
    keyword: &'a str,
    values: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// Reads up to the closing bracket, or at depth 0 to the end.
    fn parse(keyword: &'a str, rest: &mut &'a str, depth: usize) -> Option<Self> {
        let mut node = Self { keyword, ..Self::default() };
        loop {
            *rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
            if rest.is_empty() {
                return (depth == 0).then_some(node);
            } else if let Some(after) = rest.strip_prefix(']') {
                *rest = after;
                return Some(node);
            } else if let Some(after) = rest.strip_prefix('"') {
                let (text, after) = after.split_once('"')?;
                node.values.push(text);
                *rest = after;
                continue;
            }
            let (word, after) = rest.split_at(rest.find([',', '[', ']']).unwrap_or(rest.len()));
            *rest = after.strip_prefix('[').unwrap_or(after);
            if !after.starts_with('[') {
                node.values.push(word.trim());
            } else if depth < DEPTH {
                node.children.push(Self::parse(word.trim(), rest, depth + 1)?);
            } else {
                return None;
            }
        }
    }

    fn all(&self, keywords: &'static str) -> impl Iterator<Item = &Self> {
        let is_wanted = |keyword| keywords.split(' ').any(|k| k.eq_ignore_ascii_case(keyword));
        self.children.iter().filter(move |child| is_wanted(child.keyword))
    }

    fn child(&self, keywords: &'static str) -> Option<&Self> {
        self.all(keywords).next()
    }

    /// A child, or else the first such node further down.
    fn find(&self, keywords: &'static str) -> Option<&Self> {
        self.child(keywords).or_else(|| self.children.iter().find_map(|child| child.find(keywords)))
    }

    fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    fn code(&self) -> Option<u16> {
        let id = self.child("AUTHORITY ID").filter(|id| id.name().eq_ignore_ascii_case("EPSG"))?;
        id.values.get(1)?.parse().ok()
    }

    /// In metres or radians. Version 2 may give it with each axis.
    fn unit(&self) -> Option<f64> {
        let unit = self.child(UNIT).or_else(|| self.child("AXIS")?.child(UNIT))?;
        unit.number(1).filter(|&size| size > 0.0)
    }

    /// The unit in degrees, without the rounding of a printed π/180.
    fn degrees(&self) -> Option<f64> {
        self.unit().map(|radians| (radians.to_degrees() * 1e12).round() / 1e12)
    }
}

impl Place {
    pub(super) fn from_wkt(text: &str) -> Self {
        let Some(root) = Node::parse("", &mut &*text, 0) else {
            return Self::new(Err(Error::invalid("its brackets do not match")), Axes::Unstated);
        };
        let root = root.find("SOURCECRS").unwrap_or(&root);
        let lengths = |node: &Node<'_>| node.unit().map_or(Axes::Unstated, Axes::length);
        let known = |node: &Node<'_>| node.code().and_then(|code| Crs::from_code(code).ok());
        let place = if let Some(map) = root.find(PROJECTED) {
            Self::new(known(map).map_or_else(|| projected(map), Ok), lengths(map))
        } else if let Some(globe) = root.find(GEOGRAPHIC) {
            let crs = known(globe).map_or_else(|| datum(globe).geographic(), Ok);
            Self::new(crs, Axes::Angle(globe.degrees().unwrap_or(1.0)))
        } else if let Some(local) = root.find("LOCAL_CS ENGCRS") {
            Self { axes: lengths(local), ..Self::default() }
        } else {
            Self::new(Err(Error::invalid("it names no horizontal system")), Axes::Unstated)
        };
        Self { vertical: root.find("VERT_CS VERTCS VERTCRS").and_then(vertical), ..place }
    }
}

fn vertical(node: &Node<'_>) -> Option<f64> {
    let is_down = node.all("AXIS").any(|axis| axis.values.iter().any(|word| key(word) == "down"))
        || node.all("PARAMETER").any(|p| key(p.name()) == "direction" && p.number(1) == Some(-1.0));
    let unit = node.unit().map(registry::exact_length);
    unit.map(|unit| if is_down { -unit } else { unit }).or_else(|| registry::vertical(node.code()?))
}

fn datum(globe: &Node<'_>) -> Datum {
    let named = globe.child("DATUM ENSEMBLE").and_then(|datum| Datum::called(datum.name()).code);
    let shift = globe.find("TOWGS84").map(|node| (0..7).filter_map(|at| node.number(at)).collect());
    let meridian = globe.child("PRIMEM");
    let ellipsoid = globe.find("SPHEROID ELLIPSOID");
    let prime_meridian =
        meridian.and_then(|node| Some(node.number(1)? * node.degrees().unwrap_or(1.0)));
    let prime_meridian = prime_meridian.unwrap_or(0.0);
    // Esri gives one name to a datum with either of two prime meridians.
    let has_meridian = |code: &u16| {
        Crs::from_code(*code).is_ok_and(|crs| (crs.prime_meridian() - prime_meridian).abs() < 1e-4)
    };
    Datum {
        code: globe.code().or(named.filter(has_meridian)),
        ellipsoid: ellipsoid
            .and_then(|node| Some([node.number(1)? * node.unit().unwrap_or(1.0), node.number(2)?])),
        shift: shift.unwrap_or_default(),
        prime_meridian,
    }
}

fn projected(map: &Node<'_>) -> Result<Crs> {
    if let Some(&[_, terms]) =
        map.all("EXTENSION").find(|node| node.name() == "PROJ4").map(|node| &node.values[..])
    {
        return Crs::parse(terms);
    }
    let conversion = map.child("CONVERSION").unwrap_or(map);
    let method = conversion.child("PROJECTION METHOD").map_or("", Node::name);
    if ["mercatorauxiliarysphere", "popularvisualisationpseudomercator"].contains(&&*key(method)) {
        return Crs::from_code(3857);
    }
    let (mut recipe, globe) = (Recipe::called(method)?, map.child(GEOGRAPHIC).unwrap_or(map));
    for parameter in conversion.all("PARAMETER") {
        let name = Recipe::parameter_called(parameter.name()).zip(parameter.number(1));
        let (name, value) = name.ok_or_else(|| {
            Error::invalid(format!("the parameter {} is not known", quoted(parameter.name())))
        })?;
        let unit = match name {
            "k" => None,
            "x_0" | "y_0" => parameter.unit().or(map.unit()),
            _ => parameter.degrees().or(globe.degrees()),
        };
        recipe.set(name, value * unit.unwrap_or(1.0));
    }
    recipe.on(&datum(globe))
}

impl Crs {
    /// The system in version 1 of well-known text. A map has metres as its unit.
    pub(crate) fn wkt(&self) -> String {
        let map = self.in_metres();
        if let Some(known) = map.code().and_then(registry::wkt) {
            return known.into();
        }
        let (recipe, datum) = Recipe::of(&map);
        let named_globe = datum.code.and_then(registry::wkt);
        let globe = named_globe.map_or_else(|| unnamed_globe(&datum), String::from);
        if map.is_geographic() {
            return globe;
        }
        let name = map.code().map_or("unknown", |_| map.name());
        let mut text = format!("PROJCS[\"{name}\",{globe},");
        let is_whole = recipe.is_some() && (named_globe.is_some() || map.term("datum").is_none());
        match recipe.map(Recipe::with_one_latitude) {
            Some(recipe) => {
                text += &format!("PROJECTION[\"{}\"],", recipe.method.wkt);
                for (_, name, value) in recipe.parameters() {
                    text += &format!("PARAMETER[\"{name}\",{value}],");
                }
            }
            None => text += "PROJECTION[\"custom_proj4\"],",
        }
        text += "UNIT[\"metre\",1]";
        if !is_whole {
            text += &format!(",EXTENSION[\"PROJ4\",\"{}\"]", map.terms().replace('"', ""));
        }
        text.extend(map.code().map(|code| format!(",AUTHORITY[\"EPSG\",\"{code}\"]")));
        text + "]"
    }
}

fn unnamed_globe(datum: &Datum) -> String {
    let [a, inverse] = datum.ellipsoid.unwrap_or_default();
    let shift = match datum.shift.len() {
        0 => String::new(),
        _ => format!(",TOWGS84[{}]", datum.listed_shift()),
    };
    let meridian = if datum.prime_meridian == 0.0 { "Greenwich" } else { "unknown" };
    format!(
        "GEOGCS[\"unknown\",DATUM[\"unknown\",SPHEROID[\"unknown\",{a},{inverse}]{shift}],\
         PRIMEM[\"{meridian}\",{}],UNIT[\"degree\",0.0174532925199433]]",
        datum.prime_meridian
    )
}
