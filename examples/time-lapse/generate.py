"""Rewrites the two synthetic surveys beside this script: before and after gas is injected."""

import math
import random
from pathlib import Path

# The gas fills a horizontal cylinder, whose field is that of a line mass.
EASTING, NORTHING, UPWARD = 431_250.0, 9_214_100.0, -420.0
RADIUS, LENGTH, AZIMUTH, DENSITY = 45.0, 900.0, math.radians(65), -450.0
NOISE = 3.0  # microgal


def gas(easting: float, northing: float, upward: float) -> float:
    """g_z in microgal."""
    east, north, depth = easting - EASTING, northing - NORTHING, upward - UPWARD
    along = east * math.sin(AZIMUTH) + north * math.cos(AZIMUTH)
    squared = east**2 + north**2 + depth**2 - along**2
    ends = [
        (along + end) / math.sqrt((along + end) ** 2 + squared) for end in (LENGTH / 2, -LENGTH / 2)
    ]
    return 1e8 * 6.6743e-11 * math.pi * RADIUS**2 * DENSITY * depth / squared * (ends[0] - ends[1])


if __name__ == "__main__":
    rng = random.Random(1)
    surveys = {
        name: ["station,easting,northing,upward,g_z (uGal),uncertainty (uGal)"]
        for name in ("before", "after")
    }
    for index in range(144):
        east, north = (round(190 * step + rng.uniform(-50, 50), 1) for step in divmod(index, 12))
        position = (430_100 + east, 9_213_000 + north, round(20 + 8 * math.sin(east / 500), 2))
        geology = 4000 + 0.9 * east + 600 * math.cos(north / 400)
        # One benchmark is lost between the surveys, and one is new.
        names = {"before": f"G{index + 1:03}", "after": f"G{index + 1:03}"}
        names |= {16: {"after": ""}, 143: {"before": "", "after": "N001"}}.get(index, {})
        for survey, change in (("before", 0.0), ("after", gas(*position))):
            reading = round(geology + change + rng.gauss(0, NOISE), 1)
            if names[survey]:
                surveys[survey].append(
                    ",".join(map(str, (names[survey], *position, reading, NOISE)))
                )
    for survey, lines in surveys.items():
        (Path(__file__).parent / f"{survey}.csv").write_text("\n".join(lines) + "\n")
