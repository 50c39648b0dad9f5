//! `prismgrav fit`.

mod baseline;

use std::process::ExitCode;

use crate::Result;
pub(super) use baseline::BaselineArgs;

/// Fit a simple body or a polynomial to a survey.
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<ExitCode> {
    Err(crate::Error::invalid("this command is not built yet"))
}
