//! `prismgrav forward`.

use std::process::ExitCode;

use crate::Result;

/// Compute the field of known densities.
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<ExitCode> {
    Err(crate::Error::invalid("this command is not built yet"))
}
