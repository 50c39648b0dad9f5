"""An engine for SimPEG. It needs the extra: ``pip install "prismgrav[simpeg]"``."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

try:
    from simpeg.potential_fields.gravity import Simulation3DIntegral
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "prismgrav.simpeg needs SimPEG: pip install 'prismgrav[simpeg]'", name=error.name
    ) from error

from . import _inputs, _native
from ._engine import EngineOptions, open_engine
from ._inputs import PER_SI, Array, flat

__all__ = ["Simulation"]

# SimPEG's z points up, so a component with one z changes sign.
_COMPONENTS = {
    "gx": ("g_e", 1),
    "gy": ("g_n", 1),
    "gz": ("g_z", -1),
    "gxx": ("g_ee", 1),
    "gyy": ("g_nn", 1),
    "gzz": ("g_zz", 1),
    "gxy": ("g_en", 1),
    "gxz": ("g_ez", -1),
    "gyz": ("g_nz", -1),
    "guv": ("g_uv", 1),
}
_GRAM_PER_CC = 1000.0


class Simulation(Simulation3DIntegral):
    """Stands in for SimPEG's gravity ``Simulation3DIntegral``, without the dense matrix.

    It takes the same arguments and keeps SimPEG's conventions: g/cm³, z upward, and data in the
    survey's order. ``G`` is a ``LinearOperator`` in double precision, so ``engine``,
    ``store_sensitivities``, ``sensitivity_dtype`` and ``n_processes`` have no effect.

    The keywords ``backend``, ``method``, ``tolerance``, ``adapter``, ``memory`` and ``threads`` are
    described in :mod:`prismgrav`. The default tolerance is 1e-7 or the backend's accuracy, about
    that of SimPEG's single-precision matrix.
    """

    def __init__(
        self,
        mesh: Any,
        rho: Any = None,
        rhoMap: Any = None,
        engine: str | None = None,
        numba_parallel: bool = True,
        **kwargs: Any,
    ) -> None:
        self._options = {
            name: kwargs.pop(name) for name in EngineOptions.__annotations__ if name in kwargs
        }
        if not numba_parallel:
            self._options.setdefault("threads", 1)
        if self._options.get("backend") != "gpu-f32":
            self._options.setdefault("tolerance", 1e-7)
        # Wrong options fail here, not at the first product.
        open_engine(**self._options)
        kwargs["sensitivity_dtype"] = np.float64
        super().__init__(mesh, rho=rho, rhoMap=rhoMap, **kwargs)

    @property
    def G(self) -> LinearOperator:
        """The map from the active cells' densities to the data. It is set up on first use."""
        built: _Sensitivity | None = self.__dict__.get("_G")
        if built is None or built.survey is not self.survey:
            geometry = _inputs.geometry(self.mesh, self.active_cells)
            built = self._G = _Sensitivity(self.survey, geometry, open_engine(**self._options))
            self.__dict__.pop("_gtg_diagonal", None)
        return built

    def fields(self, m: Array | None = None) -> Array:
        """The data that a model predicts."""
        self.model = m
        return flat(self.G @ np.broadcast_to(self.rho, self.nC))

    def linear_operator(self) -> LinearOperator:
        """The same as ``G``."""
        return self.G

    def _get_gtg_diagonal(self, weights: Array) -> Array:
        return flat(self.G.squared_sensitivity(np.sqrt(weights)))

    def __getstate__(self) -> dict[str, Any]:
        # A copy sets up its own operator.
        cached = ("_G", "_gtg_diagonal", "_weights_sha256")
        return {name: value for name, value in self.__dict__.items() if name not in cached}


class _Sensitivity(LinearOperator):
    """One operator for each set of components, and a matrix that puts their data in SimPEG's order."""

    def __init__(self, survey: Any, geometry: _native.Geometry, engine: _native.Engine) -> None:
        self.survey = survey
        groups: dict[tuple[str, ...], list[tuple[Array, Any]]] = {}
        start = 0
        for receiver in survey.source_field.receiver_list:
            shape = (len(receiver.locations), len(receiver.components))
            rows = np.arange(start, start + shape[0] * shape[1]).reshape(shape)
            groups.setdefault(tuple(receiver.components), []).append((receiver.locations, rows))
            start += rows.size
        self._parts = []
        for components, members in groups.items():
            locations, rows = (np.concatenate(arrays) for arrays in zip(*members, strict=True))
            fields = [_COMPONENTS[component] for component in components]
            scales = [sign * PER_SI[field] * _GRAM_PER_CC for field, sign in fields]
            entries = (np.repeat(scales, len(rows)), (rows.T.ravel(), np.arange(rows.size)))
            placement = scipy.sparse.csr_array(entries, shape=(start, rows.size))
            axes, _ = _inputs.stations(locations.T)
            operator = _native.Operator(engine, geometry, axes, [field for field, _ in fields])
            self._parts.append((operator, placement))
        super().__init__(np.dtype(np.float64), (start, geometry.cell_count))

    def _matvec(self, density: Array) -> Any:
        return sum(place @ part.forward(flat(density)) for part, place in self._parts)

    def _rmatvec(self, data: Array) -> Any:
        return sum(part.adjoint(place.T @ flat(data)) for part, place in self._parts)

    def squared_sensitivity(self, weights: Array) -> Any:
        return sum(part.squared_sensitivity(abs(place.T @ weights)) for part, place in self._parts)
