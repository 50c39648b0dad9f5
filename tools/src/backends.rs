//! `prismgrav-tools backends`.

use std::time::Instant;

use prismgrav::gpu::diagnostics::{Probe, Settings};
use prismgrav::plot::{Chart, Figure, Table, number};
use prismgrav::{
    Backend, BackendKind, Field, G, Geometry, Method, Options, Prism, Result, Station, operator,
};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::report::Report;

/// Prisms and stations. The fifth is the `scattered` benchmark.
const SIZES: [(usize, usize); 9] = [
    (100, 20),
    (500, 100),
    (2_000, 200),
    (5_000, 500),
    (20_000, 1_000),
    (50_000, 4_000),
    (200_000, 10_000),
    (500_000, 40_000),
    (2_000_000, 100_000),
];

/// The stations at which errors are measured.
const CHECKED: usize = 200;

/// Measure the throughput and error of each backend over a sweep of sizes
///
/// If you have a real GPU, please run this with --out and send us the folder.
#[derive(clap::Args)]
pub struct Args {
    /// The GPU, by its number or part of its name in `prismgrav devices`
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,

    /// Skip the sizes at which a backend would take longer than this for one product
    #[arg(long, value_name = "SECONDS", default_value_t = 1.0, value_parser = seconds)]
    limit: f64,
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds| seconds > 0.0).ok_or("expected a positive number")
}

/// Prisms of 40 to 200 m under 10 × 10 km, at depths of 200 to 3,000 m; stations 1 to 100 m up.
struct Workload {
    geometry: Geometry,
    density: Vec<f64>,
    stations: Vec<Station>,
    /// g_z at the first stations, from the CPU, and the model's scale there.
    truth: Vec<f64>,
    scale: f64,
}

impl Workload {
    fn new(prisms: usize, stations: usize) -> Result<Self> {
        // Knuth's linear congruential generator, so that every machine gets the same model.
        let mut state = 1u64;
        let mut uniform = |(low, high): (f64, f64)| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            low + (high - low) * (state >> 11) as f64 / (1u64 << 53) as f64
        };
        let mut prism = |_| {
            let centre = [(0.0, 1e4), (0.0, 1e4), (-3000.0, -200.0)].map(&mut uniform);
            let half = [(20.0, 100.0); 3].map(&mut uniform);
            Prism::new(std::array::from_fn(|at| {
                centre[at / 2] + [-1.0, 1.0][at % 2] * half[at / 2]
            }))
        };
        let list = (0..prisms).map(&mut prism).collect::<Result<Vec<_>>>()?;
        let density: Vec<f64> = (0..prisms).map(|_| uniform((-500.0, 500.0))).collect();
        let station = |_| Station::from([(0.0, 1e4), (0.0, 1e4), (1.0, 100.0)].map(&mut uniform));
        let stations: Vec<_> = (0..stations).map(station).collect();

        // Each prism's mass at its farthest corner: a lower bound on the scale.
        let checked = &stations[..stations.len().min(CHECKED)];
        let scale_at = |station: &Station| {
            let pull = |(prism, density): (&Prism, &f64)| {
                let (centre, sides, at) = (prism.centre(), prism.sides(), station.position());
                let reach = |axis: usize| (centre[axis] - at[axis]).abs() + 0.5 * sides[axis];
                G * density.abs() * prism.volume()
                    / (0..3).map(|axis| reach(axis).powi(2)).sum::<f64>()
            };
            list.iter().zip(&density).map(pull).sum()
        };
        let scale = checked.iter().map(scale_at).fold(0.0, f64::max);
        let (geometry, mut truth) = (Geometry::from(list), vec![0.0; checked.len()]);
        operator(&geometry, checked, &[Field::Gz], &direct(&Backend::default()))?
            .forward(&density, &mut truth)?;
        Ok(Self { geometry, density, stations, truth, scale })
    }
}

fn direct(backend: &Backend) -> Options {
    let mut options = Options::default();
    (options.backend, options.method) = (backend.clone(), Method::Direct);
    options
}

/// One backend at one size. Times are in seconds.
#[derive(Serialize)]
struct Run {
    backend: &'static str,
    prisms: usize,
    stations: usize,
    pairs: f64,
    /// Sorting and packing, and whatever else only the first product does, such as compiling.
    setup: f64,
    /// Sending the geometry, once.
    upload: f64,
    /// Sending densities and tasks and fetching sums, in each product.
    transfer: f64,
    compute: f64,
    /// With the transfer.
    pairs_per_second: f64,
    /// Error/scale against the CPU, which has none of its own here.
    error: Option<f64>,
}

impl Run {
    fn measure(backend: &Backend, probe: Option<&Probe>, workload: &Workload) -> Result<Self> {
        let Workload { geometry, density, stations, truth, scale } = workload;
        let transferred = || probe.map_or(0.0, |probe| probe.take_transfer_time().as_secs_f64());
        let mut g_z = vec![0.0; stations.len()];
        transferred();
        let start = Instant::now();
        let map = operator(geometry, stations, &[Field::Gz], &direct(backend))?;
        let upload = transferred();
        map.forward(density, &mut g_z)?;
        let first = start.elapsed().as_secs_f64();

        let (mut product, mut transfer) = (f64::INFINITY, 0.0);
        for _ in 0..3 {
            transferred();
            let start = Instant::now();
            map.forward(density, &mut g_z)?;
            let seconds = start.elapsed().as_secs_f64();
            if seconds < product {
                (product, transfer) = (seconds, transferred());
            }
        }
        let errors = g_z.iter().zip(truth).map(|(found, truth)| (found - truth).abs() / scale);
        let pairs = density.len() as f64 * stations.len() as f64;
        Ok(Self {
            backend: backend.kind().name(),
            prisms: density.len(),
            stations: stations.len(),
            pairs,
            setup: (first - upload - product).max(0.0),
            upload,
            transfer,
            compute: product - transfer,
            pairs_per_second: pairs / product,
            error: errors.max_by(f64::total_cmp).filter(|_| backend.kind() != BackendKind::Cpu),
        })
    }

