//! Reading and writing the file formats of the field.

mod atomic;
pub(crate) mod checkpoint;
mod csv;
mod pending;
mod reader;
pub(crate) mod vtk;

pub(crate) use atomic::check_writable;
#[doc(hidden)]
pub use atomic::write_atomically;
pub(crate) use csv::{Column, Exact, write_csv};
pub use pending::*;
pub use reader::{Decimal, Format, Reader, Vertical};
