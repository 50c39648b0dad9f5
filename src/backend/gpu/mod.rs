//! The GPU backends: WGSL compute shaders in f32 and in double-double.
//!
//! Open one with [`Backend::open`]. This module lists the adapters that it can choose from.
//!
//! ```
//! for adapter in prismgrav::gpu::adapters() {
//!     println!("{}: {adapter}", adapter.number());
//! }
//! ```

mod adapter;
mod array;
mod bodies;
mod cells;
mod components;
mod cost;
mod device;
#[doc(hidden)]
pub mod diagnostics;
mod direct;
mod engine;
mod fft;
mod frame;
mod groups;
mod health;
mod near;
mod numbers;
mod pairs;
mod prices;
mod regime;
mod route;
mod self_test;
mod series;
mod settings;
mod shader;
mod space;
mod squares;
mod stream;
mod submission;
mod sum;
mod tasks;
mod totals;
mod tree;

use crate::{Backend, BackendKind, Result};
pub use adapter::{Adapter, adapters};
pub(crate) use adapter::{NO_ADAPTER, best_adapters};
pub(crate) use self_test::self_test;

pub(super) fn open(kind: BackendKind, adapter: Option<&str>) -> Result<Backend> {
    Ok(diagnostics::Probe::open(adapter, &diagnostics::Settings::default())?.backend(kind))
}
