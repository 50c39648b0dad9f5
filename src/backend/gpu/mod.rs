//! The GPU backends.

use crate::{Backend, BackendKind, Error, Result};

pub(super) fn open(kind: BackendKind, _adapter: Option<&str>) -> Result<Backend> {
    Err(Error::Device(format!("{kind} is not built yet")))
}
