//! The work of the FFT method: each layer of a mesh convolved with one cell's response.

use crate::{Field, Geometry, Prism};

/// Equal horizontal cells under a level grid of stations with the same spacing.
pub(crate) struct Convolution {
    /// A tensor mesh, whole or in part.
    pub geometry: Geometry,
    /// The south-west cell of each of its layers, with its corner at easting and northing 0.
    pub layers: Vec<Prism>,
    /// The columns and rows of the mesh, and of the grid.
    pub cells: [usize; 2],
    pub nodes: [usize; 2],
    /// Each station's node.
    pub places: Vec<usize>,
    pub axes: [Axis; 2],
    pub upward: f64,
    pub fields: Vec<Field>,
    #[cfg_attr(not(feature = "gpu"), expect(dead_code))]
    pub tolerance: f64,
    /// Whether the responses are computed once, rather than in each product.
    pub keeps_responses: bool,
    /// The layers that there is memory to work on at once.
    pub layers_in_hand: usize,
}

impl Convolution {
    /// The columns and rows of distinct offsets between a cell and a node.
    pub(crate) fn offsets(&self) -> [usize; 2] {
        self.axes.each_ref().map(|axis| axis.places.len())
    }
}

/// The offsets along one axis. Of two that mirror each other about the cell, one is computed.
pub(crate) struct Axis {
    /// Those to compute, from the cell's west or south side.
    pub positions: Vec<f64>,
    /// Each offset's place among them, and whether it is the mirror image.
    pub places: Vec<(usize, bool)>,
}
