"""A function for each command, with a keyword for each of its options.

``prismgrav COMMAND --help`` describes the options. Whatever is a file there may also be a DataFrame,
an xarray object, a mapping or tuple of columns, or an array with a row for each point.
"""

from __future__ import annotations

import io
import json as _json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._call import current, public, show_progress
from ._engine import EngineOptions
from ._files import FileOptions, is_path, sources
from ._inputs import Array, FilePath, flat
from ._pictures import Page
from ._process import run

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack


class OutputOptions(FileOptions, total=False):
    """Where a table goes. The extension of ``out`` picks the format, unless ``out_format`` does."""

    out: FilePath
    out_format: str


class JobOptions(OutputOptions, EngineOptions, total=False):
    """With ``plot``, a .png or .svg file, and ``progress`` as for :func:`invert`."""

    plot: FilePath
    progress: bool | None


class TerrainOptions(JobOptions, total=False):
    """What :func:`forward` and :func:`reduce` share."""

    reference: float
    water_density: float
    lift: bool
    earth: str
    surface: str
    radius: float | str
    tie: bool
    tie_within: float
    no_tie: bool
    geoid: Any
    dry: Any
    names: bool


class FitOptions(FileOptions, EngineOptions, total=False):
    """The options of every fit but the polynomial's, and the reader's."""


def _options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """From a function's ``locals()`` at its start."""
    options = {**arguments, **arguments["options"]}
    del options["options"]
    if options.get("tie") is False:
        options["no_tie"] = True
    if options.get("radius") == np.inf:
        options["radius"] = "all"
    return options


def _table(command: str, options: Mapping[str, Any]) -> pandas.DataFrame | None:
    """The command's table, unless it is written in another format than CSV."""
    import pandas

    show_progress(command != "convert" and options.get("progress"))
    options = {name: value for name, value in options.items() if name != "progress"}
    text, out = run([command], options), options.get("out")
    by_suffix = "csv" if out is None else Path(out).suffix.lower().lstrip(".")
    if (options.get("out_format") or by_suffix) != "csv":
        return None
    # As text first, since some versions of pandas drop the last digits of a number.
    table = pandas.read_csv(
        io.StringIO(text) if out is None else out, dtype=object, na_filter=False
    )
    for name in table.columns.drop("name", errors="ignore"):
        table[name] = np.array([float(word or "nan") for word in table[name]])
    return table


@public
def forward(
    stations: Any = None,
    *,
    grid: Sequence[float] | None = None,
    field: str | Sequence[str] | None = None,
    prisms: Any = None,
    mesh: Any = None,
    model: Any = None,
    spheres: Any = None,
    cylinders: Any = None,
    topography: Any = None,
    density: Any = None,
    prism_sides: Sequence[float] | None = None,
    density_profile: str | None = None,
    formula: str | None = None,
    form: str | None = None,
    subtract: bool = False,
    report_ground: bool = False,
    **options: Unpack[TerrainOptions],
) -> pandas.DataFrame | None:
    """``prismgrav forward``: the field of bodies and terrain, with a row for each station.

    Give ``stations``, or ``grid=(west, east, south, north, spacing, upward)``. A ``model`` in memory
    is in kg/m³. The result is None if ``out`` is of another format than CSV.

    >>> ball = [0, 0, -100, 50, 1000]
    >>> forward((0, 0, 0), spheres=ball).g_z.round(6).tolist()
    [0.349466]
    """
    return _table("forward", _options(locals()))


@public
def reduce(
    data: Any, topography: Any, *, density: Any = None, **options: Unpack[TerrainOptions]
) -> pandas.DataFrame | None:
    """``prismgrav reduce``: from absolute gravity to the complete Bouguer anomaly.

    ``topography`` is one grid or a list of them. The table, whose ``g_z`` is the anomaly, is ready
    for :func:`invert`. It is None if ``out`` is of another format than CSV.
    """
    return _table("reduce", _options(locals()))


@public
def grid(
    data: Any,
    *,
    grid: Sequence[float] | None = None,
    stations: Any = None,
    drape: Any = None,
    field: str | Sequence[str] | None = None,
    regional_height: float | None = None,
    max_distance: float | None = None,
    uncertainty: float | str | Mapping[str, float | str] | None = None,
    robust: bool = False,
    depth: float | None = None,
    damping: float | None = None,
    **options: Unpack[JobOptions],
) -> pandas.DataFrame | None:
    """``prismgrav grid``: maps from scattered stations, with a row for each point.

    The result is None if ``out`` is of another format than CSV. See also :class:`EquivalentSources`.
    """
    return _table("grid", _options(locals()))


