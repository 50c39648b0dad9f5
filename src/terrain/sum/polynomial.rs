//! Points in space as a polynomial in a grid's two coordinates.

use super::legendre::gauss;
use crate::kernel::number::Number;
use crate::terrain::map::{Point, minus};
use crate::terrain::shape::Rectangle;

#[derive(Clone)]
pub(super) struct Polynomial {
    /// The number of powers of each coordinate.
    terms: usize,
    /// That of xⁱyʲ is at j × terms + i.
    coefficients: Vec<Point>,
}

impl Polynomial {
    /// Interpolates `function` at Gauss nodes, in the offsets from the rectangle's centre.
    pub fn fitted(
        over: &Rectangle,
        terms: usize,
        function: impl Fn([f64; 2]) -> Option<Point>,
    ) -> Option<Self> {
        let centre = over.centre();
        // The offsets are those that the rounded coordinates really have.
        let nodes = [0, 1].map(|axis| {
            let offset =
                |&(node, _): &(f64, f64)| centre[axis] + node * over.half()[axis] - centre[axis];
            gauss(terms).iter().map(offset).collect::<Vec<f64>>()
        });
        let value = |index: usize| {
            function([centre[0] + nodes[0][index % terms], centre[1] + nodes[1][index / terms]])
        };
        let coefficients = (0..terms * terms).map(value).collect::<Option<_>>()?;
        let mut polynomial = Self { terms, coefficients };
        // Newton's divided differences, and then his form multiplied out (Björck and Pereyra, 1970).
        polynomial.each_line(|axis, values, at| {
            let x = &nodes[axis];
            for k in 1..terms {
                for i in (k..terms).rev() {
                    values[at(i)] = minus(values[at(i)], values[at(i - 1)])
                        .map(|rise| rise / (x[i] - x[i - k]));
                }
            }
            for k in (0..terms - 1).rev() {
                for i in k..terms - 1 {
                    values[at(i)] = minus(values[at(i)], values[at(i + 1)].map(|next| x[k] * next));
                }
            }
        });
        Some(polynomial)
    }

    /// Hands `change` each row and then each column, as a way to find its coefficients.
    fn each_line(&mut self, mut change: impl FnMut(usize, &mut [Point], &dyn Fn(usize) -> usize)) {
        for (axis, (along, across)) in [(1, self.terms), (self.terms, 1)].into_iter().enumerate() {
            for line in 0..self.terms {
                change(axis, &mut self.coefficients, &|i| line * across + i * along);
            }
        }
    }

    /// The same polynomial, in the offsets from `origin`.
    pub fn about(&self, origin: [f64; 2]) -> Self {
        let (mut moved, terms) = (self.clone(), self.terms);
        moved.each_line(|axis, values, at| {
            for k in 0..terms - 1 {
                for i in (k..terms - 1).rev() {
                    let carried = values[at(i + 1)].map(|next| -origin[axis] * next);
                    values[at(i)] = minus(values[at(i)], carried);
                }
            }
        });
        moved
    }

    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The first is the value at the origin.
    pub fn coefficients_mut(&mut self) -> &mut [Point] {
        &mut self.coefficients
    }

    /// The value, and its derivatives along the two coordinates.
    #[inline(always)]
    pub fn at<N: Number>(&self, x: N, y: N) -> [[N; 3]; 3] {
        let [mut value, mut by_x, mut by_y] = [[x.zero(); 3]; 3];
        for row in self.coefficients.chunks_exact(self.terms).rev() {
            let [mut sum, mut slope] = [[x.zero(); 3]; 2];
            for coefficient in row.iter().rev() {
                for k in 0..3 {
                    slope[k] = slope[k].mul_add(x, sum[k]);
                    sum[k] = sum[k].mul_add(x, x.constant(coefficient[k]));
                }
            }
            for k in 0..3 {
                by_y[k] = by_y[k].mul_add(y, value[k]);
                by_x[k] = by_x[k].mul_add(y, slope[k]);
                value[k] = value[k].mul_add(y, sum[k]);
            }
        }
        [value, by_x, by_y]
    }
}

/// The area of the parallelogram on two vectors.
#[inline(always)]
pub(super) fn area<N: Number>(a: [N; 3], b: [N; 3]) -> N {
    let (x, y, z) =
        (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]);
    (x * x + y * y + z * z).sqrt()
}
