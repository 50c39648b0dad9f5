//! Reading and writing the file formats of the field.
//!
//! A [`Reader`] takes tables and grids, and recognises each format by its content. The functions
//! read and write UBC-GIF's meshes and models. Values are SI in memory, and files are replaced
//! whole or not at all.

mod atomic;
mod bodies;
pub(crate) mod checkpoint;
mod csv;
mod grid;
mod limits;
#[allow(dead_code)]
pub(crate) mod memory;
pub(crate) mod model_export;
mod normal_gravity;
mod number;
mod output;
mod positions;
mod projection;
mod reader;
mod series;
mod survey;
mod table;
mod text;
mod tomofast;
mod topography;
mod ubc;
mod units;
pub(crate) mod vtk;

pub(crate) use atomic::check_writable;
#[doc(hidden)]
pub use atomic::write_atomically;
pub(crate) use bodies::{Cells, PrismDefaults};
pub(crate) use csv::{Column, Exact, write_csv};
pub(crate) use limits::TABLE_ROWS;
pub(crate) use output::OutputFormat;
pub use output::write_survey;
pub use reader::{Coordinates, Decimal, Format, Reader, Vertical};
pub use topography::Topography;
pub(crate) use ubc::octree_order;
pub use ubc::{
    CellState, read_active, read_mesh, read_model, write_active, write_mesh, write_model,
};
