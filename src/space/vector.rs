//! Handles to arrays that only their space can open.

use std::any::Any;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// The backend's own: for models, loads and bounds.
    Working,
    /// For weights and coefficients, where rounding only changes the problem slightly.
    Single,
}

/// An array of real numbers.
pub(crate) struct Vector {
    pub length: usize,
    pub storage: Box<dyn Any + Send + Sync>,
}

/// An array of places in a vector.
pub(crate) struct Indices {
    pub length: usize,
    pub storage: Box<dyn Any + Send + Sync>,
}

/// The entries of a sparse matrix, row after row. No row has more than [`Self::LONGEST_ROW`].
pub(crate) struct Pattern {
    pub starts: Indices,
    pub columns: Indices,
}

impl Pattern {
    /// Some drivers end a shader's loops silently after 65,535 turns.
    pub(crate) const LONGEST_ROW: usize = 1 << 14;

    pub(crate) fn rows(&self) -> usize {
        self.starts.length - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.length
    }
}

/// A bound on the elements of a vector.
#[derive(Clone, Copy)]
pub(crate) enum Limit<'a> {
    Uniform(f64),
    ByRow(&'a Vector),
}
