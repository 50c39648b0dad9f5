//! Colours and palettes.

pub(super) type Rgb = [u8; 3];

pub(super) const WHITE: Rgb = [255; 3];
pub(super) const INK: Rgb = [40, 44, 52];
pub(super) const FAINT: Rgb = [224, 226, 230];
pub(super) const MISSING: Rgb = [200, 200, 200];

/// The colour of a chart's nth series.
pub(super) fn series(index: usize) -> Rgb {
    colorous::CATEGORY10[index % colorous::CATEGORY10.len()].as_array()
}

/// The colour of the nth rock unit. The second is most often the host rock, and so is the palest.
pub(super) fn category(index: usize) -> Rgb {
    const SAND: Rgb = [232, 213, 150];
    match index % colorous::TABLEAU10.len() {
        1 => SAND,
        index => colorous::TABLEAU10[index].as_array(),
    }
}

/// This share of the way from one colour to another, and no further than either.
pub(super) fn mix(from: Rgb, to: Rgb, share: f64) -> Rgb {
    let share = share.clamp(0.0, 1.0);
    [0, 1, 2].map(|k| (f64::from(from[k]) * (1.0 - share) + f64::from(to[k]) * share + 0.5) as u8)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Palette {
    Sequential,
    /// The same backward, so that the deep is dark.
    Depth,
    /// Blue through white to red, for signed values.
    Diverging,
}

impl Palette {
    /// From the low end to the high. Their number is odd, so that one lies in the middle.
    pub fn shades(self) -> Vec<Rgb> {
        let shade = |step: u8| match self {
            Self::Sequential => colorous::VIRIDIS.eval_continuous(f64::from(step) / 254.0),
            Self::Depth => colorous::VIRIDIS.eval_continuous(1.0 - f64::from(step) / 254.0),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - f64::from(step) / 254.0),
        };
        (0..=254).map(|step| shade(step).as_array()).collect()
    }
}
