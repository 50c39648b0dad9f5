//! Which options took effect. One that did not is a mistake that would otherwise pass unseen.

use super::{Format, Reader, Vertical};
use crate::{Error, Result};

impl Reader {
    /// Records that an option, with this value, settled something or agreed with a file.
    pub(super) fn took_effect(&self, option: &'static str, value: &str) {
        if let Ok(mut effective) = self.history.effective.lock() {
            effective.insert((option, value.to_owned()));
        }
    }

    pub(super) fn has_taken_effect(&self, option: &'static str, value: &str) -> bool {
        self.history.effective.lock().is_ok_and(|all| all.contains(&(option, value.to_owned())))
    }

    /// Records that a file was read as depths, or as heights.
    pub(super) fn agrees_on_vertical(&self, is_down: bool) {
        let vertical = if is_down { Vertical::Depth } else { Vertical::Height };
        self.took_effect("--vertical", vertical.name());
    }

    /// Whether this convention was asked for, which is then recorded as having been used.
    pub(super) fn uses_format(&self, format: Format) -> bool {
        self.took_effect("--format", format.name());
        self.formats.contains(&format)
    }

    /// `--station-upward`, for a file that can use it.
    pub(super) fn given_level(&self) -> Option<f64> {
        self.took_effect("--station-upward", "");
        self.station_upward
    }

    /// Fails if a setting has had no effect on any file so far. Call it after reading the last.
    pub fn finish(&self) -> Result<()> {
        self.asked_map()?;
        let named = |name: Option<&str>| Vec::from_iter(name.map(String::from));
        let bare = |is_given: bool| named(is_given.then_some(""));
        let columns = self.columns.iter().map(|(name, column)| format!("{name}={column}"));
        let formats = self.formats.iter().map(Format::to_string);
        let options: [(_, Vec<String>, _); 12] = [
            ("--columns", columns.collect(), "no file was read for that quantity in that column"),
            (
                "--units",
                self.units.clone(),
                "no such quantity was read without a unit; NAME=UNIT overrules a file's own, and \
                 results keep their usual units",
            ),
            (
                "--vertical",
                named(self.vertical.map(Vertical::name)),
                "every file says the other itself; --columns upward=COLUMN or depth=COLUMN overrules it",
            ),
            (
                "--format",
                formats.collect(),
                "no table without a header was read that it could apply to",
            ),
            ("--decimal", bare(self.decimal.is_some()), "no table was read"),
            ("--encoding", bare(self.encoding.is_some()), "no table was read"),
            (
                "--coordinates",
                named(self.coordinates.map(|coordinates| coordinates.name())),
                "no file's coordinates could be that",
            ),
            (
                "--station-upward",
                bare(self.station_upward.is_some()),
                "no file of stations was read",
            ),
            (
                "--subtract-normal-gravity",
                bare(self.subtract_normal_gravity),
                "no observed g_z was read",
            ),
            (
                "--variable",
                named(self.variable.as_deref()),
                "no file has a grid of that name or number",
            ),
            ("--sheet", self.sheets.clone(), "no workbook has a sheet of that name or number"),
            ("--region", bare(self.region.is_some()), "no grid or table of points was read"),
        ];
        for (option, values, reason) in options {
            if let Some(value) = values.iter().find(|value| !self.has_taken_effect(option, value)) {
                let typed = format!("{option} {value}");
                return Err(Error::invalid(format!(
                    "{} has no effect: {reason}",
                    typed.trim_end()
                )));
            }
        }
        Ok(())
    }
}
