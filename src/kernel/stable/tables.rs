//! The coefficients of the multipole series, derived in exact integer arithmetic.
//!
//! The mean of a function over a box of half-sides h is Σ h^2m ∂^2m / (2m + 1)! of it at the centre,
//! over all triples m. The terms with |m| = n make degree n of the series. Any derivative of 1/R is
//! its odd coordinates over a power of R, times a homogeneous polynomial in X = x²/R⁴, Y = y²/R⁴ and
//! T = 1/R², once z² is written as R² − x² − y².

use std::sync::OnceLock;

use crate::Field;

/// The series stops at this degree: multipoles of order 16.
pub(crate) const MAX_DEGREE: usize = 8;

/// The number of monomials of one degree in three variables.
pub(crate) const fn monomials(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// The place of a monomial among those of its degree, from the powers of its first two variables.
pub(crate) const fn place(first: usize, second: usize) -> usize {
    (first + second) * (first + second + 1) / 2 + second
}

/// The powers of the monomials of one degree, in the order of [`place`].
pub(crate) fn powers(degree: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=degree)
        .flat_map(move |both| (0..=both).map(move |second| [both - second, second, degree - both]))
}

/// The series of one field.
pub(crate) struct Table {
    /// The axes along which the field is odd. It is their offsets' product over R^(2·odd + 1), times
    /// the polynomial.
    pub odd: [bool; 3],
    /// How much the polynomial's degree exceeds the series': 1 for the tensor's diagonal, else 0.
    pub lift: usize,
    /// `degrees[n][m][k]`: what monomial m of the squared half-sides adds to monomial k of (X, Y, T).
    pub degrees: Vec<Vec<Vec<f64>>>,
}

impl Table {
    pub(crate) fn of(field: Field) -> &'static Self {
        static TABLES: [OnceLock<Table>; Field::ALL.len()] =
            [const { OnceLock::new() }; Field::ALL.len()];
        TABLES[field as usize].get_or_init(|| Self::derive(field))
    }

    fn derive(field: Field) -> Self {
        let orders = field.derivatives()[0].1;
        let lift = orders.iter().map(|order| order / 2).sum();
        let row = |halves: [usize; 3]| {
            let divisor: f64 = halves.iter().map(|&m| factorial(2 * m + 1) as f64).product();
            let mut row = vec![0.0; monomials(halves.iter().sum::<usize>() + lift)];
            for &(weight, orders) in field.derivatives() {
                let exact = derivative(std::array::from_fn(|axis| 2 * halves[axis] + orders[axis]));
                row.iter_mut()
                    .zip(exact)
                    .for_each(|(sum, term)| *sum += weight * term as f64 / divisor);
            }
            row
        };
        let degrees = (0..=MAX_DEGREE).map(|degree| powers(degree).map(row).collect()).collect();
        Self { odd: orders.map(|order| order % 2 == 1), lift, degrees }
    }
}

fn factorial(n: usize) -> i128 {
    (1..=n as i128).product()
}

/// The polynomial in (X, Y, T) of a derivative of 1/R, by Hobson's formula.
fn derivative(orders: [usize; 3]) -> Vec<i128> {
    let (total, halves) = (orders.iter().sum::<usize>(), orders.map(|order| order / 2));
    let degree = halves.iter().sum();
    let mut polynomial = vec![0; monomials(degree)];
    // `pairs` counts the derivatives along each axis that act in twos on a coordinate's square.
    let within = |pairs: &[usize; 3]| (0..3).all(|axis| pairs[axis] <= halves[axis]);
    for pairs in (0..=degree).flat_map(powers).filter(within) {
        let radial = total - pairs.iter().sum::<usize>();
        let mut term: i128 = (0..radial as i128).map(|k| -(2 * k + 1)).product();
        for (order, paired) in orders.into_iter().zip(pairs) {
            term *=
                factorial(order) / (factorial(paired) << paired) / factorial(order - 2 * paired);
        }
        let [east, north, up] = std::array::from_fn(|axis| halves[axis] - pairs[axis]);
        for [i, j, k] in powers(up) {
            let ways = factorial(up) / (factorial(i) * factorial(j) * factorial(k));
            polynomial[place(east + i, north + j)] +=
                if (i + j) % 2 == 0 { term * ways } else { -term * ways };
        }
    }
    polynomial
}
