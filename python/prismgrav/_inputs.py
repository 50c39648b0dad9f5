"""From the arrays, meshes and grids of other packages to what the extension takes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.float64]
Coordinates: TypeAlias = Sequence[ArrayLike] | NDArray[Any]
Data: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

PER_SI = dict(_native.per_si())


def flat(values: ArrayLike) -> Array:
    """One contiguous row of float64. An array that already is one is not copied."""
    if np.iscomplexobj(values):
        raise TypeError("expected real numbers, not complex ones")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    return np.require(np.asarray(values, dtype=np.float64).reshape(-1), requirements=("C", "A"))


def check_field(field: str) -> None:
    if field not in PER_SI:
        raise ValueError(
            f"Gravitational field {field} not recognized; choose from {', '.join(PER_SI)}"
        )


def stations(coordinates: Coordinates) -> tuple[list[Array], tuple[int, ...]]:
    """Easting, northing and upward as rows of one length, and the shape that they broadcast to."""
    if len(coordinates) < 3:
        raise ValueError("coordinates must hold easting, northing and upward")
    axes = np.broadcast_arrays(*(flat(axis).reshape(np.shape(axis)) for axis in coordinates[:3]))
    return [flat(axis) for axis in axes], axes[0].shape


def prism_rows(prisms: ArrayLike) -> Array:
    rows = np.atleast_2d(np.asarray(prisms, dtype=np.float64))
    if rows.size == 0:
        return rows.reshape(0, 6)
    if rows.ndim != 2 or rows.shape[1] < 6:
        raise ValueError(
            "each prism is a row of west, east, south, north, bottom and top, "
            f"but the array has shape {rows.shape}"
        )
    return rows[:, :6]


def is_mesh(cells: object) -> bool:
    return hasattr(cells, "cell_centers")


def native_mesh(mesh: Any) -> _native.Mesh | None:
    """A discretize mesh in its own cell order, or None for a tree whose base cells differ."""
    kinds = {kind.__name__ for kind in type(mesh).__mro__}
    if not kinds & {"TensorMesh", "TreeMesh"} or mesh.dim != 3:
        raise ValueError("the mesh must be a 3-D TensorMesh or TreeMesh of discretize")
    if "TensorMesh" in kinds:
        return _native.Mesh.tensor([n.tolist() for n in (mesh.nodes_x, mesh.nodes_y, mesh.nodes_z)])
    if any(np.ptp(widths) > 0 for widths in mesh.h):
        return None
    sides = np.array([widths[0] for widths in mesh.h])
    corners = (mesh.cell_centers - mesh.h_gridded / 2 - mesh.origin) / sides
    cells = np.rint(np.column_stack([corners, mesh.h_gridded[:, 0] / sides[0]]))
    shape = [len(widths) for widths in mesh.h]
    return _native.Mesh.octree(
        mesh.origin.tolist(), sides.tolist(), shape, cells.astype(np.uint32).ravel()
    )


def geometry(cells: Any, active: ArrayLike | None) -> _native.Geometry:
    """Prisms or a mesh, whole or in part."""
    mesh = native_mesh(cells) if is_mesh(cells) else None
    if mesh is not None:
        whole = mesh.geometry()
    else:
        whole = _native.Geometry.prisms(
            flat(cells.cell_bounds if is_mesh(cells) else prism_rows(cells))
        )
    return whole if active is None else whole.select(indices(active, whole.cell_count))


def indices(active: ArrayLike, count: int) -> NDArray[np.uintp]:
    """The cells that a mask or a list of indices selects."""
    chosen = np.asarray(active).reshape(-1)
    if chosen.dtype == bool:
        if chosen.size != count:
            raise ValueError(f"active has {chosen.size} entries, but there are {count} cells")
        return np.flatnonzero(chosen).astype(np.uintp)
    is_index = chosen.dtype.kind in "iu" and ((chosen >= 0) & (chosen < count)).all()
    if not is_index or np.unique(chosen).size != chosen.size:
        raise ValueError(f"active must be a boolean mask, or different indices below {count}")
    return chosen.astype(np.uintp)


def oriented(grid: Any) -> Any:
    """An xarray grid with dimensions northing and easting, both rising."""
    if not hasattr(grid, "transpose") or not hasattr(grid, "coords"):
        raise TypeError("the grid must be an xarray.DataArray")
    grid = grid.squeeze(drop=True)
    names = {str(name).lower(): name for name in grid.dims}
    dims = [names.get("northing", names.get("y")), names.get("easting", names.get("x"))]
    if grid.ndim != 2 or not all(dim in grid.coords for dim in dims):
        raise ValueError(
            "the grid needs the coordinates easting and northing, or x and y, in metres, "
            f"but its dimensions are {grid.dims}; project longitude and latitude first"
        )
    for dim in dims:
        check_metres(grid[dim], "the grid's coordinates")
    falling = {dim: slice(None, None, -1) for dim in dims if grid[dim][0] > grid[dim][-1]}
    return grid.isel(falling).transpose(*dims)


def grid_arrays(grid: Any) -> list[Array]:
    """The easting, northing and values of an oriented grid, with its holes as NaN."""
    northing, easting = grid.dims
    values = flat(grid)
    # xarray leaves these among the attributes of a grid that it has not masked.
    for name in ("_FillValue", "missing_value", "nodata"):
        if (blank := grid.attrs.get(name)) is not None:
            values = np.where(flat(grid == blank), np.nan, values)
    return [flat(grid[easting]), flat(grid[northing]), values]


def check_metres(array: Any, what: str) -> None:
    unit = str(array.attrs.get("units", "m")).strip()
    if unit.lower().removesuffix("s") not in ("", "m", "meter", "metre"):
        raise ValueError(f"{what} are in {unit}; project or convert them to metres first")


def heights(grid: Any) -> list[Array]:
    """As :func:`grid_arrays`, for a grid of heights."""
    check_metres(grid, "the heights")
    if grid.attrs.get("positive") == "down":
        raise ValueError("the grid is positive downward; give heights")
    return grid_arrays(grid)


class Observations:
    """A survey in the extension's form, and the way back to the caller's units and shapes."""

    def __init__(
        self, coordinates: Coordinates, data: Data, uncertainty: Data | None, field: str
    ) -> None:
        axes, self.shape = stations(coordinates)
        self.is_mapping = isinstance(data, Mapping)
        self.fields = list(data) if isinstance(data, Mapping) else [field]
        if not self.fields:
            raise ValueError("data holds no field")
        for name in self.fields:
            check_field(name)
        sigmas = None if uncertainty is None else self._in_si(uncertainty, "uncertainty")
        self.survey = _native.Survey(axes, self.fields, self._in_si(data, "data"), sigmas)

    def _in_si(self, data: Data, what: str) -> Array:
        columns = []
        count = int(np.prod(self.shape))
        for name in self.fields:
            if isinstance(data, Mapping) and name not in data:
                raise ValueError(f"{what} has no entry for {name}")
            values = flat(data[name] if isinstance(data, Mapping) else data)
            if values.size != count and (values.size, what) != (1, "uncertainty"):
                raise ValueError(f"{what} has {values.size} values for {count} stations")
            columns.append(np.broadcast_to(values / PER_SI[name], count))
        return np.concatenate(columns)

    def like_data(self, values: Array) -> Array | dict[str, Array]:
        """SI values in the units and form in which the data came."""
        columns = zip(self.fields, np.split(values, len(self.fields)), strict=True)
        named = {name: (column * PER_SI[name]).reshape(self.shape) for name, column in columns}
        return named if self.is_mapping else named[self.fields[0]]
