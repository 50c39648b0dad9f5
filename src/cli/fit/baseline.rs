//! The options that turn a survey into its change since an earlier one.

use std::path::{Path, PathBuf};

use crate::cli::{Console, positive};
use crate::job::{Baseline, Input};
use crate::{Result, Survey};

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
    pub(in crate::cli) fn baseline(&self) -> Option<Baseline> {
        let survey = Input::File(self.baseline.clone()?);
        Some(Baseline { survey, match_distance: self.match_distance })
    }

    /// `survey` less the baseline that `read` gives, if one was named.
    pub(in crate::cli) fn subtract(
        &self,
        survey: Survey,
        read: impl FnOnce(&Path) -> Result<Survey>,
    ) -> Result<Survey> {
        match self.baseline() {
            Some(baseline) => baseline.subtract_from(&survey, read, &Console::default()),
            None => Ok(survey),
        }
    }
}
