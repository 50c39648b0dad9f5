//! The report of a run: its verdict, a viewer, and fixed pictures for where no script runs.
//!
//! A job fills in a [`Description`], and [`Report`] makes the page and the picture for `--plot`.

mod appraisal;
mod cell_pictures;
mod chapter;
mod coarsening;
mod data_pictures;
mod description;
mod lattice;
mod layout;
mod payload;
mod surface;
mod window;

#[allow(unused_imports, reason = "not every job describes every part")]
pub(crate) use description::{
    Cells, Convergence, Data, Description, Interface, Investigation, Iteration, Listing, Sample,
    Subject, Trust, Verdict, Well,
};
pub(crate) use layout::Report;
