//! The New Zealand Map Grid, which proj4rs lacks: a complex polynomial (Reilly, 1973).

use nalgebra::Complex;

const RADIUS: f64 = 6_378_388.0;
/// Longitude and latitude in degrees, and the easting and northing there.
const ORIGIN: [f64; 2] = [173.0, -41.0];
const FALSE_ORIGIN: [f64; 2] = [2_510_000.0, 6_023_150.0];
/// Latitudes enter the series in units of 100,000 seconds of arc.
const PER_DEGREE: f64 = 0.036;

/// From latitude to isometric latitude.
const ISOMETRIC: [[f64; 2]; 10] = [
    [0.639_917_507_3, 0.0],
    [-0.135_879_761_3, 0.0],
    [0.063_294_409, 0.0],
    [-0.025_268_53, 0.0],
    [0.011_787_9, 0.0],
    [-0.005_516_1, 0.0],
    [0.002_690_6, 0.0],
    [-0.001_333, 0.0],
    [0.000_67, 0.0],
    [-0.000_34, 0.0],
];
/// From isometric latitude + i longitude to northing + i easting.
const CONFORMAL: [[f64; 2]; 6] = [
    [0.755_785_322_8, 0.0],
    [0.249_204_646, 0.003_371_507],
    [-0.001_541_739, 0.041_058_56],
    [-0.101_629_07, 0.017_276_09],
    [-0.266_234_89, -0.362_492_18],
    [-0.687_098_3, -1.165_196_7],
];

/// The value and slope of a series that starts at the first power.
fn series(terms: &[[f64; 2]], at: Complex<f64>) -> [Complex<f64>; 2] {
    let zero = Complex::default();
    let terms = terms.iter().rev().map(|&[re, im]| Complex::new(re, im)).chain([zero]);
    terms.fold([zero; 2], |[value, slope], term| [value * at + term, slope * at + value])
}

/// Where the series takes this value, by Newton's method.
fn root(terms: &[[f64; 2]], target: Complex<f64>) -> Option<Complex<f64>> {
    let mut at = target / terms[0][0];
    for _ in 0..20 {
        let [value, slope] = series(terms, at);
        at -= (value - target) / slope;
        if (value - target).norm() < 1e-13 {
            return Some(at);
        }
    }
    None
}

pub(super) fn project([longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
    let (east, north) = (super::signed(longitude - ORIGIN[0]), latitude - ORIGIN[1]);
    let isometric = series(&ISOMETRIC, (north * PER_DEGREE).into())[0].re;
    let map = series(&CONFORMAL, Complex::new(isometric, east.to_radians()))[0] * RADIUS;
    // Far from the islands the polynomial folds over.
    (east.hypot(north) < 15.0).then_some([FALSE_ORIGIN[0] + map.im, FALSE_ORIGIN[1] + map.re])
}

pub(super) fn unproject([easting, northing]: [f64; 2]) -> Option<[f64; 2]> {
    let map = Complex::new(northing - FALSE_ORIGIN[1], easting - FALSE_ORIGIN[0]);
    let angles = root(&CONFORMAL, map / RADIUS)?;
    let north = root(&ISOMETRIC, angles.re.into())?.re / PER_DEGREE;
    Some([ORIGIN[0] + angles.im.to_degrees(), ORIGIN[1] + north])
}
