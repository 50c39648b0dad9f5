//! The standard cube, its stations, and their exact values from the 90-digit oracle.

use std::collections::HashMap;

use prismgrav::{Prism, Result, Station};

pub const DENSITY: f64 = 1000.0;
pub const MICROGAL_PER_SI: f64 = 1e8;

/// A cube about the origin.
pub fn of_side(side: f64) -> Result<Prism> {
    Prism::new([-1.0, 1.0, -1.0, 1.0, -1.0, 1.0].map(|sign| 0.5 * sign * side))
}

pub fn standard() -> Result<Prism> {
    of_side(20.0)
}

/// The rows of a table that is built into the program.
pub fn rows<const N: usize>(table: &str) -> impl Iterator<Item = [f64; N]> {
    table.lines().skip(1).map(|line| {
        let mut cells = line.split(',').map(str::parse);
        std::array::from_fn(|_| cells.next().and_then(|cell| cell.ok()).expect("a built-in number"))
    })
}

/// The 9,261 stations, and g_z at each in µGal.
pub fn lattice() -> (Vec<Station>, Vec<f64>) {
    let wedge: HashMap<[i32; 3], f64> = rows(include_str!("../reference/lattice.csv"))
        .map(|[east, north, up, g_z]| ([east, north, up].map(|metres| metres as i32), g_z))
        .collect();
    let station = |index: i32| {
        let position = [index % 21, index / 21 % 21, index / 441].map(|step| 2 * step - 20);
        let [east, north, up] = position.map(i32::abs);
        let size = if up == 0 { 0.0 } else { wedge[&[east.max(north), east.min(north), up]] };
        (Station::from(position.map(f64::from)), size * f64::from(position[2].signum()))
    };
    (0..21 * 21 * 21).map(station).unzip()
}
