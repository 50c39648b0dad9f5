//! The terrain's field at stations.

use rayon::prelude::*;

use super::footing::Site;
use super::sum::Accuracy;
use super::sum::descent::Descent;
use super::sum::observer::{Observer, Sums};
use super::sum::pyramid::Block;
use super::touch::{PROBES, Touch};
use super::{Scope, Terrain};
use crate::error::ensure;
use crate::monitor::Stage;
use crate::{BackendKind, Field, Formula, Method, Options, Response, Result, Station, forward};

/// The least error/scale that the terrain's field can keep. A point on the Earth is known to a
/// nanometre in double precision, and a cell may be a metre wide.
pub const FINEST_TOLERANCE: f64 = 1e-9;

/// An observer with its places in the lists of all the blocks being visited, at most.
const OBSERVER_BYTES: u64 = 4096;

impl Terrain {
    /// The field at each station, along its own east, north and down.
    ///
    /// Error/scale stays below `options.tolerance`, or below [`FINEST_TOLERANCE`] if that is larger.
    /// On a surface the tensor takes its limit from the side whose density is nearer zero, and on
    /// an edge the components across it are NaN. With [`Method::Direct`] every cell is integrated at
    /// every station. Otherwise distant blocks become point masses, which the backend sums.
    pub fn field(
        &self,
        stations: &[Station],
        fields: &[Field],
        scope: &Scope,
        options: &Options,
    ) -> Result<Response> {
        // With no sources, this checks the request and gives zeros.
        let mut response = forward(&[], stations, fields, options)?;
        response.methods = vec![method(options)?];
        scope.check()?;
        if let Some(asked) = options.tolerance.filter(|&asked| asked < FINEST_TOLERANCE) {
            let kept =
                format!("the terrain's field is kept to {FINEST_TOLERANCE:e}, not {asked:e}");
            options.monitor.note(&format!("warning: {kept}"));
        }
        let tolerance = options.tolerance.unwrap_or(options.backend.kind().accuracy());
        let accuracy = Accuracy::new(tolerance.max(FINEST_TOLERANCE), Field::highest_order(fields));

        let stations = self.raised(stations)?;
        let sites = self.sites(&stations, scope.tie);
        let roots = self.sheets.iter().filter_map(|sheet| Some((sheet, Block::root(sheet)?)));
        let roots: Vec<_> = roots.collect();
        let limit = self.earth.chord(scope.radius.unwrap_or(f64::INFINITY));
        let most_observers = if accuracy.order == 2 { 2 * PROBES.len() as u64 } else { 2 };
        let batch =
            (options.memory / (OBSERVER_BYTES * most_observers)).clamp(64, 1 << 24) as usize;
        let stages = (stations.len().div_ceil(batch) * roots.len()) as f64;
        let mut shares =
            (0..).map(|stage| f64::from(stage) / stages..f64::from(stage + 1) / stages);

        for (first, batch) in (0..).step_by(batch).zip(stations.chunks(batch)) {
            let plan = |(station, site)| Plan::new(self, station, site, accuracy.order);
            let plans: Vec<_> = batch.par_iter().zip(&sites[first..]).map(plan).collect();
            let observers: Vec<_> =
                plans.iter().flat_map(|plan| plan.observers(self, limit)).collect();
            let mut sums = vec![Sums::default(); observers.len()];
            for ((sheet, root), share) in roots.iter().zip(&mut shares) {
                let monitor = Stage { whole: &*options.monitor, share };
                Descent::run((sheet, root), &observers, &mut sums, &accuracy, options, &monitor)?;
            }
            ensure!(
                sums.iter().flat_map(|sums| sums.0).all(f64::is_finite),
                "the terrain's field overflows; check the heights, the densities and their units"
            );
            let mut sums = sums.into_iter();
            for (index, plan) in (first..).zip(&plans) {
                let sums = plan.gather(&mut sums, accuracy.tolerance);
                let values = response.values[index..].iter_mut().step_by(stations.len());
                values.zip(fields).for_each(|(value, &field)| *value = sums.field(field));
                if fields.iter().any(|&field| sums.field(field).is_nan()) {
                    response.singular.push(index);
                }
            }
        }
        options.monitor.progress(1.0);
        Ok(response)
    }
}

fn method(options: &Options) -> Result<Method> {
    const WHICH: &str = "terrain that is curved, smooth, nested, tied or cut to a radius";
    let Options { formula, method, .. } = *options;
    ensure!(formula == Formula::Stable, "the {formula} formula is for prisms, not for {WHICH}");
    ensure!(
        matches!(method, Method::Auto | Method::Tree | Method::Direct),
        "the {method} method does not apply to {WHICH}; choose tree or direct"
    );
    ensure!(
        method != Method::Direct || options.backend.kind() == BackendKind::Cpu,
        "the direct method runs only on the cpu backend for {WHICH}; choose tree"
    );
    Ok(if method == Method::Direct { method } else { Method::Tree })
}

/// The observers that stand for one station: one for each probe, and one more for its bend.
struct Plan<'a> {
    station: &'a Station,
    site: &'a Site,
    touch: Option<Touch>,
}

impl<'a> Plan<'a> {
    fn new(terrain: &Terrain, station: &'a Station, site: &'a Site, order: usize) -> Self {
        let lift = site.bend().map_or(0.0, |bend| bend.height);
        let touch = if order == 2 { Touch::find(terrain, station, lift) } else { None };
        Self { station, site, touch }
    }

    fn observers(&self, terrain: &Terrain, limit: f64) -> impl Iterator<Item = Observer> {
        let (step, probes) = self.touch.map_or(([0.0; 3], 1), |touch| (touch.step, PROBES.len()));
        PROBES[..probes].iter().flat_map(move |steps| {
            let plain = Observer::new(terrain.earth, self.station, step.map(|s| s * steps), limit);
            let bent =
                |bend| Observer { bend: Some(bend), limit: limit.min(bend.reach), ..plain.clone() };
            let bent = self.site.bend().map(bent);
            [plain].into_iter().chain(bent)
        })
    }

    /// Takes the sums of [`observers`](Self::observers).
    fn gather(&self, sums: &mut impl Iterator<Item = Sums>, tolerance: f64) -> Sums {
        let mut probe = || {
            let mut total = Sums::default();
            sums.take(1 + usize::from(self.site.bend().is_some())).for_each(|part| total += part);
            total
        };
        match self.touch {
            Some(touch) => touch.limit(PROBES.map(|_| probe()), tolerance),
            None => probe(),
        }
    }
}
