//! Angles in degrees, minutes and seconds.

/// Degrees from `46°30'03.6"N`, `46:30:03.6`, `S 46 30.06`, `46d30m3.6s` or `46.30.03.6`.
pub(super) fn parse(text: &str) -> Option<f64> {
    let mut text = text.trim();
    let mut signs = Vec::new();
    // After "m" for minutes, a small "s" is seconds and not south.
    let is_lettered = text.contains('m') && text.ends_with('s');
    for (marks, sign) in [("NEne+", 1.0), ("SWsw-\u{2212}", -1.0)] {
        let is_mark = |c: char| marks.contains(c);
        let suffix = text.strip_suffix(|c: char| c.is_alphabetic() && is_mark(c));
        let is_signed = |rest: Option<&str>| rest.map(|_| sign);
        let (before, after) = (text.strip_prefix(is_mark), suffix.filter(|_| !is_lettered));
        signs.extend([before, after].into_iter().filter_map(is_signed));
        text = before.or(after).unwrap_or(text).trim();
    }
    let is_gap = |c: char| c.is_whitespace() || "°º˚:'\"′″’”dms".contains(c);
    let mut parts: Vec<&str> = text.split(is_gap).filter(|part| !part.is_empty()).collect();
    if matches!(parts[..], [only] if only.matches('.').count() >= 2) {
        parts = parts[0].splitn(3, '.').collect();
    }
    let number = |(index, part): (usize, &&str)| {
        let is_plain = part.chars().all(|c| c.is_ascii_digit() || ".,".contains(c));
        let is_last = index + 1 == parts.len();
        super::number::parse(part).filter(|value| is_plain && (is_last || value.fract() == 0.0))
    };
    let numbers = parts.iter().enumerate().map(number).collect::<Option<Vec<_>>>()?;
    (signs.len() <= 1).then_some(signs.first().unwrap_or(&1.0) * sum(&numbers)?)
}

/// Degrees from one number that holds all three, as 46.30036 or 463003.6.
pub(super) fn unpack(number: f64) -> Option<f64> {
    let digits = if number.abs() > 360.0 { number.abs() } else { number.abs() * 1e4 };
    // Or 46.3 would come to 29 minutes and 99.99999 seconds.
    let digits = (digits * 1e6).round() / 1e6;
    let parts = [(digits / 1e4).floor(), (digits / 100.0).floor() % 100.0, digits % 100.0];
    Some(sum(&parts)?.copysign(number))
}

fn sum(parts: &[f64]) -> Option<f64> {
    let fits = (1..=3).contains(&parts.len())
        && parts[0] <= 360.0
        && parts[1..].iter().all(|&part| part <= 60.0);
    fits.then(|| parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per)| part / per).sum())
}
