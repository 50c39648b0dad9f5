//! From longitude and latitude to metres.

use std::path::Path;
use std::sync::atomic::Ordering;

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::Reader;
use crate::error::ensure;
use crate::{Error, Result};

const EARTH_RADIUS: f64 = 6_371_000.0;
/// The Earth's curvature is felt beyond this distance from the centre of the data.
const FLAT_REACH: f64 = 100e3;
/// Beyond this, no map is flat enough to compute on.
const GREATEST_REACH: f64 = 5_000e3;

pub(super) struct Projection {
    pub definition: String,
    geographic: Proj,
    projected: Proj,
}

impl Projection {
    /// From a PROJ string or an EPSG code.
    pub fn new(definition: &str) -> Result<Self> {
        let definition = match epsg_code(definition) {
            Some(code) => format!("EPSG:{code}"),
            None => definition.trim().to_owned(),
        };
        let parse = |text: &str| {
            Proj::from_user_string(text).map_err(|cause| {
                let expected =
                    "expected a code such as EPSG:32735 or a string such as '+proj=utm +zone=35'";
                Error::invalid(format!("--projection '{text}': {cause}; {expected}"))
            })
        };
        let projected = parse(&definition)?;
        ensure!(
            !projected.is_latlong() && !projected.is_geocent(),
            "--projection '{definition}' must be the map projection to compute in, such as a UTM zone"
        );
        Ok(Self { geographic: parse("+proj=longlat +datum=WGS84")?, projected, definition })
    }

    /// The length of the map's unit in metres.
    pub fn unit(&self) -> f64 {
        self.projected.to_meter()
    }

    /// Easting and northing in metres.
    pub fn project(&self, [longitude, latitude]: [f64; 2]) -> Result<[f64; 2]> {
        let map = transform_xy(
            &self.geographic,
            &self.projected,
            longitude.to_radians(),
            latitude.to_radians(),
        );
        let map = map.ok().filter(|(x, y)| x.is_finite() && y.is_finite());
        map.map(|(x, y)| [x * self.unit(), y * self.unit()]).ok_or_else(|| {
            let name = &self.definition;
            Error::invalid(format!(
                "longitude {longitude}, latitude {latitude} is outside '{name}'"
            ))
        })
    }

    /// Longitude and latitude in degrees.
    pub fn unproject(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let angles =
            transform_xy(&self.projected, &self.geographic, x / self.unit(), y / self.unit());
        angles.ok().map(|(longitude, latitude)| [longitude.to_degrees(), latitude.to_degrees()])
    }

    /// A length on the map over the true length, along the meridian.
    fn scale(&self, [longitude, latitude]: [f64; 2]) -> Result<f64> {
        const STEP: f64 = 1e-3;
        let from = self.project([longitude, latitude])?;
        let to = self.project([longitude, latitude - STEP.copysign(latitude)])?;
        Ok((to[0] - from[0]).hypot(to[1] - from[1]) / (EARTH_RADIUS * STEP.to_radians()))
    }
}

/// The number in `EPSG:32735`.
pub(super) fn epsg_code(definition: &str) -> Option<u16> {
    let lower = definition.trim().to_ascii_lowercase();
    lower.strip_prefix("epsg:").unwrap_or(&lower).parse().ok()
}

pub(super) fn could_be_degrees([longitude, latitude]: [f64; 2]) -> bool {
    longitude.abs() <= 360.0 && latitude.abs() <= 90.0
}

/// The centre of points in degrees, and about how far from it they reach, in metres.
fn centre_and_reach(points: &[[f64; 2]]) -> ([f64; 2], f64) {
    let middle_and_half = |value: &dyn Fn(&[f64; 2]) -> f64| {
        let (low, high) = super::grid::range(points.iter().map(value));
        (0.5 * (low + high), 0.5 * (high - low))
    };
    let signed = |longitude: f64| (longitude + 180.0).rem_euclid(360.0) - 180.0;
    // The data may straddle either the prime meridian or the antimeridian.
    let cuts = [middle_and_half(&|p| signed(p[0])), middle_and_half(&|p| p[0].rem_euclid(360.0))];
    let (longitude, across) = if cuts[0].1 <= cuts[1].1 { cuts[0] } else { cuts[1] };
    let (latitude, along) = middle_and_half(&|point| point[1]);
    let reach = (across * latitude.to_radians().cos()).hypot(along).to_radians() * EARTH_RADIUS;
    ([signed(longitude), latitude], reach)
}

