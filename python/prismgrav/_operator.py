"""The linear map from densities to data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _inputs, _native
from ._engine import EngineOptions, open_engine
from ._inputs import PER_SI, Array, Coordinates, flat

if TYPE_CHECKING:
    from typing_extensions import Unpack


class GravityOperator(LinearOperator):
    """The map from cell densities in kg/m³ to fields in mGal and Eötvös, without its matrix.

    The set-up is done once, here; ``A @ density`` and ``A.T @ data`` are then cheap.

    Parameters
    ----------
    coordinates
        The stations' easting, northing and upward.
    cells
        Prisms, one a row, or a discretize ``TensorMesh`` or ``TreeMesh``, in its own cell order.
    field
        A field's name, or several. The data run through the stations for one field after another.
    active
        A boolean mask or the indices of the cells that are the operator's columns.
    **engine
        See :mod:`prismgrav`.

    Examples
    --------
    >>> prisms = [[0, 10, 0, 10, -20, -10], [10, 20, 0, 10, -20, -10]]
    >>> GravityOperator(([0, 5, 10], 0, 1), prisms, ["g_z", "g_zz"]).shape
    (6, 2)
    """

    def __init__(
        self,
        coordinates: Coordinates,
        cells: Any,
        field: str | Sequence[str] = "g_z",
        *,
        active: ArrayLike | None = None,
        **engine: Unpack[EngineOptions],
    ) -> None:
        fields = [field] if isinstance(field, str) else list(field)
        for name in fields:
            _inputs.check_field(name)
        axes, _ = _inputs.stations(coordinates)
        geometry = _inputs.geometry(cells, active)
        self._map = _native.Operator(open_engine(**engine), geometry, axes, fields)
        self._per_si = np.repeat([PER_SI[name] for name in fields], axes[0].size)
        super().__init__(np.dtype(np.float64), (self._per_si.size, geometry.cell_count))

    @property
    def method(self) -> str:
        """The method that does the work."""
        return self._map.method

    def squared_sensitivity(self, weights: ArrayLike = 1.0) -> Array:
        """The diagonal of AᵀW²A, where W holds a weight for each datum.

        For large problems it is approximate, to a few percent.
        """
        return self._map.squared_sensitivity(flat(weights) * self._per_si)

    def _matvec(self, density: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(lambda part: self._map.forward(part) * self._per_si, density)

    def _rmatvec(self, data: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(lambda part: self._map.adjoint(part * self._per_si), data)


def _by_parts(product: Callable[[Array], Array], vector: NDArray[Any]) -> NDArray[Any]:
    """A real map applied to a vector that SciPy allows to be complex."""
    if np.iscomplexobj(vector):
        return product(flat(vector.real)) + 1j * product(flat(vector.imag))
    return product(flat(vector))