    fn product(&self) -> f64 {
        self.transfer + self.compute
    }

    fn total(&self) -> f64 {
        self.setup + self.upload + self.product()
    }
}

fn of(runs: &[Run], kind: BackendKind) -> impl DoubleEndedIterator<Item = &Run> {
    runs.iter().filter(move |run| run.backend == kind.name())
}

/// The fewest pairs from which a backend beats the CPU at every size measured.
fn crossover(runs: &[Run], kind: BackendKind, time: fn(&Run) -> f64) -> Option<f64> {
    // Beyond its own last size, the CPU keeps its last rate.
    let cpu_time = |pairs: f64| {
        of(runs, BackendKind::Cpu)
            .rfind(|cpu| cpu.pairs <= pairs)
            .map_or(0.0, |cpu| time(cpu) * pairs / cpu.pairs)
    };
    of(runs, kind)
        .rev()
        .take_while(|run| time(run) < cpu_time(run.pairs))
        .last()
        .map(|run| run.pairs)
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

    let mut runs: Vec<Run> = Vec::new();
    for (prisms, stations) in SIZES {
        let pairs = prisms as f64 * stations as f64;
        let in_time = |backend: &&Backend| {
            of(&runs, backend.kind())
                .next_back()
                .is_none_or(|last| pairs / last.pairs_per_second <= args.limit)
        };
        let due: Vec<_> = backends.iter().filter(in_time).collect();
        if due.is_empty() {
            break;
        }
        crate::note(&format!("{prisms} prisms at {stations} stations"));
        let workload = Workload::new(prisms, stations)?;
        for backend in due {
            runs.push(Run::measure(backend, probe.as_ref().ok(), &workload)?);
        }
    }
    runs.sort_by_key(|run| {
        backends.iter().position(|backend| backend.kind().name() == run.backend)
    });

    let mut lines: Vec<_> = backends
        .iter()
        .map(|backend| format!("{}: {}.", backend.kind(), backend.device()))
        .collect();
    lines.push(match &probe {
        Ok(_) => format!("Opening and testing the adapter took {opening:.2} s."),
        Err(error) => format!("The GPU backends are unavailable: {error}."),
    });
    Ok(report(&backends, &runs, lines.join("\n")))
}

fn report(backends: &[Backend], runs: &[Run], machine: String) -> Report {
    let mut crossovers = Map::new();
    let mut verdicts = Table::new(["backend", "in a repeated product", "in one run, with set-up"]);
    for kind in backends[1..].iter().map(Backend::kind) {
        let [repeated, once] = [Run::product, Run::total].map(|time| crossover(runs, kind, time));
        crossovers.insert(kind.to_string(), json!({ "product": repeated, "with_setup": once }));
        let text = |pairs: Option<f64>| {
            pairs.map_or("at no size measured".into(), |pairs| format!("from {pairs:.1e} pairs"))
        };
        verdicts.row([kind.to_string(), text(repeated), text(once)]);
    }
    let devices: Map<_, _> =
        backends.iter().map(|b| (b.kind().to_string(), Value::from(b.device()))).collect();
    let json = json!({
        "version": env!("CARGO_PKG_VERSION"), "devices": devices, "runs": runs, "crossover": crossovers,
    });

    let mut report = Report::new("backends", "Throughput and error of the backends", json);
    report.text(machine);
    report.text(
        "Each row is the direct sum of g_z over scattered prisms. Set-up (sorting, planning, compiling\n\
         shaders) and upload happen once; transfer and compute make up each product, the best of three.\n\
         Transfer is the host's part of moving data; copies that the device makes count as compute.",
    );
    let mut table = Table::new([
        "backend",
        "prisms",
        "stations",
        "set-up ms",
        "upload ms",
        "transfer ms",
        "compute ms",
        "M pairs/s",
        "error/scale",
    ]);
    for run in runs {
        let size = [run.backend.into(), run.prisms.to_string(), run.stations.to_string()];
        let times = [run.setup, run.upload, run.transfer, run.compute]
            .map(|seconds| format!("{:.2}", 1e3 * seconds));
        let error = run.error.map_or("reference".into(), |error| format!("{error:.1e}"));
        table.row(
            size.into_iter().chain(times).chain([number(1e-6 * run.pairs_per_second, 3), error]),
        );
    }
    report.table("backends", "Sweep", table);
    if backends.len() > 1 {
        report.table("crossover", "Where a GPU backend beats the CPU", verdicts);
    }

    let chart = |title: &str, label: &str, value: fn(&Run) -> Option<f64>| {
        let with_line = |chart: Chart, backend: &Backend| {
            let points = of(runs, backend.kind()).filter_map(|run| Some([run.pairs, value(run)?]));
            chart.line(backend.kind().name(), points)
        };
        backends.iter().fold(Chart::new(title, "pairs", label).log_x().log_y(), with_line)
    };
    let device = backends[backends.len() - 1].device();
    let figure = Figure::new(&device).columns(3).with_all([
        chart("A repeated product", "M pairs/s", |run| Some(1e-6 * run.pairs_per_second)),
        chart("One run, with set-up", "seconds", |run| Some(run.total())),
        chart("Difference from the CPU", "error/scale", |run| run.error),
    ]);
    report.figure("backends", figure, "Shaders are compiled at the first size that needs them.");
    report
}
