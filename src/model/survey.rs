//! Observed values at stations.

use super::{Field, Station};
use crate::Result;
use crate::error::ensure;

/// Stations with the values of zero or more fields, in SI.
///
/// Values and uncertainties are stored field by field: `values[field * stations + station]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub(crate) stations: Vec<Station>,
    pub(crate) fields: Vec<Field>,
    pub(crate) values: Vec<f64>,
    pub(crate) uncertainties: Option<Vec<f64>>,
    pub(crate) names: Option<Vec<String>>,
}

impl Survey {
    /// Checks that there is one finite value for each field at each station.
    pub fn new(stations: Vec<Station>, fields: Vec<Field>, values: Vec<f64>) -> Result<Self> {
        Station::check_all(&stations)?;
        let survey = Self { stations, fields, values, uncertainties: None, names: None };
        survey.check_data(&survey.values, "value")?;
        Ok(survey)
    }

    /// Adds a standard deviation for each value. Zero means that none is known.
    pub fn with_uncertainties(mut self, uncertainties: Vec<f64>) -> Result<Self> {
        self.check_data(&uncertainties, "uncertainty")?;
        if let Some(index) = uncertainties.iter().position(|&sigma| sigma < 0.0) {
            let station = index % self.stations.len() + 1;
            return Err(crate::Error::invalid(format!("station {station}: negative uncertainty")));
        }
        self.uncertainties = Some(uncertainties);
        Ok(self)
    }

    /// Adds a name for each station.
    pub fn with_names(mut self, names: Vec<String>) -> Result<Self> {
        let count = self.stations.len();
        ensure!(names.len() == count, "{} names for {count} stations", names.len());
        self.names = Some(names);
        Ok(self)
    }

    fn check_data(&self, data: &[f64], what: &str) -> Result<()> {
        let (stations, fields) = (self.stations.len(), self.fields.len());
        ensure!(
            data.len() == stations * fields,
            "need one {what} for each of {fields} fields at {stations} stations, but got {}",
            data.len()
        );
        for (index, value) in data.iter().enumerate() {
            let (field, station) = (self.fields[index / stations], index % stations + 1);
            ensure!(value.is_finite(), "station {station}: the {what} of {field} is {value}");
        }
        Ok(())
    }

    /// The stations, in their input order.
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// The fields observed.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The observed values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values' standard deviations, if given.
    pub fn uncertainties(&self) -> Option<&[f64]> {
        self.uncertainties.as_deref()
    }

    /// The stations' names, if given.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }
}
