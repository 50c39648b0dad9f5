//! From options and files to the survey, mesh and settings of an inversion.

use super::args::{Args, Densities, MeshArgs, ModelArgs};
use crate::cli::{launch, note, warn, warn_if_reordered};
use crate::density::{CellValues, MeshDesign, Settings, cells_below};
use crate::fit::{Solver, polynomial};
use crate::io::{CellState, Reader, read_active, read_mesh, read_model};
use crate::plot::number;
use crate::{Mesh, Result, Survey};

pub(super) struct Inputs {
    /// Less any baseline and trend.
    pub survey: Survey,
    pub trend: Option<Vec<f64>>,
    pub mesh: Mesh,
    pub active: Vec<bool>,
    pub settings: Settings,
    pub projection: Option<String>,
}

impl Inputs {
    pub(super) fn read(args: &Args) -> Result<Self> {
        let reader = args.input.reader();
        let mut survey =
            args.baseline.subtract(reader.survey(&args.data)?, |path| reader.survey(path))?;
        let trend = args.trend.map(|degree| remove_trend(&mut survey, degree)).transpose()?;
        // Last, so that a relative uncertainty is a part of what is inverted.
        let survey = args.uncertainty.apply(survey, &reader)?;
        let (mesh, active, fixed) = cells(&args.mesh, &survey, &reader)?;
        let mut settings = settings(&args.model, &mesh)?;
        if !fixed.is_empty() {
            for bound in [&mut settings.lower, &mut settings.upper] {
                let mut values: Vec<f64> = (0..active.len()).map(|cell| bound.at(cell)).collect();
                fixed.iter().for_each(|&cell| values[cell] = settings.reference_model.at(cell));
                *bound = values.into();
            }
        }
        Ok(Self { survey, trend, mesh, active, settings, projection: reader.projection_used() })
    }

    pub(super) fn active_count(&self) -> usize {
        self.active.iter().filter(|&&active| active).count()
    }

    pub(super) fn describe_mesh(&self) -> String {
        let mesh = &self.mesh;
        let kind = match mesh {
            Mesh::Tensor(mesh) => mesh.shape().map(|count| count.to_string()).join(" × ") + " =",
            _ => "an octree of".into(),
        };
        let smallest = |least: [f64; 3], cell: usize| {
            let sides = mesh.prism(cell).sides();
            std::array::from_fn(|axis| least[axis].min(sides[axis]))
        };
        let sides = |sides: [f64; 3]| sides.map(|side| number(side, 4)).join(" × ");
        format!(
            "{kind} {} cells, {} active, the smallest {} m, the whole {} m",
            mesh.cell_count(),
            self.active_count(),
            sides((0..mesh.cell_count()).fold([f64::INFINITY; 3], smallest)),
            sides(mesh.extent().sides())
        )
    }
}

/// Subtracts from each field the polynomial in easting and northing that fits it, and returns those.
fn remove_trend(survey: &mut Survey, degree: usize) -> Result<Vec<f64>> {
    let along =
        |axis: usize| survey.stations().iter().map(|s| s.position()[axis]).collect::<Vec<_>>();
    let (east, north) = (along(0), along(1));
    let mut trend = Vec::new();
    for values in survey.values.chunks_mut(east.len().max(1)) {
        let fitted = polynomial(&[&east, &north], values, degree, Solver::default())?.fit.predicted;
        values.iter_mut().zip(&fitted).for_each(|(value, fitted)| *value -= fitted);
        trend.extend(fitted);
    }
    note(format_args!("removed a trend of degree {degree}"));
    Ok(trend)
}

/// The mesh, which of its cells are rock, and the list of those held at the reference model.
fn cells(
    args: &MeshArgs,
    survey: &Survey,
    reader: &Reader,
) -> Result<(Mesh, Vec<bool>, Vec<usize>)> {
    let topography = args.topography.as_ref().map(|path| reader.topography(path)).transpose()?;
    let ground = topography.map(|topography| move |at: &[[f64; 2]]| topography.heights(at));
    let Some(path) = &args.mesh else {
        let max_cells = MeshDesign::default().max_cells * launch::ranks().size();
        let design = MeshDesign { cell_size: args.cell_size, depth: args.depth, max_cells };
        let (mesh, active) = design.build(survey.stations(), ground.as_ref().map(|g| g as _))?;
        if ground.is_none() {
            note("no --topography: the ground is taken to lie just below the stations");
        }
        return Ok((mesh, active, Vec::new()));
    };
    let mesh = read_mesh(path)?;
    warn_if_reordered(&mesh);
    let (mut active, mut fixed) = (vec![true; mesh.cell_count()], Vec::new());
    if let Some(path) = &args.active {
        let states = read_active(path, &mesh)?;
        active = states.iter().map(|&state| state != CellState::Air).collect();
        fixed.extend((0..states.len()).filter(|&cell| states[cell] == CellState::Fixed));
    } else if let Some(ground) = ground {
        active = cells_below(&mesh, &ground)?;
    } else if survey.stations().iter().all(|station| station.upward < mesh.extent().high[2]) {
        warn(
            "every station is below the top of the mesh, and every cell counts as rock; unless they \
             are all underground, mark the air with --topography or --active",
        );
    }
    Ok((mesh, active, fixed))
}

fn settings(args: &ModelArgs, mesh: &Mesh) -> Result<Settings> {
    let values = |given: &Option<Densities>| -> Result<Option<CellValues>> {
        Ok(match given {
            Some(Densities::Number(value)) => Some((*value).into()),
            Some(Densities::File(path)) => Some(read_model(path, mesh)?.into()),
            None => None,
        })
    };
    let defaults = Settings::default();
    let bound = |end: usize| args.bounds.map(|bounds| bounds[end].into());
    Ok(Settings {
        lower: values(&args.lower)?.or(bound(0)).unwrap_or(defaults.lower),
        upper: values(&args.upper)?.or(bound(1)).unwrap_or(defaults.upper),
        reference_model: values(&args.reference_model)?.unwrap_or(defaults.reference_model),
        start_model: values(&args.start_model)?,
        norms: args.norms,
        weighting: args.weighting,
        weighting_power: args.weighting_power,
        length_scales: args.length_scales,
        target_misfit: args.target_misfit,
        max_iterations: args.max_iterations,
    })
}
