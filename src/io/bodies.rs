//! Tables of prisms, spheres and cylinders, and meshes with their models.

use std::path::Path;

use super::positions::Horizontal;
use super::table::{Pick, Quantity, Table};
use super::text::{Input, Text};
use super::{Format, Reader, read_model, survey, tomofast, ubc};
use crate::error::ensure;
use crate::{Cylinder, Error, Geometry, Mesh, Prism, Result, Sphere};

const BOUNDS: [&str; 6] = ["west", "east", "south", "north", "bottom", "top"];
/// No rock or metal is denser, in kg/m³.
const DENSEST: f64 = 25_000.0;

/// Prisms, and a density for each in kg/m³.
pub(crate) struct Cells {
    pub geometry: Geometry,
    pub density: Vec<f64>,
}

/// What a table of prisms may leave out.
#[derive(Clone, Copy, Default)]
pub(crate) struct PrismDefaults {
    pub density: Option<f64>,
    /// Whether `density` was given for these prisms alone, so that a column of it is a conflict.
    pub is_needed: bool,
    /// The sides along east and north of prisms that are given by their centres.
    pub sides: Option<[f64; 2]>,
}

impl Reader {
    /// A table of bounds or of centres and sides, GMT's table, or a Tomofast-x grid.
    pub(crate) fn prisms(&self, path: &Path, defaults: PrismDefaults) -> Result<Cells> {
        let text = Input::open(path)?.into_text(self.encoding.as_deref())?;
        if tomofast::is_grid(&text) {
            return tomofast::cells(text, None);
        }
        let mut table = Table::new(self, text, "prisms")?;
        let gmt = self.formats.iter().find(|format| [Format::Gmt, Format::GmtKm].contains(format));
        let is_guess =
            gmt.is_none() && !table.has_header() && !self.formats.contains(&Format::Table);
        match gmt {
            Some(&format) => assume_gmt(&mut table, format)?,
            None if !table.has_header() => table.assume(&[&BOUNDS[..], &["density"]].concat()),
            None => {}
        }
        let hint = "if this is a table for GMT's gravprisms, give --format gmt or --format gmt-km";
        let rows = read_prisms(&table, defaults).map_err(|error| match error {
            Error::Format { path, line, cause } if is_guess => {
                Error::format(&path, line, format!("{cause} ({hint})"))
            }
            _ => error,
        })?;
        if is_guess {
            // GMT's equal sides would be read as a bottom and a top.
            if table.numeric_columns().len() > 7
                || rows.iter().all(|(prism, _)| prism.volume() == 0.0)
            {
                return Err(table.error(format!(
                    "there is no header, and the columns do not look like {}, density; add a \
                     header, insist with --format table, or {hint}",
                    BOUNDS.join(", ")
                )));
            }
            table.note(format_args!(
                "no header; taking it that {} ({hint})",
                table.describe_columns()
            ));
        }
        let (prisms, density): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        Ok(Cells { geometry: prisms.into(), density })
    }

    /// A UBC-GIF mesh and model, or a Tomofast-x grid and its values. Air is NaN.
    pub(crate) fn mesh_model(&self, mesh: &Path, model: Option<&Path>) -> Result<(Mesh, Vec<f64>)> {
        let text = Text::read(mesh)?;
        if tomofast::is_grid(&text) {
            return tomofast::mesh_model(text, model);
        }
        self.ubc_model(&text, model)
    }

    /// As [`mesh_model`](Self::mesh_model), but any Tomofast-x grid will do.
    pub(crate) fn mesh_cells(&self, mesh: &Path, model: &Path) -> Result<Cells> {
        let text = Text::read(mesh)?;
        if tomofast::is_grid(&text) {
            return tomofast::cells(text, Some(model));
        }
        let (mesh, density) = self.ubc_model(&text, Some(model))?;
        Ok(Cells { geometry: mesh.into(), density })
    }

    fn ubc_model(&self, mesh_text: &Text, model: Option<&Path>) -> Result<(Mesh, Vec<f64>)> {
        let mesh = ubc::parse_mesh(mesh_text)?;
        let path = model.ok_or_else(|| mesh_text.error(None, "a UBC mesh needs its --model"))?;
        let density = read_model(path, &mesh)?;
        if let Some(value) = density.iter().find(|value| value.abs() > DENSEST) {
            self.warn(
                path,
                format_args!(
                    "a UBC model is in g/cm³, with nan or -100 for air, but this one holds {}",
                    value / 1e3
                ),
            );
        }
        Ok((mesh, density))
    }

    pub(crate) fn spheres(&self, path: &Path) -> Result<Vec<Sphere>> {
        self.bodies(path, "spheres", ["radius", "density"], |centre, [radius, density]| {
            Sphere::new(centre, radius, density)
        })
    }

    pub(crate) fn cylinders(&self, path: &Path) -> Result<Vec<Cylinder>> {
        let names = ["radius", "length", "azimuth", "density"];
        self.bodies(path, "cylinders", names, |centre, [radius, length, azimuth, density]| {
            Cylinder::new(centre, radius, length, azimuth, density)
        })
    }

