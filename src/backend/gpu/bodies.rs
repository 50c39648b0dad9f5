//! Sums over spheres, cylinders and the classical formulas.

use std::f64::consts::PI;
use std::sync::Arc;

use super::Gpu;
use super::dispatch::{Batch, Cut, Dispatch, Patch};
use super::product::{Operands, Product, field_terms, field_value};
use super::records::{self, BodyRecord, MAX_PARAMETERS, Paged, Row, Unit, farthest, split};
use super::shader::{Components, Direction, Kernel, Precision, Rule};
use crate::backend::Bodies;
use crate::error::ensure;
use crate::kernel::cylinder;
use crate::model::Law;
use crate::{Error, Field, Geometry, Monitor, Prism, Result, Station};

/// Beyond this many radii of length, f32 cannot place a station beside a cylinder well enough.
const LONGEST_SINGLE_CYLINDER: f64 = 40.0;

/// The depth that is 1 in the polynomial of density_graded.wgsl.
const POLYNOMIAL_DEPTH: f64 = 1024.0;

/// One call: every body at every station.
struct Sum<'a> {
    gpu: &'a Gpu,
    stations: &'a [Station],
    fields: &'a [Field],
    monitor: &'a dyn Monitor,
    precision: Precision,
    unit: Unit,
    parameters: Vec<f64>,
}

pub(super) fn sum(
    gpu: &Gpu,
    bodies: Bodies<'_>,
    stations: &[Station],
    fields: &[Field],
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let mut sum = Sum {
        gpu,
        stations,
        fields,
        monitor,
        precision: gpu.precision,
        unit: Unit(0),
        parameters: Vec::new(),
    };
    let only_g_z = || {
        ensure!(
            fields.iter().all(|&field| field == Field::Gz),
            "the classical formulas give only g_z"
        );
        Ok(())
    };
    match bodies {
        Bodies::Spheres(spheres) => {
            let solid: Vec<_> = spheres.iter().filter(|s| s.radius * s.density != 0.0).collect();
            let unit = sum.fit_unit(solid.iter().map(|sphere| (sphere.centre, sphere.radius)));
            let record =
                |s: &&crate::Sphere| round_record(unit, s.centre, [s.radius, 0.0], [0.0; 2]);
            sum.run(Rule::Sphere, &solid, record, |sphere| 4.0 / 3.0 * PI * sphere.density)
        }
        Bodies::Cylinders(cylinders) => {
            let solid: Vec<_> =
                cylinders.iter().filter(|c| c.radius * c.length * c.density != 0.0).collect();
            let unit = sum.fit_unit(solid.iter().map(|c| (c.centre, c.radius.max(c.length))));
            if solid.iter().any(|c| c.length > LONGEST_SINGLE_CYLINDER * c.radius) {
                sum.precision = Precision::Double;
            }
            let record = |c: &&crate::Cylinder| {
                let [east, north, _] = cylinder::axis(c.azimuth);
                round_record(unit, c.centre, [c.radius, c.length], [east, north])
            };
            sum.run(Rule::Cylinder, &solid, record, |cylinder| PI * cylinder.density)
        }
        Bodies::Classic { formula, form, geometry, density } => {
            only_g_z()?;
            let mut cells = solid_cells(geometry);
            cells.retain(|&cell| density[cell] != 0.0);
            let record = |&cell: &usize| Unit(0).prism(&geometry.prism(cell));
            sum.run(Rule::Classic(formula, form), &cells, record, |&cell| density[cell])
        }
        Bodies::Graded { geometry, density, profile } => {
            only_g_z()?;
            sum.parameters = parameters(&profile.law)?;
            let record = |&cell: &usize| {
                let prism = geometry.prism(cell);
                let mut record = Unit(0).prism(&prism);
                for (axis, value) in
                    [density[cell], profile.datum - prism.high[2]].into_iter().enumerate()
                {
                    [record[axis][3], record[axis + 3][3], _] = split(value);
                }
                record
            };
            let degree = if let Law::Polynomial(terms) = &profile.law { terms.len() } else { 0 };
            sum.run(Rule::Graded { degree }, &solid_cells(geometry), record, |_| 1.0)
        }
    }
}

