//! `prismgrav-tools backends`.

use prismgrav::{Error, Result};

use crate::report::Report;

/// Measure the throughput and error of each backend over a sweep of sizes
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args) -> Result<Report> {
    Err(Error::Invalid("this study is not built yet".into()))
}
