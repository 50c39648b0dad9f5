//! A coordinate system, and the frame that a file's positions are in.

use std::sync::{Arc, LazyLock};

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::{EARTH_RADIUS, nzmg, registry};
use crate::{Error, Result};

/// The mean shift of NAD27 over the contiguous United States (EPSG transformation 1173).
const NAD27_SHIFT: &str = "-8,160,176";

/// Longitude and latitude on some datum, or a map. Points on a map are always in metres, whatever
/// its own unit.
#[derive(Clone)]
pub(crate) struct Crs(Arc<System>);

struct System {
    /// `EPSG:32735` or a PROJ string, which [`Crs::parse`] reads back.
    name: String,
    code: Option<u16>,
    /// The PROJ string.
    terms: String,
    /// For the New Zealand Map Grid, its longitudes and latitudes.
    proj: Proj,
    is_nzmg: bool,
}

/// The value of `+name=value` in a PROJ string; empty for a bare `+name`.
fn term<'a>(terms: &'a str, name: &str) -> Option<&'a str> {
    terms.split_whitespace().find_map(|term| {
        let (found, value) = term.split_once('=').unwrap_or((term, ""));
        (found.trim_start_matches('+') == name).then_some(value)
    })
}

pub(super) fn without(terms: &str, names: &[&str]) -> String {
    let kept = terms.split_whitespace().filter(|t| names.iter().all(|n| term(t, n).is_none()));
    kept.collect::<Vec<_>>().join(" ")
}

impl Crs {
    /// From an EPSG code or a PROJ string.
    pub(crate) fn parse(definition: &str) -> Result<Self> {
        let definition = definition.trim();
        let lower = definition.to_ascii_lowercase();
        match lower.strip_prefix("epsg:").unwrap_or(&lower).parse() {
            Ok(code) => Self::from_code(code),
            Err(_) => Self::new(definition.into(), None, definition),
        }
    }

    pub(in crate::io) fn from_code(code: u16) -> Result<Self> {
        let unknown = || Error::invalid(format!("EPSG:{code} is not a known system"));
        Self::new(format!("EPSG:{code}"), Some(code), registry::system(code).ok_or_else(unknown)?)
    }

