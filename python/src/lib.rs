//! The extension module behind the Python package.
//!
//! It takes contiguous arrays in SI. Shapes, units and defaults are the Python layer's concern.

mod engine;
mod fit;
mod forward;
mod gridding;
mod invert;
mod model;
mod reader;

use std::ffi::OsString;

use prismgrav::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// Turns the library's errors into the exceptions that Python would raise for them.
trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for prismgrav::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = error.to_string();
            match error {
                Error::Invalid(_) | Error::Format { .. } => PyValueError::new_err(message),
                Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
                Error::Cancelled => PyKeyboardInterrupt::new_err(message),
                _ => PyRuntimeError::new_err(message),
            }
        })
    }
}

/// Runs a command line and returns its exit status. The command takes over the process's signals
/// and threads, so this is for a process of its own.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| prismgrav::cli::main_with(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::engine::Engine;
    #[pymodule_export]
    use super::fit::{fit_body, fit_layered_sphere, fit_plume, fit_polynomial};
    #[pymodule_export]
    use super::forward::{Operator, forward};
    #[pymodule_export]
    use super::invert::{Finished, invert};
    #[pymodule_export]
    use super::model::{Geometry, Mesh, Survey, Topography, per_si};
    #[pymodule_export]
    use super::{command, gridding::Sources, reader::Reader};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
