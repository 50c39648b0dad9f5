//! `prismgrav fit sphere`, `cylinder`, `plume` and `layered-sphere`.

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use serde_json::json;

use super::summary::{Summary, parameters_json};
use super::{BaselineArgs, OutputArgs, figure, finish};
use crate::cli::{EngineArgs, InputArgs, assignment, finite, note, usage};
use crate::fit::{self, BodyOptions, Fit, LayeredOptions, Shape, Status};
use crate::io::write_survey;
use crate::plot::{Figure, Table, field_label, number};
use crate::{Options, Result, Survey};

#[derive(clap::Args)]
pub(super) struct BodyArgs {
    /// Parameters that are known, in m, kg/m³ and degrees: upward=-280,density=-450
    #[arg(long, value_name = "NAME=V,...", value_delimiter = ',', value_parser = assignment::<f64>)]
    fix: Vec<(String, f64)>,

    /// Starting values, tried beside those found from the data
    #[arg(long, value_name = "NAME=V,...", value_delimiter = ',', value_parser = assignment::<f64>)]
    start: Vec<(String, f64)>,

    /// The most steps of the last descent
    #[arg(long, value_name = "N", default_value_t = BodyOptions::default().max_iterations)]
    max_iterations: usize,

    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(clap::Args)]
pub(super) struct LayeredArgs {
    /// Each shell's outer radius in metres, from the outside in
    #[arg(long, required = true, value_name = "R,...", value_delimiter = ',', value_parser = finite)]
    radii: Vec<f64>,

    /// The centre
    #[arg(long, required = true, value_name = "easting=V,northing=V,upward=V")]
    #[arg(value_delimiter = ',', value_parser = assignment::<f64>)]
    fix: Vec<(String, f64)>,

    /// The least density in kg/m³: one for all the shells, or one for each
    #[arg(long, value_name = "RHO,...", value_delimiter = ',', value_parser = finite)]
    lower: Vec<f64>,

    /// The greatest density, likewise
    #[arg(long, value_name = "RHO,...", value_delimiter = ',', value_parser = finite)]
    upper: Vec<f64>,

    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(clap::Args)]
struct SharedArgs {
    /// The survey: positions, one or more fields, and perhaps uncertainties and station names
    #[arg(long, value_name = "FILE", display_order = 0)]
    data: PathBuf,

    /// Find blunders, list them, and leave them out
    #[arg(long)]
    robust: bool,

    #[command(flatten)]
    baseline: BaselineArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    input: InputArgs,
}

/// A fit from the reading of its survey to the writing of its results.
struct Run<'a> {
    survey: Survey,
    engine: Options,
    output: &'a OutputArgs,
    start: Instant,
}

impl<'a> Run<'a> {
    fn begin(args: &'a SharedArgs) -> Result<Self> {
        let (engine, reader) = (args.engine.options()?, args.input.reader());
        args.output.check()?;
        let survey =
            args.baseline.subtract(reader.profile(&args.data)?, |path| reader.profile(path))?;
        reader.finish()?;
        Ok(Self { survey, engine, output: &args.output, start: Instant::now() })
    }

    fn options(&self, args: &BodyArgs) -> BodyOptions {
        let (fix, start) = (args.fix.clone(), args.start.clone());
        BodyOptions {
            fix,
            start,
            max_iterations: args.max_iterations,
            robust: args.shared.robust,
            engine: self.engine.clone(),
        }
    }

    fn summary(&self, fit: &Fit) -> Summary {
        let field = self.survey.fields()[0];
        Summary::new(fit, field.per_si(), field.unit())
    }

    /// The first of `fits` is the result. The others are drawn beside it on a profile.
    fn end(&self, summary: &Summary, title: &str, fits: &[(&str, &Fit)]) -> Result<()> {
        let (survey, (_, chosen)) = (&self.survey, fits[0]);
        let (count, seconds) = (survey.stations().len(), self.start.elapsed().as_secs_f64());
        note(format_args!(
            "fitted {count} stations on {:?} in {seconds:.2} s",
            self.engine.backend
        ));
        if let Some(path) = &self.output.residual {
            write_survey(
                path,
                &Survey {
                    values: figure::residual(survey.values(), &chosen.predicted),
                    ..survey.clone()
                },
            )?;
        }
        if let Some(path) = &self.output.plot {
            let mut picture = Figure::new(title);
            for (index, &field) in survey.fields().iter().enumerate() {
                let shown = |data: &[f64]| {
                    data[index * count..][..count]
                        .iter()
                        .map(|v| v * field.per_si())
                        .collect::<Vec<_>>()
                };
                let models: Vec<_> =
                    fits.iter().map(|&(name, fit)| (name, shown(&fit.predicted))).collect();
                let panels = figure::panels(
                    survey.stations(),
                    &field_label(field),
                    &shown(survey.values()),
                    &models,
                    &plan_view(chosen),
                );
                picture = picture.columns(panels.len()).with_all(panels);
            }
            picture.save(path)?;
        }
        summary.print(self.output)
    }
}

