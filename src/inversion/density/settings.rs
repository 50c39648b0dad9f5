//! What the user chooses about an inversion.

use std::borrow::Cow;

use crate::model::named;

/// One value for the whole mesh, or one for each cell in the mesh's order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CellValues {
    /// The same everywhere.
    Uniform(f64),
    /// Values in air are ignored.
    ByCell(Vec<f64>),
}

impl CellValues {
    #[inline]
    pub(crate) fn at(&self, cell: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::ByCell(values) => values[cell],
        }
    }

    pub(crate) fn as_slice(&self) -> &[f64] {
        match self {
            Self::Uniform(value) => std::slice::from_ref(value),
            Self::ByCell(values) => values,
        }
    }

    /// The values of these cells only, numbered anew.
    pub(super) fn select(&self, cells: &[usize]) -> Cow<'_, Self> {
        match self {
            Self::Uniform(_) => Cow::Borrowed(self),
            Self::ByCell(values) => {
                Cow::Owned(Self::ByCell(cells.iter().map(|&cell| values[cell]).collect()))
            }
        }
    }
}

impl From<f64> for CellValues {
    fn from(value: f64) -> Self {
        Self::Uniform(value)
    }
}

impl From<Vec<f64>> for CellValues {
    fn from(values: Vec<f64>) -> Self {
        Self::ByCell(values)
    }
}

/// How the model's norm makes up for the decay of the field, so that mass does not crowd the stations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Weighting {
    /// By the distances to all stations. It suits any survey.
    #[default]
    Distance,
    /// By each cell's effect on the data.
    Sensitivity,
    /// By the depth below the nearest station. Not for boreholes.
    Depth,
    /// Not at all.
    None,
}

named!(Weighting, "weighting", {
    Distance => "distance", Sensitivity => "sensitivity", Depth => "depth", None => "none",
});

/// Settings of [`invert`](super::invert). Densities are contrasts in kg/m³.
///
/// Start from `Settings::default()` and assign to the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The lowest density allowed. The default is −∞.
    pub lower: CellValues,
    /// The highest density allowed. The default is +∞. Equal bounds fix a cell.
    pub upper: CellValues,
    /// The model that smallness and smoothness are measured from. The default is 0.
    pub reference_model: CellValues,
    /// Where the search begins. It matters only to norms below 2, whose first weights it gives.
    pub start_model: Option<CellValues>,
    /// The norms, from 0 to 2, of the model and of its gradients east, north and up. The default,
    /// all 2, is smooth; `[0.0, 1.0, 1.0, 1.0]` is compact and blocky.
    pub norms: [f64; 4],
    /// The kind of weighting.
    pub weighting: Weighting,
    /// The power that the weights are raised to. A higher one puts mass deeper. `None` is
    /// 1.5 for distance weighting (1.25 with gradients alone), and 1 for the other kinds.
    pub weighting_power: Option<f64>,
    /// The lengths east, north and up over which the model is smooth, in metres. `None` takes
    /// 1.5 times the side of a typical cell.
    pub length_scales: Option<[f64; 3]>,
    /// The χ² for each datum to aim at. The default is 1.
    pub target_misfit: f64,
    /// The most iterations. The default is 50.
    pub max_iterations: usize,
}

impl Settings {
    pub(super) fn is_sparse(&self) -> bool {
        self.norms != [2.0; 4]
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lower: f64::NEG_INFINITY.into(),
            upper: f64::INFINITY.into(),
            reference_model: 0.0.into(),
            start_model: None,
            norms: [2.0; 4],
            weighting: Weighting::default(),
            weighting_power: None,
            length_scales: None,
            target_misfit: 1.0,
            max_iterations: 50,
        }
    }
}
