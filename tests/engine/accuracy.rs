//! One prism against the 90-digit oracle.

use prismgrav::{Field, Geometry, Method};

use crate::common::{OracleRow, oracle_rows, parse_oracle};
use crate::{options, response};

/// `PRISMGRAV_ORACLE` names a larger table written by the oracle.
fn rows() -> Vec<OracleRow> {
    std::env::var_os("PRISMGRAV_ORACLE")
        .map_or_else(oracle_rows, |path| parse_oracle(&std::fs::read_to_string(path).unwrap()))
}

/// The worst error/scale, with each prism's stations passed `batch` at a time.
fn worst(rows: &[OracleRow], fields: &[Field], tolerance: f64, batch: usize) -> f64 {
    let mut worst = 0.0_f64;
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
                assert!(
                    error <= tolerance,
                    "{field} of {:?} at {:?}: {error:e} > {tolerance:e}",
                    row.prism,
                    row.station
                );
                worst = worst.max(error);
            }
        }
    }
    worst
}

#[test]
fn every_tolerance_is_kept_on_every_row() {
    let rows = rows();
    let alone = Field::ALL.chunks(1);
    let sets: Vec<&[Field]> = alone
        .chain([
            Field::ALL,
            &Field::ALL[1..4],
            &Field::ALL[4..],
            &Field::ALL[1..],
            &[Field::Gz, Field::Gzz, Field::Gez],
        ])
        .collect();
    for tolerance in [1e-12, 1e-9, 1e-6, 1e-3] {
        // A station alone takes its own regime; in company it shares a vector with other regimes.
        let errors = sets
            .iter()
            .flat_map(|fields| [1, 30].map(|batch| worst(&rows, fields, tolerance, batch)));
        println!("tolerance {tolerance:e}: worst error/scale {:.1e}", errors.fold(0.0, f64::max));
    }
}
