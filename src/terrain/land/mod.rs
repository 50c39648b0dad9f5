//! Where the mass is: grids joined, nested and flooded, and cut into slabs.

mod axis;
pub(super) mod basins;
pub(super) mod mosaic;
pub(super) mod outline;
pub(super) mod sample;
pub(super) mod seams;
pub(super) mod sheet;
pub(super) mod slab;
