//! A map as files spell it out: a method, its parameters and a datum.

use super::system::without;
use super::{Crs, registry};
use crate::io::text::quoted;
use crate::io::units::key;
use crate::{Error, Result};

/// A projection's names in each vocabulary.
pub(super) struct Method {
    proj: &'static str,
    pub wkt: &'static str,
    /// Empty where the CF conventions have none.
    pub cf: &'static str,
    /// 0 where GeoTIFF has none.
    pub geotiff: u16,
    /// The keys of its other names.
    aliases: &'static str,
}

const fn method(
    proj: &'static str,
    wkt: &'static str,
    cf: &'static str,
    geotiff: u16,
    aliases: &'static str,
) -> Method {
    Method { proj, wkt, cf, geotiff, aliases }
}

/// Of the methods that share a PROJ name, the first is written.
#[rustfmt::skip]
const METHODS: &[Method] = &[
    method("tmerc", "Transverse_Mercator", "transverse_mercator", 1, "gausskruger"),
    method("lcc", "Lambert_Conformal_Conic_2SP", "lambert_conformal_conic", 8, "lambertconicconformal2sp"),
    method("lcc", "Lambert_Conformal_Conic_1SP", "lambert_conformal_conic", 9, "lambertconicconformal1sp"),
    method("aea", "Albers_Conic_Equal_Area", "albers_conical_equal_area", 11, "albers albersequalarea albersconic"),
    method("merc", "Mercator_1SP", "mercator", 7, "mercatorvarianta"),
    method("merc", "Mercator_2SP", "mercator", 7, "mercatorvariantb"),
    method("stere", "Stereographic", "stereographic", 14, ""),
    method("stere", "Polar_Stereographic", "polar_stereographic", 15,
        "polarstereographicvarianta polarstereographicvariantb stereographicsouthpole stereographicnorthpole"),
    method("sterea", "Oblique_Stereographic", "", 16, "doublestereographic"),
    method("laea", "Lambert_Azimuthal_Equal_Area", "lambert_azimuthal_equal_area", 10, ""),
    method("aeqd", "Azimuthal_Equidistant", "azimuthal_equidistant", 12, ""),
    method("eqdc", "Equidistant_Conic", "", 13, ""),
    method("eqc", "Equirectangular", "", 17, "equidistantcylindrical platecarree"),
    method("cea", "Cylindrical_Equal_Area", "lambert_cylindrical_equal_area", 28, ""),
    method("cass", "Cassini_Soldner", "", 18, "cassini"),
    method("poly", "Polyconic", "", 22, "americanpolyconic"),
    method("sinu", "Sinusoidal", "sinusoidal", 24, ""),
    method("nzmg", "New_Zealand_Map_Grid", "", 26, ""),
    method("omerc", "Hotine_Oblique_Mercator_Azimuth_Center", "oblique_mercator", 9815, "hotineobliquemercatorvariantb \
        rectifiedskeworthomorphiccenter"),
    method("omerc +no_uoff", "Hotine_Oblique_Mercator", "", 3,
        "hotineobliquemercatorvarianta hotineobliquemercatorazimuthnaturalorigin \
        rectifiedskeworthomorphicnaturalorigin"),
];

/// Each parameter's name in PROJ and in well-known text, then the keys of its other names.
#[rustfmt::skip]
const PARAMETERS: [(&str, &str, &str); 9] = [
    ("lat_0", "latitude_of_origin", "latitudeofcenter latitudeofnaturalorigin latitudeoffalseorigin \
        latitudeofprojectioncentre latitudeofprojectionorigin"),
    ("lon_0", "central_meridian", "longitudeofcenter longitudeoforigin longitudeofnaturalorigin \
        longitudeoffalseorigin longitudeofprojectioncentre longitudeofcentralmeridian \
        longitudeofprojectionorigin straightverticallongitudefrompole"),
    ("lat_1", "standard_parallel_1", "latitudeof1ststandardparallel latitudeofstandardparallel"),
    ("lat_2", "standard_parallel_2", "latitudeof2ndstandardparallel"),
    ("k", "scale_factor", "scalefactoratnaturalorigin scalefactoroninitialline \
        scalefactoratprojectioncentre scalefactoratcentralmeridian scalefactoratprojectionorigin"),
    ("x_0", "false_easting", "eastingatfalseorigin eastingatprojectioncentre"),
    ("y_0", "false_northing", "northingatfalseorigin northingatprojectioncentre"),
    ("alpha", "azimuth", "azimuthofinitialline azimuthatprojectioncentre azimuthofcentralline"),
    ("gamma", "rectified_grid_angle", "anglefromrectifiedtoskewgrid xyplanerotation"),
];

