"""The result of an inversion."""

from __future__ import annotations

import dataclasses
import io
import json
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import current, public
from ._engine import open_engine
from ._files import POSITION
from ._inputs import Array, FilePath, Layout, flat
from ._mesh import Mesh
from ._pictures import Page, Picture

if TYPE_CHECKING:
    import xarray

_DENSITIES = ("density", "median", "p10", "p90", "members")


class _Archive:
    """A finished run's files and pictures, which stand in for it in a pickle."""

    @public
    def __init__(self, run: _native.Finished) -> None:
        root, engine, packed = current().file("run", ""), open_engine(), io.BytesIO()
        root.mkdir()
        run.write(engine, root / "folder")
        for suffix in (".png", ".svg"):
            run.plot(engine, root / f"plot{suffix}")
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in filter(Path.is_file, root.rglob("*")):
                archive.write(path, path.relative_to(root))
        self.packed = packed.getvalue()

    def _files(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(self.packed))

    def _save(self, name: str, path: Path) -> None:
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(self._files().read(name))
        partial.replace(path)

    def write(self, _: _native.Engine, folder: FilePath) -> None:
        for name in self._files().namelist():
            if name.startswith("folder/"):
                path = Path(folder, name.removeprefix("folder/"))
                path.parent.mkdir(parents=True, exist_ok=True)
                self._save(name, path)

    def plot(self, _: _native.Engine, path: FilePath) -> None:
        if (suffix := Path(path).suffix.lower()) not in (".png", ".svg"):
            raise ValueError(f"{path}: a plot is a .png or .svg file")
        self._save(f"plot{suffix}", Path(path))

    def report(self, _: _native.Engine) -> str:
        return self._files().read("folder/report.html").decode()


@dataclasses.dataclass(frozen=True, eq=False)
class Inversion:
    """The result of :func:`invert`. Cells are in the mesh's order; a notebook shows the viewer."""

    density: Array = dataclasses.field(repr=False)
    """The contrast in kg/m³. Air is NaN."""
    sensitivity: Array = dataclasses.field(repr=False)
    """Each cell's effect on the data for its volume, relative to the greatest."""
    predicted: Array | dict[str, Array] = dataclasses.field(repr=False)
    """The model's fields, in the form of the data. They do not hold the trend."""
    edges: tuple[Array, ...] | None = dataclasses.field(repr=False)
    """A tensor mesh's cell boundaries along east, north and up; None for a tree mesh."""
    chi2_per_datum: float
    converged: bool
    """Whether the misfit is within a tenth of its target."""
    explanation: str
    """Why the iterations ended."""
    iterations: int
    method: str
    mesh: Mesh = dataclasses.field(repr=False)
    uncertainty: Array | dict[str, Array] = dataclasses.field(repr=False)
    """The standard deviations that were used, in the form of the data."""
    trend: Array | dict[str, Array] | None = dataclasses.field(repr=False)
    """The regional field, if one was solved for."""
    outliers: NDArray[np.bool_] | dict[str, NDArray[np.bool_]] | None = dataclasses.field(
        repr=False
    )
    """The blunders that a robust run flagged."""
    rock_unit: NDArray[np.int64] | None = dataclasses.field(repr=False)
    """Each cell's place in ``rock_units``, from 0. Air is -1."""
    ensemble: dict[str, Array] | None = dataclasses.field(repr=False)
    """``median``, ``p10``, ``p90`` and ``chance`` for each cell, and ``members`` with a row each."""
    history: list[dict[str, float]] = dataclasses.field(repr=False)
    """Each iteration's ``chi2_per_datum``, ``beta``, ``model_norm``, ``change`` and ``steps``."""
    summary: dict[str, Any] = dataclasses.field(repr=False)
    """The content of summary.json."""
    _run: _native.Finished | _Archive = dataclasses.field(repr=False)

    @public
    def write(self, folder: FilePath) -> None:
        """Writes what the command does: the mesh, the models, the data, the report and a summary."""
        self._run.write(open_engine(), folder)

    def write_ubc(self, mesh: FilePath, model: FilePath) -> None:
        """Writes the mesh and the model in UBC-GIF's formats: g/cm³, with -100 for air."""
        self.mesh._native.write_ubc(mesh, model, flat(self.density))

    @public
    def plot(self, path: FilePath | None = None) -> Picture | None:
        """Draws the data, a slice and a section: to a .png or .svg file, or else for a notebook."""
        scratch = current().file("plot", ".png")
        self._run.plot(open_engine(), scratch if path is None else path)
        return Picture(scratch.read_bytes()) if path is None else None

    def report(self) -> Page:
        """The report with its viewer."""
        return Page(self._run.report(open_engine()))

    def to_xarray(self) -> xarray.Dataset:
        """``density`` and the cells' other values, over ``upward``, ``northing`` and ``easting``.

        An octree's values are on the grid of its smallest cells.
        """
        import xarray

        edges, cells = _lattice(self.mesh)
        values = {"density": self.density, "sensitivity": self.sensitivity, **(self.ensemble or {})}
        dims, variables = POSITION[::-1], {}
        for name, array in {**values, "rock_unit": self.rock_unit}.items():
            if array is not None:
                attrs = {"units": "kg m-3"} if name in _DENSITIES else {}
                variables[name] = (("member",) * (array.ndim - 1) + dims, array[..., cells], attrs)
        centres = {
            name: (name, (axis[:-1] + axis[1:]) / 2, {"units": "m"})
            for name, axis in zip(POSITION, edges, strict=True)
        }
        notes = {"chi2_per_datum": self.chi2_per_datum}
        if projection := self.summary["settings"].get("projection"):
            notes["projection"] = projection
        return xarray.Dataset(variables, centres, notes)

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        run = self._run
        return {**self.__dict__, "_run": run if isinstance(run, _Archive) else _Archive(run)}


