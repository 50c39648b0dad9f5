//! Starting models from the data: a coarse search over position, depth, length and azimuth.

use super::model::{AZIMUTH, DENSITY, EASTING, Model, NORTHING, RADIUS};
use super::{Held, Problem, Shape};
use crate::inversion::fit::observations::Observations;
use crate::{Result, Station};

/// Trial depths and lengths halve this many times, from the survey's size down.
const SIZES: i32 = 9;
/// The number of sizes whose best trial is refined.
const KEPT: usize = 4;

/// Where the anomaly may be centred: at an extreme, between the two, or amid the strong readings.
fn foci(data: &Observations) -> Vec<[f64; 3]> {
    let readings = || data.stations.iter().map(Station::position).zip(&data.values);
    let [lowest, highest] = [-1.0, 1.0].map(|sign| {
        readings().max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1))).unwrap_or(([0.0; 3], &0.0))
    });
    let peak = lowest.1.abs().max(highest.1.abs());
    let strong: Vec<_> = readings().filter(|(_, value)| value.abs() >= 0.5 * peak).collect();
    let amid = [0, 1, 2]
        .map(|axis| strong.iter().map(|(at, _)| at[axis]).sum::<f64>() / strong.len() as f64);
    vec![amid, lowest.0, highest.0, [0, 1, 2].map(|axis| lowest.0[axis].midpoint(highest.0[axis]))]
}

impl Problem<'_> {
    /// A few models to descend from, the caller's first.
    pub(super) fn starts(&self, data: &Observations, held: Held) -> Result<Vec<Model>> {
        let mut ranked: Vec<(f64, Model)> = Vec::new();
        let foci = foci(data);
        for size in (0..SIZES).map(|halvings| self.size * 0.5f64.powi(halvings)) {
            let trials = foci.iter().flat_map(|&focus| self.trials(focus, size, held));
            let scored =
                trials.map(|trial| self.with_best_mass(trial, data)).collect::<Result<Vec<_>>>()?;
            ranked.extend(scored.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.dedup_by(|a, b| a.0 == b.0);
        let mut starts: Vec<Model> = ranked.iter().take(KEPT).map(|&(_, model)| model).collect();
        if self.start.iter().any(Option::is_some) {
            let mut asked = self.start;
            if self.only_mass_shows() {
                (asked[RADIUS], asked[DENSITY]) = (None, None);
            }
            let values =
                std::array::from_fn(|index| asked[index].unwrap_or(starts[0].values[index]));
            starts.insert(0, Model { values, ..starts[0] });
        }
        Ok(starts)
    }

    /// Bodies of about this size near `focus`, with the fixed and held parameters in place.
    fn trials(&self, [east, north, up]: [f64; 3], size: f64, held: Held) -> Vec<Model> {
        let mut centres = vec![[east, north, up - size]];
        if let Some(line) = self.line.filter(|_| self.crosses_line()) {
            let asked =
                [self.start[EASTING].unwrap_or(east), self.start[NORTHING].unwrap_or(north)];
            let given = (0..2).any(|axis| self.start[axis].is_some() && line.blurs(axis));
            let kept = if given { line.offset(asked) } else { 0.0 };
            // On the line itself the misfit is level across it, so a free body starts to one side.
            let [east, north] =
                line.beside([east, north], if held.offset { kept } else { 0.7 * size });
            centres = vec![[east, north, up - size]];
        } else if self.is_upright {
            let sides = [[size, 0.0], [-size, 0.0], [0.0, size], [0.0, -size]];
            centres = sides.map(|[x, y]| [east + x, north + y, up.min(self.ceiling)]).into();
        }
        let azimuths =
            match (self.line, self.fixed[AZIMUTH].or(self.start[AZIMUTH].filter(|_| held.azimuth)))
            {
                (_, Some(azimuth)) => vec![azimuth],
                (Some(line), None) if held.azimuth => vec![line.azimuth() + 90.0, line.azimuth()],
                (line, None) => {
                    let first = line.map_or(0.0, |line| line.azimuth() + 15.0);
                    (0..6).map(|turn| first + 30.0 * f64::from(turn)).collect()
                }
            };
        let outlines: Vec<[f64; 2]> = match self.shape {
            Shape::Sphere => vec![[1.0, 0.0]],
            Shape::Cylinder => {
                azimuths.iter().flat_map(|&a| [1.0, 2.5, 6.0].map(|n| [n * size, a])).collect()
            }
        };
        let trial = |[east, north, up]: [f64; 3], [length, azimuth]: [f64; 2]| {
            let guess = [east, north, up, self.speck(), length, azimuth, 1.0];
            Model {
                shape: self.shape,
                values: std::array::from_fn(|i| self.fixed[i].unwrap_or(guess[i])),
            }
        };
        let mut trials: Vec<_> =
            centres.iter().flat_map(|&c| outlines.iter().map(move |&o| trial(c, o))).collect();
        trials.dedup();
        trials
    }

    /// The field grows in step with the mass, so the best mass needs no search. Returns the misfit too.
    fn with_best_mass(&self, mut model: Model, data: &Observations) -> Result<(f64, Model)> {
        let (unit, observed) =
            (data.weighted(&model.predict(data, None)?), data.weighted(&data.values));
        let best =
            Some(unit.dot(&observed) / unit.norm_squared()).filter(|factor| factor.is_finite());
        let mut factor = best.unwrap_or(1.0);
        if self.fixed[DENSITY].is_none() {
            model.values[DENSITY] *= factor;
        } else if self.fixed[RADIUS].is_none() {
            factor = factor.max(1.0);
            model.values[RADIUS] *= factor.powf(model.radius_power().recip());
        } else {
            factor = 1.0;
        }
        Ok(((observed - unit * factor).norm_squared(), model))
    }
}
