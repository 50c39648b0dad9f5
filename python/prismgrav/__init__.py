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
"""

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
from ._invert import Inversion, invert
from ._native import VERSION
from ._operator import GravityOperator

__version__ = VERSION
__all__ = [
    "Fit",
    "GravityOperator",
    "Inversion",
    "Parameter",
    "Plume",
    "fit_cylinder",
    "fit_layered_sphere",
    "fit_plume",
    "fit_polynomial",
    "fit_sphere",
    "invert",
    "prism_gravity",
    "terrain_gravity",
]
