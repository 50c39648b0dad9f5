//! `prismgrav deconvolve`.

use std::process::ExitCode;

use crate::Result;

/// Find the apparent density of a layer from gridded g_z.
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<ExitCode> {
    Err(crate::Error::invalid("this command is not built yet"))
}