fn solid_cells(geometry: &Geometry) -> Vec<usize> {
    (0..geometry.cell_count()).filter(|&cell| geometry.prism(cell).volume() != 0.0).collect()
}

/// What density_graded.wgsl needs to know of a profile.
fn parameters(law: &Law) -> Result<Vec<f64>> {
    match law {
        &Law::Exponential { length, deep } => Ok(vec![length, deep]),
        Law::Polynomial(terms) if terms.len() <= MAX_PARAMETERS => Ok(terms
            .iter()
            .zip(1..)
            .map(|(term, power)| term * POLYNOMIAL_DEPTH.powi(power))
            .collect()),
        _ => Err(Error::invalid(format!(
            "on a GPU a density profile must be exponential, or a polynomial of degree \
             {MAX_PARAMETERS} at most; use the cpu backend"
        ))),
    }
}

/// A sphere or cylinder, as its shader reads it.
fn round_record(unit: Unit, centre: [f64; 3], sizes: [f64; 2], axis: [f64; 2]) -> BodyRecord {
    let two = |values: [f64; 2]| -> Row {
        let [[a_hi, a_lo, _], [b_hi, b_lo, _]] = values.map(split);
        [a_hi, a_lo, b_hi, b_lo]
    };
    let [x, y, z] = unit.station(centre);
    [x, y, z, two(sizes.map(|size| size / unit.metres())), two(axis), Row::default()]
}

impl Sum<'_> {
    /// Chooses the unit from the bodies' centres and sizes.
    fn fit_unit(&mut self, bodies: impl Iterator<Item = ([f64; 3], f64)> + Clone) -> Unit {
        let centres = bodies.clone().map(|(centre, _)| Prism::point(centre));
        let extent = centres.fold(Station::extent(self.stations), Prism::union);
        self.unit = Unit::fitting(bodies.map(|(_, size)| size), farthest(&extent));
        self.unit
    }

    fn run<T: Sync>(
        &self,
        rule: Rule,
        bodies: &[T],
        record: impl Fn(&T) -> BodyRecord + Sync,
        weight: impl Fn(&T) -> f64 + Sync,
    ) -> Result<Vec<f64>> {
        let (device, count) = (&*self.gpu.device, self.stations.len());
        if bodies.is_empty() || count == 0 || self.fields.is_empty() {
            return Ok(vec![0.0; count * self.fields.len()]);
        }
        let targets = &Paged::stations(device, self.unit, self.stations, count)?;
        let operands = Operands {
            device,
            constants: &records::constants(device, self.unit.0, &self.parameters)?,
            sources: &Paged::new(device, bodies.len(), 1, |body, _| record(&bodies[body]))?,
            targets,
            source_slots: bodies.len(),
            target_slots: count,
            pairs: bodies.len() as u64 * count as u64,
        };
        let cut = Cut::new(device, Direction::Forward, Components::of(self.fields), count as u64);
        let mut product =
            Product::new(operands, cut, |body, _| weight(&bodies[body]), self.monitor)?;

        let kernel = Kernel { rule, precision: self.precision };
        let sink = &mut |dispatch: Dispatch| product.push(Arc::new(dispatch));
        for sources in (0..bodies.len()).step_by(cut.window) {
            for first in (0..count).step_by(targets.page) {
                let mut batch = Batch::new(device, &cut, kernel, Patch { sources, targets: first });
                for station in first..count.min(first + targets.page) {
                    batch.add_run(
                        station..station + 1,
                        0..cut.window.min(bodies.len() - sources),
                        sink,
                    )?;
                }
                batch.flush(sink)?;
            }
        }
        let sums = &product.finish()?;
        let terms = field_terms(self.fields, self.unit);
        Ok(terms
            .iter()
            .flat_map(|terms| (0..count).map(move |slot| field_value(terms, sums, count, slot)))
            .collect())
    }
}
