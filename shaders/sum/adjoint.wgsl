// Targets are bodies; sources are stations, with a weight for each component.

const OUTPUTS = 1u;
alias Totals = Pair;

fn hold(index: u32) -> Body {
    let row = 6u * index;
    return body(Record(
        target_row(row, 6u), target_row(row + 1u, 6u), target_row(row + 2u, 6u),
        target_row(row + 3u, 6u), target_row(row + 4u, 6u), target_row(row + 5u, 6u),
    ));
}

fn add_sources(before: Totals, held: Body, first: u32) -> Totals {
    var sum = whole(0.0);
    for (var index = first; index < first + RUN; index++) {
        let row = 3u * index;
        let station = Station(spread(sources[row]), spread(sources[row + 1u]), spread(sources[row + 2u]));
        let values = field(held, station, 0u);
        sum = add(sum, mul(values[COMPONENT_$], weight(index * COMPONENTS + $u)));
    }
    return accumulate(before, sum);
}

fn write_totals(place: u32, totals: Totals) {
    write_sum(place, totals);
}
