//! Gravity of rectangular prisms on CPU and GPU, and 3-D density inversion.
//!
//! The library works in SI: metres, kg/m³, J/kg, m/s² and s⁻². [`Field::per_si`] converts to mGal
//! and Eötvös. Positions are easting, northing and upward; in a field's name z points down.
//!
//! [`forward`] gives the field of known densities. [`operator`] builds the linear map from
//! densities to data, with its adjoint, to apply many times.
//!
//! ```
//! use prismgrav::{Field, Geometry, Options, Prism, Source, Station, forward};
//!
//! let cube = Geometry::from(vec![Prism::new([-10.0, 10.0, -10.0, 10.0, -10.0, 10.0])?]);
//! let source = Source::Cells { geometry: &cube, density: &[1000.0] };
//! let on_top = Station::new(0.0, 0.0, 10.0);
//! let response = forward(&[source], &[on_top], &[Field::Gz], &Options::default())?;
//! let mgal = response.values[0] * Field::Gz.per_si();
//! assert!((mgal - 0.346649).abs() < 1e-6);
//! # Ok::<(), prismgrav::Error>(())
//! ```

// Some readers and writers serve the command alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod error;
mod monitor;

mod backend;
pub mod filter;
mod inversion;
pub mod io;
#[cfg(feature = "plot")]
pub mod job;
mod kernel;
mod model;
mod operator;
pub mod reduction;
mod space;
pub mod terrain;

// These serve this workspace's own binaries and are outside the compatibility promise.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "plot")]
#[doc(hidden)]
pub mod plot;

#[cfg(feature = "gpu")]
pub use backend::gpu;
pub use backend::{Backend, BackendKind};
pub use error::{Error, Result};
pub use inversion::{density, fit, gridding};
pub use kernel::classic;
pub use model::{
    Cylinder, DensityProfile, Field, Form, Formula, G, Geometry, Grid, Layer, LayeredSphere, Mesh,
    OctreeCell, OctreeMesh, Prism, Sphere, Station, Survey, TensorMesh,
};
pub use monitor::Monitor;
pub use operator::{Method, Operator, Options, Response, Source, forward, operator};
