//! `prismgrav invert`.

mod args;
mod inputs;
mod outputs;
mod uncertainty;

use std::path::Path;
use std::process::ExitCode;
use std::sync::{Mutex, Once};
use std::time::Instant;

use super::{TARGET_MISSED, launch, note, warn};
use crate::density::state::Checkpoint;
use crate::density::{Iteration, Job, Outcome};
use crate::io::{check_writable, checkpoint};
use crate::plot::{check_path, number};
use crate::{Error, Result};
pub(super) use args::Args;
use inputs::Inputs;
use outputs::Outputs;
pub(super) use uncertainty::UncertaintyArgs;

const CHECKPOINT: &str = "checkpoint.bin";

/// Held while files are written, so that an interrupt leaves no draft behind.
static WRITING: Mutex<()> = Mutex::new(());

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let (began, ranks) = (Instant::now(), launch::ranks());
    let options = args.engine.options()?;
    args.plot.as_deref().map(check_path).transpose()?;
    let inputs = Inputs::read(&args)?;
    let Inputs { survey, mesh, active, settings, .. } = &inputs;
    note(format_args!("{} data; mesh: {}", survey.values().len(), inputs.describe_mesh()));

    let checkpoint_path = args.out.join(CHECKPOINT);
    let watch = |count: usize, iteration: &Iteration| show(count, iteration, began);
    let first_save = Once::new();
    let save = |state: &Checkpoint| {
        let _writing = WRITING.lock();
        // An earlier run's summary must not pass for this one's. There may well be none.
        first_save.call_once(|| drop(std::fs::remove_file(args.out.join(outputs::SUMMARY))));
        checkpoint::write(&checkpoint_path, state)
    };
    let options = &options;
    let job =
        Job { survey, mesh, active, settings, options, ranks, watch: &watch, save: Some(&save) };
    let job = job.check()?;
    if ranks.is_root() {
        std::fs::create_dir_all(&args.out).map_err(|source| Error::io(&args.out, source))?;
        [&checkpoint_path]
            .into_iter()
            .chain(&args.plot)
            .try_for_each(|path| check_writable(path))?;
    }
    let resume = ranks.agree(if args.resume { saved(&checkpoint_path) } else { Ok(None) })?;
    crate::error::ensure!(
        ranks.any(resume.is_some()) != ranks.any(resume.is_none()),
        "{} is not visible to every rank",
        checkpoint_path.display()
    );
    explain_interrupts();
    let inversion = &job.run(resume)?;

    if ranks.is_root() {
        let _writing = WRITING.lock();
        let backend = &options.backend;
        Outputs { args: &args, inputs: &inputs, inversion, backend, began }.write()?;
        let shared =
            if ranks.size() > 1 { format!(", {} ranks", ranks.size()) } else { String::new() };
        note(format_args!(
            "χ²/N = {:.3} after {} iteration(s); method {}, backend {backend:?}{shared}, {:.2} s; see {}",
            inversion.chi2_per_datum,
            inversion.history.len(),
            inversion.method,
            began.elapsed().as_secs_f64(),
            args.out.join("report.html").display()
        ));
    }
    if !inversion.converged {
        warn(format_args!("the target misfit was not reached: {}", inversion.explanation()));
        return Ok(ExitCode::from(TARGET_MISSED));
    }
    if inversion.outcome != Outcome::Settled {
        warn(inversion.explanation());
    }
    Ok(ExitCode::SUCCESS)
}

fn explain_interrupts() {
    const INTERRUPTED: i32 = 130;
    // This declines where a signal is already ignored, as under nohup. So should we.
    let _ = ctrlc::try_set_handler(|| {
        let _writing = WRITING.lock();
        note("interrupted; the same command with --resume goes on from the last checkpoint");
        std::process::exit(INTERRUPTED);
    });
}

/// A run that was killed before its first checkpoint resumes from the beginning.
fn saved(path: &Path) -> Result<Option<Checkpoint>> {
    if !path.exists() {
        warn(format_args!("there is no checkpoint at {}; starting afresh", path.display()));
        return Ok(None);
    }
    let saved = checkpoint::read(path)?;
    note(format_args!(
        "resuming from the checkpoint of iteration {}",
        saved.progress.history.len()
    ));
    Ok(Some(saved))
}

fn show(count: usize, iteration: &Iteration, began: Instant) {
    let Iteration { chi2_per_datum, beta, change, steps, reweightings, .. } = *iteration;
    note(format_args!(
        "iteration {count:>2}: χ²/N {:>9}  β {beta:>8.2e}  change {:>5.1}%  {steps:>2} steps {:>7.1} s{}",
        number(chi2_per_datum, 4),
        100.0 * change,
        began.elapsed().as_secs_f64(),
        if reweightings > 0 { "  reweighted" } else { "" }
    ));
}
