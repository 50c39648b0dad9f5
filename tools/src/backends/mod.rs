//! `prismgrav-tools backends`.

mod jobs;
mod scenes;
mod split;
mod sweep;

use std::time::Instant;

use prismgrav::gpu::diagnostics::{Probe, Settings};
use prismgrav::{Backend, BackendKind, Result};
use serde_json::{Map, Value, json};

use crate::report::Report;

/// Time each backend on the direct sum, the tree, the FFT and an inversion, over a sweep of sizes
///
/// Each time is split among the host, transfers and the device, which shows what a GPU gains and why.
#[derive(clap::Args)]
pub struct Args {
    /// The GPU, by its number or part of its name in `prismgrav devices`
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,

    /// Skip the sizes at which a backend would take longer than this for one product, or ten times this for a job
    #[arg(long, value_name = "SECONDS", default_value_t = 1.0, value_parser = seconds)]
    limit: f64,
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds| seconds > 0.0).ok_or("expected a positive number")
}

pub fn run(args: &Args) -> Result<Report> {
    let start = Instant::now();
    let probe = match Probe::open(args.adapter.as_deref(), &Settings::default()) {
        Err(error) if args.adapter.is_some() => return Err(error),
        opened => opened,
    };
    let opening = start.elapsed().as_secs_f64();
    let gpus = probe.iter().flat_map(|probe| {
        [BackendKind::GpuF32, BackendKind::GpuDd].map(|kind| probe.backend(kind))
    });
    let backends: Vec<_> = [Backend::default()].into_iter().chain(gpus).collect();

    let mut lines: Vec<_> = backends
        .iter()
        .map(|backend| format!("{}: {}.", backend.kind(), backend.device()))
        .collect();
    lines.push(match &probe {
        Ok(_) => format!("Opening and testing the adapter took {opening:.2} s."),
        Err(error) => format!("The GPU backends are unavailable: {error}."),
    });
    let probe = probe.as_ref().ok();
    let clock = match probe.map(Probe::has_timestamps) {
        Some(true) => "Device time comes from the adapter's timestamps.",
        Some(false) => {
            "The adapter has no timestamps, so device time is by the host's clock, and includes delays."
        }
        None => "",
    };
    let devices: Map<_, _> =
        backends.iter().map(|b| (b.kind().to_string(), Value::from(b.device()))).collect();
    let json = json!({
        "version": env!("CARGO_PKG_VERSION"), "devices": devices, "timestamps": probe.map(Probe::has_timestamps),
    });
    let mut report = Report::new("backends", "Throughput and error of the backends", json);
    report.text(lines.join("\n"));
    report.text(format!(
        "Transfer is the host's part of moving data, and host time is all else that it does but waiting.\n\
         The device works meanwhile, so the parts can exceed the whole. {clock}"
    ));
    sweep::describe(&mut report, &backends, &sweep::measure(&backends, probe, args.limit)?);
    let runs = jobs::measure(&backends, probe, 10.0 * args.limit)?;
    jobs::describe(&mut report, &backends, &runs);
    report.json["jobs"] = json!(runs);
    Ok(report)
}

/// Run twenty products of the `grid` workload on one backend and nothing else, for a profiler
#[derive(clap::Args)]
pub struct ProductArgs {
    /// cpu, gpu-f32 or gpu-dd
    #[arg(long, default_value = "cpu")]
    backend: BackendKind,
}

pub fn run_products(args: &ProductArgs) -> Result<Report> {
    let (backend, scene) = (Backend::open(args.backend, None)?, scenes::Scene::grid(256)?);
    let (split, _) = split::Split::of(None, || jobs::products(&scene, &backend))?;
    let mut report =
        Report::new("products", "Twenty products by the FFT", json!({ "seconds": split.whole }));
    report.text(format!("{:.2} s with the set-up, on {backend:?}.", split.whole));
    Ok(report)
}
