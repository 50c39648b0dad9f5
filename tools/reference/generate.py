"""Rewrites the exact g_z of the standard cube, in microgal, that the tools compare against.

Run it with the oracle on the path: PYTHONPATH=tests/reference python tools/reference/generate.py
"""

from collections.abc import Iterable
from pathlib import Path

from oracle import fields

# Unit vectors: near the vertical, oblique, and near the horizontal.
DIRECTIONS = [(1 / 9, 4 / 9, 8 / 9), (-6 / 11, -7 / 11, 6 / 11), (14 / 15, -5 / 15, -2 / 15)]


def write(name: str, stations: Iterable[tuple[float, ...]]) -> None:
    rows = [(*at, 1000 * fields([-10, 10] * 3, 1000, at)["g_z"]) for at in stations]
    lines = ["easting,northing,upward,g_z", *(",".join(map(repr, row)) for row in rows)]
    (Path(__file__).parent / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    # The rest of the lattice follows by symmetry.
    steps = range(0, 21, 2)
    write("lattice.csv", [(e, n, u) for e in steps for n in steps if n <= e for u in steps[1:]])
    distances = [20 * 10 ** (step / 4) for step in range(29)]
    write(
        "rays.csv",
        [tuple(round(d * part, 3) for part in way) for d in distances for way in DIRECTIONS],
    )
