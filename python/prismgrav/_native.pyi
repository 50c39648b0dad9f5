from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Arrays: TypeAlias = Sequence[_Array]
_Mask: TypeAlias = NDArray[np.bool_]
_Named: TypeAlias = Sequence[tuple[str, float]]
_Path: TypeAlias = str | PathLike[str]

VERSION: str

@final
class Engine:
    def __new__(
        cls,
        backend: str,
        adapter: str | None,
        method: str,
        tolerance: float | None,
        memory: int | None,
        threads: int | None,
        on_note: Callable[[str], None],
        on_progress: Callable[[float], None] | None,
    ) -> Engine: ...

@final
class Geometry:
    @staticmethod
    def prisms(bounds: _Array) -> Geometry: ...
    @staticmethod
    def terrain(
        surface: _Arrays, reference: float, rock: _Array, water: float, coordinates: _Arrays
    ) -> tuple[Geometry, _Array, _Array]: ...
    def select(self, cells: NDArray[np.uintp]) -> Geometry: ...
    @property
    def cell_count(self) -> int: ...

@final
class Mesh:
    @staticmethod
    def tensor(edges: Sequence[Sequence[float]]) -> Mesh: ...
    @staticmethod
    def octree(
        corner: Sequence[float],
        sides: Sequence[float],
        shape: Sequence[int],
        cells: NDArray[np.uint32],
    ) -> Mesh: ...
    def geometry(self) -> Geometry: ...
    def edges(self) -> list[list[float]] | None: ...
    def write_ubc(self, mesh: _Path, model: _Path, density: _Array) -> None: ...

@final
class Survey:
    def __new__(
        cls,
        coordinates: _Arrays,
        names: Sequence[str],
        values: _Array,
        uncertainties: _Array | None,
    ) -> Survey: ...

@final
class Topography:
    @staticmethod
    def grid(surface: _Arrays) -> Topography: ...
    @staticmethod
    def points(coordinates: _Arrays) -> Topography: ...

@final
class Operator:
    def __new__(
        cls, engine: Engine, geometry: Geometry, coordinates: _Arrays, names: Sequence[str]
    ) -> Operator: ...
    @property
    def method(self) -> str: ...
    def forward(self, density: _Array) -> _Array: ...
    def adjoint(self, data: _Array) -> _Array: ...
    def squared_sensitivity(self, weights: _Array) -> _Array: ...

def per_si() -> list[tuple[str, float]]: ...
def forward(
    engine: Engine, geometry: Geometry, density: _Array, coordinates: _Arrays, names: Sequence[str]
) -> tuple[_Array, int]: ...
def design_mesh(
    engine: Engine,
    survey: Survey,
    topography: Topography | None,
    cell_size: float | None,
    depth: float | None,
) -> tuple[Mesh, _Mask]: ...
def rock_cells(engine: Engine, mesh: Mesh, topography: Topography) -> _Mask: ...
def invert(
    engine: Engine, survey: Survey, mesh: Mesh, active: _Mask | None, choices: Mapping[str, object]
) -> dict[str, Any]: ...
def fit_body(
    engine: Engine, survey: Survey, shape: str, fix: _Named, start: _Named
) -> dict[str, Any]: ...
def fit_plume(
    engine: Engine, survey: Survey, fix: _Named, start: _Named
) -> tuple[str, str, dict[str, Any], dict[str, Any]]: ...
def fit_layered_sphere(
    engine: Engine,
    survey: Survey,
    centre: Sequence[float],
    radii: Sequence[float],
    lower: Sequence[float],
    upper: Sequence[float],
) -> dict[str, Any]: ...
def fit_polynomial(
    engine: Engine, coordinates: _Arrays, values: _Array, degree: int, solver: str
) -> dict[str, Any]: ...
