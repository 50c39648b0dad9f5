//! What a column can hold, and the names that it goes by.

use super::heading::{Heading, field_aliases};
use crate::Field;
use crate::io::units::{Dimension, key};

/// The lists of names are keys between spaces.
#[derive(Clone, Debug)]
pub(in crate::io) struct Quantity {
    /// In messages and options. A column of this name wins over all others.
    pub name: String,
    pub dimension: Dimension,
    pub aliases: String,
    /// Words that mark a longer heading, such as `GNSS_Easting_MGA54`, if nothing else matches.
    pub words: &'static str,
    /// The last resort: other languages, and short words, also within a name such as `LonUser`.
    hints: &'static str,
    /// Names of the same quantity measured downward. The first is its name in options.
    pub depths: &'static str,
    /// Names that do not tell the direction: those that apply to heights, and to depths.
    pub unsigned: [&'static str; 2],
}

const LOW: &str = "zmin minz z1 zlow";
const HIGH: &str = "zmax maxz z2 zhigh";
const SIGMA: &str = "uncertainty unc sigma std stdev stddev sd error err standarddeviation";

/// Names, dimensions, aliases and words.
const PLAIN: &[(&str, Dimension, &str, &str)] = &[
    ("easting", Dimension::Length, "x east e eastings utme utmeast xcoord", "easting"),
    ("northing", Dimension::Length, "y north n northings utmn utmnorth ycoord", "northing"),
    ("longitude", Dimension::Angle, "lon long lng londd", "longitude"),
    ("latitude", Dimension::Angle, "lat latdd", "latitude"),
    (
        "upward",
        Dimension::Length,
        "up elevation elev height h altitude alt rl topography topo",
        "elevation elev height altitude",
    ),
    ("west", Dimension::Length, "w xmin minx x1", ""),
    ("east", Dimension::Length, "e xmax maxx x2", ""),
    ("south", Dimension::Length, "s ymin miny y1", ""),
    ("north", Dimension::Length, "n ymax maxy y2", ""),
    ("bottom", Dimension::Length, "b base bot zbottom zbot zb", ""),
    ("top", Dimension::Length, "t ztop zt", ""),
    ("dx", Dimension::Length, "xinc xsize sizex xdim dimx", ""),
    ("dy", Dimension::Length, "yinc ysize sizey ydim dimy", ""),
    ("dz", Dimension::Length, "zinc zsize sizez zdim dimz", ""),
    ("density", Dimension::Density, "rho ρ dens den drho δρ contrast densitycontrast", "density"),
    ("radius", Dimension::Length, "r", "radius"),
    ("length", Dimension::Length, "l len", "length"),
    ("azimuth", Dimension::Angle, "az azi strike bearing", "azimuth"),
    ("dip", Dimension::Angle, "", ""),
    ("direction", Dimension::Angle, "dipdirection dipdir dipazimuth", ""),
    ("uncertainty", Dimension::Acceleration, SIGMA, ""),
    (
        "name",
        Dimension::Length,
        "station stationname stationid stationno stn sta site id label point",
        "",
    ),
];

impl Quantity {
    fn new(name: &str, dimension: Dimension, aliases: &str, words: &'static str) -> Self {
        let (depths, unsigned) = match name {
            "upward" => ("depth down", ["z zcoord zc zcentre zcenter centroidz"; 2]),
            "bottom" => ("bottom_depth bottomdepth depthbottom depthtobottom", [LOW, HIGH]),
            "top" => ("top_depth topdepth depthtop depthtotop", [HIGH, LOW]),
            _ => ("", [""; 2]),
        };
        let hints = match name {
            "easting" => {
                "este leste rechtswert ostwert utmx xutm mgae amge xc xcentre xcenter centroidx"
            }
            "northing" => {
                "norte hochwert nordwert utmy yutm mgan amgn yc ycentre ycenter centroidy"
            }
            "longitude" => "longitude lon long lng longitud bujur",
            "latitude" => "latitude lat latitud lintang",
            "upward" => {
                "elevation elev height hgt ahd altitud altura cota elevacion elevacao elevasi \
                 ketinggian hohe hoehe"
            }
            "g_z" => "gravedad gravidade schwere anomalia anomalie anomali",
            "density" => "densidad densidade densite dichte",
            _ => "",
        };
        Self {
            name: name.into(),
            dimension,
            aliases: aliases.into(),
            words,
            hints,
            depths,
            unsigned,
        }
    }