/// A fitted body's outline from above: only its axis if its radius is undetermined.
fn plan_view(fit: &Fit) -> Vec<[f64; 2]> {
    let value = |name| fit.parameter(name).map_or(f64::NAN, |parameter| parameter.value);
    let radius = fit.parameter("radius").filter(|radius| radius.status != Status::Undetermined);
    let (radius, half) = (radius.map_or(0.0, |radius| radius.value), 0.5 * value("length"));
    let offsets: Vec<[f64; 2]> = if half.is_nan() {
        (0..=64)
            .map(|step| (TAU * f64::from(step) / 64.0).sin_cos())
            .map(|(x, y)| [radius * x, radius * y])
            .collect()
    } else {
        let (east, north) = value("azimuth").to_radians().sin_cos();
        let corners =
            [[half, radius], [half, -radius], [-half, -radius], [-half, radius], [half, radius]];
        corners
            .map(|[along, across]| [along * east + across * north, along * north - across * east])
            .into()
    };
    offsets.iter().map(|[x, y]| [value("easting") + x, value("northing") + y]).collect()
}

pub(super) fn body(args: BodyArgs, shape: Shape) -> Result<ExitCode> {
    let run = Run::begin(&args.shared)?;
    let fit = fit::body(&run.survey, shape, &run.options(&args))?;
    run.end(&run.summary(&fit), "", &[(shape.name(), &fit)])?;
    Ok(finish(fit.converged))
}

pub(super) fn plume(args: BodyArgs) -> Result<ExitCode> {
    let run = Run::begin(&args.shared)?;
    let plume = fit::plume(&run.survey, &run.options(&args))?;
    let (mut summary, field) = (run.summary(plume.fit()), run.survey.fields()[0]);
    let shape = plume.shape.map_or("undecided", Shape::name);
    (summary.json["shape"], summary.json["verdict"]) =
        (shape.into(), plume.verdict.as_str().into());

    let mut fits = [("sphere", &plume.sphere), ("cylinder", &plume.cylinder)];
    let mut models = Table::new(["model", "BIC", &format!("rms ({})", field.unit())]);
    models.row(["no body", &format!("{:.1}", plume.criteria[0])]);
    summary.json["models"]["none"] = json!({ "bic": plume.criteria[0] });
    for ((name, fit), criterion) in fits.iter().zip(&plume.criteria[1..]) {
        let rms = fit.rms * field.per_si();
        models.row([name, &*format!("{criterion:.1}"), &number(rms, 3)]);
        summary.json["models"][name] =
            json!({ "bic": criterion, "rms": rms, "parameters": parameters_json(&fit.parameters) });
    }
    if plume.shape == Some(Shape::Cylinder) {
        fits.reverse();
    }
    summary.text = format!(
        "shape: {shape}\n{}\n\n{models}\nThe best {}:\n{}",
        plume.verdict, fits[0].0, summary.text
    );
    run.end(&summary, &format!("Shape: {shape}"), &fits)?;
    // "Undecided" is an answer, however the descents ended.
    Ok(finish(plume.shape.is_none() || plume.fit().converged))
}

pub(super) fn layered_sphere(args: LayeredArgs) -> Result<ExitCode> {
    let given = |axis| args.fix.iter().find(|(name, _)| name == axis).map(|&(_, value)| value);
    let ([Some(easting), Some(northing), Some(upward)], 3) =
        (["easting", "northing", "upward"].map(given), args.fix.len())
    else {
        return usage(
            "--fix takes the centre: easting, northing and upward; to fix a density, give it equal bounds",
        );
    };
    let run = Run::begin(&args.shared)?;
    let options = LayeredOptions {
        lower: args.lower,
        upper: args.upper,
        robust: args.shared.robust,
        engine: run.engine.clone(),
    };
    let fit = fit::layered_sphere(&run.survey, [easting, northing, upward], &args.radii, &options)?;
    run.end(&run.summary(&fit), "", &[("layered sphere", &fit)])?;
    Ok(finish(fit.converged))
}
