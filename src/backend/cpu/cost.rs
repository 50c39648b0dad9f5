//! What the CPU's work costs, in cycles of one AVX2 core.

use super::convolution::BAND;
use super::sum::CpuSum;
use super::tile::Tile;
use super::tree::{MAX_ORDER, terms};
use crate::backend::prices::mean_over_pairs;
use crate::backend::{ConvolutionPrices, OrderPrices, Prices};
use crate::kernel::number::LANES;
use crate::kernel::stable::ends;
use crate::kernel::stable::series::Reach;
use crate::kernel::stable::tables::{MAX_DEGREE, monomials};
use crate::{Field, Geometry, Prism, Station};

pub(super) fn prices(geometry: &Geometry, fields: &[Field], tolerance: f64) -> Prices {
    let pair_bytes = (fields.len() as u64 * CpuSum::entry_bytes(tolerance)) as f64;
    let of_order = |order: usize| {
        let (size, cube) = (terms(order) as f64, ((order + 2) as f64).powi(3));
        OrderPrices {
            link: 100.0 + 7.0 * size + 0.03 * size * size,
            moments: 60.0 + 0.045 * cube,
            shift: 0.8 * cube,
            bytes: 8.0 * size,
        }
    };
    Prices {
        rate: 3e9 * rayon::current_num_threads() as f64,
        host_cycle: 1.0,
        near_pair: close_pair(geometry, fields),
        near_prism: 400.0,
        pair_bytes,
        storing_pair: pair_bytes,
        stored_pair: 0.22 * pair_bytes,
        stored_charge: 4.0 * fields.len() as f64,
        link_charge: 0.0,
        stores_in_part: false,
        expansion_rounding: 0.0,
        orders: (0..=MAX_ORDER).map(of_order).collect(),
    }
}

pub(super) fn convolution(
    offsets: [usize; 2],
    layers: usize,
    cells: usize,
    fields: &[Field],
) -> ConvolutionPrices {
    let nodes = offsets[0] as f64 * offsets[1] as f64;
    let [layers, cells, fields] = [layers, cells, fields.len()].map(|count| count as f64);
    let band = nodes.min(BAND as f64) * (64.0 + 16.0 * fields);
    ConvolutionPrices {
        responses: layers * (nodes * (50.0 + 35.0 * fields) + 1e5),
        product: (layers + fields) * nodes * (14.0 + 5.0 * fields) + 25.0 * cells,
        layer_bytes: band + 17.0 * nodes * (1.0 + fields),
        response_bytes: 9.0 * nodes * fields * layers,
        other_bytes: 8.0 * cells + 17.0 * nodes * fields,
    }
}

/// A pair in closed form. Fields share most of the work.
fn near_pair(fields: &[Field]) -> f64 {
    let alone = |field: &Field| [95.0, 42.0, 28.0][field.order()];
    fields.iter().map(alone).sum::<f64>().min(110.0 + 2.0 * fields.len() as f64)
}

/// A pair in the tree's near field: mostly a series of high degree, or two for a column's ends.
fn close_pair(geometry: &Geometry, fields: &[Field]) -> f64 {
    let cells = geometry.cell_count();
    let sample = (0..cells).step_by(cells / 61 + 1).map(|cell| geometry.prism(cell).sides());
    let (columns, all) = sample.fold((0.0, 0.0), |(columns, all), sides| {
        (columns + f64::from(u8::from(ends::is_column(sides))), all + 1.0)
    });
    let in_closed_form =
        if ends::fields(fields).is_some() { 0.1 } else { 0.1 + 0.9 * columns / f64::max(all, 1.0) };
    in_closed_form * near_pair(fields) + (1.0 - in_closed_form) * (4.0 + 8.0 * fields.len() as f64)
}

/// A whole direct sum, from the regimes of a sample of its pairs.
pub(super) fn direct(
    geometry: &Geometry,
    stations: &[Station],
    fields: &[Field],
    tolerance: f64,
) -> f64 {
    let (cells, count) = (geometry.cell_count(), fields.len() as f64);
    if cells == 0 || stations.is_empty() {
        return 0.0;
    }
    let reach = Reach::new(Field::highest_order(fields), tolerance);
    let has_ends = ends::fields(fields).is_some();
    let pair = |prism: &Prism, square: f64| {
        let squares = reach.squares(prism.sides().map(|side| 0.5 * side));
        match squares.iter().filter(|&&least| square < least).count() {
            degree
                if degree > ends::HIGHEST_WHOLE_DEGREE
                    && has_ends
                    && ends::is_column(prism.sides()) =>
            {
                7.0 + 9.0 * count
            }
            degree if degree > MAX_DEGREE => near_pair(fields),
            degree => 4.5 + count * (1.5 + 0.2 * (0..=degree).map(monomials).sum::<usize>() as f64),
        }
    };
    let mean = mean_over_pairs(geometry, stations, pair);
    let groups = stations.len().div_ceil(LANES);
    let set_up = (120.0 + 80.0 * count) * groups.div_ceil(Tile::GROUPS) as f64;
    cells as f64 * (mean * (groups * LANES) as f64 + set_up) + 300.0 * stations.len() as f64
}
