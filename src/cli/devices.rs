//! `prismgrav devices`.

use std::process::ExitCode;

use super::print;
use crate::{Backend, Result};

/// List the processor and the graphics adapters, and test each adapter's arithmetic.
///
/// Pass an adapter's number or part of its name to --adapter. The first is the default. The
/// self-test runs each double-double operation on the adapter and gives its largest error.
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<ExitCode> {
    print(format_args!("cpu: {}", Backend::default().device()))?;
    list_adapters()?;
    Ok(ExitCode::SUCCESS)
}

#[cfg(not(feature = "gpu"))]
fn list_adapters() -> Result<()> {
    print("No GPU adapters: this build lacks the `gpu` feature.")
}

#[cfg(feature = "gpu")]
fn list_adapters() -> Result<()> {
    let adapters = crate::gpu::adapters();
    if adapters.is_empty() {
        return print(format_args!("gpu: {}", crate::gpu::NO_ADAPTER));
    }
    for adapter in adapters {
        print(format_args!("\nadapter {}: {adapter}", adapter.number()))?;
        if !adapter.driver().is_empty() {
            print(format_args!("  driver: {}", adapter.driver()))?;
        }
        if adapter.is_software() {
            print("  It runs on the processor, so --backend cpu is faster.")?;
        }
        let test = match crate::gpu::self_test(&adapter) {
            Ok(test) => test,
            Err(error) => {
                print(format_args!("  self-test: FAILED: {error}"))?;
                continue;
            }
        };
        let verdict = if test.passed() { "passed" } else { "FAILED" };
        print(format_args!("  self-test: {verdict}, in {} arithmetic", test.arithmetic))?;
        for crate::gpu::diagnostics::OperationError { name, error, bound, .. } in test.operations {
            let value = if error == 0.0 { "exact".to_owned() } else { format!("{error:.1e}") };
            let excess = if error > bound { format!(", above {bound:.0e}") } else { String::new() };
            print(format_args!("    {name:<12} {value}{excess}"))?;
        }
    }
    Ok(())
}
