//! The gravity of the WGS84 ellipsoid, which turns absolute gravity into a disturbance.

const SEMIMAJOR_AXIS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const GM: f64 = 3.986_004_418e14;
const SPIN: f64 = 7.292_115e-5;

/// Normal gravity in m/s² at a geodetic latitude in degrees and a height above the ellipsoid.
///
/// This is the gradient of the normal potential in ellipsoidal-harmonic coordinates (u, β), so it
/// needs no free-air series.
pub(crate) fn normal_gravity(latitude: f64, height: f64) -> f64 {
    let (a, b) = (SEMIMAJOR_AXIS, SEMIMAJOR_AXIS * (1.0 - FLATTENING));
    let focus2 = a * a - b * b;
    let focus = focus2.sqrt();
    let (sin, cos) = latitude.to_radians().sin_cos();
    let prime_vertical = a * a / (a * cos).hypot(b * sin);
    let from_axis = (prime_vertical + height) * cos;
    let from_equator = (prime_vertical * (b / a).powi(2) + height) * sin;

    let excess = from_axis.powi(2) + from_equator.powi(2) - focus2;
    let u2 = 0.5 * (excess + excess.hypot(2.0 * focus * from_equator));
    let (u, v2) = (u2.sqrt(), u2 + focus2);
    let (sin2, cos2) = (from_equator.powi(2) / u2, from_axis.powi(2) / v2);

    let q = |u: f64| 0.5 * ((1.0 + 3.0 * u * u / focus2) * (focus / u).atan() - 3.0 * u / focus);
    let q_slope = 3.0 * (1.0 + u2 / focus2) * (1.0 - u / focus * (focus / u).atan()) - 1.0;
    let spin2 = SPIN * SPIN;
    let flattening_term = spin2 * a * a * focus / v2 * q_slope / q(b) * (0.5 * sin2 - 1.0 / 6.0);
    let along_u = GM / v2 + flattening_term - spin2 * u * cos2;
    let along_beta = spin2 * (v2 - a * a * q(u) / q(b)) * (sin2 * cos2 / v2).sqrt();
    along_u.hypot(along_beta) / ((u2 + focus2 * sin2) / v2).sqrt()
}
