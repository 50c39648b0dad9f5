//! One inversion from start to finish, on one rank or many.

use std::time::{Duration, Instant};

use super::domain::Domain;
use super::preconditioner::Covariance;
use super::regularisation::Regularisation;
use super::relaxation::Bounds;
use super::search::{Search, State};
use super::state::{Checkpoint, Fingerprint, Iteration, Outcome, Progress};
use super::system::System;
use super::{CellValues, Inversion, MISFIT_MARGIN, Settings, checks, median, weighting};
use crate::error::ensure;
use crate::inversion::solver::LinearMap;
use crate::inversion::solver::dual::Iterate;
use crate::operator::mpi::{Communicator, Shares};
use crate::{Mesh, Options, Result, Survey};

/// Everything that an inversion is given.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub survey: &'a Survey,
    pub mesh: &'a Mesh,
    pub active: &'a [bool],
    pub settings: &'a Settings,
    pub options: &'a Options,
    pub ranks: &'a dyn Communicator,
    /// Is given each iteration's number and result.
    pub watch: &'a (dyn Fn(usize, &Iteration) + Sync),
    /// Is given a checkpoint now and then, on the root.
    pub save: Option<Save<'a>>,
}

type Save<'a> = &'a (dyn Fn(&Checkpoint) -> Result<()> + Sync);

/// A job whose inputs have passed the checks.
pub(crate) struct CheckedJob<'a> {
    job: Job<'a>,
    warnings: Vec<String>,
}

impl CheckedJob<'_> {
    /// Only the root's result holds the values of the cells.
    pub(crate) fn run(self, resume: Option<Checkpoint>) -> Result<Inversion> {
        // From inside the pool, the many short parallel passes start without waking a thread.
        rayon::scope(|_| self.job.run(resume, self.warnings))
    }
}

impl<'a> Job<'a> {
    /// Checkpoints take at most about one part in this many of the time.
    const CHECKPOINT_RARITY: u32 = 20;

