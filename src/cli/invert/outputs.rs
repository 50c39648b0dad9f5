//! The files that an inversion leaves.

use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};

use super::args::{Args, Densities};
use super::inputs::Inputs;
use crate::cli::launch;
use crate::density::Inversion;
use crate::io::{Column, vtk, write_atomically, write_csv, write_mesh, write_model};
use crate::plot::inversion::Report;
use crate::plot::{Table, number};
use crate::{Backend, Result};

/// Written last, so that its presence says that the others are complete.
pub(super) const SUMMARY: &str = "summary.json";

pub(super) struct Outputs<'a> {
    pub args: &'a Args,
    pub inputs: &'a Inputs,
    pub inversion: &'a Inversion,
    pub backend: &'a Backend,
    pub began: Instant,
}

impl Outputs<'_> {
    pub(super) fn write(&self) -> Result<()> {
        let Self { args, inputs: Inputs { survey, mesh, settings, .. }, inversion, .. } = self;
        let file = |name: &str| args.out.join(name);
        let (facts, choices) = (self.facts(), self.choices());
        let models = || {
            write_mesh(&file("mesh.msh"), mesh)?;
            write_model(&file("model.den"), mesh, &inversion.density)?;
            let others = [("sensitivity", &inversion.sensitivity[..])];
            vtk::write(&file("model.vtk"), mesh, &inversion.density, &others)?;
            self.write_predicted(&file("predicted.csv"))
        };
        let pictures = || {
            let report = Report::new(survey, mesh, inversion);
            report
                .page(settings.target_misfit, &table([&choices, &facts]))?
                .save(&file("report.html"))?;
            args.plot.iter().try_for_each(|path| report.overview().save(path))
        };
        let (models, pictures) = rayon::join(models, pictures);
        models.and(pictures)?;

        let mut summary = facts;
        summary["seconds"] = self.began.elapsed().as_secs_f64().into();
        summary["warnings"] = json!(inversion.warnings);
        summary["settings"] = choices;
        summary["history"] = json!(inversion.history);
        write_atomically(&file(SUMMARY), |out| writeln!(out, "{summary:#}"))
    }

    /// A field's own column is the model's, as from `forward`.
    fn write_predicted(&self, path: &Path) -> Result<()> {
        let Inputs { survey, trend, .. } = self.inputs;
        let (predicted, stations) = (&self.inversion.predicted, survey.stations().len());
        let residual: Vec<f64> =
            survey.values().iter().zip(predicted).map(|(o, p)| o - p).collect();
        let kinds = [
            ("", Some(&predicted[..])),
            ("_observed", Some(survey.values())),
            ("_residual", Some(&residual[..])),
            ("_uncertainty", survey.uncertainties()),
            ("_trend", trend.as_deref()),
        ];
        let mut columns = Column::positions(survey.stations());
        for (suffix, values) in kinds {
            let fields = survey.fields().iter().zip(values.unwrap_or_default().chunks(stations));
            columns.extend(
                fields.map(|(&f, values)| Column::field(format!("{f}{suffix}"), f, values)),
            );
        }
        columns.extend(survey.names().map(|names| Column::Text("name".into(), names)));
        write_atomically(path, |out| write_csv(out, &columns))
    }

    /// What happened.
    fn facts(&self) -> Value {
        let Self { inputs, inversion, backend, .. } = self;
        let extreme = |pick: fn(f64, f64) -> f64| inversion.density.iter().copied().reduce(pick);
        json!({
            "summary_version": 1,
            "prismgrav": env!("CARGO_PKG_VERSION"),
            "chi2_per_datum": inversion.chi2_per_datum,
            "converged": inversion.converged,
            "outcome": inversion.outcome,
            "reason": inversion.explanation(),
            "iterations": inversion.history.len(),
            "steps": inversion.history.iter().map(|iteration| iteration.steps).sum::<usize>(),
            "method": inversion.method.name(),
            "tolerance": inversion.tolerance,
            "backend": backend.kind().name(),
            "device": backend.device(),
            "ranks": launch::ranks().size(),
            "threads": rayon::current_num_threads(),
            "stations": inputs.survey.stations().len(),
            "fields": inputs.survey.fields().iter().map(|field| field.name()).collect::<Vec<_>>(),
            "cells": inputs.mesh.cell_count(),
            "active_cells": inputs.active_count(),
            "cells_at_bounds": inversion.cells_at_bounds,
            "density_range": [extreme(f64::min), extreme(f64::max)],
        })
    }

    /// What was asked for, by the names of the options. Null stands for none.
    fn choices(&self) -> Value {
        let Self { args: Args { data, baseline, trend, mesh, model, .. }, inputs, .. } = self;
        let name = |path: Option<&Path>| json!(path.map(Path::to_string_lossy));
        let densities = |given: &Option<Densities>, otherwise: Option<f64>| match given {
            Some(Densities::Number(value)) => json!(value),
            Some(Densities::File(path)) => name(Some(path)),
            None => json!(otherwise),
        };
        let sigmas = inputs.survey.uncertainties().unwrap_or_default();
        let fields =
            inputs.survey.fields().iter().zip(sigmas.chunks(inputs.survey.stations().len()));
        let uncertainty = fields.map(|(field, sigmas)| {
            let end = |pick: fn(f64, f64) -> f64| {
                number(sigmas.iter().copied().fold(f64::NAN, pick) * field.per_si(), 3)
            };
            let mut ends = vec![end(f64::min), end(f64::max)];
            ends.dedup();
            format!("{field}: {} {}", ends.join(" to "), field.unit())
        });
        json!({
            "data": name(Some(data)),
            "baseline": name(baseline.baseline.as_deref()),
            "uncertainty": uncertainty.collect::<Vec<_>>(),
            "trend": trend,
            "projection": inputs.projection,
            "mesh": name(mesh.mesh.as_deref()),
            "mesh_size": inputs.describe_mesh(),
            "topography": name(mesh.topography.as_deref()),
            "active": name(mesh.active.as_deref()),
            "lower": densities(&model.lower, model.bounds.map(|bounds| bounds[0])),
            "upper": densities(&model.upper, model.bounds.map(|bounds| bounds[1])),
            "reference_model": densities(&model.reference_model, Some(0.0)),
            "start_model": densities(&model.start_model, None),
            "norms": model.norms,
            "weighting": model.weighting.name(),
            "weighting_power": self.inversion.weighting_power,
            "length_scales": self.inversion.length_scales,
            "target_misfit": model.target_misfit,
            "max_iterations": model.max_iterations,
        })
    }
}

fn table(objects: [&Value; 2]) -> Table {
    fn text(value: &Value) -> String {
        match value {
            Value::Null => "none".into(),
            Value::String(text) => text.clone(),
            Value::Array(values) => values.iter().map(text).collect::<Vec<_>>().join(", "),
            _ if value.is_f64() => number(value.as_f64().unwrap_or(f64::NAN), 4),
            _ => value.to_string(),
        }
    }
    let mut table = Table::new(["Name", "Value (m, kg/m³)"]);
    for (name, value) in objects.into_iter().filter_map(Value::as_object).flatten() {
        table.row([name.replace('_', " "), text(value)]);
    }
    table
}
