//! Writes the multipole series' polynomials in WGSL, from the tables that the CPU uses.
//!
//! They are written out in full because a loop over a table is many times slower in a shader.

use super::components::Components;
use super::numbers::split;
use crate::Field;
use crate::kernel::stable::tables::{Table, place, powers};

/// Spells arithmetic on `Real` if wide, and otherwise on plain f32.
#[derive(Clone, Copy)]
struct Spelling {
    wide: bool,
}

impl Spelling {
    fn number(self, value: f64) -> String {
        let [hi, lo, _] = split(value);
        if self.wide { format!("constant({hi:e}f, {lo:e}f)") } else { format!("F({hi:e}f)") }
    }

    /// The value of a `Real`.
    fn read(self, name: &str) -> String {
        if self.wide { name.into() } else { format!("leading({name})") }
    }

    fn add(self, a: String, b: String) -> String {
        if self.wide { format!("add({a}, {b})") } else { format!("({a} + {b})") }
    }

    fn mul(self, a: String, b: String) -> String {
        if self.wide { format!("mul({a}, {b})") } else { format!("{a} * {b}") }
    }

    /// Horner's rule, from the coefficients by rising power.
    fn horner(self, variable: &str, terms: impl DoubleEndedIterator<Item = String>) -> String {
        let step = |sum, term| self.add(term, self.mul(self.read(variable), sum));
        terms.rev().reduce(step).unwrap_or_default()
    }
}

fn moment([east, north, up]: [usize; 3]) -> String {
    format!("m_{east}_{north}_{up}")
}

/// `Coefficients`, `coefficients` and `polynomials` for series.wgsl.
pub(super) fn polynomials(components: Components, degree: usize, wide: usize) -> String {
    let spelling = |level: usize| Spelling { wide: level <= wide };

    // The products of the squared half-sides, each from one of the degree below.
    let mut moments = String::new();
    for level in 2..=degree {
        for power in powers(level) {
            let axis = power.iter().take_while(|&&exponent| exponent == 0).count();
            let lower = moment(std::array::from_fn(|a| power[a] - usize::from(a == axis)));
            let single = moment(std::array::from_fn(|a| usize::from(a == axis)));
            let s = spelling(level);
            let product = s.mul(s.read(&lower), s.read(&single));
            let product = if s.wide { product } else { format!("real({product})") };
            moments += &format!("    let {} = {product};\n", moment(power));
        }
    }

    let (mut members, mut values, mut results) = (String::new(), String::new(), String::new());
    for field in components.iter() {
        let mut sum = None;
        for level in (0..=degree).rev() {
            let s = spelling(level);
            let mut terms = coefficients(field, level, s);
            if level > 0 {
                for (index, term) in terms.iter_mut().enumerate() {
                    let name = format!("{field}_{level}_{index}");
                    members += &format!("    {name}: {},\n", if s.wide { "Real" } else { "F" });
                    values += &format!("        {term},\n");
                    *term = format!("c.{name}");
                }
            }
            let top = level + Table::of(field).lift;
            let in_y = |i| s.horner("y", (0..=top - i).map(|j| terms[place(i, j)].clone()));
            let term = s.horner("x", (0..=top).map(in_y));
            sum = Some(match sum {
                None => term,
                Some(rest) if level == wide => s.add(term, format!("real(leading(t) * {rest})")),
                Some(rest) => s.add(term, s.mul(s.read("t"), rest)),
            });
        }
        results += &format!("    p[{}] = {};\n", field as usize, sum.unwrap_or_default());
    }
    format!(
        "struct Coefficients {{\n{members}}}\n\
         fn coefficients(m_1_0_0: Real, m_0_1_0: Real, m_0_0_1: Real) -> Coefficients {{\n\
         {moments}    return Coefficients(\n{values}    );\n}}\n\
         fn polynomials(c: Coefficients, x: Real, y: Real, t: Real) -> Derivatives {{\n    \
         var p: Derivatives;\n{results}    return p;\n}}\n"
    )
}

/// The coefficients of one degree, as sums over the moments.
fn coefficients(field: Field, level: usize, s: Spelling) -> Vec<String> {
    let table = Table::of(field);
    // The tables take z down and the offset from the centre; the shader takes both the other way.
    let flips = table.odd.iter().filter(|&&odd| odd).count();
    let sign = field.derivatives()[0].0 * (-1f64).powi(flips as i32);
    let rows = &table.degrees[level];
    let coefficient = |index: usize| {
        let present = powers(level).zip(rows).filter(|(_, row)| row[index] != 0.0);
        let terms = present.map(|(power, row)| match (level, s.number(sign * row[index])) {
            (0, number) => number,
            (_, number) => s.mul(number, s.read(&moment(power))),
        });
        terms.reduce(|a, b| s.add(a, b)).unwrap_or_else(|| s.number(0.0))
    };
    (0..rows[0].len()).map(coefficient).collect()
}
