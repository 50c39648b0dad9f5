//! The directory of keys by which a GeoTIFF file gives its coordinate system.

use super::{Axes, Crs, Datum, Place, Recipe, registry};
use crate::{Error, Result};

const MODEL_TYPE: u16 = 1024;
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const GEOGRAPHIC_CRS: u16 = 2048;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_CRS: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const USER_DEFINED: u16 = 32767;
const METRE: u16 = 9001;
const DEGREE: u16 = 9102;
/// The tag that holds the keys whose values are doubles.
const DOUBLES: u16 = 34736;

/// The keys that can hold each of PROJ's parameters. The first is written.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];

#[derive(Default)]
pub(in crate::io) struct GeoKeys {
    /// Four numbers for the header, and for each key: its id, where its value is, a count, and the
    /// value or its index.
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl GeoKeys {
    fn entry(&self, id: u16, location: u16) -> Option<&[u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1).find(|entry| entry[..2] == [id, location])
    }

    fn code(&self, id: u16) -> Option<u16> {
        self.entry(id, 0).map(|entry| entry[3]).filter(|&code| code != USER_DEFINED && code != 0)
    }

    fn numbers(&self, id: u16) -> &[f64] {
        let range = |&[.., count, at]: &[u16; 4]| at.into()..usize::from(at) + usize::from(count);
        self.entry(id, DOUBLES).and_then(|entry| self.doubles.get(range(entry))).unwrap_or_default()
    }

    fn number(&self, id: u16) -> Option<f64> {
        self.numbers(id).first().copied()
    }

    pub fn is_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    /// The unit of heights as text, if the file gives one that is not known.
    pub fn unknown_vertical(&self) -> Option<String> {
        let code = self.code(VERTICAL_UNIT).or(self.code(VERTICAL_CRS))?;
        self.vertical().is_none().then(|| format!("EPSG {code}"))
    }

    fn vertical(&self) -> Option<f64> {
        // GeoTIFF 1.0 has codes of its own, for heights over ellipsoids and sea levels; and a
        // geographic system with three axes may stand here.
        let of_system = self.code(VERTICAL_CRS).and_then(|code| {
            let is_height = (5001..=5106).contains(&code) || registry::system(code).is_some();
            registry::vertical(code).or(is_height.then_some(1.0))
        });
        match self.code(VERTICAL_UNIT) {
            Some(unit) => Some(registry::length(unit)?.copysign(of_system.unwrap_or(1.0))),
            None => of_system,
        }
    }

    pub fn place(&self) -> Place {
        let unknown = |code: u16| Axes::Unknown(format!("EPSG:{code}"));
        let lengths = match (self.code(LINEAR_UNIT), self.number(LINEAR_UNIT_SIZE)) {
            (Some(code), _) => registry::length(code).map_or(unknown(code), Axes::Length),
            (None, size) => size.map_or(Axes::Unstated, Axes::length),
        };
        let angles = match self.code(ANGULAR_UNIT) {
            None | Some(DEGREE | 9122) => Axes::DEGREES,
            Some(9101) => Axes::Angle(1_f64.to_degrees()),
            Some(9103) => Axes::Angle(1.0 / 60.0),
            Some(9104) => Axes::Angle(1.0 / 3600.0),
            Some(9105 | 9106) => Axes::Angle(0.9),
            Some(code) => unknown(code),
        };
        // Esri's programs, and GDAL for a map that the keys cannot hold, cite well-known text.
        let cited = self.text.split_once("ESRI PE String = ");
        let cited = cited.map(|(_, rest)| Place::from_text(rest.split('|').next().unwrap_or(rest)));
        let keyed = match (self.code(MODEL_TYPE), self.code(PROJECTED_CRS)) {
            (Some(GEOGRAPHIC), _) if self.code(GEOGRAPHIC_CRS).is_none() && !self.has_datum() => {
                Place { axes: angles, ..Place::default() }
            }
            (Some(GEOGRAPHIC), _) => Place::new(self.datum().geographic(), angles),
            (_, Some(code)) => Place::new(Crs::from_code(code), lengths),
            _ if self.code(METHOD).or(self.code(PROJECTION)).is_some() => {
                Place::new(self.spelled_out(&lengths), lengths)
            }
            _ => Place { axes: lengths, ..Place::default() },
        };
        Place { vertical: self.vertical(), ..keyed }.or(cited.unwrap_or_default())
    }

    fn has_datum(&self) -> bool {
        self.code(DATUM).is_some() || self.number(SEMI_MAJOR_AXIS).is_some()
    }

