//! Handing the point masses of distant blocks to a GPU.
//!
//! Each point goes as a cube so small that its field is a point's, so that one sum of the backend's
//! takes many blocks, each at its own stations.

use super::far::Records;
use super::observer::{Observer, Sums};
use crate::backend::{Block, Interactions};
use crate::terrain::Earth;
use crate::{Backend, Field, G, Geometry, Monitor, Prism, Result, Station};

/// A cube's half-side over its distance. It departs from a point by the fourth power of this.
const CUBE: f64 = 1e-3;

/// One block's points, and the observers that see it from at least `gap` away.
pub(super) struct Job {
    pub points: Records<4>,
    pub observers: Vec<u32>,
    pub gap: f64,
}

impl Job {
    /// How many prisms and stations it adds to a sum.
    pub fn size(&self) -> usize {
        self.points.count() + self.observers.len().next_multiple_of(Block::STATION_STEP)
    }
}

pub(super) struct Device<'a> {
    pub backend: &'a Backend,
    pub earth: Earth,
    pub observers: &'a [Observer],
    pub tolerance: f64,
    pub order: usize,
    pub monitor: &'a dyn Monitor,
}

/// Passes on all but progress, which the descent reports.
struct Quiet<'a>(&'a dyn Monitor);

impl Monitor for Quiet<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

impl Device<'_> {
    /// Gives `add` the field of each job at each of its observers.
    pub fn run(&self, jobs: &[Job], mut add: impl FnMut(u32, Sums)) -> Result<()> {
        let (mut cubes, mut density, mut stations) = (Vec::new(), Vec::new(), Vec::new());
        let mut blocks = Vec::with_capacity(jobs.len());
        for Job { points, observers, gap } in jobs {
            let (first_cube, first_station) = (cubes.len(), stations.len());
            // Equal cubes share their series.
            let half = (CUBE * gap).log2().floor().exp2();
            for [x, y, z, mass] in points.iter() {
                let cube = Prism {
                    low: [x - half, y - half, z - half],
                    high: [x + half, y + half, z + half],
                };
                density.push(mass / cube.volume());
                cubes.push(cube);
            }
            let slots = observers.len().next_multiple_of(Block::STATION_STEP);
            stations.extend(observers.iter().cycle().take(slots).map(|&index| {
                let observer = &self.observers[index as usize];
                Station::from(self.earth.raise(observer.foot, observer.height))
            }));
            let run = first_station..stations.len();
            blocks.push(Block { cells: first_cube..cubes.len(), stations: vec![run] });
        }

        // The backend's axes are the Earth's, so every component is needed to turn them.
        let fields = &Field::ALL[..[1, Sums::TENSOR, 10][self.order]];
        let slots = stations.len();
        let starts: Vec<usize> = blocks.iter().map(|block| block.stations[0].start).collect();
        let sum = self.backend.0.prepare(Interactions {
            geometry: Geometry::from(cubes),
            stations,
            fields: fields.to_vec(),
            tolerance: (0.1 * self.tolerance).max(self.backend.kind().accuracy()),
            blocks: Some(blocks),
        })?;
        let mut data = vec![0.0; slots * fields.len()];
        sum.forward(&density, &mut data, &Quiet(self.monitor))?;
        for (job, start) in jobs.iter().zip(starts) {
            for (slot, &index) in (start..).zip(&job.observers) {
                let mut sums = Sums::default();
                for (field, values) in fields.iter().zip(data.chunks(slots)) {
                    let (sign, orders) = field.derivatives()[0];
                    sums.0[Sums::place(orders)] = sign * values[slot] / G;
                }
                add(index, sums.along(&self.observers[index as usize].axes, self.order));
            }
        }
        Ok(())
    }
}
