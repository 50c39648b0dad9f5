"""Checks the terrain's field over the Bushveld Complex against Harmonica.

Usage: python benches/bushveld.py PRISMGRAV DATA_FOLDER

Harmonica gets one prism at the projected position of each node of the geographic grid, so the
comparison covers the projection and the resampling. It then gets the resampled grid itself, which
leaves only the arithmetic.
"""

import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import harmonica
import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[np.float64]
DENSITY = 2670.0


def run(*arguments: object) -> tuple[str, str]:
    done = subprocess.run(
        [sys.argv[1], *map(str, arguments)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout, done.stderr


def field(stations: Array, x: Array, y: Array, height: Array) -> Array:
    """Harmonica's g_z of columns that are centred on nodes and reach their neighbours."""
    half_x, half_y = np.gradient(x, axis=1) / 2, np.gradient(y, axis=0) / 2
    bounds = [
        x - half_x,
        x + half_x,
        y - half_y,
        y + half_y,
        height.clip(max=0),
        height.clip(min=0),
    ]
    known = np.isfinite(height)
    prisms = np.stack(bounds, axis=-1)[known]
    return np.asarray(
        harmonica.prism_gravity(stations.T, prisms, DENSITY * np.sign(height[known]), "g_z")
    )


def compare(stations_file: Path, dem: Path, step: int, folder: Path) -> Array:
    table, log = run(
        "forward", "--topography", dem, "--density", DENSITY, "--stations", stations_file
    )
    ours = np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1)[::step]
    projection = re.findall(r"\+proj=.*", log)[0]
    given = np.genfromtxt(stations_file, delimiter=",", names=True)[::step]
    project = pyproj.Proj(projection)
    stations = np.column_stack([*project(given["longitude"], given["latitude"]), ours[:, 2]])
    print(f"{len(ours)} stations, within {np.abs(stations - ours[:, :3]).max():.1e} m of PROJ's")

    source = xr.load_dataarray(dem)
    x, y = project(*np.meshgrid(source.longitude, source.latitude))
    at_nodes = field(stations, x, y, source.values)
    run("convert", "--grid", dem, "--projection", projection, "--out", folder / "dem.nc")
    grid = xr.load_dataarray(folder / "dem.nc")
    x, y = np.meshgrid(grid.easting, grid.northing)
    for name, theirs in [
        ("original nodes", at_nodes),
        ("same grid", field(stations, x, y, grid.values)),
    ]:
        difference = ours[:, 3] - theirs
        rms, largest = np.sqrt(np.mean(difference**2)), np.abs(difference).max()
        print(f"  {name}: RMS {rms:.2g}, at most {largest:.2g}, of up to {theirs.max():.0f} mGal")
    return at_nodes


def main() -> None:
    data = Path(sys.argv[2])
    dem = data / "bushveld_topography.nc"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compare(data / "bushveld-gravity.csv", dem, 10, folder)
        aloft = folder / "aloft.csv"
        aloft.write_text("longitude,latitude,height\n26,-26,2000\n28.5,-25,2000\n31,-24,2000\n")
        print("  Harmonica:", compare(aloft, dem, 1, folder))


if __name__ == "__main__":
    main()