@public
def deconvolve(
    data: Any,
    top: float,
    bottom: float,
    *,
    uncertainty: float | None = None,
    damping: float | None = None,
    padding: int | None = None,
    **options: Unpack[JobOptions],
) -> pandas.DataFrame | None:
    """``prismgrav deconvolve``: the apparent density of a layer, with a row for each prism."""
    return _table("deconvolve", _options(locals()))


@public
def convert(
    data: Any = None,
    *,
    stations: Any = None,
    grid: Any = None,
    topography: Any = None,
    mesh: Any = None,
    model: Any = None,
    active: Any = None,
    **options: Unpack[OutputOptions],
) -> pandas.DataFrame | None:
    """``prismgrav convert``: writes a survey, grid, mesh or model to ``out``, in any format."""
    given = _options(locals())
    if mesh is None:
        return _table("convert", given)
    run(["convert"], given)
    return None


@public
def view(
    mesh: Any = None,
    model: Any = None,
    *,
    property: Mapping[str, Any] | None = None,
    interface: Any = None,
    wells: Any = None,
    samples: Any = None,
    data: Any = None,
    topography: Any = None,
    out: FilePath | Sequence[FilePath] | None = None,
    **options: Unpack[FileOptions],
) -> Page | None:
    """``prismgrav view``: writes the files ``out``, or else returns the viewer for a notebook."""
    given = _options(locals())
    page = current().file("view", ".html")
    run(["view"], {**given, "out": sources(page if out is None else out)})
    return Page(page.read_text(encoding="utf-8")) if out is None else None


@public
def fit(
    model: str,
    data: Any,
    *,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    max_iterations: int | None = None,
    robust: bool = False,
    baseline: Any = None,
    match_distance: float | None = None,
    radii: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    x: str | int | Sequence[str | int] | None = None,
    y: str | int | None = None,
    degree: int | None = None,
    solver: str | None = None,
    json: bool = True,
    out: FilePath | None = None,
    residual: FilePath | None = None,
    plot: FilePath | None = None,
    **options: Unpack[FitOptions],
) -> Any:
    """``prismgrav fit``, with its files and its picture. It returns the JSON's content, or the text.

    ``model`` is ``"sphere"``, ``"cylinder"``, ``"plume"``, ``"layered-sphere"`` or ``"polynomial"``.
    :func:`fit_sphere` and its kin return objects instead.
    """
    given = _options(locals())
    if not isinstance(x, str | int | None):
        given["x"] = ",".join(map(str, x))
    text = run(["fit", given.pop("model").replace("_", "-")], given)
    text = text if out is None else Path(out).read_text(encoding="utf-8")
    return _json.loads(text) if json else text


@public
def filter(
    operation: str,
    data: FilePath | ArrayLike | None = None,
    *,
    series: ArrayLike | None = None,
    taps: ArrayLike | None = None,
    taps_file: FilePath | None = None,
    length: int | None = None,
    method: str | None = None,
    damping: float | None = None,
    alpha: float | None = None,
    lag: float | None = None,
    depth: float | None = None,
    velocity: float | None = None,
    interval: float | None = None,
    out: FilePath | None = None,
) -> Array:
    """``prismgrav filter``: ``"inverse"``, ``"convolve"``, ``"deconvolve"`` or ``"dereverberate"``.

    >>> filter("convolve", [1, 2], taps=[1, 0.5]).round(9).tolist()
    [1.0, 2.5, 1.0]
    """
    given = dict(locals())
    # A command line is too short for a long series.
    for values, file in [("series", "data"), ("data", "data"), ("taps", "taps_file")]:
        if given[values] is not None and not is_path(given[values]):
            if values != file and given[file] is not None:
                raise ValueError(f"give {values} or {file}, not both")
            path = current().file(values, ".txt")
            np.savetxt(path, flat(given[values]), fmt="%.17g")
            given[values], given[file] = None, path
    text = run(["filter", given.pop("operation")], given)
    return np.loadtxt(io.StringIO(text) if out is None else out, ndmin=1)


@public
def devices() -> str:
    """``prismgrav devices``: the processor and the graphics adapters, each with its self-test."""
    return run(["devices"], {})
