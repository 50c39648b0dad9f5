//! Criterion benchmarks of the kernel and of each method.

mod workloads;

use criterion::{Criterion, Throughput};
use prismgrav::{Field, Method, Options, operator};
use workloads::Workload;

fn options(method: Method, tolerance: f64) -> Options {
    let mut options = Options::default();
    (options.method, options.tolerance) = (method, Some(tolerance));
    options
}

fn direct(criterion: &mut Criterion) {
    for name in ["scattered", "mesh"] {
        let workload = Workload::named(name, 1.0);
        let mut group = criterion.benchmark_group(format!("direct/{name}"));
        group.throughput(Throughput::Elements(workload.pairs())).sample_size(10);
        let sets = [
            ("g_z", &[Field::Gz][..]),
            ("g_zz", &[Field::Gzz]),
            ("potential", &[Field::Potential]),
            ("all", Field::ALL),
        ];
        for ((label, fields), tolerance) in
            sets.map(|set| (set, 1e-12)).into_iter().chain([(sets[0], 1e-6)])
        {
            let options = options(Method::Direct, tolerance);
            group.bench_function(format!("{label}/{tolerance:e}"), |timer| {
                timer.iter(|| workload.run(fields, &options))
            });
        }
    }
}

fn operators(criterion: &mut Criterion) {
    for (method, name, size) in [
        (Method::Tree, "terrain", 0.05),
        (Method::Fft, "grid", 0.1),
        (Method::Stored, "mesh", 0.25),
    ] {
        let Workload { geometry, density, stations } = Workload::named(name, size);
        let set_up =
            || operator(&geometry, &stations, &[Field::Gz], &options(method, 1e-6)).unwrap();
        let (map, mut data, mut cells) =
            (set_up(), vec![0.0; stations.len()], vec![0.0; density.len()]);
        let mut group = criterion.benchmark_group(format!("{method}/{name}"));
        group.sample_size(10);
        group.bench_function("set-up", |timer| timer.iter(set_up));
        group.bench_function("forward", |timer| timer.iter(|| map.forward(&density, &mut data)));
        group.bench_function("adjoint", |timer| timer.iter(|| map.adjoint(&data, &mut cells)));
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    direct(&mut criterion);
    operators(&mut criterion);
    criterion.final_summary();
}
