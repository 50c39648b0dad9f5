//! The stable kernel.

use prismgrav::gpu::diagnostics::Arithmetic;
use prismgrav::gpu::diagnostics::Settings;
use prismgrav::{
    Backend, BackendKind, Field, Geometry, Options, Prism, Source, Station, TensorMesh, operator,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::common::{OracleRow, oracle_rows};
use crate::{UTM, around, assert_within, backends, direct, misfit, prism_at, probe, values, worst};

fn longest(prism: &Prism) -> f64 {
    worst(prism.sides())
}

fn near_an_edge(prism: &Prism, station: &Station) -> bool {
    let (bounds, at) = (prism.bounds(), station.position());
    let to_face = |a: usize| (bounds[2 * a] - at[a]).abs().min((bounds[2 * a + 1] - at[a]).abs());
    let beyond = |a: usize| (bounds[2 * a] - at[a]).max(at[a] - bounds[2 * a + 1]).max(0.0);
    (0..3).any(|a| {
        beyond(a).hypot(to_face((a + 1) % 3)).hypot(to_face((a + 2) % 3)) < 1e-4 * longest(prism)
    })
}

/// How much the bound grows beyond a side ratio of 100.
fn allowance(prism: &Prism) -> f64 {
    worst(prism.sides().map(|side| longest(prism) / side / 100.0)).max(1.0)
}

/// The largest error/scale over rows that share a prism, divided by its allowance.
fn error_of_rows(rows: &[OracleRow], fields: &[Field], options: &Options) -> f64 {
    let OracleRow { prism, density, .. } = rows[0];
    let stations: Vec<_> = rows.iter().map(|row| row.station).collect();
    let source = Source::Cells { geometry: &vec![prism].into(), density: &[density] };
    let found = values(source, &stations, fields, options);
    let errors = fields.iter().zip(found.chunks(rows.len())).flat_map(|(&field, found)| {
        rows.iter().zip(found).map(move |(row, &value)| {
            let error = row.error(field, value);
            let exempt =
                field.order() == 2 && error.is_finite() && near_an_edge(&prism, &row.station);
            if exempt { 0.0 } else { error }
        })
    });
    worst(errors) / allowance(&prism)
}

fn oracle_error(backend: &Backend, fields: &[Field]) -> f64 {
    let rows = oracle_rows();
    worst(
        rows.chunk_by(|a, b| a.prism == b.prism)
            .map(|rows| error_of_rows(rows, fields, &direct(backend))),
    )
}

#[test]
fn every_field_matches_the_oracle() {
    for backend in backends() {
        let kind = backend.kind();
        assert_within(
            oracle_error(&backend, Field::ALL),
            kind.accuracy(),
            format_args!("oracle, {kind}"),
        );
    }
}

#[test]
fn integer_arithmetic_matches_the_oracle() {
    let Some(probe) = probe(&Settings { arithmetic: Arithmetic::Integer, ..Settings::default() })
    else {
        return;
    };
    let error = oracle_error(&probe.backend(BackendKind::GpuDd), &[Field::Gz]);
    assert_within(error, 1e-10, format_args!("oracle, integer arithmetic"));
}

/// Stations from inside a prism to 1e7 lengths away, in tight groups so that every regime is used
/// up to its limit. The CPU gives the truth.
fn rows_at_every_distance(prism: Prism, random: &mut StdRng) -> Vec<OracleRow> {
    let mut stations = Vec::new();
    for group in 0..2050 {
        let decades = if group % 8 == 0 { -1.0..7.0 } else { -2.5..2.0 };
        let distance = longest(&prism) * 10f64.powf(random.random_range(decades));
        let start = around(random, prism.centre(), prism.sides().map(|side| 0.5 * side));
        // Errors peak along the axes.
        let reach = [(); 3].map(|()| if random.random_bool(0.3) { 0.0 } else { distance });
        let centre = around(random, start, reach);
        stations
            .extend([(); 32].map(|()| Station::from(around(random, centre, [1e-3 * distance; 3]))));
    }
    let source = Source::Cells { geometry: &vec![prism].into(), density: &[2670.0] };
    let truth = values(source, &stations, Field::ALL, &direct(&Backend::default()));
    let row = |(at, &station): (usize, &Station)| {
        let truth = truth.iter().copied().skip(at).step_by(stations.len()).collect();
        OracleRow { prism, density: 2670.0, station, truth }
    };
    stations.iter().enumerate().map(row).collect()
}

#[test]
fn every_regime_keeps_the_bound_and_the_tolerance() {
    let mut random = StdRng::seed_from_u64(1);
    let shapes = [
        [20.0; 3],
        [0.3, 0.1, 0.2],
        [15.0, 90.0, 70.0],
        [900.0, 9.0, 900.0],
        [1.0, 100.0, 1.0],
        [10.0, 100.0, 1000.0],
    ];
    for sides in shapes {
        let rows = rows_at_every_distance(prism_at(UTM, sides), &mut random);
        for backend in backends() {
            let mut options = direct(&backend);
            let kind = backend.kind();
            for (fields, tolerance) in
                [(Field::ALL, None), (&[Field::Gz], None), (&[Field::Gz], Some(1e-3))]
            {
                options.tolerance = tolerance;
                let error = error_of_rows(&rows, fields, &options);
                let case =
                    format_args!("{sides:?}, {kind}, {} fields, {tolerance:?}", fields.len());
                assert_within(error, tolerance.unwrap_or(kind.accuracy()), case);
            }
        }
    }
}

#[test]
fn a_station_one_ulp_from_a_face_is_on_its_own_side() {
    let prism = prism_at([UTM[0], UTM[1], -99.7], [100.0; 3]);
    let ([east, north, _], top) = (prism.centre(), prism.bounds()[5]);
    let stations =
        [top.next_down(), top, top.next_up()].map(|upward| Station::new(east, north + 7.0, upward));
    let source = Source::Cells { geometry: &vec![prism].into(), density: &[1000.0] };
    let truth = values(source, &stations, Field::ALL, &Options::default());
    for backend in backends() {
        let found = values(source, &stations, Field::ALL, &direct(&backend));
        let error = misfit(&found[12..], &truth[12..]);
        assert_within(error, backend.kind().accuracy(), format_args!("beside a face, {backend:?}"));
    }
}

#[test]
fn edges_inside_a_mesh_cancel() {
    let mesh =
        TensorMesh::new([vec![0.0, 30.0, 50.0], vec![0.0, 7.0, 400.0], vec![-9.0, -2.0, 0.0]]);
    let block = Geometry::from(vec![prism_at([0.0, 0.0, -9.0], [50.0, 400.0, 9.0])]);
    let stations = [[30.0, 7.0, -2.0], [30.0, 7.0, 0.0], [30.0, 99.0, 0.0], [12.0, 50.0, -1e-60]]
        .map(Station::from);
    let whole = Source::Cells { geometry: &block, density: &[1000.0] };
    let truth = values(whole, &stations, Field::ALL, &Options::default());
    let parts = Source::Cells { geometry: &mesh.unwrap().into(), density: &[1000.0; 8] };
    for backend in backends() {
        let found = values(parts, &stations, Field::ALL, &direct(&backend));
        let error = misfit(&found[16..], &truth[16..]);
        assert_within(error, backend.kind().accuracy(), format_args!("mesh, {}", backend.kind()));
    }
}

#[test]
fn a_prism_keeps_its_accuracy_in_a_model_of_every_size_and_place() {
    let rows = oracle_rows();
    let groups: Vec<_> = rows.chunk_by(|a, b| a.prism == b.prism).collect();
    let geometry = Geometry::from(groups.iter().map(|rows| rows[0].prism).collect::<Vec<_>>());
    let stations: Vec<_> = rows.iter().map(|row| row.station).collect();
    for backend in backends() {
        let map = operator(&geometry, &stations, &[Field::Gz], &direct(&backend)).unwrap();
        let error_alone = |(cell, own): (usize, &&[OracleRow])| {
            let (mut density, mut g_z) = (vec![0.0; groups.len()], vec![0.0; rows.len()]);
            density[cell] = own[0].density;
            map.forward(&density, &mut g_z).unwrap();
            let pairs = rows.iter().zip(g_z).filter(|(row, _)| row.prism == own[0].prism);
            worst(pairs.map(|(row, value)| row.error(Field::Gz, value))) / allowance(&own[0].prism)
        };
        let error = worst(groups.iter().enumerate().map(error_alone));
        assert_within(error, backend.kind().accuracy(), format_args!("mixed, {}", backend.kind()));
    }
}

/// A block cut into equal cells.
fn diced(corner: [f64; 3], cell: [f64; 3], counts: [usize; 3]) -> (Prism, Vec<Prism>) {
    let bounds = |from: [usize; 3], to: [usize; 3]| {
        let node = |at: usize| corner[at / 2] + cell[at / 2] * [from, to][at % 2][at / 2] as f64;
        Prism::new(std::array::from_fn(node)).unwrap()
    };
    let index =
        |at: usize| [at % counts[0], at / counts[0] % counts[1], at / (counts[0] * counts[1])];
    let cells = (0..counts.iter().product()).map(|at| bounds(index(at), index(at).map(|i| i + 1)));
    (bounds([0; 3], counts), cells.collect())
}

#[test]
fn four_million_cells_add_up_to_their_block() {
    let (block, cells) = diced(UTM, [10.0, 10.0, 5.0], [200, 200, 100]);
    let geometry = Geometry::from(cells);
    let offsets =
        [[1003.0, 997.0, 501.0], [0.0, 0.0, 500.0], [700.0, 300.0, 400.0], [-5e3, 9e3, 3e3]];
    let stations =
        offsets.map(|offset| Station::from(std::array::from_fn(|axis| UTM[axis] + offset[axis])));
    let whole = Source::Cells { geometry: &vec![block].into(), density: &[2670.1] };
    let truth = values(whole, &stations, &[Field::Gz], &Options::default());
    let parts =
        Source::Cells { geometry: &geometry, density: &vec![2670.1; geometry.cell_count()] };
    for backend in backends() {
        let error = misfit(&values(parts, &stations, &[Field::Gz], &direct(&backend)), &truth);
        assert_within(
            error,
            backend.kind().accuracy(),
            format_args!("4e6 cells, {}", backend.kind()),
        );
    }
}

#[test]
fn nothing_has_no_field() {
    let flat = Geometry::from(vec![prism_at([0.0; 3], [1.0, 0.0, 1.0])]);
    let cube = Geometry::from(vec![prism_at([0.0; 3], [1.0; 3])]);
    let station = [Station::new(0.5, 0.0, 2.0)];
    for backend in backends() {
        let g_z = |geometry, density, stations: &[Station]| {
            values(Source::Cells { geometry, density }, stations, &[Field::Gz], &direct(&backend))
        };
        assert_eq!(g_z(&flat, &[1000.0], &station), [0.0]);
        assert_eq!(g_z(&cube, &[0.0], &station), [0.0]);
        assert!(g_z(&cube, &[1000.0], &[]).is_empty());
    }
}