    fn datum(&self) -> Datum {
        let ellipsoid =
            self.number(SEMI_MAJOR_AXIS).map(|a| match self.number(INVERSE_FLATTENING) {
                Some(inverse) => [a, inverse],
                None => Datum::ellipsoid_of(a, self.number(SEMI_MINOR_AXIS).unwrap_or(a)),
            });
        Datum {
            code: self.code(GEOGRAPHIC_CRS).or_else(|| registry::on_datum(self.code(DATUM)?)),
            ellipsoid,
            shift: self.numbers(TO_WGS84).to_vec(),
            prime_meridian: self.number(PRIME_MERIDIAN).unwrap_or(0.0),
        }
    }

    fn spelled_out(&self, lengths: &Axes) -> Result<Crs> {
        let mut recipe = match (self.code(METHOD), self.code(PROJECTION).unwrap_or(0)) {
            (Some(method), _) => Recipe::numbered(method)?,
            (_, code @ (16001..=16060 | 16101..=16160)) => {
                Recipe::utm((code % 100).into(), code > 16100)
            }
            (_, code) => return Err(Error::invalid(format!("projection {code} is not known"))),
        };
        for (name, ids) in PARAMETERS {
            let Some(value) = ids.iter().find_map(|&id| self.number(id)) else { continue };
            match (name, lengths) {
                ("x_0" | "y_0", Axes::Length(unit)) => recipe.set(name, value * unit),
                _ => recipe.set(name, value),
            }
        }
        recipe.on(&self.datum())
    }

    /// The keys of a grid in metres or degrees whose pixels are areas.
    pub fn of(map: Option<&Crs>) -> Self {
        let mut codes = vec![(RASTER_TYPE, PIXEL_IS_AREA)];
        let (mut numbers, mut text) = (Vec::new(), String::new());
        if let Some(globe) = map.filter(|crs| crs.is_geographic()) {
            let datum = Recipe::of(globe).1;
            codes.push((MODEL_TYPE, GEOGRAPHIC));
            spell_datum(
                &Datum { code: globe.code().or(datum.code), ..datum },
                &mut codes,
                &mut numbers,
            );
        } else if let Some(map) = map.map(Crs::in_metres) {
            codes.extend([
                (LINEAR_UNIT, METRE),
                (PROJECTED_CRS, map.code().unwrap_or(USER_DEFINED)),
            ]);
            let (recipe, datum) = Recipe::of(&map);
            let is_whole = datum.code.is_some() || map.term("datum").is_none();
            let mut model = PROJECTED;
            match recipe.filter(|_| is_whole).map(Recipe::with_one_latitude) {
                _ if map.code().is_some() => {}
                Some(recipe) => {
                    spell_datum(&datum, &mut codes, &mut numbers);
                    codes.extend([(PROJECTION, USER_DEFINED), (METHOD, recipe.method.geotiff)]);
                    for (name, ids) in PARAMETERS {
                        numbers.extend(recipe.get(name).map(|value| (ids[0], vec![value])));
                    }
                }
                None => (model, text) = (USER_DEFINED, format!("ESRI PE String = {}|", map.wkt())),
            }
            codes.push((MODEL_TYPE, model));
        }
        let mut entries: Vec<_> = codes.into_iter().map(|(id, code)| [id, 0, 1, code]).collect();
        let mut doubles = Vec::new();
        for (id, values) in numbers {
            entries.push([id, DOUBLES, values.len() as u16, doubles.len() as u16]);
            doubles.extend(values);
        }
        if !text.is_empty() {
            entries.push([PROJECTED_CRS + 1, DOUBLES + 1, text.len() as u16, 0]);
        }
        entries.sort_unstable();
        entries.insert(0, [1, 1, 0, entries.len() as u16]);
        Self { directory: entries.concat(), doubles, text }
    }
}

fn spell_datum(datum: &Datum, codes: &mut Vec<(u16, u16)>, numbers: &mut Vec<(u16, Vec<f64>)>) {
    codes.extend([(GEOGRAPHIC_CRS, datum.code.unwrap_or(USER_DEFINED)), (ANGULAR_UNIT, DEGREE)]);
    if let (None, Some([a, inverse])) = (datum.code, datum.ellipsoid) {
        codes.extend([(DATUM, USER_DEFINED), (ELLIPSOID, USER_DEFINED)]);
        let second =
            if inverse == 0.0 { (SEMI_MINOR_AXIS, a) } else { (INVERSE_FLATTENING, inverse) };
        let scalars = [(SEMI_MAJOR_AXIS, a), second, (PRIME_MERIDIAN, datum.prime_meridian)];
        numbers.extend(scalars.map(|(id, value)| (id, vec![value])));
        numbers.extend((!datum.shift.is_empty()).then(|| (TO_WGS84, datum.shift.clone())));
    }
}
