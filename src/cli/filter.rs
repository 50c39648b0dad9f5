//! `prismgrav filter`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::{finite, note, output, positive, usage};
use crate::Result;
use crate::error::ensure;
use crate::filter::{self, Division};
use crate::io::{Exact, Reader};

/// Convolve, deconvolve and dereverberate evenly sampled series.
///
/// A filter's taps are the coefficients of a polynomial in the unit delay z. Results are printed one
/// number a line. For example, `prismgrav filter inverse --taps 1,0.2 --length 6`.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    operation: Operation,

    /// Write the result here instead of to standard output
    #[arg(long, value_name = "FILE", global = true)]
    out: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Operation {
    /// The filter that undoes another; by default by polynomial division
    Inverse {
        #[command(flatten)]
        taps: Taps,
        /// The number of taps to give
        #[arg(long, value_name = "N")]
        length: usize,
        #[command(flatten)]
        division: DivisionArgs,
    },
    /// The whole convolution of a series with a filter
    Convolve {
        #[command(flatten)]
        series: Series,
        #[command(flatten)]
        taps: Taps,
    },
    /// Undo a convolution; by default by the spectrum
    Deconvolve {
        #[command(flatten)]
        series: Series,
        #[command(flatten)]
        taps: Taps,
        /// The number of samples to give [default: as many as there were before `convolve`]
        #[arg(long, value_name = "N")]
        length: Option<usize>,
        #[command(flatten)]
        division: DivisionArgs,
    },
    /// Remove the ringing of a water layer, with the filter 1 + alpha z^lag
    Dereverberate {
        #[command(flatten)]
        series: Series,
        /// The sea floor's reflection coefficient
        #[arg(long, alias = "reflection", value_parser = finite)]
        alpha: f64,
        /// The two-way time through the water, in samples
        #[arg(long, value_name = "SAMPLES", value_parser = positive)]
        #[arg(required_unless_present = "depth", conflicts_with_all = ["depth", "interval", "velocity"])]
        lag: Option<f64>,
        /// The water's depth in metres, instead of --lag
        #[arg(long, value_name = "M", value_parser = positive, requires = "interval")]
        depth: Option<f64>,
        /// The speed of sound in the water
        #[arg(long, value_name = "M/S", value_parser = positive, default_value_t = 1500.0)]
        velocity: f64,
        /// The time between samples
        #[arg(long, value_name = "SECONDS", value_parser = positive)]
        interval: Option<f64>,
    },
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Series {
    /// A file with the series, one number a line
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// The series itself
    #[arg(long, value_name = "V,...", value_delimiter = ',', value_parser = finite)]
    series: Vec<f64>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Taps {
    /// The filter, from no delay up
    #[arg(long, value_name = "V,...", value_delimiter = ',', value_parser = finite)]
    taps: Vec<f64>,
    /// A file with the filter, one number a line
    #[arg(long, value_name = "FILE")]
    taps_file: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum By {
    /// Polynomial division, which needs a minimum-phase filter
    Division,
    /// Division of spectra, for any phase
    Spectrum,
}

#[derive(clap::Args)]
struct DivisionArgs {
    /// How to divide by the filter
    #[arg(long, ignore_case = true)]
    method: Option<By>,
    /// Divide by the spectrum with this share of its peak power added, to tame weak frequencies
    #[arg(long, value_name = "SHARE", value_parser = finite)]
    damping: Option<f64>,
}

impl DivisionArgs {
    fn or(&self, default: By) -> Division {
        match (self.method.unwrap_or(default), self.damping) {
            (By::Division, None) => Division::Polynomial,
            (_, damping) => Division::Spectral { damping: damping.unwrap_or(0.0) },
        }
    }
}

fn read(file: Option<PathBuf>, listed: Vec<f64>) -> Result<Vec<f64>> {
    file.map_or(Ok(listed), |path| Reader::default().series(&path))
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let result = match args.operation {
        Operation::Inverse { division, .. } | Operation::Deconvolve { division, .. }
            if division.method == Some(By::Division) && division.damping.is_some() =>
        {
            return usage("--damping applies only to --method spectrum");
        }
        Operation::Inverse { taps, length, division } => {
            let inverse = filter::inverse(
                &read(taps.taps_file, taps.taps)?,
                length,
                division.or(By::Division),
            )?;
            if inverse.lead > 0 {
                note(format_args!(
                    "this inverse reaches ahead in time: its first tap is at lag -{}",
                    inverse.lead
                ));
            }
            inverse.taps
        }
        Operation::Convolve { series, taps } => {
            filter::convolve(&read(series.data, series.series)?, &read(taps.taps_file, taps.taps)?)?
        }
        Operation::Deconvolve { series, taps, length, division } => {
            let (series, taps) =
                (read(series.data, series.series)?, read(taps.taps_file, taps.taps)?);
            ensure!(
                length.is_some() || taps.len() <= series.len(),
                "the filter is longer than the series; give --length"
            );
            let length = length.unwrap_or_else(|| series.len() + 1 - taps.len());
            filter::deconvolve(&series, &taps, length, division.or(By::Spectrum))?
        }
        Operation::Dereverberate { series, alpha, lag, depth, velocity, interval } => {
            let two_way =
                depth.zip(interval).map(|(depth, interval)| 2.0 * depth / velocity / interval);
            filter::dereverberate(
                &read(series.data, series.series)?,
                alpha,
                lag.or(two_way).unwrap_or(0.0),
            )?
        }
    };
    output(args.out.as_deref(), |out| {
        result.iter().try_for_each(|&value| writeln!(out, "{}", Exact(value)))
    })?;
    Ok(ExitCode::SUCCESS)
}
