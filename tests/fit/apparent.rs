//! The apparent density of a layer.

use prismgrav::fit::{ApparentDensity, ApparentOptions, apparent_density};
use prismgrav::{Geometry, Grid, Prism};

use super::*;

const SIZE: [usize; 2] = [48, 40];
const SPACING: [f64; 2] = [100.0, 130.0];
const LAYER: [f64; 2] = [-450.0, -150.0];

fn nodes(axis: usize) -> Vec<f64> {
    (0..SIZE[axis]).map(|node| [363e3, 6006e3][axis] + SPACING[axis] * node as f64).collect()
}

fn g_z(prisms: Vec<Prism>, density: &[f64]) -> Vec<f64> {
    let stations = nodes(1)
        .into_iter()
        .flat_map(|y| nodes(0).into_iter().map(move |x| Station::new(x, y, 0.0)));
    let source = Source::Cells { geometry: &Geometry::from(prisms), density };
    survey(source, stations.collect(), &[Field::Gz]).values().to_vec()
}

/// A prism of the layer, between these numbers of columns and rows.
fn block(columns: [f64; 2], rows: [f64; 2]) -> Prism {
    let [[west, east], [south, north]] =
        [0, 1].map(|a| [columns, rows][a].map(|n| nodes(a)[0] + (n - 0.5) * SPACING[a]));
    Prism::new([west, east, south, north, LAYER[0], LAYER[1]]).unwrap()
}

fn deconvolved(values: Vec<f64>, options: &ApparentOptions) -> ApparentDensity {
    apparent_density(&Grid::new(nodes(0), nodes(1), values).unwrap(), LAYER[0], LAYER[1], options)
        .unwrap()
}

fn rms(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

/// The figures in docs/fits.md come from this test's output.
#[test]
fn the_layer_gives_back_the_data_and_resembles_the_truth() {
    // The second block runs up to the grid's edge.
    let data = g_z(
        vec![block([8.0, 22.0], [10.0, 24.0]), block([34.0, 48.0], [0.0, 12.0])],
        &[300.0, -200.0],
    );
    let truth = |cell: usize| match (cell % SIZE[0], cell / SIZE[0]) {
        (8..22, 10..24) => 300.0,
        (34.., ..12) => -200.0,
        _ => 0.0,
    };
    let truth: Vec<f64> = (0..data.len()).map(truth).collect();
    let peak = data.iter().copied().fold(0.0, f64::max);
    for (share, density_error) in [(0.0, 15.0), (0.02, 35.0)] {
        let observed = noisy(&data, share * peak * 12f64.sqrt(), 7);
        let layer = deconvolved(observed.clone(), &ApparentOptions::default());
        let again = g_z(layer.prisms.clone(), layer.density.values());
        let [misfit, error] = [rms(&again, &observed) / peak, rms(layer.density.values(), &truth)];
        println!(
            "noise {share}: estimated {:.1e}, misfit {misfit:.1e}, density error {error:.0}",
            layer.uncertainty / peak
        );
        assert!(layer.converged && error < density_error);
        assert_close(&again, layer.predicted.values(), 1e-9 * peak);
        assert_close(&[layer.uncertainty / peak, misfit], &[share; 2], 0.15 * share + 1.5e-4);
    }
}

#[test]
fn padding_takes_up_a_layer_that_goes_on_and_holes_are_bridged() {
    let mut data = g_z(vec![block([-500.0, 500.0], [-500.0, 500.0])], &[200.0]);
    data[500..510].fill(f64::NAN);
    let mut options = ApparentOptions::default();
    options.padding = 30;
    let layer = deconvolved(data, &options);
    let rows = layer.density.values().chunks(SIZE[0] + 60).skip(30).take(SIZE[1]);
    let under_data: Vec<f64> = rows.flat_map(|row| row[30..30 + SIZE[0]].to_vec()).collect();
    assert_close(&under_data, &vec![200.0; under_data.len()], 12.0);
}

#[test]
fn a_layer_upside_down_or_an_uneven_grid_is_refused() {
    let grid = |last| Grid::new(vec![0.0, 1.0, last], vec![0.0, 1.0, 2.0], vec![1.0; 9]).unwrap();
    for (last, bottom, top, cause) in
        [(2.0, -1.0, -2.0, "bottom"), (2.0, 1.0, 2.0, "stations"), (3.0, -2.0, -1.0, "evenly")]
    {
        let refused = apparent_density(&grid(last), bottom, top, &ApparentOptions::default());
        assert!(refused.unwrap_err().to_string().contains(cause));
    }
}
