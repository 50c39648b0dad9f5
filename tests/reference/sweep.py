"""Prints the oracle's values for seeded random prisms and stations, as prism_fields.csv has them.

Usage: python sweep.py SEED PRISMS [STATIONS]

Each row holds ten values. Half of the prisms are the oracle's own kinds. The rest have any side
ratios up to 10,000, with stations on, just off and around their faces, edges and vertices.
"""

import csv
import random
import sys
from collections.abc import Iterator

from oracle import BOUNDS, FIELDS, POSITION, Case, cases, fields


def awkward(seed: int, prisms: int, stations: int) -> Iterator[Case]:
    rng = random.Random(f"awkward {seed}")
    for _ in range(prisms):
        longest = 10 ** rng.uniform(0, 4)
        sides = [longest, *(longest / 10 ** rng.uniform(0, 4) for _ in range(2))]
        rng.shuffle(sides)
        origin = rng.choice(((0, 0, 0), (363e3, 6007e3, 2e3)))
        lows = [at + rng.uniform(-50, 50) for at in origin]
        spans = [(low, low + side) for low, side in zip(lows, sides, strict=True)]
        for _ in range(stations):
            reach = longest * 10 ** rng.uniform(-6, 1.5)
            station = [
                rng.choice((low, high, rng.uniform(low, high), low + reach * rng.gauss(0, 1)))
                for low, high in spans
            ]
            yield [bound for span in spans for bound in span], 1000.0, station


def main(seed: int, prisms: int, stations: int = 30) -> None:
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow([*BOUNDS, "density", *POSITION, *FIELDS])
    for kind in (cases, awkward):
        for prism, density, station in kind(seed, prisms // 2, stations):
            out.writerow([*prism, density, *station, *fields(prism, density, station).values()])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
