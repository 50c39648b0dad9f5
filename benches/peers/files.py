"""Times the command on large files: ten million model values, and a 5,000 × 5,000 terrain grid."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from inversion import MEASURE, ground


def forward(binary: str, folder: Path, options: str) -> str:
    """The time and peak memory of one run."""
    command = [sys.executable, "-S", "-c", MEASURE, binary, "forward", *options.split()]
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    seconds, megabytes = time.perf_counter() - began, int(done.stdout) * 1024 / 1e6
    return f"{seconds:.2f} s, {megabytes:.0f} MB ({done.stderr.splitlines()[-1]})"


def model(binary: str, folder: Path) -> None:
    (folder / "mesh.msh").write_text("250 250 160\n0 0 0\n250*50\n250*50\n160*25\n")
    np.savetxt(folder / "model.den", np.random.default_rng(1).uniform(-1, 1, 10**7), fmt="%.8e")
    options = "--mesh mesh.msh --model model.den --grid 9,9,9,9,1,10 --method direct --out out.csv"
    print(f"ten million values at one station: {forward(binary, folder, options)}")
    began = time.perf_counter()
    np.loadtxt(folder / "model.den")
    print(f"  numpy.loadtxt alone: {time.perf_counter() - began:.2f} s", flush=True)


def terrain(binary: str, folder: Path) -> None:
    nodes = 30.0 * np.arange(5000)
    with netcdf_file(folder / "dem.nc", "w") as grid:
        for axis in ("northing", "easting"):
            grid.createDimension(axis, nodes.size)
            grid.createVariable(axis, "d", (axis,))[:] = nodes
        heights = grid.createVariable("elevation", "f", ("northing", "easting"))
        heights[:] = ground(*np.meshgrid(nodes, nodes)) + 300
    east, north = np.random.default_rng(1).uniform(0, nodes[-1], (2, 10_000))
    stations = np.column_stack([east, north, ground(east, north) + 301])
    np.savetxt(folder / "stations.txt", stations, header="easting northing upward")
    options = "--topography dem.nc --density 2670 --stations stations.txt --lift --tolerance 1e-6"
    print(f"25 million columns: {forward(binary, folder, options + ' --out out.csv')}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for job in (model, terrain):
            job(str(Path(sys.argv[1]).resolve()), Path(scratch))
