"""The density inversion."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _native
from ._engine import EngineOptions, open_engine
from ._inputs import Array, Coordinates, Data, flat

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclasses.dataclass(frozen=True, eq=False)
class Inversion:
    """The result of :func:`invert`. Cells are in discretize's order."""

    density: Array = dataclasses.field(repr=False)
    """The contrast in kg/m³. Air is NaN."""
    sensitivity: Array = dataclasses.field(repr=False)
    """Each cell's effect on the data for its volume, relative to the greatest."""
    predicted: Array | dict[str, Array] = dataclasses.field(repr=False)
    """The model's fields, in the form of the data."""
    edges: tuple[Array, ...] | None = dataclasses.field(repr=False)
    """A tensor mesh's cell boundaries along east, north and up; None for a tree mesh."""
    chi2_per_datum: float
    converged: bool
    """Whether the misfit is within a tenth of its target."""
    explanation: str
    """Why the iterations ended."""
    iterations: int
    method: str
    _mesh: _native.Mesh = dataclasses.field(repr=False)

    def write_ubc(self, mesh: str | PathLike[str], model: str | PathLike[str]) -> None:
        """Writes the mesh and the model in UBC-GIF's formats: g/cm³, with -100 for air."""
        self._mesh.write_ubc(mesh, model, flat(self.density))


def invert(
    coordinates: Coordinates,
    data: Data,
    uncertainty: Data,
    *,
    field: str = "g_z",
    mesh: Any = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: Any = None,
    active: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] = (None, None),
    reference_model: ArrayLike | None = None,
    start_model: ArrayLike | None = None,
    norms: Sequence[float] | None = None,
    weighting: str | None = None,
    weighting_power: float | None = None,
    length_scales: Sequence[float] | None = None,
    target_misfit: float | None = None,
    max_iterations: int | None = None,
    **engine: Unpack[EngineOptions],
) -> Inversion:
    """Recovers a 3-D density contrast that fits a survey to its uncertainties.

    A run that misses its target returns its best model, with a warning. The defaults are those of
    ``prismgrav invert``. Progress goes to the logger ``prismgrav``, at level INFO.

    Parameters
    ----------
    coordinates
        The stations' easting, northing and upward.
    data, field
        Values of ``field`` in mGal or Eötvös, or a mapping from fields' names to values.
    uncertainty
        Standard deviations in the same units: one, one for each station, or a mapping of either.
    mesh
        A discretize ``TensorMesh`` or ``TreeMesh``. Without one, a mesh is designed for the survey.
    cell_size, depth
        The width of a designed mesh's cells, and how far it reaches below the stations.
    topography
        An ``xarray.DataArray`` of heights, or scattered easting, northing and upward.
    active
        Instead of ``topography``: a boolean mask or the indices of the cells that are rock.
    bounds, reference_model, start_model
        In kg/m³: each one value, or one for each of the mesh's cells.
    norms
        Those of the model and its three gradients, from 0 to 2; ``(0, 1, 1, 1)`` is compact.
    weighting, weighting_power
        ``"sensitivity"``, ``"distance"``, ``"depth"`` or ``"none"``, and the weights' power.
    length_scales
        The lengths east, north and up over which the model is smooth.
    target_misfit, max_iterations
        The χ² for each datum to aim at, and the most iterations.
    **engine
        See :mod:`prismgrav`.
    """
    if mesh is not None and (cell_size, depth) != (None, None):
        raise ValueError("cell_size and depth design a mesh; give them or mesh, not both")
    if active is not None and (mesh is None or topography is not None):
        raise ValueError("active needs mesh, and replaces topography")
    observed = _inputs.Observations(coordinates, data, uncertainty, field)
    runner, ground = open_engine(**engine), _ground(topography)
    if mesh is None:
        cells, rock = _native.design_mesh(runner, observed.survey, ground, cell_size, depth)
    elif (given := _inputs.native_mesh(mesh)) is None:
        raise ValueError("to invert on a TreeMesh, its base cells must all be alike")
    elif ground is not None:
        cells, rock = given, _native.rock_cells(runner, given, ground)
    else:
        cells, rock = given, np.full(mesh.n_cells, active is None)
        if active is not None:
            rock[_inputs.indices(active, rock.size)] = True

    lower, upper = bounds
    models = {
        "lower": lower,
        "upper": upper,
        "reference_model": reference_model,
        "start_model": start_model,
    }
    choices = {
        **{name: None if model is None else flat(model) for name, model in models.items()},
        "norms": None if norms is None else list(norms),
        "weighting": weighting,
        "weighting_power": weighting_power,
        "length_scales": None if length_scales is None else list(length_scales),
        "target_misfit": target_misfit,
        "max_iterations": max_iterations,
    }
    found = _native.invert(runner, observed.survey, cells, rock, choices)
    missed = [] if found["converged"] else [f"missed the target misfit: {found['explanation']}"]
    for message in found.pop("warnings") + missed:
        warnings.warn(message, stacklevel=2)
    found["predicted"] = observed.like_data(found["predicted"])
    edges = cells.edges()
    return Inversion(**found, edges=tuple(map(flat, edges)) if edges else None, _mesh=cells)


def _ground(topography: Any) -> _native.Topography | None:
    if topography is None:
        return None
    if hasattr(topography, "coords"):
        return _native.Topography.grid(_inputs.heights(_inputs.oriented(topography)))
    if len(topography) != 3:
        raise ValueError("scattered topography is three arrays: easting, northing and upward")
    return _native.Topography.points(_inputs.stations(topography)[0])