def _lattice(mesh: Mesh) -> tuple[tuple[Array, ...], NDArray[np.intp]]:
    """The edges of a tensor mesh that resolves this one, and the cell at each of its places."""
    if (tree := mesh._native.tree()) is None:
        edges = mesh.edges or ()
        return edges, np.arange(mesh.n_cells).reshape([axis.size - 1 for axis in edges[::-1]])
    corner, sides, _, cells = tree
    low = cells.reshape(-1, 4)[:, :3].T
    high = low + cells[3::4]
    lines = [np.union1d(*ends) for ends in zip(low, high, strict=True)]
    index = np.empty([line.size - 1 for line in lines[::-1]], np.intp)
    spans = [np.searchsorted(lines[axis], ends[axis]) for axis in range(3) for ends in (low, high)]
    for cell, (west, east, south, north, bottom, top) in enumerate(zip(*spans, strict=True)):
        index[bottom:top, south:north, west:east] = cell
    return tuple(corner[axis] + sides[axis] * lines[axis] for axis in range(3)), index


def collect(run: _native.Finished, layout: Layout) -> Inversion:
    arrays, summary, mesh = run.arrays(), json.loads(run.summary()), Mesh(run.mesh())
    drawn = ("median", "p10", "p90", "chance", "members")
    trend, outliers = arrays["trend"], arrays["outliers"]
    return Inversion(
        density=arrays["density"],
        sensitivity=arrays["sensitivity"],
        predicted=layout.like_data(arrays["predicted"]),
        edges=mesh.edges,
        chi2_per_datum=summary["chi2_per_datum"],
        converged=summary["converged"],
        explanation=current().reword(summary["reason"]),
        iterations=summary["iterations"],
        method=summary["method"],
        mesh=mesh,
        uncertainty=layout.like_data(arrays["uncertainty"]),
        trend=None if trend is None else layout.like_data(trend),
        outliers=None if outliers is None else layout.like_data(outliers),
        rock_unit=arrays.get("rock_unit"),
        ensemble={name: np.asarray(arrays[name]) for name in drawn if name in arrays} or None,
        history=summary["history"],
        summary=summary,
        _run=run,
    )
