"""Gravity of rectangular prisms on CPU and GPU, and 3-D density inversion.

Units and signs are Harmonica's: metres and kg/m³ in, J/kg, mGal and Eötvös out. Positions are
easting, northing and upward; in a field's name z points down. The stand-in for SimPEG's simulation
is in :mod:`prismgrav.simpeg`.

These keyword options are common to the functions here:

backend
    ``"cpu"``, ``"gpu-f32"`` or ``"gpu-dd"``.
method
    ``"auto"``, ``"direct"``, ``"fft"``, ``"tree"`` or ``"stored"``.
tolerance
    The bound on error/scale. The default is the backend's accuracy, 1e-12 on the CPU.
adapter, memory, threads
    The GPU's number or part of its name; the method's budget in bytes; the number of threads.

Functions that read tables and grids take the command's options for that, which settle what a
file's content leaves open:

columns, units
    Mappings from a quantity to its column's header (or number from 1, as in the file), and to its
    unit.
vertical, coordinates, decimal, format, encoding
    Whether z is a ``"height"`` or a ``"depth"``; whether x and y are ``"metres"`` or ``"degrees"``;
    ``"point"`` or ``"comma"``; the convention of a table without a header; the code page.
projection, region
    The map for degrees, such as ``"EPSG:32735"``; the west, east, south and north to keep.
station_upward, subtract_normal_gravity
    The height of stations that have none; whether g_z is absolute gravity.
variable, sheet
    Which grid of a file, and which sheet of a workbook.
"""

from ._commands import convert, deconvolve, devices, fit, forward, grid, reduce, view
from ._commands import filter as filter
from ._fit import (
    Fit,
    Parameter,
    Plume,
    fit_cylinder,
    fit_layered_sphere,
    fit_plume,
    fit_polynomial,
    fit_sphere,
)
from ._forward import prism_gravity, terrain_gravity
from ._inversion import Inversion
from ._invert import Step, invert
from ._mesh import Mesh, read_active, read_mesh, read_model
from ._native import VERSION
from ._operator import GravityOperator
from ._pictures import Page, Picture
from ._read import read_grid, read_stations, read_survey, read_topography
from ._sources import EquivalentSources

__version__ = VERSION
# `filter` is left out, so that `import *` does not hide the built-in.
__all__ = [
    "EquivalentSources",
    "Fit",
    "GravityOperator",
    "Inversion",
    "Mesh",
    "Page",
    "Parameter",
    "Picture",
    "Plume",
    "Step",
    "convert",
    "deconvolve",
    "devices",
    "fit",
    "fit_cylinder",
    "fit_layered_sphere",
    "fit_plume",
    "fit_polynomial",
    "fit_sphere",
    "forward",
    "grid",
    "invert",
    "prism_gravity",
    "read_active",
    "read_grid",
    "read_mesh",
    "read_model",
    "read_stations",
    "read_survey",
    "read_topography",
    "reduce",
    "terrain_gravity",
    "view",
]
