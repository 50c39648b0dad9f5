//! A mesh's active cells as the unknowns of an inversion, and the ties that smoothness puts between them.

mod adjacency;
mod domain;
mod faces;
mod layering;
mod ties;

pub(crate) use adjacency::Adjacency;
pub(crate) use domain::{Domain, cell_sides};
pub(crate) use faces::FaceTies;
pub(crate) use layering::{LayerTies, layer_tensor};
pub(crate) use ties::{Tie, Ties};