    pub(crate) fn wgs84() -> &'static Self {
        static WGS84: LazyLock<Crs> =
            LazyLock::new(|| Crs::from_code(4326).expect("the registry has WGS84"));
        &WGS84
    }

    fn new(name: String, code: Option<u16>, terms: &str) -> Result<Self> {
        // No grids of datum shifts are shipped, so mean shifts stand in for them.
        let mut usable = match term(terms, "nadgrids") {
            Some("@null") => terms.to_owned(),
            _ => without(terms, &["nadgrids"]),
        };
        if is_nad27(terms) {
            usable = without(&usable, &["datum"]) + " +ellps=clrk66 +towgs84=" + NAD27_SHIFT;
        }
        let is_nzmg = term(terms, "proj") == Some("nzmg");
        if is_nzmg {
            let datum = without(&usable, &["proj", "lat_0", "lon_0", "x_0", "y_0", "units"]);
            usable = format!("+proj=longlat {datum}");
        }
        let proj = Proj::from_user_string(&usable).map_err(|e| Error::invalid(e.to_string()))?;
        crate::error::ensure!(!proj.is_geocent(), "it is centred on the Earth, and not a map");
        crate::error::ensure!(proj.to_meter() > 0.0, "its unit has no length");
        Ok(Self(Arc::new(System { name, code, terms: terms.into(), proj, is_nzmg })))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(super) fn code(&self) -> Option<u16> {
        self.0.code
    }

    pub(super) fn terms(&self) -> &str {
        &self.0.terms
    }

    pub(super) fn term(&self, name: &str) -> Option<&str> {
        term(&self.0.terms, name)
    }

    /// The semi-major and semi-minor axes.
    pub(super) fn ellipsoid(&self) -> (f64, f64) {
        self.0.proj.ellipse_parameters()
    }

    /// In degrees east of Greenwich.
    pub(super) fn prime_meridian(&self) -> f64 {
        self.0.proj.from_greenwich().to_degrees()
    }

    pub(crate) fn is_geographic(&self) -> bool {
        self.0.proj.is_latlong() && !self.0.is_nzmg
    }

    /// The length of the map's own unit in metres.
    pub(in crate::io) fn unit(&self) -> f64 {
        registry::exact_length(self.0.proj.to_meter())
    }

    /// The same map with metres as its unit, as results are written.
    pub(super) fn in_metres(&self) -> Self {
        if self.unit() == 1.0 {
            return self.clone();
        }
        let terms = without(self.terms(), &["units", "to_meter"]) + " +units=m";
        Self::parse(&terms).unwrap_or_else(|_| self.clone())
    }

    /// What limits the accuracy of a move between this system and WGS84, if that is notable.
    pub(in crate::io) fn caveat(&self) -> Option<String> {
        let has_shift = ["datum", "towgs84"].iter().any(|name| self.term(name).is_some());
        let (a, b) = self.ellipsoid();
        let is_modern = (a - 6_378_137.0).abs() < 3.0 || a == b;
        if is_nad27(self.terms()) {
            return Some(
                "NAD27 is related to WGS84 by its mean shift, which is good to about 10 m in the \
                 contiguous United States, and to some tens of metres elsewhere"
                    .into(),
            );
        }
        (!has_shift && !is_modern).then(|| {
            format!(
                "the datum of {} has no known shift to WGS84, so none is made, and positions on \
                 another datum may be some hundred metres off; +towgs84 in --projection gives one",
                self.name()
            )
        })
    }

    pub(in crate::io) fn shares_datum(&self, other: &Self) -> bool {
        self.ellipsoid() == other.ellipsoid()
            && ["datum", "towgs84"].iter().all(|name| self.term(name) == other.term(name))
    }

    /// A point of this system in another, with the shift between their datums.
    pub(crate) fn to(&self, other: &Self, point: [f64; 2]) -> Option<[f64; 2]> {
        if self.name() == other.name() {
            return Some(point);
        }
        let (from, to) = (&*self.0, &*other.0);
        let point = if from.is_nzmg { nzmg::unproject(point)? } else { point };
        let [x, y] = point.map(|at| match from.proj.is_latlong() {
            true => at.to_radians(),
            false => at / from.proj.to_meter(),
        });
        let moved: [f64; 2] = transform_xy(&from.proj, &to.proj, x, y).ok()?.into();
        let moved = moved
            .map(|at| if to.proj.is_latlong() { at.to_degrees() } else { at * to.proj.to_meter() });
        let moved = if to.is_nzmg { nzmg::project(moved)? } else { moved };
        moved.iter().all(|at| at.is_finite()).then_some(moved)
    }

    /// WGS84 longitude and latitude.
    pub(crate) fn to_degrees(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        self.to(Self::wgs84(), point)
    }

    #[allow(dead_code, clippy::wrong_self_convention, reason = "the inverse of `to_degrees`")]
    pub(crate) fn from_degrees(&self, degrees: [f64; 2]) -> Option<[f64; 2]> {
        Self::wgs84().to(self, degrees)
    }

    /// Whether two maps put the ground near `point` in the same place, however each is spelled.
    pub(in crate::io) fn agrees_with(&self, other: &Self, [x, y]: [f64; 2]) -> bool {
        // Datums as close as WGS84 and NAD83 differ by this much.
        const SLACK: f64 = 2.0;
        [[x, y], [x + 1e4, y + 1e4]]
            .into_iter()
            .all(|at| self.to(other, at).is_some_and(|[x, y]| (x - at[0]).hypot(y - at[1]) < SLACK))
    }

    /// A length on the map over the true length, along whichever axis that is further from 1.
    pub(in crate::io) fn stretch(&self, [x, y]: [f64; 2]) -> Option<f64> {
        const STEP: f64 = 100.0;
        let direction = |at: [f64; 2]| {
            let [(sin_lon, cos_lon), (sin, cos)] =
                self.to_degrees(at)?.map(|angle| angle.to_radians().sin_cos());
            Some(nalgebra::Vector3::new(cos * cos_lon, cos * sin_lon, sin))
        };
        let here = direction([x, y])?;
        let along = |to| Some(STEP / (EARTH_RADIUS * (direction(to)? - here).norm()));
        let (east, north) = (along([x + STEP, y])?, along([x, y + STEP])?);
        Some(if east.ln().abs() > north.ln().abs() { east } else { north })
    }
}

fn is_nad27(terms: &str) -> bool {
    term(terms, "datum").is_some_and(|datum| datum.eq_ignore_ascii_case("NAD27"))
}

/// What a file's horizontal coordinates are, once its units are converted.
#[derive(Clone)]
pub(crate) enum Frame {
    /// Longitude and latitude in degrees.
    Degrees(Crs),
    /// Metres on a known map.
    Map(Crs),
    /// Metres, with no known place on the Earth.
    Local,
}

impl Frame {
    pub(crate) fn is_degrees(&self) -> bool {
        matches!(self, Self::Degrees(_))
    }

    pub(crate) fn crs(&self) -> Option<&Crs> {
        match self {
            Self::Degrees(crs) | Self::Map(crs) => Some(crs),
            Self::Local => None,
        }
    }

    /// WGS84 longitude and latitude. Those already on WGS84 come back as they are, unwrapped.
    pub(crate) fn to_degrees(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        self.crs()?.to_degrees(point).map(|moved| self.on_same_turn(point, moved))
    }

    #[allow(dead_code, clippy::wrong_self_convention, reason = "the inverse of `to_degrees`")]
    pub(crate) fn from_degrees(&self, degrees: [f64; 2]) -> Option<[f64; 2]> {
        self.crs()?.from_degrees(degrees).map(|moved| self.on_same_turn(degrees, moved))
    }

    /// A datum shift must not wrap a longitude of 190 to −170.
    fn on_same_turn(&self, from: [f64; 2], [x, y]: [f64; 2]) -> [f64; 2] {
        [if self.is_degrees() { x + 360.0 * ((from[0] - x) / 360.0).round() } else { x }, y]
    }
}
