//! What smoothness is made of: squared differences between pairs of cells.

/// One cell's half of a tie. The other cell has the same figures to the last bit, so that the
/// stencil is symmetric.
#[derive(Clone, Copy)]
pub(crate) struct Tie {
    /// The other cell's number in the mesh.
    pub other: usize,
    /// The factor on the squared difference, in m³.
    pub conductance: f64,
    /// Times the difference, it gives the gradient times the length scale.
    pub reach: f64,
    /// The axis whose norm applies.
    pub axis: usize,
}

pub(crate) trait Ties: Sync {
    /// The ties of an active cell to other active cells.
    fn for_each(&self, cell: usize, visit: &mut dyn FnMut(Tie));

    /// A colour for each cell such that tied cells differ, where one is known in advance.
    fn colour(&self, _cell: usize) -> Option<usize> {
        None
    }
}