/// What a file says of its datum.
#[derive(Clone, Default)]
pub(in crate::io) struct Datum {
    /// The EPSG code of a geographic system on it.
    pub code: Option<u16>,
    /// The semi-major axis and the inverse flattening, which is 0 for a sphere.
    pub ellipsoid: Option<[f64; 2]>,
    /// The three or seven parameters of its shift to WGS84, or none.
    pub shift: Vec<f64>,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
}

impl Datum {
    pub fn called(name: &str) -> Self {
        Self { code: registry::on_datum_called(name), ..Self::default() }
    }

    /// From the semi-major and semi-minor axes.
    pub fn ellipsoid_of(a: f64, b: f64) -> [f64; 2] {
        [a, if a == b { 0.0 } else { a / (a - b) }]
    }

    fn of(crs: &Crs) -> Self {
        let ((a, b), shift) = (crs.ellipsoid(), crs.term("towgs84").unwrap_or_default());
        Self {
            code: crs.term("datum").and_then(registry::on_datum_called),
            ellipsoid: Some(Self::ellipsoid_of(a, b)),
            shift: shift.split(',').filter_map(|term| term.parse().ok()).collect(),
            prime_meridian: crs.prime_meridian(),
        }
    }

    fn terms(&self) -> Result<String> {
        let has_shift = [3, 7].contains(&self.shift.len());
        let mut terms = match (self.code.and_then(registry::system), self.ellipsoid) {
            (Some(known), ellipsoid) if !has_shift || ellipsoid.is_none() => {
                return Ok(without(known, &["proj", "no_defs"]));
            }
            (_, Some([a, 0.0])) => format!("+a={a} +b={a}"),
            (_, Some([a, inverse])) => format!("+a={a} +rf={inverse}"),
            (_, None) => return Err(Error::invalid("its datum is not known")),
        };
        if has_shift {
            terms += &format!(" +towgs84={}", self.listed_shift());
        }
        if self.prime_meridian != 0.0 {
            terms += &format!(" +pm={}", self.prime_meridian);
        }
        Ok(terms)
    }

    pub(super) fn listed_shift(&self) -> String {
        self.shift.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
    }

    /// Longitude and latitude on this datum.
    pub fn geographic(&self) -> Result<Crs> {
        match self.code.filter(|_| self.shift.is_empty()) {
            Some(code) => Crs::from_code(code),
            None => Crs::parse(&format!("+proj=longlat {}", self.terms()?)),
        }
    }
}

/// Angles are in degrees and lengths in metres.
pub(in crate::io) struct Recipe {
    pub(super) method: &'static Method,
    values: [Option<f64>; PARAMETERS.len()],
}

impl Recipe {
    fn with(method: &'static Method) -> Self {
        Self { method, values: [None; PARAMETERS.len()] }
    }

    pub fn called(name: &str) -> Result<Self> {
        let wanted = key(name);
        let is_it = |method: &&Method| {
            [key(method.wkt), key(method.cf)].contains(&wanted)
                || method.aliases.split(' ').any(|alias| alias == wanted)
        };
        let found = METHODS.iter().find(is_it).filter(|_| !wanted.is_empty()).map(Self::with);
        found.ok_or_else(|| Error::invalid(format!("the projection {} is not known", quoted(name))))
    }

    pub(super) fn numbered(code: u16) -> Result<Self> {
        let found = METHODS.iter().find(|method| method.geotiff == code).map(Self::with);
        found.ok_or_else(|| Error::invalid(format!("GeoTIFF's projection {code} is not known")))
    }

    pub fn unread<T>() -> Result<T> {
        Err(Error::invalid("the parameters of its projection cannot be read"))
    }

    pub fn utm(zone: u32, is_south: bool) -> Self {
        let mut recipe = Self::with(&METHODS[0]);
        recipe.set("lat_0", 0.0);
        recipe.set("lon_0", 6.0 * f64::from(zone) - 183.0);
        recipe.set("k", 0.9996);
        recipe.set("x_0", 5e5);
        recipe.set("y_0", if is_south { 1e7 } else { 0.0 });
        recipe
    }

