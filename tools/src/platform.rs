//! The backends and precisions on which the formulas are studied.

use prismgrav::classic::Kernel;
use prismgrav::{
    Backend, BackendKind, Field, Form, Formula, Geometry, Options, Result, Source, Station, forward,
};
use serde_json::{Map, Value, json};

use crate::cube;
use crate::report::Report;

#[derive(clap::Args)]
pub struct Args {
    /// The GPU, by its number or part of its name in `prismgrav devices`
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,

    /// Leave out the GPU backends
    #[arg(long, conflicts_with = "adapter")]
    cpu_only: bool,
}

pub enum Platform {
    Backend(Backend),
    /// The classical formulas on the CPU in single precision, which no backend offers.
    CpuSingle,
}

/// What can run here, the CPU in double precision first, and why the rest cannot.
pub struct Platforms {
    pub open: Vec<Platform>,
    missing: Vec<(BackendKind, String)>,
}

impl Platforms {
    pub fn open(args: &Args) -> Result<Self> {
        let mut open = vec![Platform::Backend(Backend::default()), Platform::CpuSingle];
        let mut missing = Vec::new();
        for kind in [BackendKind::GpuDd, BackendKind::GpuF32].into_iter().filter(|_| !args.cpu_only)
        {
            match Backend::open(kind, args.adapter.as_deref()) {
                Ok(backend) => open.push(Platform::Backend(backend)),
                Err(error) if args.adapter.is_some() => return Err(error),
                Err(error) => missing.push((kind, error.to_string())),
            }
        }
        Ok(Self { open, missing })
    }

    /// Each platform's device, or why it is unavailable.
    pub fn json(&self) -> Map<String, Value> {
        let open = self.open.iter().map(|p| (p.name().into(), json!({ "device": p.device() })));
        let missing = self
            .missing
            .iter()
            .map(|(kind, why)| (kind.to_string(), json!({ "unavailable": why })));
        open.chain(missing).collect()
    }

    pub fn describe(&self, report: &mut Report) {
        let open =
            self.open.iter().map(|platform| format!("{}: {}.", platform.name(), platform.device()));
        let missing =
            self.missing.iter().map(|(kind, why)| format!("{kind} is unavailable: {why}."));
        report.text(open.chain(missing).collect::<Vec<_>>().join("\n"));
    }
}

impl Platform {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Backend(backend) => backend.kind().name(),
            Self::CpuSingle => "cpu-f32",
        }
    }

    /// The name for a picture, which may be seen without the account of the devices.
    pub fn title(&self) -> String {
        let is_software = self.device().contains("software adapter");
        format!("{}{}", self.name(), if is_software { " (software adapter)" } else { "" })
    }

    fn device(&self) -> String {
        match self {
            Self::Backend(backend) => backend.device(),
            Self::CpuSingle => "one thread, single precision".into(),
        }
    }

    pub fn is_single(&self) -> bool {
        !matches!(self, Self::Backend(backend) if backend.kind() != BackendKind::GpuF32)
    }

    pub fn formulas(&self) -> impl Iterator<Item = Formula> {
        classical().chain(matches!(self, Self::Backend(_)).then_some(Formula::Stable))
    }

    /// g_z of the standard cube in µGal.
    pub fn g_z(&self, formula: Formula, form: Form, stations: &[Station]) -> Result<Vec<f64>> {
        let values = match self {
            Self::Backend(backend) => sum_of_cubes(backend, formula, form, 1, stations)?,
            Self::CpuSingle => {
                let (kernel, prism) = (Kernel::new(formula, form)?, cube::standard()?);
                stations.iter().map(|at| kernel.g_z_f32(&prism, cube::DENSITY, at).into()).collect()
            }
        };
        Ok(values.into_iter().map(|value| value * cube::MICROGAL_PER_SI).collect())
    }
}

pub fn classical() -> impl Iterator<Item = Formula> + Clone {
    Formula::ALL.iter().copied().filter(|&formula| formula != Formula::Stable)
}

/// The direct sum over `copies` of the standard cube, in SI.
pub fn sum_of_cubes(
    backend: &Backend,
    formula: Formula,
    form: Form,
    copies: usize,
    stations: &[Station],
) -> Result<Vec<f64>> {
    let mut options = Options::default();
    (options.backend, options.method) = (backend.clone(), prismgrav::Method::Direct);
    // The stable kernel has one form only.
    (options.formula, options.form) =
        (formula, if formula == Formula::Stable { Form::Guarded } else { form });
    let geometry = Geometry::from(vec![cube::standard()?; copies]);
    let source = Source::Cells { geometry: &geometry, density: &vec![cube::DENSITY; copies] };
    Ok(forward(&[source], stations, &[Field::Gz], &options)?.values)
}
