//! The options that turn a survey into its change since an earlier one.

use std::path::{Path, PathBuf};

use crate::cli::{note, positive, warn};
use crate::fit::time_lapse;
use crate::{Error, Result, Survey};

/// The most stations that a warning names.
const LISTED: usize = 10;

#[derive(clap::Args, Clone, Debug)]
pub(in crate::cli) struct BaselineArgs {
    /// An earlier survey to subtract; stations match by name, or else by position
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,

    /// How far apart, in metres, two readings may be and still count as one station
    #[arg(long, value_name = "M", default_value_t = 2.0, value_parser = positive, requires = "baseline")]
    pub match_distance: f64,
}

impl BaselineArgs {
    /// `survey` less the baseline that `read` gives, if one was named. Reports unmatched stations.
    pub(in crate::cli) fn subtract(
        &self,
        survey: Survey,
        read: impl FnOnce(&Path) -> Result<Survey>,
    ) -> Result<Survey> {
        let Some(path) = &self.baseline else { return Ok(survey) };
        let (baseline, distance) = (read(path)?, self.match_distance);
        let lapse = time_lapse(&survey, &baseline, distance)
            .map_err(|cause| Error::format(path, None, cause))?;
        note(format_args!("baseline subtracted at {} stations", lapse.change.stations().len()));
        list(&survey, &lapse.unmatched, "unmatched and left out, found only in the data");
        list(
            &baseline,
            &lapse.unmatched_baseline,
            "unmatched and left out, found only in the baseline",
        );
        list(&survey, &lapse.moved, &format!("matched by name but more than {distance} m apart"));
        if survey.uncertainties().is_some() != baseline.uncertainties().is_some() {
            warn("only one of the two surveys has uncertainties, so the other is taken as exact");
        }
        for field in survey.fields().iter().filter(|field| !baseline.fields().contains(field)) {
            warn(format_args!("{field} is left out, since the baseline does not have it"));
        }
        Ok(lapse.change)
    }
}

fn list(survey: &Survey, stations: &[usize], what: &str) {
    let describe = |&index: &usize| match survey.names().map(|names| &names[index]) {
        Some(name) if !name.is_empty() => name.escape_debug().to_string(),
        _ => format!("{:?}", survey.stations()[index].position()),
    };
    let named: Vec<String> = stations.iter().take(LISTED).map(describe).collect();
    let (count, more) = (stations.len(), if stations.len() > LISTED { ", ..." } else { "" });
    if count > 0 {
        let noun = if count == 1 { "station" } else { "stations" };
        warn(format_args!("{count} {noun} {what}: {}{more}", named.join(", ")));
    }
}
