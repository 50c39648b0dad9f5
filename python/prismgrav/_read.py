"""Readers of tables and grids, which recognise each format by its content."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._call import current, public
from ._commands import convert
from ._engine import open_engine
from ._files import POSITION, FileOptions, as_file, open_reader, sources
from ._inputs import PER_SI, FilePath

if TYPE_CHECKING:
    import pandas
    import xarray
    from typing_extensions import Unpack


def survey_table(survey: _native.Survey, projection: str | None = None) -> pandas.DataFrame:
    import pandas

    columns: dict[str, Any] = dict(zip(POSITION, survey.coordinates(), strict=True))
    fields, sigmas = survey.fields(), survey.uncertainties()
    shape = (len(fields), len(columns["easting"]))
    for index, field in enumerate(fields):
        columns[field] = survey.values().reshape(shape)[index] * PER_SI[field]
        if sigmas is not None and (sigma := sigmas.reshape(shape)[index]).any():
            name = "uncertainty" if len(fields) == 1 else f"{field}_uncertainty"
            columns[name] = np.where(sigma > 0, sigma * PER_SI[field], np.nan)
    if (names := survey.names()) is not None:
        columns["name"] = names
    table = pandas.DataFrame(columns)
    if projection is not None:
        table.attrs["projection"] = projection
    return table


@public
def read_survey(path: Any, **reading: Unpack[FileOptions]) -> pandas.DataFrame:
    """Reads a survey as a table with a row for each station.

    The columns are ``easting``, ``northing`` and ``upward`` in metres, each field in mGal or Eötvös,
    and any uncertainties and names. Degrees are projected, and ``attrs["projection"]`` says how.
    A list of files is joined into one survey. For ``reading``, see :mod:`prismgrav`.
    """
    reader = open_reader(open_engine(), reading)
    paths = [as_file(item, "data") for item in sources(path)]
    survey = reader.survey(paths[0]) if len(paths) == 1 else reader.surveys(paths)
    return survey_table(survey, reader.finish())


@public
def read_stations(path: Any, **reading: Unpack[FileOptions]) -> pandas.DataFrame:
    """As :func:`read_survey`, for positions and names alone."""
    reader = open_reader(open_engine(), reading)
    return survey_table(reader.stations(as_file(path, "stations")), reader.finish())


@public
def read_grid(path: FilePath, **reading: Unpack[FileOptions]) -> xarray.DataArray:
    """Reads a grid over ``northing`` and ``easting``, in metres and rising. Holes are NaN.

    The values are as written, with their name and unit. A grid in degrees is resampled, and
    ``attrs["projection"]`` names its map. For ``reading``, see :mod:`prismgrav`.
    """
    import xarray

    classic = current().file("grid", ".nc")
    convert(grid=path, out=classic, **reading)
    whole = xarray.load_dataset(classic, engine="scipy", decode_coords="all")
    grid = next(values for values in whole.data_vars.values() if values.ndim == 2)
    grid.encoding.pop("source", None)
    if "projection" in whole.attrs:
        grid.attrs["projection"] = whole.attrs["projection"]
    return grid


@public
def read_topography(
    path: Any, **reading: Unpack[FileOptions]
) -> xarray.DataArray | pandas.DataFrame:
    """Reads heights in metres, positive up: a grid as a grid, and scattered points as a table."""
    import pandas
    import xarray

    reader = open_reader(open_engine(), reading)
    is_grid, (easting, northing, upward) = reader.topography(as_file(path, "topography")).arrays()
    ground: xarray.DataArray | pandas.DataFrame
    if is_grid:
        heights, nodes = upward.reshape(northing.size, -1), (northing, easting)
        ground = xarray.DataArray(heights, nodes, ("northing", "easting"), "upward", {"units": "m"})
    else:
        ground = pandas.DataFrame({"easting": easting, "northing": northing, "upward": upward})
    if (projection := reader.finish()) is not None:
        ground.attrs["projection"] = projection
    return ground
