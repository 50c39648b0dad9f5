//! The `grid_mapping` of netCDF's CF conventions.

use netcdf_reader::NcVariable;
use netcdf_writer::NcAttrValue;

use super::{Axes, Crs, Datum, Place, Recipe};

impl Place {
    /// `unit` is that of the axes in metres, in which the false origin is given too.
    pub fn from_grid_mapping(mapping: &NcVariable, unit: f64) -> Self {
        let text = |name: &str| mapping.attribute(name).and_then(|found| found.value.as_string());
        let numbers = |name: &str| mapping.attribute(name).and_then(|at| at.value.as_f64_vec());
        let number = |name: &str| numbers(name)?.first().copied();
        let whole = ["crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "proj4text"];
        let whole = whole.into_iter().find_map(text).map(|text| Self::from_text(&text));
        let Some(method) = text("grid_mapping_name") else { return whole.unwrap_or_default() };

        let radius = number("semi_major_axis").or(number("earth_radius"));
        let ellipsoid = radius.map(|a| match number("inverse_flattening") {
            Some(inverse) => [a, inverse],
            None => Datum::ellipsoid_of(a, number("semi_minor_axis").unwrap_or(a)),
        });
        let named = text("horizontal_datum_name").and_then(|name| Datum::called(&name).code);
        let datum = Datum {
            code: named.or(ellipsoid.is_none().then_some(4326)),
            ellipsoid,
            shift: numbers("towgs84").unwrap_or_default(),
            prime_meridian: number("longitude_of_prime_meridian").unwrap_or(0.0),
        };
        let projected = |mut recipe: Recipe| {
            for attribute in mapping.attributes() {
                if let Some((name, value)) =
                    Recipe::parameter_called(&attribute.name).zip(attribute.value.as_f64())
                {
                    recipe.set(
                        name,
                        if ["x_0", "y_0"].contains(&name) { value * unit } else { value },
                    );
                }
            }
            let parallels = numbers("standard_parallel").unwrap_or_default();
            ["lat_1", "lat_2"].iter().zip(parallels).for_each(|(name, at)| recipe.set(name, at));
            recipe.on(&datum)
        };
        let spelled = match &*method {
            "latitude_longitude" => Self::new(datum.geographic(), Axes::DEGREES),
            // Its axes are in degrees, but are not longitude and latitude.
            "rotated_latitude_longitude" => {
                return Self { axes: Axes::Unknown("rotated degrees".into()), ..Self::default() };
            }
            _ => Self::new(Recipe::called(&method).and_then(projected), Axes::Unstated),
        };
        whole.unwrap_or_default().or(spelled)
    }
}

impl Crs {
    /// The attributes of a `grid_mapping` variable for coordinates in metres, or degrees, in this
    /// system.
    pub(crate) fn cf_attributes(&self) -> Vec<(&'static str, NcAttrValue)> {
        let number = |value: f64| NcAttrValue::Doubles(vec![value]);
        let mut attributes = Vec::new();
        let (recipe, datum) = Recipe::of(self);
        if self.is_geographic() {
            attributes.push(("grid_mapping_name", NcAttrValue::Chars("latitude_longitude".into())));
        } else if let Some(recipe) = recipe.filter(|recipe| !recipe.method.cf.is_empty()) {
            let method = recipe.method.cf;
            attributes.push(("grid_mapping_name", NcAttrValue::Chars(method.into())));
            for (name, _, value) in recipe.parameters() {
                let name = match (name, method) {
                    ("lat_0", _) => "latitude_of_projection_origin",
                    ("lon_0", "polar_stereographic") => "straight_vertical_longitude_from_pole",
                    ("lon_0", _) if method.contains("conic") => "longitude_of_central_meridian",
                    ("lon_0", "transverse_mercator" | "lambert_cylindrical_equal_area") => {
                        "longitude_of_central_meridian"
                    }
                    ("lon_0", _) => "longitude_of_projection_origin",
                    ("k", "transverse_mercator") => "scale_factor_at_central_meridian",
                    ("k", _) => "scale_factor_at_projection_origin",
                    ("x_0", _) => "false_easting",
                    ("y_0", _) => "false_northing",
                    ("alpha", _) => "azimuth_of_central_line",
                    _ => continue,
                };
                attributes.push((name, number(value)));
            }
            let parallels: Vec<_> =
                ["lat_1", "lat_2"].iter().filter_map(|n| recipe.get(n)).collect();
            if !parallels.is_empty() {
                attributes.push(("standard_parallel", NcAttrValue::Doubles(parallels)));
            }
        }
        if !attributes.is_empty() {
            let [a, inverse] = datum.ellipsoid.unwrap_or_default();
            attributes.extend([
                ("semi_major_axis", number(a)),
                ("inverse_flattening", number(inverse)),
                ("longitude_of_prime_meridian", number(datum.prime_meridian)),
            ]);
        }
        // GDAL before 3.1, and GMT, look for the second.
        attributes.extend(["crs_wkt", "spatial_ref"].map(|n| (n, NcAttrValue::Chars(self.wkt()))));
        attributes
    }
}
