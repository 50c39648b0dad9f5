"""The `bodies` population: seeded random geology under random surveys.

A scene's number decides everything about it. Scenes below 1000 chose the defaults, and scenes from
1000 on are for reporting.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import discretize
import harmonica
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Shape = Callable[[Array], Mask]  # which of N × 3 points lie inside a body

KINDS = ("blob", "sill", "basin", "pipe", "dyke", "several")
SURVEYS = ("scattered", "gridded", "topography", "gradients", "scattered")
SHAPE, SIDES = (32, 32, 16), (100.0, 100.0, 75.0)
WIDTH = SHAPE[0] * SIDES[0]


@dataclass
class Scene:
    """A true model on the mesh to invert, and noisy data in mGal or Eötvös."""

    number: int
    kind: str
    survey: str
    mesh: Any
    active: Mask
    truth: Array
    stations: Array
    field: str
    values: Array
    noise: float
    bounds: tuple[float, float]
    attitude: tuple[float, float]  # a dyke's dip and its direction, in degrees


def body(kind: str, random: np.random.Generator, attitude: tuple[float, float]) -> Shape:
    """One body, whose top lies anywhere from the level of zero downward."""
    centre, heading = random.uniform(0.28 * WIDTH, 0.72 * WIDTH, 2), np.radians(attitude[1])
    top = max(0.0, random.uniform(-80, 450))
    across, along = random.uniform(0, 1, 2)
    tall = random.uniform(0, 1)

    def inside(points: Array) -> Mask:
        east, north = (points[:, :2] - centre).T
        u = east * np.sin(heading) + north * np.cos(heading)
        v = east * np.cos(heading) - north * np.sin(heading)
        depth = -points[:, 2]
        if kind == "blob":
            half = 130 + 170 * tall
            radii = (u / (180 + 270 * across)) ** 2 + (v / (180 + 270 * along)) ** 2
            return radii + ((depth - top - half) / half) ** 2 < 1
        if kind == "sill":
            is_over = (np.abs(u) < 350 + 400 * across) & (np.abs(v) < 350 + 400 * along)
            return is_over & (depth > top) & (depth < top + 100 + 120 * tall)
        if kind == "basin":
            radii = (u / (450 + 500 * across)) ** 2 + (v / (450 + 500 * along)) ** 2
            return (radii < 1) & (depth < (200 + 400 * tall) * (1 - radii))
        is_between = (depth > 0.7 * top) & (depth < 0.7 * top + 450 + 400 * tall)
        if kind == "pipe":
            return is_between & (np.hypot(u, v) < 120 + 130 * across)
        dip = np.radians(attitude[0])
        off_plane = u * np.sin(dip) - (depth - 0.7 * top - 300) * np.cos(dip)
        return is_between & (np.abs(off_plane) < 70 + 70 * across) & (np.abs(v) < 450 + 500 * along)

    return inside


def scene(number: int, kind: str | None = None) -> Scene:
    random = np.random.default_rng(number)
    kind, survey = kind or KINDS[number % len(KINDS)], SURVEYS[number % len(SURVEYS)]
    relief, phases = (110.0 if survey == "topography" else 0.0), random.uniform(0, 2 * np.pi, 2)

    def ground(points: Array) -> Array:
        waves = np.sin(points[:, 0] / 520 + phases[0]) * np.cos(points[:, 1] / 410 + phases[1])
        return relief * (waves - 1)

    origin = (0, 0, -SHAPE[2] * SIDES[2])
    mesh, fine = (
        discretize.TensorMesh(
            [[(side / parts, count * parts)] for side, count in zip(SIDES, SHAPE, strict=True)],
            origin,
        )
        for parts in (1, 2)
    )
    active = mesh.cell_centers[:, 2] + SIDES[2] / 2 <= ground(mesh.cell_centers) + 1e-6
    points = fine.cell_centers.copy()
    points[:, 2] -= ground(points)
    density, sign = np.zeros(fine.n_cells), random.choice([-1, 1])
    for _ in range(random.integers(2, 5) if kind == "several" else 1):
        attitude = (random.uniform(35, 75), random.uniform(0, 360))
        part = str(random.choice(KINDS[:5])) if kind == "several" else kind
        density[body(part, random, attitude)(points)] = sign * random.uniform(200, 500)
        sign = -sign
    blocks = density.reshape(SHAPE[2], 2, SHAPE[1], 2, SHAPE[0], 2)
    blocks *= active.reshape(SHAPE[2], 1, SHAPE[1], 1, SHAPE[0], 1)
    truth = blocks.mean(axis=(1, 3, 5)).ravel()

    if survey == "gridded":
        places = np.reshape(np.meshgrid(*[np.linspace(175, WIDTH - 175, 20)] * 2), (2, -1)).T
    else:
        places = random.uniform(100, WIDTH - 100, (400, 2))
    field, clearance = ("g_zz", 80) if survey == "gradients" else ("g_z", 2 + 0.3 * relief)
    stations = np.column_stack([places, ground(places) + clearance])
    solid = density != 0
    clean = harmonica.prism_gravity(
        tuple(stations.T), fine.cell_bounds[solid], density[solid], field=field
    )
    noise = float(random.uniform(0.01, 0.03) * np.abs(clean).max())
    values = clean + noise * random.standard_normal(clean.size)
    # A user often knows the contrast, and otherwise allows for more of either sign.
    widest = 1.5 * np.abs(density).max()
    is_known = random.uniform() < 0.7
    bounds = (density.min(), density.max()) if is_known else (-widest, widest)
    return Scene(
        number, kind, survey, mesh, active, truth, stations, field, values, noise, bounds, attitude
    )
