//! The files that an inversion leaves.

use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;

use super::Finished;
use super::inputs::GRAM_PER_CC;
use crate::density::Ensemble;
use crate::io::model_export::{write_blocks, write_netcdf};
use crate::io::{vtk, write_atomically, write_mesh, write_model};
use crate::job::folder::{self, SUMMARY};
use crate::{Error, Result};

/// Models that only some runs write.
const OPTIONAL: [&str; 5] = ["units.mod", "median.den", "p10.den", "p90.den", "chance.mod"];
const MEMBERS: &str = "members";

impl Finished {
    /// Writes what the command does into `folder`, which is made if need be.
    pub fn write(&self, folder: &Path) -> Result<()> {
        folder::prepare(folder)?;
        self.write_all(Some(folder), None)
    }

    /// Draws the data, a slice and a section, as a .png or .svg file.
    pub fn plot(&self, path: &Path) -> Result<()> {
        self.write_all(None, Some(path))
    }

    pub(super) fn write_all(&self, folder: Option<&Path>, plot: Option<&Path>) -> Result<()> {
        let (began, page) = (Instant::now(), folder.map(|folder| folder.join("report.html")));
        let models = || folder.map(|folder| self.write_models(folder)).transpose();
        let (models, pictures) = rayon::join(models, || self.write_pictures(page.as_deref(), plot));
        models.and(pictures)?;
        let Some(folder) = folder else { return Ok(()) };
        let summary = self.summary_after(self.seconds + began.elapsed().as_secs_f64());
        write_atomically(&folder.join(SUMMARY), |out| writeln!(out, "{summary}"))
    }

    fn write_models(&self, folder: &Path) -> Result<()> {
        let (mesh, inversion) = (self.mesh(), &self.inversion);
        let file = |name: &str| folder.join(name);
        write_mesh(&file("mesh.msh"), mesh)?;
        write_model(&file("model.den"), mesh, &inversion.density)?;
        self.with_properties(|properties| {
            vtk::write_properties(&file("model.vtk"), mesh, properties)?;
            write_netcdf(&file("model.nc"), mesh, properties, self.inputs.projection.as_deref())?;
            if self.block_model {
                write_blocks(&file("model.csv"), mesh, properties)
            } else {
                Ok(())
            }
        })?;
        self.prediction().write(&file("predicted.csv"))?;

        // These two are plain numbers, where a model is written in g/cm³.
        let plain =
            |values: &[f64]| values.iter().map(|value| value * GRAM_PER_CC).collect::<Vec<_>>();
        let units = self
            .rock_unit_indices()
            .map(|units| plain(&units.iter().map(|unit| unit + 1.0).collect::<Vec<_>>()));
        let ensemble = inversion.ensemble.as_ref();
        let chance = ensemble.map(|ensemble| plain(&ensemble.chance));
        let [median, p10, p90] =
            [0, 1, 2].map(|k| ensemble.map(|e| [&e.median, &e.p10, &e.p90][k]));
        let models = [units.as_ref(), median, p10, p90, chance.as_ref()];
        OPTIONAL.into_par_iter().zip(models).try_for_each(|(name, model)| {
            model.map_or(Ok(()), |model| write_model(&file(name), mesh, model))
        })?;
        ensemble.map_or(Ok(()), |ensemble| self.write_members(&file(MEMBERS), ensemble))
    }

    /// Each cell's rock unit from 0, with NaN for air, if there are units.
    pub(super) fn rock_unit_indices(&self) -> Option<Vec<f64>> {
        let index = |unit: Option<usize>| unit.map_or(f64::NAN, |unit| unit as f64);
        let has_units = !self.inversion.rock_units.is_empty();
        has_units.then(|| self.inversion.rock_unit_of_cells().into_iter().map(index).collect())
    }

    fn write_members(&self, folder: &Path, ensemble: &Ensemble) -> Result<()> {
        let failed = |source| Error::io(folder, source);
        std::fs::create_dir_all(folder).map_err(failed)?;
        let digits = ensemble.models.len().to_string().len().max(2);
        let names: Vec<String> =
            (1..=ensemble.models.len()).map(|k| format!("{k:0digits$}.den")).collect();
        let write = |(name, model): (&String, &Vec<f64>)| {
            write_model(&folder.join(name), self.mesh(), model)
        };
        names.par_iter().zip(&ensemble.models).try_for_each(write)?;
        // The members of an earlier, larger ensemble would pass for this one's.
        for entry in std::fs::read_dir(folder).map_err(failed)? {
            let name = entry.map_err(failed)?.file_name().to_string_lossy().into_owned();
            let is_member =
                name.strip_suffix(".den").is_some_and(|stem| stem.parse::<u32>().is_ok());
            if is_member && !names.contains(&name) {
                std::fs::remove_file(folder.join(name)).map_err(failed)?;
            }
        }
        Ok(())
    }
}
