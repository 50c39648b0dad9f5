//! Each method on the device, beside the CPU's direct sum.

use prismgrav::gpu::diagnostics::Settings;
use prismgrav::{
    Backend, Field, Geometry, Grid, Layer, Method, OctreeCell, OctreeMesh, Operator, Options,
    Source, Station, TensorMesh, operator,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::common::point_scale;
use crate::{
    KINDS, UTM, around, assert_within, backends, direct, misfit, prism_at, probe, values, worst,
};

const G_Z: &[Field] = &[Field::Gz];

struct Model {
    geometry: Geometry,
    stations: Vec<Station>,
    density: Vec<f64>,
    data: Vec<f64>,
    fields: &'static [Field],
}

fn random() -> StdRng {
    StdRng::seed_from_u64(2)
}

fn from_utm(offset: [f64; 3]) -> Station {
    Station::from(std::array::from_fn(|axis| UTM[axis] + offset[axis]))
}

impl Model {
    fn new(geometry: Geometry, stations: Vec<Station>, fields: &'static [Field]) -> Self {
        let random = &mut random();
        // Each field then counts alike in the adjoint.
        let weights =
            fields.iter().flat_map(|field| vec![300f64.powi(field.order() as i32); stations.len()]);
        Self {
            density: (0..geometry.cell_count())
                .map(|_| random.random_range(-500.0..900.0))
                .collect(),
            data: weights.map(|weight| weight * random.random_range(-1.0..1.0)).collect(),
            geometry,
            stations,
            fields,
        }
    }

    /// Prisms of mixed shapes, some of no volume, under stations of which some are among them.
    fn scattered(cells: usize, stations: usize, fields: &'static [Field]) -> Self {
        let random = &mut random();
        let prism = |index: usize| {
            let sides = around(random, [42.0; 3], [40.0; 3]);
            let sides = if index % 50 == 49 { [sides[0], 0.0, sides[2]] } else { sides };
            prism_at(around(random, UTM, [3e3, 3e3, 500.0]), sides)
        };
        let geometry = Geometry::from((0..cells).map(prism).collect::<Vec<_>>());
        let station = |_| from_utm(around(random, [0.0, 0.0, 550.0], [3e3, 3e3, 90.0]));
        Self::new(geometry, (0..stations).map(station).collect(), fields)
    }

    /// A mesh of 25 × 30 m cells, under a grid that starts `shift` cells from its corner.
    fn gridded(
        shape: [usize; 3],
        nodes: [usize; 2],
        shift: [f64; 2],
        fields: &'static [Field],
    ) -> Self {
        let heights: Vec<_> = (0..shape[2]).rev().map(|layer| 10.0 + 5.0 * layer as f64).collect();
        let corner = [363_012.5, 6_007_098.75, 2111.0 - heights.iter().sum::<f64>()];
        let mesh = TensorMesh::from_widths(
            corner,
            [&vec![25.0; shape[0]], &vec![30.0; shape[1]], &heights],
        );
        let station = |node: usize| {
            let [column, row] = [node % nodes[0], node / nodes[0]].map(|steps| steps as f64);
            Station::new(
                corner[0] + 25.0 * (column + shift[0]),
                corner[1] + 30.0 * (row + shift[1]),
                2115.0,
            )
        };
        Self::new(mesh.unwrap().into(), (0..nodes[0] * nodes[1]).map(station).collect(), fields)
    }

    /// The same with its cells and stations out of order, and some left out or repeated.
    fn jumbled(self) -> Self {
        let random = &mut random();
        let mut picks =
            |count: usize| (0..count).map(|_| random.random_range(0..count)).collect::<Vec<_>>();
        let geometry = self.geometry.select(picks(self.density.len())).unwrap();
        Self::new(
            geometry,
            picks(self.stations.len()).into_iter().map(|at| self.stations[at]).collect(),
            self.fields,
        )
    }

    fn operator(&self, options: &Options) -> Box<dyn Operator> {
        operator(&self.geometry, &self.stations, self.fields, options).unwrap()
    }

    /// The forward and the adjoint product.
    fn products(&self, operator: &dyn Operator) -> [Vec<f64>; 2] {
        let (mut data, mut cells) =
            (vec![f64::NAN; self.data.len()], vec![f64::NAN; self.density.len()]);
        operator.forward(&self.density, &mut data).unwrap();
        operator.adjoint(&self.data, &mut cells).unwrap();
        [data, cells]
    }

    /// Compares both products with the CPU's, with each other, and with a second run.
    fn check(&self, options: &Options, case: &str) {
        let (kind, method) = (options.backend.kind(), options.method);
        let case = format!("{case}, {kind}, {method}");
        let bound = options.tolerance.unwrap_or(kind.accuracy());
        let operator = self.operator(options);
        let found = self.products(&*operator);
        let truth = self.products(&*self.operator(&direct(&Backend::default())));
        let by_field =
            found[0].chunks(self.stations.len()).zip(truth[0].chunks(self.stations.len()));
        let error = worst(by_field.map(|(found, truth)| misfit(found, truth)));
        assert_within(error, bound, format_args!("{case}, forward"));
        assert_within(misfit(&found[1], &truth[1]), bound, format_args!("{case}, adjoint"));
        assert_eq!(found, self.products(&*operator));

        let terms = || found[0].iter().zip(&self.data).map(|(a, b)| a * b);
        let transposed: f64 = found[1].iter().zip(&self.density).map(|(a, b)| a * b).sum();
        let gap = (terms().sum::<f64>() - transposed).abs() / terms().map(f64::abs).sum::<f64>();
        assert_within(gap, 0.02 * kind.accuracy(), format_args!("{case}, transpose"));
    }

    /// The error/scale of one cell's field, with a lower bound for the scale.
    fn error_of_cell(&self, operator: &dyn Operator, cell: usize) -> f64 {
        let (mut density, mut found) = (vec![0.0; self.density.len()], vec![0.0; self.data.len()]);
        density[cell] = 2670.0;
        operator.forward(&density, &mut found).unwrap();
        let source = Source::Cells { geometry: &self.geometry, density: &density };
        let truth = values(source, &self.stations, self.fields, &direct(&Backend::default()));
        let (prism, count) = (self.geometry.prism(cell), self.stations.len());
        let of_field = |((&field, found), truth): ((&Field, &[f64]), &[f64])| {
            let scales =
                self.stations.iter().map(|station| point_scale(&prism, 2670.0, station, field));
            let scale = worst(scales.chain(truth.iter().map(|value| value.abs())));
            worst(found.iter().zip(truth).map(|(found, truth)| (found - truth).abs())) / scale
        };
        worst(self.fields.iter().zip(found.chunks(count)).zip(truth.chunks(count)).map(of_field))
    }
}

/// For a single product nothing is stored, and the tree has the most links.
fn by(method: Method, products: usize, backend: &Backend) -> Options {
    let mut options = direct(backend);
    (options.method, options.products) = (method, products);
    options
}

#[test]
fn the_adjoint_is_the_transpose_even_at_a_loose_tolerance() {
    let model = Model::scattered(1501, 203, G_Z);
    for backend in backends() {
        for method in [Method::Direct, Method::Stored] {
            let mut options = by(method, 10, &backend);
            model.check(&options, "scattered");
            options.tolerance = Some(1e-3);
            model.check(&options, "loose");
        }
    }
}

#[test]
fn several_fields_share_an_adjoint() {
    let Some(backend) = backends().into_iter().next() else { return };
    Model::scattered(700, 101, Field::ALL).check(&direct(&backend), "every field");
}

#[test]
fn the_tree_gives_every_field() {
    for (backend, [cells, stations]) in backends().iter().zip([[6000, 1003], [700, 100]]) {
        Model::scattered(cells, stations, Field::ALL)
            .check(&by(Method::Tree, 1, backend), "every field");
    }
}

#[test]
fn a_near_field_is_stored_whole_or_as_far_as_memory_allows() {
    let Some(probe) = probe(&Settings { buffer_bytes: 1 << 20, ..Settings::default() }) else {
        return;
    };
    let (model, mut options) =
        (Model::scattered(6000, 1003, G_Z), by(Method::Tree, 100, &probe.backend(KINDS[0])));
    model.check(&options, "stored");
    options.memory = 3_000_000;
    model.check(&options, "stored in part");
}

/// Where every prism has its own size and distance, each must keep the bound by itself.
#[test]
fn expansions_span_millimetres_to_thousands_of_kilometres() {
    let random = &mut random();
    let size = |index: usize| 10f64.powi((index % 9) as i32 - 3);
    let prism = |index| prism_at(around(random, UTM, [30.0 * size(index); 3]), [size(index); 3]);
    let geometry = Geometry::from((0..1800).map(prism).collect::<Vec<_>>());
    let stations =
        (0..900).map(|index| around(random, UTM, [60.0 * size(index); 3]).into()).collect();
    let model = Model::new(geometry, stations, Field::ALL);
    for backend in backends().iter().take(1) {
        let operator = model.operator(&by(Method::Tree, 100, backend));
        let error = worst((0..9).map(|cell| model.error_of_cell(&*operator, cell)));
        assert_within(error, backend.kind().accuracy(), format_args!("sizes, {}", backend.kind()));
    }
}

/// A far cluster of stations has only the expansion to rely on, at the widest angle that is allowed.
#[test]
fn one_cell_keeps_the_bound_through_the_expansions_alone() {
    let random = &mut random();
    let mut model = Model::gridded([16, 14, 8], [1, 1], [0.0; 2], Field::ALL);
    for centre in [[200.0, 200.0, 1100.0], [900.0, 900.0, 700.0]] {
        model.stations = (0..128).map(|_| from_utm(around(random, centre, [100.0; 3]))).collect();
        model.data = vec![0.0; 128 * Field::ALL.len()];
        for backend in backends() {
            let operator = model.operator(&by(Method::Tree, 100, &backend));
            let error = worst([0, 1791].map(|cell| model.error_of_cell(&*operator, cell)));
            assert_within(
                error,
                backend.kind().accuracy(),
                format_args!("{centre:?}, {}", backend.kind()),
            );
        }
    }
}

#[test]
fn layers_and_octrees_are_worked_out_on_the_device() {
    let Some(backend) = backends().into_iter().next() else { return };
    let random = &mut random();
    // Columns this tall and thin are cut into lengths. Some hang below the reference, or are holes.
    let nodes = |axis: usize| (0..70).map(|index| UTM[axis] + 2.0 * f64::from(index)).collect();
    let height = |node: usize| match node % 97 {
        0 => f64::NAN,
        1 => 1000.0,
        _ => UTM[2] + random.random_range(-3.0..0.0),
    };
    let layer =
        Layer::new(Grid::new(nodes(0), nodes(1), (0..4900).map(height).collect()).unwrap(), 1200.0);
    let stations: Vec<_> =
        (0..600).map(|_| from_utm(around(random, [70.0, 70.0, 2.0], [70.0, 70.0, 1.0]))).collect();
    Model::new(layer.unwrap().into(), stations.clone(), G_Z)
        .check(&by(Method::Tree, 1, &backend), "layer");

    let cell = |size: u32, at: u32, up: u32| OctreeCell {
        corner: [at % (16 / size) * size, at / (16 / size) * size, up],
        size,
    };
    let cells =
        (0..16).map(|at| cell(4, at, 0)).chain((0..512).map(|at| cell(1, at % 256, 4 + at / 256)));
    let octree = OctreeMesh::new(
        [UTM[0], UTM[1], UTM[2] - 42.0],
        [9.1, 8.3, 7.0],
        [16, 16, 6],
        cells.collect(),
    );
    Model::new(octree.unwrap().into(), stations, G_Z).jumbled().check(&direct(&backend), "octree");
}

#[test]
fn the_fft_gives_every_field_on_any_part_of_a_lattice() {
    for backend in backends() {
        let over_centres = Model::gridded([12, 9, 5], [12, 9], [0.5; 2], Field::ALL);
        over_centres.check(&by(Method::Fft, 10, &backend), "over the centres");
        let shifted = Model::gridded([9, 11, 4], [19, 14], [-2.25, -1.0], Field::ALL).jumbled();
        shifted.check(&by(Method::Fft, 1, &backend), "shifted and jumbled");
    }
}

#[test]
fn the_fft_keeps_the_bound_for_a_cell_far_from_every_station() {
    let Some(backend) = backends().into_iter().next() else { return };
    let model = Model::gridded([150, 4, 1], [4, 4], [0.5; 2], Field::ALL);
    let error = model.error_of_cell(&*model.operator(&by(Method::Fft, 1, &backend)), 149);
    assert_within(error, 1e-5, format_args!("150 cells away"));
}

#[test]
fn tiny_limits_and_a_hardware_layout_give_the_same_answer() {
    let tiny = Settings { buffer_bytes: 1 << 16, uniform_bytes: 1 << 12, ..Settings::default() };
    let hardware = Settings { as_hardware: true, untimed: true, ..tiny.clone() };
    let Some((tiny, hardware)) = probe(&tiny).zip(probe(&hardware)) else { return };
    let scattered = Model::scattered(4500, 1100, G_Z);
    scattered.check(&direct(&hardware.backend(KINDS[0])), "storage windows");
    scattered.check(&direct(&tiny.backend(KINDS[0])), "tiny limits");

    let backend = tiny.backend(KINDS[0]);
    Model::scattered(8300, 200, G_Z).check(&by(Method::Tree, 100, &backend), "pages of cells");
    Model::scattered(700, 1100, G_Z).check(&by(Method::Tree, 1, &backend), "pages of stations");
    Model::gridded([70, 45, 3], [75, 50], [-1.5, 0.0], G_Z)
        .check(&by(Method::Fft, 10, &backend), "windows");

    let backend = tiny.backend(KINDS[1]);
    let mut options = by(Method::Tree, 100, &backend);
    options.tolerance = Some(1e-7);
    Model::scattered(600, 64, G_Z).check(&options, "tiny limits");
    Model::gridded([40, 30, 1], [40, 30], [0.5; 2], G_Z)
        .check(&by(Method::Fft, 10, &backend), "windows");
}

#[test]
fn densities_of_any_size_keep_their_accuracy() {
    let Some(backend) = backends().into_iter().next() else { return };
    for factor in [1e-60, 1e60] {
        let mut model = Model::scattered(200, 40, G_Z);
        model.density.iter_mut().chain(&mut model.data).for_each(|value| *value *= factor);
        model.check(&direct(&backend), &format!("times {factor:e}"));
    }
}

#[test]
fn squared_sensitivities_match_the_cpu() {
    let Some(backend) = backends().into_iter().next() else { return };
    // The second is large enough for clusters of stations to stand in for their members.
    let mut distant = Model::gridded([50, 50, 8], [1, 1], [0.0; 2], G_Z);
    distant.stations = Model::scattered(0, 10_400, G_Z).stations;
    distant.data = vec![3.0; 10_400];
    for (model, bound) in [(Model::scattered(300, 50, Field::ALL), 1e-4), (distant, 5e-3)] {
        let squares =
            |backend| model.operator(&direct(backend)).squared_sensitivity(&model.data).unwrap();
        let (found, truth) = (squares(&backend), squares(&Backend::default()));
        let error = |(found, truth): (&f64, &f64)| {
            if found == truth { 0.0 } else { (found / truth - 1.0).abs() }
        };
        assert_within(worst(found.iter().zip(&truth).map(error)), bound, format_args!("squares"));
    }
}
