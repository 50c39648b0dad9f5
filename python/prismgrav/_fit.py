"""Fits of simple bodies and polynomials."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._call import public
from ._engine import open_engine
from ._files import numbers, open_reader
from ._inputs import PER_SI, Array, Coordinates, Data, Layout, flat
from ._surveys import Observations, SurveyOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One number of a fitted model, in metres, kg/m³, kg or degrees."""

    value: float
    std: float | None
    """The standard deviation, or None where the data cannot give one."""
    status: str
    """``"fitted"``, ``"fixed"``, or ``"undetermined"``: one of many values that fit as well."""
    range: tuple[float, float] | None
    """In a bounded fit, the least and greatest values that fit as well."""


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and how well it is known."""

    parameters: dict[str, Parameter]
    derived: dict[str, Parameter]
    """What follows from the parameters, such as ``mass``."""
    correlations: Array = dataclasses.field(repr=False)
    """Between the parameters, in their order; NaN unless both are fitted."""
    predicted: Array | dict[str, Array] = dataclasses.field(repr=False)
    """The model's values, in the form of the data."""
    rms: float
    """Of the residual, in the unit of the first field."""
    rank: int
    converged: bool
    notes: list[str]
    """What was assumed, and what to be wary of."""
    chi2_per_datum: float | None = None
    """If the data have uncertainties."""
    iterations: int = 0
    outliers: Any = dataclasses.field(default=None, repr=False)
    """Whether a robust fit left each datum out, in the form of the data."""


@dataclasses.dataclass(frozen=True, eq=False)
class Plume:
    """The result of :func:`fit_plume`."""

    shape: str
    """``"sphere"``, ``"cylinder"`` or ``"undecided"``."""
    verdict: str
    """The answer and its grounds, in sentences."""
    sphere: Fit
    cylinder: Fit


def _as_fit(found: dict[str, Any], layout: Layout | None) -> Fit:
    for key in ("parameters", "derived"):
        found[key] = {name: Parameter(*rest) for name, *rest in found[key]}
    found["correlations"] = np.array(found["correlations"])
    flags = np.zeros(found["predicted"].shape, bool)
    flags.flat[found["outliers"]] = True
    found["outliers"] = flags if layout is None else layout.like_data(flags)
    if layout is not None:
        found["predicted"] = layout.like_data(found["predicted"])
        found["rms"] *= PER_SI[layout.fields[0]]
    return Fit(**found)


def _load(given: Mapping[str, Any]) -> tuple[_native.Engine, _native.Survey, Layout]:
    """From a fit's ``locals()`` at its start."""
    observed = Observations(given["survey"], given["data"], given["field"], given["options"])
    engine = open_engine(**observed.engine)
    reader = open_reader(engine, observed.reading)
    survey, layout = observed.load(reader, given["uncertainty"])
    reader.finish()
    return engine, survey, layout


def _choices(given: Mapping[str, Any]) -> dict[str, Any]:
    pairs = {name: list((given[name] or {}).items()) for name in ("fix", "start")}
    return {**pairs, "robust": bool(given["robust"]), "max_iterations": given["max_iterations"]}


def _fit_body(shape: str, given: Mapping[str, Any]) -> Fit:
    engine, survey, layout = _load(given)
    return _as_fit(_native.fit_body(engine, survey, shape, _choices(given)), layout)


@public
def fit_sphere(
    survey: Coordinates = None,
    /,
    data: Data | None = None,
    uncertainty: Data | None = None,
    *,
    field: str = "g_z",
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    max_iterations: int | None = None,
    robust: bool = False,
    **options: Unpack[SurveyOptions],
) -> Fit:
    """Fits a sphere's ``easting``, ``northing``, ``upward``, ``radius`` and ``density``.

    The survey is given as to :func:`invert`. ``fix`` holds known parameters and ``start`` gives
    starting values, both by name. Only the mass shows outside a sphere, so fix its radius or its
    density to learn the other. ``robust`` finds blunders and leaves them out.
    """
    return _fit_body("sphere", locals())


@public
def fit_cylinder(
    survey: Coordinates = None,
    /,
    data: Data | None = None,
    uncertainty: Data | None = None,
    *,
    field: str = "g_z",
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    max_iterations: int | None = None,
    robust: bool = False,
    **options: Unpack[SurveyOptions],
) -> Fit:
    """As :func:`fit_sphere`, for a horizontal cylinder, with a ``length`` and ``azimuth`` too."""
    return _fit_body("cylinder", locals())


@public
def fit_plume(
    survey: Coordinates = None,
    /,
    data: Data | None = None,
    uncertainty: Data | None = None,
    *,
    field: str = "g_z",
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    max_iterations: int | None = None,
    robust: bool = False,
    **options: Unpack[SurveyOptions],
) -> Plume:
    """Says whether a time-lapse change spreads evenly (a sphere) or along a channel (a cylinder).

    The arguments are those of :func:`fit_sphere`, with the later survey less the baseline as data.
    """
    given = dict(locals())
    engine, observed, layout = _load(given)
    shape, verdict, sphere, cylinder = _native.fit_plume(engine, observed, _choices(given))
    return Plume(shape, verdict, _as_fit(sphere, layout), _as_fit(cylinder, layout))


@public
def fit_layered_sphere(
    survey: Coordinates = None,
    /,
    data: Data | None = None,
    uncertainty: Data | None = None,
    *,
    centre: ArrayLike,
    radii: ArrayLike,
    lower: ArrayLike = (),
    upper: ArrayLike = (),
    field: str = "g_z",
    robust: bool = False,
    **options: Unpack[SurveyOptions],
) -> Fit:
    """Fits ``density_1``, ``density_2``... to shells of known ``radii``, from the outside in.

    Stations outside see only the total mass, so the rank is 1. ``lower`` and ``upper`` bound the
    densities, all alike or shell by shell; each density then comes with the range it can take.
    """
    engine, observed, layout = _load(locals())
    at, sizes, *bounds = (flat(values).tolist() for values in (centre, radii, lower, upper))
    found = _native.fit_layered_sphere(engine, observed, at, sizes, bounds, bool(robust))
    return _as_fit(found, layout)


@public
def fit_polynomial(
    x: ArrayLike | Sequence[ArrayLike], y: ArrayLike, degree: int, *, solver: str = "orthogonal"
) -> Fit:
    """Fits ``c0``, ``c1``... by rising degree, in one coordinate ``x`` or in a pair of them.

    In two coordinates the terms are 1, x₁, x₂, x₁², x₁x₂, x₂²... ``y - fit.predicted`` is the data
    without their regional trend. ``solver`` is ``"orthogonal"`` or ``"normal"``.

    >>> line = fit_polynomial([5, 16, 25, 100], [35, 57, 75, 225], 1)
    >>> [round(c.value, 9) for c in line.parameters.values()]
    [25.0, 2.0]
    """
    if degree < 0:
        raise ValueError(f"degree is {degree}, below 0")
    coordinates, shape = numbers(x), np.shape(y)
    if coordinates.shape not in (shape, (1, *shape), (2, *shape)):
        raise ValueError(f"x must be one array or a pair of arrays in the shape of y, {shape}")
    axes = [flat(axis) for axis in ([coordinates] if coordinates.shape == shape else coordinates)]
    found = _native.fit_polynomial(open_engine(), axes, flat(y), degree, solver)
    found["predicted"] = found["predicted"].reshape(shape)
    return _as_fit(found, None)
