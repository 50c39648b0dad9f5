//! Criterion benchmarks of the GPU backends, on the default adapter.

mod workloads;

use criterion::{Criterion, Throughput};
use prismgrav::{Backend, BackendKind, Field, Formula, Method, Options, operator};
use workloads::Workload;

fn options(backend: &Backend, method: Method) -> Options {
    let mut options = Options::default();
    (options.backend, options.method) = (backend.clone(), method);
    options
}

/// Whole runs, with their sorting, planning and upload.
fn runs(criterion: &mut Criterion, backend: &Backend) {
    let mut options = options(backend, Method::Direct);
    let mut group = criterion.benchmark_group(format!("{}/run", backend.kind()));
    let workload = Workload::named("scattered", 1.0);
    group.sample_size(10).throughput(Throughput::Elements(workload.pairs()));
    for (name, fields) in [("g_z", &[Field::Gz][..]), ("g_zz", &[Field::Gzz]), ("all", Field::ALL)]
    {
        group.bench_function(name, |timer| timer.iter(|| workload.run(fields, &options)));
    }

    let few = &workload.stations[..10];
    group.throughput(Throughput::Elements((few.len() * workload.density.len()) as u64));
    for &formula in Formula::ALL.iter().filter(|&&formula| formula != Formula::Stable) {
        options.formula = formula;
        group.bench_function(formula.name(), |timer| {
            timer.iter(|| workload.run_at(few, &[Field::Gz], &options))
        });
    }
}

/// Products with the geometry already on the device, as in an inversion.
fn products(criterion: &mut Criterion, backend: &Backend) {
    for (method, name, size) in [(Method::Direct, "scattered", 1.0), (Method::Tree, "mesh", 0.25)] {
        let workload = Workload::named(name, size);
        let Workload { geometry, density, stations } = &workload;
        let map = operator(geometry, stations, &[Field::Gz], &options(backend, method)).unwrap();
        let (mut data, mut cells) = (vec![1.0; stations.len()], vec![0.0; density.len()]);
        let mut group = criterion.benchmark_group(format!("{}/{method}/{name}", backend.kind()));
        group.sample_size(10).throughput(Throughput::Elements(workload.pairs()));
        group.bench_function("forward", |timer| {
            timer.iter(|| map.forward(density, &mut data).unwrap())
        });
        group.bench_function("adjoint", |timer| {
            timer.iter(|| map.adjoint(&data, &mut cells).unwrap())
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for kind in [BackendKind::GpuF32, BackendKind::GpuDd] {
        match Backend::open(kind, None) {
            Ok(backend) => {
                eprintln!("{backend:?}");
                runs(&mut criterion, &backend);
                products(&mut criterion, &backend);
            }
            Err(error) => eprintln!("skipping {kind}: {error}"),
        }
    }
    criterion.final_summary();
}
