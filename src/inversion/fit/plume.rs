//! Is injected gas spreading evenly, or channelling?

use super::body::{STRONG_EVIDENCE, fit_body, least_misfit};
use super::observations::Observations;
use super::{BodyOptions, Fit, Shape, Status};
use crate::error::ensure;
use crate::{Result, Survey};

/// The outcome of [`plume`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plume {
    /// `None` if the data cannot tell.
    pub shape: Option<Shape>,
    /// The answer and its grounds, in sentences.
    pub verdict: String,
    /// The best sphere.
    pub sphere: Fit,
    /// The best cylinder.
    pub cylinder: Fit,
    /// The Bayesian information criterion of no body, the sphere and the cylinder. Lower is better.
    pub criteria: [f64; 3],
}

impl Plume {
    /// The cylinder if that is the verdict, and otherwise the sphere, which assumes less.
    pub fn fit(&self) -> &Fit {
        if self.shape == Some(Shape::Cylinder) { &self.cylinder } else { &self.sphere }
    }
}

/// Fits a sphere and a horizontal cylinder to the change in a survey, and weighs the two.
///
/// The verdict is a cylinder if its criterion is lower by 6. A short cylinder looks like a sphere,
/// so the sphere would win on any poor data by being simpler. It is therefore the verdict only if
/// the data also rule out a channel twice as long as the sphere is wide, or as long as it is deep
/// if that is more.
pub fn plume(change: &Survey, options: &BodyOptions) -> Result<Plume> {
    // A short cylinder serves for a sphere too, so it judges the data for both.
    let judge = |data: &Observations| Ok(fit_body(data, Shape::Cylinder, options)?.0);
    let data = &Observations::screened(change, options.robust, judge)?;
    let (cylinder, more) = fit_body(data, Shape::Cylinder, options)?;
    let mut round = options.clone();
    for given in [&mut round.fix, &mut round.start] {
        given.retain(|(name, _)| Shape::Sphere.has(name));
    }
    let (sphere, fewer) = fit_body(data, Shape::Sphere, &round)?;
    let count = data.len();
    ensure!(count > more + 2, "{count} data are too few to compare shapes with {more} unknowns");
    let criteria = [
        data.criterion(data.signal(), 0),
        data.criterion(data.misfit(&sphere.predicted), fewer),
        data.criterion(data.misfit(&cylinder.predicted), more),
    ];
    let [nothing, even, channelled] = criteria;

    let (shape, verdict) = if even.min(channelled) + STRONG_EVIDENCE > nothing {
        (None, "Neither body stands out from the noise.".into())
    } else if channelled + STRONG_EVIDENCE < even {
        (Some(Shape::Cylinder), describe_channel(&cylinder))
    } else if channelled < even {
        (
            None,
            "A cylinder fits a little better than a sphere, but not by enough to rely on.".into(),
        )
    } else {
        rule_out_channel(data, options, &sphere, &cylinder)?
    };
    Ok(Plume { shape, verdict, sphere, cylinder, criteria })
}

/// The verdict where a sphere is the better model.
fn rule_out_channel(
    data: &Observations,
    options: &BodyOptions,
    sphere: &Fit,
    cylinder: &Fit,
) -> Result<(Option<Shape>, String)> {
    let known = |fit: &Fit, name| {
        fit.parameter(name).filter(|p| p.status != Status::Undetermined).map(|p| p.value)
    };
    let shortest = |fit: &Fit, shape| {
        fit.clearance(shape, &data.stations)
            .max(known(fit, "radius").map_or(1.0, |radius| 4.0 * radius))
    };
    let limit = data.criterion(data.misfit(&sphere.predicted), 0) + STRONG_EVIDENCE;
    let fits = |misfit: f64| data.criterion(misfit, 0) <= limit;
    let best_length = cylinder.parameter("length").map_or(0.0, |length| length.value);
    let (length, possible) = if options.fix.iter().any(|(name, _)| name == "length") {
        (best_length, fits(data.misfit(&cylinder.predicted)))
    } else if best_length >= shortest(cylinder, Shape::Cylinder)
        && fits(data.misfit(&cylinder.predicted))
    {
        (best_length, true)
    } else {
        let (mut long, length) = (options.clone(), shortest(sphere, Shape::Sphere));
        long.start.retain(|(name, _)| name != "length");
        long.fix.push(("length".into(), length));
        (length, fits(least_misfit(data, Shape::Cylinder, &long)?))
    };
    Ok(if possible {
        let help = "A known depth, a known position or a crossing line would help.";
        (None, format!("A sphere fits, but so does a channel {length:.0} m long. {help}"))
    } else {
        let grounds = format!("the data rule out a channel {length:.0} m long");
        (Some(Shape::Sphere), format!("The plume is spreading evenly: {grounds}."))
    })
}

fn describe_channel(cylinder: &Fit) -> String {
    let known = |name: &str| cylinder.parameter(name).filter(|p| p.status != Status::Undetermined);
    let with_spread = |name: &str| {
        known(name).map(|p| match p.std.filter(|&std| std >= 0.5) {
            Some(std) => format!("{:.0} ± {std:.0}", p.value),
            None => format!("{:.0}", p.value.round() + 0.0),
        })
    };
    let way = with_spread("azimuth")
        .map_or("in a direction that these data cannot fix".into(), |a| {
            format!("along azimuth {a}°")
        });
    let far = with_spread("length")
        .map_or("a length that these data cannot fix".into(), |l| format!("{l} m"));
    let mut verdict = format!("The plume is channelling {way}, over {far}.");
    let outline =
        ["easting", "northing", "length", "azimuth"].map(|name| known(name).map(|p| p.value));
    if let [Some(easting), Some(northing), Some(length), Some(azimuth)] = outline {
        let (east, north) = azimuth.to_radians().sin_cos();
        let [from, to] = [-0.5 * length, 0.5 * length]
            .map(|s| format!("({:.0}, {:.0})", easting + s * east, northing + s * north));
        verdict += &format!(" Its ends are at {from} and {to}.");
    }
    verdict
}
