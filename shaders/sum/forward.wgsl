// Targets are stations; sources are bodies, weighted by density.

const OUTPUTS = COMPONENTS;
alias Totals = array<Pair, COMPONENTS>;

fn hold(index: u32) -> Station {
    let row = 3u * index;
    return Station(target_row(row, 3u), target_row(row + 1u, 3u), target_row(row + 2u, 3u));
}

fn add_sources(before: Totals, station: Station, first: u32) -> Totals {
    var sum_$ = whole(0.0);
    for (var index = first; index < first + RUN; index++) {
        let row = 6u * index;
        let record = Record(
            spread(sources[row]), spread(sources[row + 1u]), spread(sources[row + 2u]),
            spread(sources[row + 3u]), spread(sources[row + 4u]), spread(sources[row + 5u]),
        );
        let values = field(body(record), station, 0u);
        sum_$ = add(sum_$, mul(values[COMPONENT_$], weight(index)));
    }
    return Totals(
        accumulate(before[$], sum_$),
    );
}

fn write_totals(place: u32, totals: Totals) {
    write_sum(place + $u, totals[$]);
}