impl Reader {
    /// The projection, if a file so far held longitude and latitude.
    pub fn projection_used(&self) -> Option<String> {
        self.history.projection.get().map(|projection| projection.definition.clone())
    }

    /// The map that the positions so far are on, if it is known.
    pub(crate) fn known_map(&self) -> Option<String> {
        let of_grid = || self.history.grid_code.get().map(|code| format!("EPSG:{code}"));
        self.projection_used().or_else(|| self.projection.clone()).or_else(of_grid)
    }

    /// Records that a file is in metres, on the map of this EPSG code if it gives one.
    pub(super) fn take_as_metres(&self, path: &Path, code: Option<u16>) -> Result<()> {
        self.history.in_metres.get_or_init(|| path.to_owned());
        let Some(code) = code else { return Ok(()) };
        self.history.grid_code.get_or_init(|| code);
        match self.projection.as_deref().and_then(epsg_code) {
            Some(asked) if asked != code => Err(Error::format(
                path,
                None,
                format!(
                    "the grid is on EPSG:{code}, not EPSG:{asked}, and a grid in metres is not \
                     moved to another map; give --projection EPSG:{code}"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// The ground cannot be in metres of a projection that was made up for earlier data.
    pub(super) fn check_same_map(&self, path: &Path, code: Option<u16>) -> Result<()> {
        self.take_as_metres(path, code)?;
        let (Some(used), None) = (self.projection_used(), &self.projection) else { return Ok(()) };
        let own = code.map_or("with the file's own".into(), |code| format!("EPSG:{code}"));
        let cause = format!("the file is in metres, but earlier data were projected with {used}");
        Err(Error::format(path, None, format!("{cause}; give --projection {own}")))
    }

    /// The projection for a file that spans these longitudes and latitudes.
    pub(super) fn projection_for(&self, path: &Path, points: &[[f64; 2]]) -> Result<&Projection> {
        let (centre, reach) = centre_and_reach(points);
        let reach_text = format!("the data reach {:.0} km from their centre", reach / 1e3);
        if reach > GREATEST_REACH {
            let cause = format!("{reach_text}, too far for a flat Earth; cut out a region");
            return Err(Error::format(path, None, cause));
        }
        if let (Some(earlier), None, None) =
            (self.history.in_metres.get(), &self.projection, self.history.projection.get())
        {
            let cause = format!(
                "this file is in degrees, but {} is in metres; give that file's map with \
                 --projection, or --coordinates degrees if it is in degrees too",
                earlier.display()
            );
            return Err(Error::format(path, None, cause));
        }
        let [longitude, latitude] = centre;
        let centred = format!(
            "+proj=tmerc +lat_0={latitude:.4} +lon_0={longitude:.4} +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"
        );
        let chosen = Projection::new(self.projection.as_deref().unwrap_or(&centred))?;
        if self.history.projection.get().is_none() {
            self.note(
                path,
                format_args!("projecting longitude and latitude with {}", chosen.definition),
            );
        }
        let projection = self.history.projection.get_or_init(|| chosen);
        let scale = projection.scale(centre).map_err(|cause| Error::format(path, None, cause))?;
        if (scale - 1.0).abs() > 0.02 {
            self.warn(path, format_args!("this projection stretches distances by {scale:.2} here"));
        }
        if reach > FLAT_REACH && !self.history.is_curved.swap(true, Ordering::Relaxed) {
            let drop = reach * reach / (2.0 * EARTH_RADIUS);
            self.warn(path, format_args!(
                "{reach_text}, where the Earth's curvature lowers the ground by {drop:.0} m; a flat \
                 Earth is doubtful for the longest wavelengths"
            ));
        }
        Ok(projection)
    }
}