    pub(crate) fn check(self) -> Result<CheckedJob<'a>> {
        let warnings = checks::check(self.survey, self.mesh, self.active, self.settings)?;
        warnings
            .iter()
            .for_each(|warning| self.options.monitor.note(&format!("warning: {warning}")));
        Ok(CheckedJob { job: self, warnings })
    }

    fn run(&self, resume: Option<Checkpoint>, warnings: Vec<String>) -> Result<Inversion> {
        let Self { survey, mesh, active, settings, options, ranks, .. } = *self;
        let fingerprint = Fingerprint::new(survey, mesh, active, settings);
        resume.iter().try_for_each(|saved| fingerprint.check_same(&saved.fingerprint))?;
        ranks.check_same(fingerprint.digest(), "data, meshes or models")?;
        let shares =
            Shares::suiting(&mesh.clone().into(), survey.stations(), survey.fields(), options);
        let domain = &ranks.agree(Domain::new(mesh, active, ranks, shares))?;
        let reference = settings.reference_model.select(domain.own());
        let bounds = &self.bounds(domain);
        let mut state = self.first_state(domain, bounds, resume)?;

        let products = if settings.is_sparse() { 120 } else { 40 };
        let system = System::new(survey, mesh, domain, &reference, options, products)?;
        let stations = survey.stations().len();
        let sensitivity =
            weighting::sensitivity(&*system.operator, mesh, domain, &system.weights, stations)?;
        let [finest, typical] = cell_sides(mesh, active);
        let length_scales = settings.length_scales.unwrap_or([1.5 * typical; 3]);
        let smoothing = length_scales.iter().product::<f64>().cbrt();
        let weights = weighting::weights(settings, survey, mesh, domain, &sensitivity, typical);
        let search = Search {
            system: &system,
            settings,
            regularisation: Regularisation::new(mesh, domain, weights, typical, length_scales),
            covariance: Covariance::new(survey, &system.weights, mesh, domain, [finest, smoothing]),
            bounds,
            start: (settings.is_sparse() && settings.start_model.is_some())
                .then(|| self.start(domain, bounds)),
        };
        self.iterate(&search, &mut state, fingerprint)?;
        drop(search);

        let State { progress, point, best, .. } = state;
        let Iterate { model, mut predicted, .. } = point;
        let mut density = best.unwrap_or(model);
        system.forward(&density, &mut predicted)?;
        let chi2_per_datum = system.misfit(&predicted);
        for (index, value) in predicted.iter_mut().enumerate() {
            *value = survey.values()[index] + (*value - system.data[index]) / system.weights[index];
        }
        let (method, tolerance) = (system.operator.method(), system.tolerance());
        drop(system);
        let mut at_bounds = 0;
        for (own, (value, &cell)) in density.iter_mut().zip(domain.own()).enumerate() {
            let [low, high] = bounds.at(own);
            at_bounds += usize::from(low < high && (*value <= low || *value >= high));
            let (lower, upper) = (settings.lower.at(cell), settings.upper.at(cell));
            *value = (*value + reference.at(own)).clamp(lower, upper);
        }
        Ok(Inversion {
            density: ranks.gather(domain.own(), &density, active.len()),
            sensitivity: ranks.gather(domain.own(), &sensitivity, active.len()),
            predicted,
            chi2_per_datum,
            converged: (chi2_per_datum / settings.target_misfit - 1.0).abs() <= MISFIT_MARGIN,
            outcome: progress.outcome.unwrap_or(Outcome::IterationLimit),
            history: progress.history,
            chi2_by_step: progress.chi2_by_step,
            weighting_power: weighting::power(settings, survey),
            cells_at_bounds: ranks.total(at_bounds as f64) as usize,
            length_scales,
            method,
            tolerance,
            warnings,
        })
    }

    fn iterate(
        &self,
        search: &Search<'_>,
        state: &mut State,
        fingerprint: Fingerprint,
    ) -> Result<()> {
        let domain = search.system.domain;
        let is_over = |progress: &Progress| {
            progress.outcome.is_some() || progress.history.len() >= self.settings.max_iterations
        };
        let (mut saved_at, mut saving_takes) = (Instant::now(), Duration::ZERO);
        while !is_over(&state.progress) {
            search.iterate(state)?;
            let history = &state.progress.history;
            (self.watch)(history.len(), &history[history.len() - 1]);
            let Some(save) = self.save else { continue };
            let is_due = saved_at.elapsed() >= Self::CHECKPOINT_RARITY * saving_takes;
            if self.ranks.any(is_due && self.ranks.is_root()) || is_over(&state.progress) {
                let began = Instant::now();
                let models = [Some(&state.point.model), state.best.as_ref()].into_iter().flatten();
                let gather =
                    |model: &Vec<f64>| self.ranks.gather(domain.own(), model, self.active.len());
                let checkpoint = Checkpoint {
                    fingerprint,
                    progress: state.progress.clone(),
                    multipliers: state.point.multipliers.clone(),
                    models: models.map(gather).collect(),
                };
                self.ranks.agree(if self.ranks.is_root() { save(&checkpoint) } else { Ok(()) })?;
                (saved_at, saving_takes) = (Instant::now(), began.elapsed());
            }
        }
        Ok(())
    }

    fn bounds(&self, domain: &Domain<'_>) -> Bounds {
        let Settings { lower, upper, reference_model: reference, .. } = self.settings;
        let of_cell =
            |&cell: &usize| [lower, upper].map(|bound| bound.at(cell) - reference.at(cell));
        if [lower, upper, reference].iter().all(|values| matches!(values, CellValues::Uniform(_))) {
            return Bounds::Uniform(of_cell(&0));
        }
        Bounds::ByCell(domain.own().iter().map(of_cell).collect())
    }

    /// The starting model less the reference, moved within the bounds.
    fn start(&self, domain: &Domain<'_>, bounds: &Bounds) -> Vec<f64> {
        let Settings { start_model: start, reference_model: reference, .. } = self.settings;
        let start = start.as_ref().filter(|_| self.settings.is_sparse()).unwrap_or(reference);
        let value = |(own, &cell): (usize, &usize)| {
            let [low, high] = bounds.at(own);
            (start.at(cell) - reference.at(cell)).clamp(low, high)
        };
        domain.spread(domain.own().iter().enumerate().map(value).collect())
    }

    fn first_state(
        &self,
        domain: &Domain<'_>,
        bounds: &Bounds,
        resume: Option<Checkpoint>,
    ) -> Result<State> {
        let data = self.survey.values().len();
        let (progress, multipliers, model, best) = match resume {
            Some(Checkpoint { progress, multipliers, models, .. }) => {
                ensure!(
                    multipliers.len() == data
                        && progress.best < progress.history.len()
                        && models.first().is_some_and(|model| model.len() == self.active.len()),
                    "the checkpoint does not fit this survey and mesh"
                );
                let own = |whole: Vec<f64>| {
                    domain.spread(domain.own().iter().map(|&c| whole[c]).collect())
                };
                let mut models = models.into_iter().map(own);
                (progress, multipliers, models.next().unwrap_or_default(), models.next())
            }
            None => {
                let progress =
                    Progress { goal: self.settings.target_misfit, ..Progress::default() };
                (progress, vec![0.0; data], self.start(domain, bounds), None)
            }
        };
        let (pull, predicted) = (vec![0.0; domain.own().len()], vec![0.0; data]);
        Ok(State {
            progress,
            point: Iterate { multipliers, pull, model, predicted },
            best,
            rows: Vec::new(),
        })
    }
}

/// The side of a cube as large as a small active cell, and as a typical one.
fn cell_sides(mesh: &Mesh, active: &[bool]) -> [f64; 2] {
    let volumes = match mesh {
        Mesh::Tensor(mesh) => {
            let widths =
                mesh.edges().map(|edges| edges.windows(2).map(|e| e[1] - e[0]).collect::<Vec<_>>());
            let smallest =
                widths.iter().map(|w| w.iter().copied().fold(f64::INFINITY, f64::min)).product();
            [smallest, widths.into_iter().filter_map(median).product()]
        }
        _ => {
            let cells = (0..active.len()).filter(|&cell| active[cell]);
            let volumes: Vec<f64> = cells.map(|cell| mesh.prism(cell).volume()).collect();
            [volumes.iter().copied().fold(f64::INFINITY, f64::min), median(volumes).unwrap_or(1.0)]
        }
    };
    volumes.map(f64::cbrt)
}