    /// Panics unless `name` is in this file's list.
    pub fn named(name: &str) -> Self {
        Self::plain().find(|quantity| quantity.name == name).expect("a listed quantity")
    }

    fn plain() -> impl Iterator<Item = Self> {
        PLAIN.iter().map(|&(name, unit, aliases, words)| Self::new(name, unit, aliases, words))
    }

    pub fn field(field: Field) -> Self {
        let words = if field == Field::Gz { "bouguer gravity anomaly gz" } else { "" };
        Self::new(field.name(), Dimension::of(field), field_aliases(field), words)
    }

    /// `FIELD_uncertainty`.
    pub fn uncertainty_of(field: Field) -> Self {
        let name = key(field.name());
        let aliases = SIGMA.split(' ').map(|sigma| format!("{name}{sigma} {sigma}{name} "));
        let aliases: String = aliases.collect();
        Self::new(&format!("{field}_uncertainty"), Dimension::of(field), &aliases, "")
    }

    pub fn all() -> impl Iterator<Item = Self> {
        let fields = Field::ALL.iter().flat_map(|&f| [Self::field(f), Self::uncertainty_of(f)]);
        Self::plain().chain(fields)
    }

    pub fn depth_name(&self) -> Option<&'static str> {
        self.depths.split_whitespace().next()
    }

    /// Whether an option's name, such as `topography.depth`, is that of the quantity measured down.
    pub fn is_depth_name(&self, name: &str) -> bool {
        key(name.rsplit('.').next().unwrap_or(name)) != key(&self.name)
    }

    /// Whether a table of stations can hold it.
    pub fn is_of_stations(&self) -> bool {
        self.is_position()
            || self.name == "name"
            || [Dimension::Potential, Dimension::Acceleration, Dimension::Gradient]
                .contains(&self.dimension)
    }

    /// Whether the stations and the tables of bodies both have it.
    pub fn is_position(&self) -> bool {
        ["easting", "northing", "upward", "longitude", "latitude"].contains(&&*self.name)
    }

    /// How well a heading matches: 0 by the name, 1 by an alias, 2 by a word, 3 by a hint.
    pub fn distance(&self, heading: &Heading) -> Option<usize> {
        const OTHER: &str = "accuracy correction corr normal gradient instrument radar";
        // `EAST (deg)` is a longitude.
        if heading.stated_unit().is_some_and(|unit| unit.dimension == Dimension::Angle) {
            match &*self.name {
                "easting" | "northing" => return None,
                "longitude" if heading.is_any("x east easting") => return Some(1),
                "latitude" if heading.is_any("y north northing") => return Some(1),
                _ => {}
            }
        }
        let lists = [&self.aliases, self.depths, self.unsigned[0], self.unsigned[1]];
        let by_hint = || {
            (heading.is_any(self.hints) || heading.has_part(self.hints))
                && ![SIGMA, OTHER, "instr inst antenna tripod geoid"]
                    .iter()
                    .any(|k| heading.has_part(k))
        };
        match () {
            () if heading.is_any(&key(&self.name)) => Some(0),
            () if lists.iter().any(|keys| heading.is_any(keys)) => Some(1),
            () if heading.has_word(self.words)
                && !heading.has_word(SIGMA)
                && !heading.has_word(OTHER) =>
            {
                Some(2)
            }
            () => by_hint().then_some(3),
        }
    }
}
