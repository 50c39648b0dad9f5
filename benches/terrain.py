"""Times the terrain on a sphere beside Harmonica's tesseroids, and measures what a tie gains.

Usage: python benches/terrain.py PRISMGRAV [spherical] [scaling] [ties]

Times are processor time, user and system, summed over the threads. Ours is the whole command, with
its files. Harmonica's is one warm call on a sample of the stations, scaled to all of them.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file
from scipy.ndimage import map_coordinates

Array = NDArray[np.float64]
RADIUS = 6_371_000.0
DENSITY = 2670.0
STEP = 15 / 3600
SAMPLE = 10


def fractal(seed: int, count: int, step: float, slope: float) -> Array:
    """Ground of fractal dimension 2.2, with this RMS slope between nodes `step` metres apart."""
    waves = np.hypot(*np.meshgrid(np.fft.rfftfreq(count), np.fft.fftfreq(count)))
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=(count, count)))
    # No hill is wider than about 200 nodes.
    heights = np.fft.irfft2(noise * np.hypot(waves, 1 / 200) ** -1.8, (count, count))
    return np.asarray(heights * slope * step / np.diff(heights).std())


def write_grid(path: Path, axes: dict[str, Array], heights: Array) -> None:
    with netcdf_file(path, "w") as grid:
        for name, nodes in axes.items():
            grid.createDimension(name, nodes.size)
            grid.createVariable(name, "d", (name,))[:] = nodes
        grid.createVariable("elevation", "d", tuple(axes)[::-1])[:] = heights


def forward(folder: Path, options: str) -> tuple[Array, float]:
    """g_z, and the processor time that it took."""
    files = f"forward --topography dem.nc --stations stations.csv --density {DENSITY} --out g.csv"
    command = [str(Path(sys.argv[1]).resolve()), *files.split(), *options.split()]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return np.genfromtxt(folder / "g.csv", delimiter=",", names=True)["g_z"], seconds


def write_stations(folder: Path, header: str, stations: Array) -> None:
    np.savetxt(folder / "stations.csv", stations, delimiter=",", header=header, comments="")


def mountains(folder: Path, side: int, count: int) -> tuple[Array, Array, Array, Array]:
    """Writes a grid of 15″ and stations 1 m above its columns. Returns its axes, it and them."""
    longitude, latitude = 80 + STEP * np.arange(side), 28 + STEP * np.arange(side)
    heights = np.maximum(3000 + fractal(1, side, 460, 0.2), 10)
    write_grid(folder / "dem.nc", {"longitude": longitude, "latitude": latitude}, heights)
    column, row = np.random.default_rng(2).uniform(0, side - 1, (2, count))
    ground = heights[np.rint(row).astype(int), np.rint(column).astype(int)]
    stations = np.column_stack([80 + STEP * column, 28 + STEP * row, ground + 1])
    write_stations(folder, "longitude,latitude,upward", stations)
    return longitude, latitude, heights, stations


def quickest(folder: Path, options: str) -> tuple[Array, float]:
    return min((forward(folder, options) for _ in range(2)), key=lambda run: run[1])


def spherical(folder: Path) -> None:
    import harmonica

    longitude, latitude, heights, stations = mountains(folder, 1550, 5000)
    ours, seconds = quickest(folder, "--earth sphere --tolerance 1e-5")
    print(f"{heights.size} nodes, {heights.min():.0f} to {heights.max():.0f} m: {seconds:.2f} s")

    x, y = (axis.ravel() for axis in np.meshgrid(longitude, latitude))
    sides = [x - STEP / 2, x + STEP / 2, y - STEP / 2, y + STEP / 2]
    tesseroids = np.column_stack([*sides, np.full_like(x, RADIUS), RADIUS + heights.ravel()])
    density = np.full_like(x, DENSITY)
    sample = (stations[:SAMPLE] + [0, 0, RADIUS]).T

    def peer(count: int, adapts: bool) -> tuple[Array, float]:
        began = time.process_time()
        field = harmonica.tesseroid_gravity(
            sample,
            tesseroids[:count],
            density[:count],
            "g_z",
            disable_checks=True,
            radial_adaptive_discretization=adapts,
        )
        return field, (time.process_time() - began) * len(stations) / SAMPLE

    for adapts in (False, True):
        peer(10, adapts)
        theirs, scaled = peer(x.size, adapts)
        print(
            f"  Harmonica, {'with' if adapts else 'without'} radial splitting: {scaled:.0f} s, "
            f"{scaled / seconds:.0f}×; differs by up to {np.abs(theirs / ours[:SAMPLE] - 1).max():.1e}"
        )
    write_stations(folder, "longitude,latitude,upward", stations[:SAMPLE])
    direct, _ = forward(folder, "--earth sphere --method direct")
    print(
        f"  from the direct sum by up to {np.abs(ours[:SAMPLE] - direct).max() / direct.max():.1e}"
    )


def scaling(folder: Path) -> None:
    times = []
    for side, count in [(490, 500), (1550, 5000), (4900, 50_000)]:
        mountains(folder, side, count)
        times.append(quickest(folder, "--earth sphere --tolerance 1e-5")[1])
        growth = f", {times[-1] / times[-2]:.1f} times the last" if len(times) > 1 else ""
        print(f"{side**2} nodes at {count} stations: {times[-1]:.2f} s{growth}", flush=True)


def ties(folder: Path) -> None:
    """Stations on ground that is known every 5 m, of which the grid has every sixth node."""
    options = ["--surface columns --lift", "--surface smooth", "--surface smooth --tie"]
    errors: dict[str, list[Array]] = {option: [] for option in options}
    for seed in range(100, 104):
        nodes, heights = 5.0 * np.arange(361), 1500 + fractal(seed, 361, 5, 0.5)
        places = np.random.default_rng(seed).uniform(600, 1200, (2, 50))
        ground = map_coordinates(heights, places[::-1] / 5, order=1)
        write_stations(folder, "easting,northing,upward", np.column_stack([*places, ground]))
        write_grid(folder / "dem.nc", {"easting": nodes, "northing": nodes}, heights)
        truth, _ = forward(folder, "--surface smooth --radius 600 --tolerance 1e-6")
        coarse = {"easting": nodes[::6], "northing": nodes[::6]}
        write_grid(folder / "dem.nc", coarse, heights[::6, ::6])
        for option in options:
            field, _ = forward(folder, f"{option} --radius 600 --tolerance 1e-6")
            errors[option].append(field - truth)
    for option, found in errors.items():
        rms, largest = np.sqrt(np.mean(np.square(found))), np.abs(found).max()
        print(f"{option}: RMS {rms:.3f} mGal, at most {largest:.3f}")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (spherical, scaling, ties)}
    for name in sys.argv[2:] or jobs:
        with tempfile.TemporaryDirectory() as scratch:
            jobs[name](Path(scratch))
