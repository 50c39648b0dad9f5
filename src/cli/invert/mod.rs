//! `prismgrav invert`.

use std::process::ExitCode;

use crate::Result;

/// Recover a 3-D density model from a survey.
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<ExitCode> {
    Err(crate::Error::invalid("this command is not built yet"))
}
