//! The option that gives the data their standard deviations.

use crate::cli::{finite, note};
use crate::error::ensure;
use crate::io::Reader;
use crate::{Field, Result, Survey};

#[derive(clap::Args, Clone, Debug)]
pub(in crate::cli) struct UncertaintyArgs {
    /// The standard deviation, in the data's unit, in place of a column: 0.05, or 0.05+2% with a
    /// relative part, or by field as in g_z=0.05,g_zz=3
    #[arg(long, value_name = "[FIELD=]V[+P%],...", value_delimiter = ',', value_parser = parse)]
    uncertainty: Vec<Uncertainty>,
}

#[derive(Clone, Copy, Debug)]
struct Uncertainty {
    field: Option<Field>,
    absolute: f64,
    relative: f64,
}

fn parse(text: &str) -> std::result::Result<Uncertainty, String> {
    let (field, amount) = text.split_once('=').map_or((None, text), |(f, rest)| (Some(f), rest));
    let field = field.map(str::parse::<Field>).transpose().map_err(|error| error.to_string())?;
    // A plus after `e` belongs to an exponent.
    let plus =
        amount.match_indices('+').find(|&(at, _)| at > 0 && !amount[..at].ends_with(['e', 'E']));
    let (first, second) = amount.split_at(plus.map_or(amount.len(), |(at, _)| at));
    let mut uncertainty = Uncertainty { field, absolute: 0.0, relative: 0.0 };
    for part in [Some(first), second.strip_prefix('+')].into_iter().flatten() {
        match part.trim().strip_suffix('%') {
            Some(percent) => uncertainty.relative += 0.01 * finite(percent)?,
            None => uncertainty.absolute += finite(part)?,
        }
    }
    Ok(uncertainty)
}

impl UncertaintyArgs {
    /// `survey`, which `reader` has read, with the uncertainties that were given.
    pub(in crate::cli) fn apply(&self, survey: Survey, reader: &Reader) -> Result<Survey> {
        if self.uncertainty.is_empty() {
            return Ok(survey);
        }
        for &Uncertainty { field, absolute, relative } in &self.uncertainty {
            ensure!(
                absolute >= 0.0 && relative >= 0.0 && absolute + relative > 0.0,
                "--uncertainty is zero or negative, but a standard deviation must be above 0"
            );
            if let Some(field) = field {
                ensure!(
                    survey.fields().contains(&field),
                    "--uncertainty names {field}, which the data lack"
                );
            }
        }
        let stations = survey.stations().len();
        let unknown = || vec![0.0; survey.values().len()];
        let mut sigmas = survey.uncertainties().map_or_else(unknown, <[f64]>::to_vec);
        let columns =
            sigmas.chunks_mut(stations.max(1)).zip(survey.values().chunks(stations.max(1)));
        let mut general_order = None;
        for (&field, (sigmas, values)) in survey.fields().iter().zip(columns) {
            let given = |name| self.uncertainty.iter().rfind(|given| given.field == name);
            let Some(given) = given(Some(field)).or(given(None)) else { continue };
            if given.field.is_none() && given.absolute > 0.0 {
                ensure!(
                    *general_order.get_or_insert(field.order()) == field.order(),
                    "the fields have different units, so one --uncertainty cannot serve them all; \
                     name each, as in g_z=0.05,g_zz=3"
                );
            }
            if sigmas.iter().any(|&sigma| sigma > 0.0) {
                note(format_args!("--uncertainty replaces the file's uncertainties of {field}"));
            }
            let floor = given.absolute / reader.field_unit(field).1;
            sigmas.iter_mut().zip(values).for_each(|(s, v)| *s = floor + given.relative * v.abs());
        }
        survey.with_uncertainties(sigmas)
    }
}
