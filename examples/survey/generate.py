"""Rewrites the synthetic survey beside this script. Its field comes from Harmonica."""

from pathlib import Path

import harmonica
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ORIGIN = np.array([512_000.0, 7_248_000.0])

# West, east, south and north from the origin; bottom and top; density contrast.
ORE = [(700 + 60 * k, 1000 + 60 * k, 1100, 1900, 190 - 60 * k, 250 - 60 * k, 500) for k in range(8)]
GRANITE = [(2500, 3200, 1150, 1850, -300, 200, -250)]
NOISE = 0.02  # mGal


def ground(east: Array, north: Array) -> Array:
    hill = 70 * np.exp(-((east - 2000) ** 2 + (north - 2100) ** 2) / 700**2)
    return 340 + hill + 20 * np.sin(east / 450) * np.cos(north / 600)


def save(name: str, header: str, east: Array, north: Array, *others: Array) -> None:
    table = np.column_stack([east + ORIGIN[0], north + ORIGIN[1], *others])
    formats = ["%.1f"] * 3 + ["%.3f"] * (len(others) - 1)
    np.savetxt(Path(__file__).parent / name, table, formats, ",", header=header, comments="")


if __name__ == "__main__":
    random = np.random.default_rng(1)
    nodes = np.meshgrid(np.arange(100, 4000, 130), np.arange(100, 3000, 130))
    east, north = (axis.ravel() + random.uniform(-45, 45, axis.size).round(1) for axis in nodes)
    upward, bodies = (ground(east, north) + 1).round(1), np.array(ORE + GRANITE, float)
    g_z = harmonica.prism_gravity((east, north, upward), bodies[:, :6], bodies[:, 6], "g_z")
    noisy, sigma = g_z + random.normal(0, NOISE, g_z.size), np.full(g_z.size, NOISE)
    save("data.csv", "easting,northing,upward,g_z,uncertainty", east, north, upward, noisy, sigma)

    nodes = np.meshgrid(np.arange(0.0, 4001, 100), np.arange(0.0, 3001, 100))
    east, north = (axis.ravel() for axis in nodes)
    save("ground.csv", "easting,northing,upward", east, north, ground(east, north))

    # Three drillholes in a host rock of 2670 kg/m³: two through the ore, and one through the granite.
    east, upward = (axis.ravel() for axis in np.meshgrid([930, 1180, 2850], range(280, -561, -40)))
    points = np.column_stack([east, np.full(east.size, 1500), upward])[:, None]
    inside = np.all((points > bodies[:, 0:6:2]) & (points <= bodies[:, 1:6:2]), axis=2)
    density = (2670 + inside @ bodies[:, 6] + random.normal(0, 10, east.size)).round()
    save("holes.csv", "easting,northing,upward,density", *points[:, 0].T, density)
