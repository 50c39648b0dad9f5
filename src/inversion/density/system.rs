//! The equations to fit: the operator and the data in units of their uncertainties, over all ranks.

use rayon::prelude::*;

use super::CellValues;
use super::domain::Domain;
use crate::inversion::solver::LinearMap;
use crate::{Error, Geometry, Mesh, Operator, Options, Result, Survey};

pub(super) struct System<'a> {
    pub mesh: &'a Mesh,
    pub domain: &'a Domain<'a>,
    pub operator: Box<dyn Operator>,
    options: Options,
    /// One over each uncertainty.
    pub weights: Vec<f64>,
    /// The weighted data, less the field of the reference model.
    pub data: Vec<f64>,
}

impl<'a> System<'a> {
    /// `reference` is for the own cells; `products` is about how many will be needed.
    pub(super) fn new(
        survey: &Survey,
        mesh: &'a Mesh,
        domain: &'a Domain<'a>,
        reference: &CellValues,
        options: &Options,
        products: usize,
    ) -> Result<Self> {
        let sigmas = survey.uncertainties().unwrap_or_default();
        let weights: Vec<f64> = sigmas.iter().map(|sigma| 1.0 / sigma).collect();
        let tolerance = options
            .tolerance
            .unwrap_or_else(|| tolerance(survey, &weights).max(options.backend.kind().accuracy()));
        let options = Options { tolerance: Some(tolerance), products, ..options.clone() };
        let cells = Geometry::from(mesh.clone()).select(domain.own().to_vec());
        let operator = cells.and_then(|cells| {
            crate::operator(&cells, survey.stations(), survey.fields(), &options)
        });
        let operator = domain.ranks.agree(operator)?;
        let data = survey.values().iter().zip(&weights).map(|(d, weight)| d * weight).collect();
        let mut system = Self { mesh, domain, operator, options, weights, data };
        if *reference != CellValues::Uniform(0.0) {
            let density: Vec<f64> = (0..domain.own().len()).map(|own| reference.at(own)).collect();
            let mut field = vec![0.0; system.data.len()];
            system.forward(&density, &mut field)?;
            system.data.iter_mut().zip(field).for_each(|(datum, field)| *datum -= field);
        }
        Ok(system)
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.options.tolerance.unwrap_or_default()
    }

    /// χ² for each datum.
    pub(super) fn misfit(&self, predicted: &[f64]) -> f64 {
        let squares = self.data.iter().zip(predicted).map(|(d, p)| (d - p).powi(2));
        squares.sum::<f64>() / predicted.len() as f64
    }

    pub(super) fn volumes(&self) -> Vec<f64> {
        self.domain.own().par_iter().map(|&cell| self.mesh.prism(cell).volume()).collect()
    }

    fn agree(&self, product: Result<()>) -> Result<()> {
        let cancelled = self.options.monitor.cancelled();
        self.domain.ranks.agree(if cancelled { Err(Error::Cancelled) } else { product })
    }
}

impl LinearMap for System<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.weights.len(), self.domain.own().len())
    }

    fn forward(&self, model: &[f64], data: &mut [f64]) -> Result<()> {
        self.agree(self.operator.forward(&model[..self.shape().1], data))?;
        self.domain.ranks.sum(data);
        data.iter_mut().zip(&self.weights).for_each(|(datum, weight)| *datum *= weight);
        Ok(())
    }

    fn adjoint(&self, data: &[f64], model: &mut [f64]) -> Result<()> {
        let weighted: Vec<f64> = data.iter().zip(&self.weights).map(|(d, w)| d * w).collect();
        self.agree(self.operator.adjoint(&weighted, model))
    }
}

/// An operator tolerance whose errors stay far below the uncertainties.
///
/// The tolerance bounds the worst case, relative to about the largest datum; actual errors are
/// some hundred times smaller.
fn tolerance(survey: &Survey, weights: &[f64]) -> f64 {
    let stations = survey.stations().len();
    let signal_to_noise = |(values, weights): (&[f64], &[f64])| {
        let peak = values.iter().fold(0.0, |peak, value| value.abs().max(peak));
        peak * (weights.iter().map(|weight| weight * weight).sum::<f64>() / stations as f64).sqrt()
    };
    let fields = survey.values().chunks(stations).zip(weights.chunks(stations));
    (0.05 / fields.map(signal_to_noise).fold(0.0, f64::max)).min(1e-3)
}
