//! The operator that users get: a planned sum, with its arguments checked and its faces resolved.

use std::sync::Arc;

use super::contact::{Contacts, FaceTerm};
use super::planner::Plan;
use super::problem::{self, Problem};
use super::{Method, Operator, Options, sensitivity};
use crate::backend::{Interactions, PairSum};
use crate::error::ensure;
use crate::{Field, Formula, Geometry, Monitor, Result, Station};

/// Plans and sets up the map from the cells of `geometry` to `fields` at `stations`.
///
/// A linear map cannot hold NaN, so at a station on a cell's edge the tensor is a finite value that
/// is right only where the densities around the edge cancel. The monitor is told of such stations.
///
/// ```
/// use prismgrav::{Field, Options, Station, TensorMesh, operator};
///
/// let mesh = TensorMesh::from_widths([0.0, 0.0, -100.0], [&[50.0; 4], &[50.0; 4], &[50.0; 2]])?;
/// let stations = [Station::new(100.0, 100.0, 1.0)];
/// let map = operator(&mesh.into(), &stations, &[Field::Gz], &Options::default())?;
///
/// let (mut g_z, mut sensitivity) = ([0.0], [0.0; 32]);
/// map.forward(&[1.0; 32], &mut g_z)?;
/// map.adjoint(&[1.0], &mut sensitivity)?;
/// assert!((sensitivity.iter().sum::<f64>() / g_z[0] - 1.0).abs() < 1e-12);
/// # Ok::<(), prismgrav::Error>(())
/// ```
pub fn operator(
    geometry: &Geometry,
    stations: &[Station],
    fields: &[Field],
    options: &Options,
) -> Result<Box<dyn Operator>> {
    let tolerance = problem::check(stations, fields, options)?;
    ensure!(
        options.formula == Formula::Stable,
        "an operator needs the stable formula, not {}",
        options.formula
    );
    let problem = Problem::new(geometry, stations, fields, tolerance, options);
    let contacts = Contacts::find(geometry, stations, fields);
    if let on_edges @ [first, ..] = &contacts.on_edges()[..] {
        options.monitor.note(&format!(
            "{} station(s) lie on a cell's edge, where parts of the tensor exist only if the densities around it \
             are equal; the first is station {}",
            on_edges.len(),
            first + 1
        ));
    }
    let plan = Plan::new(&problem, options.method)?;
    Ok(Box::new(Planned {
        method: plan.method(),
        sum: plan.prepare(&problem, &*options.monitor)?,
        face_terms: contacts.face_terms(|_| 1.0),
        pairs: problem.all_pairs(),
        monitor: Arc::clone(&options.monitor),
    }))
}

struct Planned {
    method: Method,
    sum: Box<dyn PairSum>,
    face_terms: Vec<FaceTerm>,
    pairs: Interactions,
    monitor: Arc<dyn Monitor>,
}

impl Planned {
    /// Checks the lengths, and says whether there is anything to compute.
    fn has_work(&self, cells: usize, data: usize) -> Result<bool> {
        ensure!(
            cells == self.cell_count(),
            "the operator has {} cells, not {cells}",
            self.cell_count()
        );
        ensure!(
            data == self.data_count(),
            "the operator has {} data, not {data}",
            self.data_count()
        );
        Ok(cells > 0 && data > 0)
    }
}

impl super::sealed::Sealed for Planned {}

impl Operator for Planned {
    fn cell_count(&self) -> usize {
        self.pairs.geometry.cell_count()
    }

    fn data_count(&self) -> usize {
        self.pairs.stations.len() * self.pairs.fields.len()
    }

    fn forward(&self, density: &[f64], data: &mut [f64]) -> Result<()> {
        if self.has_work(density.len(), data.len())? {
            self.sum.forward(density, data, &*self.monitor)?;
        } else {
            data.fill(0.0);
        }
        self.face_terms
            .iter()
            .for_each(|term| data[term.datum] += term.weight * density[term.cell]);
        Ok(())
    }

    fn adjoint(&self, data: &[f64], cells: &mut [f64]) -> Result<()> {
        if self.has_work(cells.len(), data.len())? {
            self.sum.adjoint(data, cells, &*self.monitor)?;
        } else {
            cells.fill(0.0);
        }
        self.face_terms.iter().for_each(|term| cells[term.cell] += term.weight * data[term.datum]);
        Ok(())
    }

    fn squared_sensitivity(&self, weights: &[f64]) -> Result<Vec<f64>> {
        self.has_work(self.cell_count(), weights.len())?;
        let mut squares =
            sensitivity::squared_sensitivity(self.pairs.clone(), weights, &*self.monitor)?;
        sensitivity::add_face_terms(&self.pairs, &self.face_terms, weights, &mut squares);
        Ok(squares)
    }

    fn method(&self) -> Method {
        self.method
    }
}
