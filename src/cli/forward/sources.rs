//! Loading what has mass.

use super::args::SourceArgs;
use super::terrain;
use crate::cli::warn;
use crate::io::{Cells, PrismDefaults, Reader, looks_like_grams};
use crate::reduction::Density;
use crate::{Cylinder, DensityProfile, Result, Source, Sphere, Station};

#[derive(Default)]
pub(super) struct Sources {
    cells: Vec<Cells>,
    profile: Option<DensityProfile>,
    spheres: Vec<Sphere>,
    cylinders: Vec<Cylinder>,
}

impl SourceArgs {
    /// What is wrong with this combination of options, if anything.
    pub(super) fn misuse(&self) -> Option<&'static str> {
        let has_cells = !self.topography.is_empty() || self.prisms.len() + self.mesh.len() > 0;
        Some(match () {
            () if self.model.len() != self.mesh.len() => {
                "each --model needs a --mesh, and each --mesh a --model"
            }
            () if self.density.is_some()
                && self.topography.is_empty()
                && self.prisms.is_empty() =>
            {
                "--density applies to --topography and --prisms"
            }
            () if matches!(self.density, Some(Density::Grid(_))) && self.topography.is_empty() => {
                "--density must be a number, except with --topography"
            }
            () if self.density_profile.is_some() && !has_cells => {
                "--density-profile applies to --prisms, --mesh and --topography"
            }
            () => return None,
        })
    }

    /// With `--lift`, this moves stations.
    pub(super) fn load(&self, reader: &Reader, stations: &mut [Station]) -> Result<Sources> {
        for (option, value) in
            [("--density", self.uniform_density()), ("--water-density", self.water_density)]
        {
            if let Some(value) = value.filter(|&value| looks_like_grams(value)) {
                warn(format_args!("{option} is in kg/m³, but {value} looks like g/cm³"));
            }
        }
        let mut sources = self.load_bodies(reader)?;
        if let (Some(path), Some(density)) = (self.topography.first(), &self.density) {
            sources.cells.push(terrain::load(path, density, self, reader, stations)?);
        }
        Ok(sources)
    }

    fn uniform_density(&self) -> Option<f64> {
        match self.density {
            Some(Density::Uniform(density)) => Some(density),
            _ => None,
        }
    }

    /// All but the terrain.
    pub(super) fn load_bodies(&self, reader: &Reader) -> Result<Sources> {
        let mut sources = Sources { profile: self.density_profile.clone(), ..Sources::default() };
        let density = self.uniform_density();
        for path in &self.prisms {
            let defaults = PrismDefaults {
                density,
                sides: self.prism_sides,
                is_alone: self.prisms.len() == 1,
                is_needed: self.topography.is_empty(),
            };
            sources.cells.push(reader.prisms(path, defaults)?);
        }
        for (mesh, model) in self.mesh.iter().zip(&self.model) {
            let cells = reader.mesh_cells(mesh, model)?;
            sources.cells.push(without_air(cells, sources.profile.is_some())?);
        }
        for path in &self.spheres {
            sources.spheres.extend(reader.spheres(path)?);
        }
        for path in &self.cylinders {
            sources.cylinders.extend(reader.cylinders(path)?);
        }
        Ok(sources)
    }
}

/// Air is NaN. A profile would give mass to a cell of no density, so there it must go altogether.
fn without_air(Cells { mut geometry, mut density }: Cells, is_graded: bool) -> Result<Cells> {
    if is_graded {
        geometry = geometry
            .select((0..density.len()).filter(|&cell| !density[cell].is_nan()).collect())?;
        density.retain(|value| !value.is_nan());
    }
    density.iter_mut().filter(|value| value.is_nan()).for_each(|air| *air = 0.0);
    Ok(Cells { geometry, density })
}

impl Sources {
    pub(super) fn list(&self) -> Vec<Source<'_>> {
        let cells = self.cells.iter().map(|Cells { geometry, density }| match &self.profile {
            Some(profile) => Source::Graded { geometry, density, profile },
            None => Source::Cells { geometry, density },
        });
        let spheres = (!self.spheres.is_empty()).then_some(Source::Spheres(&self.spheres));
        let cylinders = (!self.cylinders.is_empty()).then_some(Source::Cylinders(&self.cylinders));
        cells.chain(spheres).chain(cylinders).collect()
    }

    pub(super) fn cell_count(&self) -> usize {
        self.cells.iter().map(|cells| cells.density.len()).sum()
    }

    /// As in "12 prisms and 1 sphere".
    pub(super) fn describe(&self) -> String {
        let prisms = self.cell_count();
        let counts =
            [(prisms, "prism"), (self.spheres.len(), "sphere"), (self.cylinders.len(), "cylinder")];
        let present = counts.into_iter().filter(|&(count, _)| count > 0);
        present.map(|(count, noun)| super::counted(count, noun)).collect::<Vec<_>>().join(" and ")
    }
}