    /// PROJ's name for a parameter.
    pub(super) fn parameter_called(name: &str) -> Option<&'static str> {
        let wanted = key(name);
        let mut all = PARAMETERS.iter();
        all.find(|(_, wkt, aliases)| key(wkt) == wanted || aliases.split(' ').any(|a| a == wanted))
            .map(|(proj, ..)| *proj)
    }

    /// `name` is PROJ's.
    pub fn set(&mut self, name: &str, value: f64) {
        let slots = self.values.iter_mut().zip(PARAMETERS);
        slots.filter(|(_, names)| names.0 == name).for_each(|(slot, _)| *slot = Some(value));
    }

    pub(super) fn get(&self, name: &str) -> Option<f64> {
        self.parameters().find(|(proj, ..)| *proj == name).map(|(.., value)| value)
    }

    /// Each one's names in PROJ and in well-known text, and its value.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (&'static str, &'static str, f64)> {
        let all = PARAMETERS.into_iter().zip(self.values);
        all.filter_map(|((proj, wkt, _), value)| Some((proj, wkt, value?)))
    }

    pub fn on(mut self, datum: &Datum) -> Result<Crs> {
        let (proj, origin) = (self.method.proj, self.get("lat_0"));
        match (self.method.wkt, self.get("lat_1").or(origin)) {
            (_, Some(parallel)) if proj == "lcc" => self.set("lat_1", parallel),
            // Files give the latitude of true scale in the origin's place.
            ("Polar_Stereographic", Some(parallel)) => {
                self.set("lat_0", 90_f64.copysign(parallel));
                self.set("lat_1", parallel);
            }
            _ => {}
        }
        let mut terms = format!("+proj={proj}");
        for (name, _, value) in self.parameters() {
            let name = match name {
                "lat_1" if ["merc", "stere", "eqc", "cea"].contains(&proj) => "lat_ts",
                "lon_0" if proj.starts_with("omerc") => "lonc",
                _ => name,
            };
            terms += &format!(" +{name}={value}");
        }
        Crs::parse(&format!("{terms} {} +units=m", datum.terms()?))
    }

    /// The recipe of a map, where its method has names outside PROJ.
    pub(super) fn of(crs: &Crs) -> (Option<Self>, Datum) {
        let recipe = || {
            if crs.term("axis").is_some_and(|axes| axes != "enu") {
                return None;
            }
            let mut proj = crs.term("proj")?.replace("etmerc", "tmerc");
            if proj == "utm" {
                return Some(Self::utm(
                    crs.term("zone")?.parse().ok()?,
                    crs.term("south").is_some(),
                ));
            }
            proj += crs.term("no_uoff").map_or("", |_| " +no_uoff");
            let mut recipe = Self::with(METHODS.iter().find(|method| method.proj == proj)?);
            let other_names = [("lat_ts", "lat_1"), ("lonc", "lon_0"), ("k_0", "k")];
            for (term, name) in PARAMETERS.map(|(name, ..)| (name, name)).iter().chain(&other_names)
            {
                if let Some(value) = crs.term(term) {
                    recipe.set(name, value.parse().ok()?);
                }
            }
            let variant = match &*proj {
                "lcc" if recipe.get("lat_2").is_none() => "Lambert_Conformal_Conic_1SP",
                "merc" if recipe.get("lat_1").is_some() => "Mercator_2SP",
                "stere" if recipe.get("lat_0").map(f64::abs) == Some(90.0) => "Polar_Stereographic",
                _ => recipe.method.wkt,
            };
            recipe.method = METHODS.iter().find(|method| method.wkt == variant)?;
            Some(recipe)
        };
        (recipe(), Datum::of(crs))
    }

    /// The parameters as well-known text and GeoTIFF have them, where one latitude serves a cone
    /// that touches, or a polar map.
    pub(super) fn with_one_latitude(mut self) -> Self {
        let has_one = ["Polar_Stereographic", "Lambert_Conformal_Conic_1SP"];
        if let (true, Some(parallel)) = (has_one.contains(&self.method.wkt), self.get("lat_1")) {
            self.set("lat_0", parallel);
            self.values[2] = None;
        }
        self
    }
}
