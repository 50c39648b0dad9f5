// A prism as seen from a station, for the regimes that work pair by pair.

alias Body = Record;

fn body(record: Record) -> Body {
    return record;
}

// The offsets from the station to the two bounds along one axis, and their exact distance.
struct Span {
    low: Real,
    high: Real,
    side: Real,
}

// In units of 2^exponent, chosen so that no power of an offset leaves the range of f32.
struct View {
    x: Span,
    y: Span,
    z: Span,
    exponent: i32,
}

fn span(low: Row, high: Row, station: Row) -> Span {
    return Span(offset(low, station), offset(high, station), scale(half_side(low, high), 2.0));
}

fn reach(a: Span) -> f32 {
    return max(abs(leading(a.low)), abs(leading(a.high)));
}

fn scale_span(a: Span, factor: f32) -> Span {
    return Span(scale(a.low, factor), scale(a.high, factor), scale(a.side, factor));
}

fn view(prism: Body, station: Station) -> View {
    let x = span(prism.x, prism.far_x, station.x);
    let y = span(prism.y, prism.far_y, station.y);
    let z = span(prism.z, prism.far_z, station.z);
    let exponent = exponent_of(max(reach(x), max(reach(y), reach(z))));
    let shrink = power_of_two(-exponent);
    return View(scale_span(x, shrink), scale_span(y, shrink), scale_span(z, shrink), exponent);
}

// Undoes a view's units.
fn restore(d: Derivatives, exponent: i32) -> Derivatives {
    let unit = power_of_two(exponent);
    return Derivatives(
        scale(scale(d[0], unit), unit), scale(d[1], unit), scale(d[2], unit), scale(d[3], unit),
        d[4], d[5], d[6], d[7], d[8], d[9],
    );
}