    /// Bodies that have a centre and the quantities `names`, of which the last is the density.
    fn bodies<T, const N: usize>(
        &self,
        path: &Path,
        kind: &'static str,
        names: [&str; N],
        body: impl Fn([f64; 3], [f64; N]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut table = Table::open(self, path, kind)?;
        if !table.has_header() {
            let count = table.numeric_columns().len();
            if count != 3 + N && !table.is_assigned(&Quantity::named("radius")) {
                return Err(table.error(format!(
                    "found {count} columns of numbers and no header; expected easting, northing, upward, {}",
                    names.join(", ")
                )));
            }
            survey::assume_positions(&mut table, &names.map(String::from))?;
        }
        let horizontal = Horizontal::find(&table, false)?;
        let mut picks = horizontal.picks.clone();
        for name in ["upward"].iter().chain(&names) {
            picks.push(table.require(name)?);
        }
        let rows = table.read(&picks, None, |row, _| {
            let (centre, rest) =
                (horizontal.station(row, row[2])?, std::array::from_fn(|i| row[3 + i]));
            // Made here too, so that a fault is reported with its line.
            body(centre.position(), rest).map(|_| (centre, rest))
        })?;
        let (mut centres, rest): (Vec<_>, Vec<[f64; N]>) = rows.into_iter().unzip();
        check_density_unit(&table, &picks[2 + N], rest.iter().map(|rest| rest[N - 1]));
        horizontal.project(&table, &mut centres)?;
        centres.iter().zip(rest).map(|(centre, rest)| body(centre.position(), rest)).collect()
    }
}

/// `x y z_low z_high [dx dy] [density]`.
fn assume_gmt(table: &mut Table<'_>, format: Format) -> Result<()> {
    let count = table.numeric_columns().len();
    if !(4..=7).contains(&count) {
        let expected = "x y z_low z_high [dx dy] [density]";
        return Err(table.error(format!("found {count} columns, but GMT's prisms are {expected}")));
    }
    let mentions_km = |line: &str| {
        line.split(|c: char| !c.is_alphanumeric() && c != '/').any(|word| word == "km")
    };
    if format == Format::Gmt && table.preamble().any(mentions_km) {
        table.warn("a comment mentions km; if x, y, dx and dy are in km, give --format gmt-km");
    }
    let unit = if format == Format::GmtKm { " (km)" } else { "" };
    let [x, y, dx, dy] = ["easting", "northing", "dx", "dy"].map(|name| format!("{name}{unit}"));
    let sides: &[&str] = if count >= 6 { &[&dx, &dy] } else { &[] };
    table.assume(&[&[&x, &y, "bottom", "top"], sides, &["density"]].concat());
    Ok(())
}

fn read_prisms(table: &Table<'_>, defaults: PrismDefaults) -> Result<Vec<(Prism, f64)>> {
    let has = |name: &str| table.find(&Quantity::named(name)).map(|pick| pick.is_some());
    let is_centred = !has("west")?
        && (has("dx")? || (defaults.sides.is_some() || has("easting")?) && !has("south")?);
    let sides = if is_centred && !has("dx")? {
        let cause = "the prisms have centres but no dx and dy; give their sides with --prism-sides";
        Some(defaults.sides.ok_or_else(|| table.error(cause))?)
    } else {
        None
    };
    let names: &[&str] = match sides {
        Some(_) => &["easting", "northing", "bottom", "top"],
        None if is_centred => &["easting", "northing", "bottom", "top", "dx", "dy"],
        None => &BOUNDS,
    };
    let mut picks = names.iter().map(|name| table.require(name)).collect::<Result<Vec<_>>>()?;
    let uniform = defaults.density.filter(|_| matches!(has("density"), Ok(false)));
    if uniform.is_none() {
        if defaults.density.is_some() && defaults.is_needed {
            let cure = "drop --density, or add --columns density=none";
            return Err(table.error(format!("the table has densities of its own; {cure}")));
        }
        picks.push(table.require("density")?);
    }
    let rows = table.read(&picks, None, |row, _| {
        let bounds = if is_centred {
            let [dx, dy] = sides.unwrap_or_else(|| [row[4], row[5]]);
            ensure!(dx >= 0.0 && dy >= 0.0, "a side is negative");
            [
                row[0] - 0.5 * dx,
                row[0] + 0.5 * dx,
                row[1] - 0.5 * dy,
                row[1] + 0.5 * dy,
                row[2],
                row[3],
            ]
        } else {
            std::array::from_fn(|index| row[index])
        };
        let [.., bottom, top] = bounds;
        ensure!(
            bottom <= top,
            "bottom ({bottom}) is greater than top ({top}); they are heights, and depths need \
             --columns top_depth=COLUMN,bottom_depth=COLUMN"
        );
        Ok((Prism::new(bounds)?, uniform.unwrap_or(row[row.len() - 1])))
    })?;
    if let (None, Some(pick)) = (uniform, picks.last()) {
        check_density_unit(table, pick, rows.iter().map(|(_, density)| *density));
    }
    Ok(rows)
}

fn check_density_unit(
    table: &Table<'_>,
    pick: &Pick,
    mut density: impl Iterator<Item = f64> + Clone,
) {
    if !pick.has_unit
        && density.clone().all(|rho| rho.abs() < 10.0)
        && density.any(|rho| rho.fract() != 0.0)
    {
        table.warn(
            "densities are read as kg/m³, but these look like g/cm³; if so, give --units g/cm3",
        );
    }
}
