//! The terms that a prior can hold.

mod draw;
mod economy;
mod norms;
mod rock_units;
mod samples;

pub(crate) use draw::Draw;
pub(crate) use economy::Economy;
pub(crate) use norms::{GradientNorms, Smallness, Smoothness};
pub(crate) use rock_units::RockUnits;
pub(crate) use samples::Samples;
