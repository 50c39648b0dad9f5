"""Reduces the Bushveld survey, and checks the terrain's field against Harmonica's tesseroids.

Usage: python benches/bushveld.py PRISMGRAV DATA_FOLDER

Harmonica has neither slopes nor a radius, and takes no station inside a tesseroid. So the
comparison is of columns, over the whole grid, at a sample of the stations lifted onto them.
"""

import io
import subprocess
import sys
from pathlib import Path

import harmonica
import numpy as np
import xarray as xr
from numpy.typing import NDArray

RADIUS = 6_371_000.0
DENSITY = 2670.0
SAMPLE = 20


def run(*arguments: object) -> NDArray[np.void]:
    done = subprocess.run(
        [sys.argv[1], *map(str, arguments)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    return np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True)


def describe(name: str, difference: NDArray[np.float64]) -> None:
    rms, largest = np.sqrt(np.mean(difference**2)), np.abs(difference).max()
    print(f"{name}: RMS {rms:.2g} mGal, at most {largest:.2g}", flush=True)


def main() -> None:
    data, dem = (Path(sys.argv[2], f"bushveld{end}") for end in ("-gravity.csv", "_topography.nc"))
    reduce = ["reduce", "--data", data, "--topography", dem]
    anomaly = run(*reduce)["g_z"]
    print(f"{anomaly.size} stations, from {anomaly.min():.0f} to {anomaly.max():.0f} mGal")
    for option in ("--no-tie", "--earth=flat", "--surface=columns"):
        describe(f"  {option} changes it by", run(*reduce, option)["g_z"] - anomaly)

    columns = ["--topography", dem, "--density", DENSITY, "--earth=sphere", "--tolerance=1e-6"]
    ours = run("forward", *columns, "--stations", data, "--lift")[::SAMPLE]
    # A station on the wall between two columns could round into either.
    ours = ours[(ours["longitude"] * 60 % 1).round(6) != 0.5]
    ours = ours[(ours["latitude"] * 60 % 1).round(6) != 0.5]
    grid = xr.load_dataarray(dem)
    x, y = (axis.ravel() for axis in np.meshgrid(grid.longitude, grid.latitude))
    heights, half = grid.values.ravel(), 1 / 120
    radii = [RADIUS + heights.clip(max=0), RADIUS + heights.clip(min=0)]
    tesseroids = np.column_stack([x - half, x + half, y - half, y + half, *radii])
    # A millimetre keeps the rounding of a lifted station out of its tesseroid.
    stations = (ours["longitude"], ours["latitude"], RADIUS + ours["upward"] + 1e-3)
    theirs = harmonica.tesseroid_gravity(
        stations, tesseroids, DENSITY * np.sign(heights), "g_z", radial_adaptive_discretization=True
    )
    describe(
        f"Harmonica at {ours.size} stations, of up to {theirs.max():.0f} mGal", ours["g_z"] - theirs
    )


if __name__ == "__main__":
    main()
