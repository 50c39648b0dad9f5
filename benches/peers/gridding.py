"""Times and scores `prismgrav grid` beside Harmonica's equivalent sources.

    gridding.py BINARY [gridding] [airborne] [scaling]

gridding    50,000 scattered stations onto 10,000 points, beside one gradient-boosted fit
airborne    flight lines, beside the best of Harmonica's depths and dampings, chosen by the truth
scaling     100,000 and a million stations

Times are processor seconds. Ours is the whole command; Harmonica's leaves out its compilation.
"""

import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import harmonica
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
NOISE = 0.2  # mGal
# Runs a command, and prints its processor time and its peak memory.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])"""


def g_z(points: Array, side: float) -> Array:
    """Sixty bodies of all sizes, under a survey this wide."""
    random = np.random.default_rng(1)
    size = side * 0.01 * 15 ** random.uniform(size=60)
    east, north = random.uniform(0, side, (2, 60))
    top, half = -size * random.uniform(0.3, 1, 60), size * random.uniform(0.3, 1, (2, 60))
    ends = [east - half[0], east + half[0], north - half[1], north + half[1], top - size / 2, top]
    density = random.normal(0, 200, 60)
    return harmonica.prism_gravity(tuple(points.T), np.column_stack(ends), density, field="g_z")


class Case:
    """Noisy stations, and the true field on a level grid above them."""

    def __init__(self, stations: Array, side: float) -> None:
        self.stations, self.side = stations, side
        self.values = g_z(stations, side)
        self.values += np.random.default_rng(2).normal(0, NOISE, len(stations))
        east, north = (v.ravel() for v in np.meshgrid(*[np.linspace(0.03, 0.97, 100) * side] * 2))
        self.points = np.column_stack([east, north, np.full(east.size, stations[:, 2].max())])
        self.truth = g_z(self.points, side)

    def error(self, found: Array) -> float:
        return float(np.sqrt(np.mean((found - self.truth) ** 2)))

    def ours(self, binary: str) -> str:
        with tempfile.TemporaryDirectory() as scratch:
            data, points, out = (Path(scratch) / name for name in ("d.csv", "p.csv", "out.csv"))
            header = "easting,northing,upward"
            table = np.column_stack([self.stations, self.values])
            np.savetxt(data, table, "%.3f", ",", header=f"{header},g_z", comments="")
            np.savetxt(points, self.points, "%.3f", ",", header=header, comments="")
            command = [binary, "grid", f"--data={data}", f"--stations={points}", f"--out={out}"]
            used = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *command]).split()
            error = self.error(np.loadtxt(out, delimiter=",", skiprows=1)[:, 3])
        seconds, megabytes = float(used[0]) + float(used[1]), int(used[2]) / 1000
        return f"prismgrav {error:.4f} mGal RMS, {seconds:.1f} s, {megabytes:.0f} MB"

    def peer(self, sources: Any) -> tuple[float, float]:
        began = time.process_time()
        sources.fit(tuple(self.stations.T), self.values)
        return self.error(sources.predict(tuple(self.points.T))), time.process_time() - began


def scattered(count: int) -> Case:
    """About 450 m apart, on hills."""
    side = 450 * np.sqrt(count)
    east, north = np.random.default_rng(3).uniform(0, side, (2, count))
    upward = 400 + 300 * np.sin(east / 4000) * np.cos(north / 5500)
    return Case(np.column_stack([east, north, upward]), side)


def gridding(binary: str) -> None:
    def boosted() -> Any:
        return harmonica.EquivalentSourcesGB(depth=2000, damping=1, random_state=0)

    scattered(6000).peer(boosted())
    case = scattered(50_000)
    print("gridding:", case.ours(binary), flush=True)
    print("gridding: Harmonica {:.4f} mGal RMS, {:.1f} s".format(*case.peer(boosted())))


def airborne(binary: str) -> None:
    east, line = (v.ravel() for v in np.meshgrid(np.arange(0.0, 20_000, 150), np.arange(21)))
    north = 1000 * line + 40 * np.sin(east / 900 + line)
    case = Case(np.column_stack([east, north, 300 + 60 * np.sin(east / 2500 + line)]), 20_000)
    print("airborne:", case.ours(binary), flush=True)
    choices = product((1000, 2000, 3000, 5000), (0.01, 0.1, 1, 10, 100))
    fits = (harmonica.EquivalentSources(depth=z, damping=d, block_size=500) for z, d in choices)
    print(f"airborne: Harmonica at best {min(case.peer(fit)[0] for fit in fits):.4f} mGal RMS")


def scaling(binary: str) -> None:
    for count in (100_000, 1_000_000):
        print(f"{count} stations:", scattered(count).ours(binary), flush=True)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (gridding, airborne, scaling)}
    for name in sys.argv[2:] or studies:
        studies[name](sys.argv[1])
