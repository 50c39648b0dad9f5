//! Inputs that may be files or values in memory.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::io::{Reader, octree_order};
use crate::{Mesh, Monitor, Result, Survey};

/// A file to read, or what it would hold.
#[derive(Clone, Debug)]
pub enum Input<T> {
    /// Read when the job runs.
    File(PathBuf),
    /// In SI.
    Value(T),
}

impl<T> Input<T> {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Value(_) => None,
        }
    }
}

impl<T: Clone> Input<T> {
    pub(crate) fn load(&self, read: impl FnOnce(&Path) -> Result<T>) -> Result<Cow<'_, T>> {
        match self {
            Self::File(path) => read(path).map(Cow::Owned),
            Self::Value(value) => Ok(Cow::Borrowed(value)),
        }
    }
}

/// Observations.
#[derive(Clone, Debug)]
pub enum Data {
    /// Tables or grids that together make one survey.
    Files(Vec<PathBuf>),
    /// In SI.
    Survey(Survey),
}

impl Data {
    pub(crate) fn load(&self, reader: &Reader) -> Result<Survey> {
        match self {
            Self::Files(paths) => reader.surveys(paths),
            Self::Survey(survey) => Ok(survey.clone()),
        }
    }

    /// The files' names, for a report.
    pub(crate) fn names(&self) -> Option<String> {
        let Self::Files(paths) = self else { return None };
        Some(paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", "))
    }
}

/// Warns where a model that is written will not fit the mesh file that was read.
pub(crate) fn warn_if_reordered(mesh: &Mesh, monitor: &dyn Monitor) {
    if matches!(mesh, Mesh::Octree(octree) if !octree_order(octree).is_sorted()) {
        monitor.note(
            "warning: the octree's cells are not in UBC-GIF's order, and the output will be; use it \
             with the mesh file that prismgrav writes",
        );
    }
}
