//! What surrounds every command.

use std::process::ExitCode;

/// Runs `command`, whose arguments are already parsed and which prints its own errors.
pub(super) fn around(command: impl FnOnce() -> ExitCode) -> ExitCode {
    command()
}
