//! Known bodies come back, whatever the data, the mesh and the engine.

use prismgrav::density::Weighting;
use prismgrav::{Field, Mesh, Method, OctreeCell, OctreeMesh, Options, Station};

use crate::common::apart;
use crate::{CUBE, body_centre, bounded, correlation, fitted, level_stations, mesh, survey, truth};

const SMOOTH: [f64; 4] = [2.0; 4];
const SPARSE: [f64; 4] = [0.0, 1.0, 1.0, 1.0];

#[test]
fn bodies_are_found_with_smooth_and_sparse_norms() {
    let step = |k: f64| {
        [200.0 + 50.0 * k, 350.0 + 50.0 * k, 250.0, 550.0, -100.0 - 50.0 * k, -50.0 - 50.0 * k]
    };
    let dyke = [0.0, 1.0, 2.0, 3.0].map(step);
    let pair =
        [[100.0, 250.0, 300.0, 500.0, -200.0, -50.0], [500.0, 700.0, 300.0, 500.0, -250.0, -100.0]];
    for bodies in [&[CUBE][..], &dyke, &pair] {
        let data = survey(bodies, level_stations(), &[Field::Gz]);
        let [smooth, sparse] = [SMOOTH, SPARSE].map(|norms| {
            let found = fitted(&data, &mesh(), &bounded(norms), &Options::default()).density;
            assert!(found.iter().all(|value| (0.0..=300.0).contains(value)));
            correlation(&found, &truth(&mesh(), bodies))
        });
        assert!(
            smooth > 0.5 && sparse > (smooth - 0.01).max(0.6),
            "{smooth} and {sparse} for {bodies:?}"
        );
    }
}

#[test]
fn every_method_finds_the_same_model() {
    let (data, settings) = (survey(&[CUBE], level_stations(), &[Field::Gz]), bounded(SMOOTH));
    let [direct, others @ ..] =
        [Method::Direct, Method::Stored, Method::Fft, Method::Tree].map(|method| {
            let mut options = Options::default();
            options.method = method;
            let found = fitted(&data, &mesh(), &settings, &options);
            assert_eq!(found.method, method);
            found.density
        });
    others.iter().for_each(|other| assert!(apart(other, &direct) < 0.01));
}

#[cfg(feature = "gpu")]
#[test]
fn every_backend_finds_the_same_model() {
    use prismgrav::BackendKind;

    let stations = level_stations().into_iter().step_by(3).collect();
    let (data, settings) = (survey(&[CUBE], stations, &[Field::Gz]), bounded(SMOOTH));
    let expected = fitted(&data, &mesh(), &settings, &Options::default()).density;
    for (kind, method) in [
        (BackendKind::GpuF32, Method::Direct),
        (BackendKind::GpuF32, Method::Tree),
        (BackendKind::GpuDd, Method::Auto),
    ] {
        let Some(backend) = crate::common::backend(kind) else { return };
        let mut options = Options::default();
        (options.backend, options.method) = (backend, method);
        assert!(apart(&fitted(&data, &mesh(), &settings, &options).density, &expected) < 0.01);
    }
}

#[test]
fn gradients_and_boreholes_add_to_what_g_z_sees() {
    let score = |stations: Vec<Station>, fields: &[Field]| {
        let found = fitted(
            &survey(&[CUBE], stations, fields),
            &mesh(),
            &bounded(SMOOTH),
            &Options::default(),
        );
        correlation(&found.density, &truth(&mesh(), &[CUBE]))
    };
    let alone = score(level_stations(), &[Field::Gz]);
    assert!(score(level_stations(), &[Field::Gzz]) > 0.55);
    assert!(score(level_stations(), &[Field::Gz, Field::Gzz, Field::Gez, Field::Guv]) > alone);
    let hole = (0..38).map(|step| Station::new(380.0, 410.0, -13.0 - 10.0 * f64::from(step)));
    assert!(score(level_stations().into_iter().chain(hole).collect(), &[Field::Gz]) > alone);
}

#[test]
fn each_weighting_keeps_the_mass_off_the_surface() {
    let data = survey(&[CUBE], level_stations(), &[Field::Gz]);
    let height = |weighting: Weighting| {
        let mut settings = bounded(SMOOTH);
        settings.weighting = weighting;
        body_centre(&mesh(), &fitted(&data, &mesh(), &settings, &Options::default()).density)[2]
    };
    assert!(height(Weighting::None) > -100.0);
    for weighting in [Weighting::Distance, Weighting::Sensitivity, Weighting::Depth] {
        let height = height(weighting);
        assert!((CUBE[4]..CUBE[5]).contains(&height), "{weighting}: {height}");
    }
}

/// The tensor mesh's cells, with the `fine` westernmost columns halved.
pub fn octree(fine: u32) -> Mesh {
    let cells = (0..16 * 16 * 8).flat_map(|cell: u32| {
        let corner = [cell % 16, cell / 16 % 16, cell / 256].map(|index| 2 * index);
        let (parts, size) = if cell % 16 < fine { (8, 1) } else { (1, 2) };
        (0..parts).map(move |part: u32| OctreeCell {
            corner: [0, 1, 2].map(|axis| corner[axis] + (part >> axis & 1)),
            size,
        })
    });
    OctreeMesh::new([0.0, 0.0, -400.0], [25.0; 3], [32, 32, 16], cells.collect()).unwrap().into()
}

#[test]
fn a_change_of_cell_size_leaves_no_artefact() {
    let (data, mut settings) = (survey(&[CUBE], level_stations(), &[Field::Gz]), bounded(SMOOTH));
    settings.length_scales = Some([75.0; 3]);
    // In the mixed mesh the size changes through the middle of the body.
    let [coarse, mixed, fine] = [0, 8, 16].map(octree).map(|octree| {
        let mut coarsened = vec![0.0; mesh().cell_count()];
        let found = fitted(&data, &octree, &settings, &Options::default()).density;
        for (cell, density) in found.iter().enumerate() {
            let (prism, floor) = (octree.prism(cell), [0.0, 0.0, -400.0]);
            let [i, j, k] =
                [0, 1, 2].map(|axis| ((prism.centre()[axis] - floor[axis]) / 50.0) as usize);
            coarsened[i + 16 * j + 256 * k] += density * prism.volume() / 50_f64.powi(3);
        }
        coarsened
    });
    let tensor = fitted(&data, &mesh(), &settings, &Options::default()).density;
    assert!(apart(&coarse, &tensor) < 0.01);
    let gap = apart(&mixed, &fine);
    assert!(gap < 0.03, "{gap}");
    assert!((body_centre(&mesh(), &mixed)[0] - 400.0).abs() < 5.0);
}
