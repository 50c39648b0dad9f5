//! The derivatives of the potential that a product needs.

use crate::Field;

/// A set of the potential's derivatives along east, north and up.
///
/// Each goes by the field that equals it but for sign, and has that field's place in `Field::ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Components(u16);

impl Components {
    const FIELDS: usize = 10;

    /// Those that `fields` are made of.
    pub(super) fn of(fields: &[Field]) -> Self {
        let terms = fields.iter().flat_map(|field| field.derivatives());
        Self(terms.fold(0, |set, &(_, orders)| set | 1 << Self::number(orders)))
    }

    fn number(orders: [usize; 3]) -> usize {
        Field::ALL.iter().take_while(|field| field.derivatives()[0].1 != orders).count()
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Field> {
        Field::ALL[..Self::FIELDS]
            .iter()
            .copied()
            .filter(move |&field| self.0 >> field as usize & 1 == 1)
    }

    pub(super) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// How often a component is differentiated along east, north and up.
    pub(super) fn orders(self) -> impl Iterator<Item = [usize; 3]> {
        self.iter().map(|field| field.derivatives()[0].1)
    }

    /// The places of the two components of `g_uv`, if both are present.
    pub(super) fn crossed(self) -> Option<[usize; 2]> {
        let place = |wanted| self.iter().position(|field| field == wanted);
        Some([place(Field::Gee)?, place(Field::Gnn)?])
    }

    /// A field as a weighted sum of components, which are given by their places in this set.
    pub(super) fn terms(self, field: Field) -> impl Iterator<Item = (f64, usize)> {
        let place = move |orders| Self(self.0 & ((1 << Self::number(orders)) - 1)).len();
        field.derivatives().iter().map(move |&(weight, orders)| (weight, place(orders)))
    }
}
