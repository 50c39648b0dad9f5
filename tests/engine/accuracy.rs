//! One prism against the 90-digit oracle.

use prismgrav::{Field, Geometry, Method};

use crate::common::{OracleRow, oracle_rows, parse_oracle};
use crate::{options, response};

/// `PRISMGRAV_ORACLE` names a larger table written by the oracle.
fn rows() -> Vec<OracleRow> {
    std::env::var_os("PRISMGRAV_ORACLE")
        .map_or_else(oracle_rows, |path| parse_oracle(&std::fs::read_to_string(path).unwrap()))
}

/// The worst error/scale and where it is, with each prism's stations passed `batch` at a time.
fn worst(rows: &[OracleRow], fields: &[Field], tolerance: f64, batch: usize) -> (f64, String) {
    let mut worst = (0.0, String::new());
    for rows in rows.chunk_by(|a, b| a.prism == b.prism).flat_map(|rows| rows.chunks(batch)) {
        let stations: Vec<_> = rows.iter().map(|row| row.station).collect();
        let geometry = Geometry::from(vec![rows[0].prism]);
        let values = response(
            &geometry,
            &[rows[0].density],
            &stations,
            fields,
            &options(Method::Direct, tolerance),
        )
        .values;
        for (&field, values) in fields.iter().zip(values.chunks(rows.len())) {
            for (row, &value) in rows.iter().zip(values) {
                let error = row.error(field, value);
                if error > worst.0 {
                    let (prism, station) = (row.prism.bounds(), row.station.position());
                    worst =
                        (error, format!("{field} among {fields:?} of {prism:?} at {station:?}"));
                }
            }
        }
    }
    worst
}

/// As [`worst`], over the sets of fields that take different paths through the kernel.
fn worst_of_all(rows: &[OracleRow], tolerance: f64) -> (f64, String) {
    let together = [
        Field::ALL,
        &Field::ALL[1..4],
        &Field::ALL[4..],
        &Field::ALL[1..],
        &[Field::Gz, Field::Gzz, Field::Gez],
    ];
    // A station alone takes its own regime; in company it shares a vector with other regimes.
    let sets = Field::ALL.chunks(1).chain(together);
    let errors = sets.flat_map(|fields| [1, 30].map(|batch| worst(rows, fields, tolerance, batch)));
    errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[test]
fn every_tolerance_is_kept_on_every_row() {
    let rows = rows();
    for tolerance in [1e-12, 1e-9, 1e-6, 1e-3] {
        let (error, place) = worst_of_all(&rows, tolerance);
        assert!(error <= tolerance, "{place}: {error:e} > {tolerance:e}");
        println!("tolerance {tolerance:e}: worst error/scale {error:.1e}");
    }
}

/// `PRISMGRAV_SWEEP` names a larger table written by `sweep.py`.
#[test]
fn a_random_sweep_stays_within_half_the_bound() {
    let kept =
        [include_str!("../reference/sweep.csv"), include_str!("../reference/hard_cases.csv")];
    let tables = match std::env::var_os("PRISMGRAV_SWEEP") {
        Some(path) => vec![std::fs::read_to_string(path).unwrap()],
        None => kept.map(String::from).into(),
    };
    let rows: Vec<_> = tables.iter().flat_map(|table| parse_oracle(table)).collect();
    let (on_plates, others): (Vec<_>, Vec<_>) = rows.into_iter().partition(is_on_a_thin_plate);
    for (rows, what, bound) in
        [(others, "off thin plates", 0.5e-12), (on_plates, "on thin plates", 1e-12)]
    {
        let (error, place) = worst_of_all(&rows, 1e-12);
        println!("{} values {what}: worst error/scale {error:.1e}", 10 * rows.len());
        assert!(error <= bound, "{place}: {error:e}");
    }
}

/// On a face, the tensor's outside limit is the kernel's value plus 2πGρ. On the broad face of a very
/// thin plate the two nearly cancel, and the rounding of that sum alone can pass half of the bound.
fn is_on_a_thin_plate(row: &OracleRow) -> bool {
    let (bounds, at) = (row.prism.bounds(), row.station.position());
    let side = |axis: usize| bounds[2 * (axis % 3) + 1] - bounds[2 * (axis % 3)];
    let is_on_broad_face = |axis: usize| {
        bounds[2 * axis..][..2].contains(&at[axis])
            && side(axis + 1).min(side(axis + 2)) > 2000.0 * side(axis)
    };
    (0..3).all(|axis| (bounds[2 * axis]..=bounds[2 * axis + 1]).contains(&at[axis]))
        && (0..3).any(is_on_broad_face)
}
