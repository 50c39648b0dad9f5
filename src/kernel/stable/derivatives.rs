//! The potential and its derivatives by axis, and how fields are made of them.

use super::Offsets;
use crate::Field;
use crate::kernel::number::Number;

/// The potential and its derivatives along the mirrored axes of [`Offsets`].
#[derive(Clone, Copy)]
pub(crate) struct Derivatives<T> {
    pub potential: T,
    pub gradient: [T; 3],
    pub diagonal: [T; 3],
    /// `mixed[a]` is the second derivative along the two axes other than `a`.
    pub mixed: [T; 3],
}

/// Which derivatives are wanted.
pub(crate) type Needs = Derivatives<bool>;

impl<T: Copy> Derivatives<T> {
    #[inline(always)]
    pub(super) fn filled(value: T) -> Self {
        Self { potential: value, gradient: [value; 3], diagonal: [value; 3], mixed: [value; 3] }
    }
}

impl Needs {
    pub(crate) fn of(fields: &[Field]) -> Self {
        let mut needs = Self::filled(false);
        for &(_, orders) in fields.iter().flat_map(|field| field.derivatives()) {
            let axis_with = |order| orders.iter().position(|&o| o == order);
            match (orders.iter().sum::<usize>(), axis_with(2), axis_with(1), axis_with(0)) {
                (1, _, Some(axis), _) => needs.gradient[axis] = true,
                (2, Some(axis), ..) => needs.diagonal[axis] = true,
                (2, None, _, Some(axis)) => needs.mixed[axis] = true,
                _ => needs.potential = true,
            }
        }
        needs
    }

    #[inline(always)]
    pub(super) fn tensor(&self) -> bool {
        self.diagonal != [false; 3] || self.mixed != [false; 3]
    }
}

impl<N: Number> Derivatives<N> {
    /// A field in the true axes, with z down.
    #[inline(always)]
    pub(crate) fn field(&self, field: Field, offsets: &Offsets<N>) -> N {
        let [east, north, up] = offsets.mirror;
        match field {
            Field::Potential => self.potential,
            Field::Ge => self.gradient[0] * east,
            Field::Gn => self.gradient[1] * north,
            Field::Gz => -self.gradient[2] * up,
            Field::Gee => self.diagonal[0],
            Field::Gnn => self.diagonal[1],
            Field::Gzz => self.diagonal[2],
            Field::Gen => self.mixed[2] * east * north,
            Field::Gez => -self.mixed[1] * east * up,
            Field::Gnz => -self.mixed[0] * north * up,
            Field::Guv => (self.diagonal[1] - self.diagonal[0]) * 0.5,
        }
    }
}
