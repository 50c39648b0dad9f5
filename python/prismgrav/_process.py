"""Running one of the commands for a Python function.

A command has a process of its own, since it sets up threads and signals for the whole of one.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._call import current, tell
from ._files import as_file, is_path, is_source, sources, words
from ._inputs import flat, indices
from ._mesh import even_mesh, is_mesh, read_mesh

_TABLES = (
    *("data", "baseline", "stations", "samples", "wells", "topography", "interface", "drape"),
    *("prisms", "spheres", "cylinders"),
)
# These may be a number or a word instead.
_GRIDS = ("grid", "density", "geoid", "dry")
_DENSITIES = ("median", "p10", "p90")
# The command's exit status when it is done, and when it is done but has missed its target.
_FINISHED = (0, 3)


def _model_file(values: Any, mesh: Any, keyword: str) -> str:
    if is_path(values):
        return os.fsdecode(values)
    if mesh is None:
        raise ValueError(f"an array as {keyword} needs one mesh")
    cells, path = even_mesh(mesh), current().file(keyword, ".mod")
    if keyword == "active":
        count = cells.geometry().cell_count
        rock, values = indices(values, count), np.full(count, np.nan)
        values[rock] = 2000
    elif keyword not in ("model", *_DENSITIES):
        # The file is in g/cm³, but these are plain numbers.
        values = 1000 * flat(values)
    cells.write_ubc(current().file("mesh", ".msh"), path, flat(values))
    return str(path)


def _values(keyword: str, value: Any, options: Mapping[str, Any]) -> list[str]:
    """One text for each time that the option is given."""
    mesh = options.get("mesh")
    if keyword == "mesh" and is_mesh(value):
        path = current().file(keyword, ".msh")
        even_mesh(value).write(path)
        return [str(path)]
    if keyword == "mesh":
        return [os.fsdecode(path) for path in sources(value)]
    if keyword in ("model", "active"):
        return [_model_file(item, mesh, keyword) for item in sources(value)]
    if keyword == "property":
        return [
            f"{name}={as_file(item, name) if mesh is None else _model_file(item, mesh, name)}"
            for name, item in value.items()
        ]
    if keyword in _TABLES or (keyword in _GRIDS and is_source(value)) or keyword == "out":
        return [as_file(item, keyword) for item in sources(value)]
    if np.ndim(value) > 1:
        raise ValueError(f"{keyword} cannot be a bare array; a grid is a file or an xarray object")
    if keyword == "memory" and not isinstance(value, str):
        return [f"{int(value)}B"]
    return words(value) if keyword == "sheet" else [",".join(words(value))]


def run(command: list[str], options: Mapping[str, Any]) -> str:
    """Runs a command with an option for each keyword, and returns its standard output."""
    line, options = list(command), dict(options)
    properties = (options.get("property") or {}).values()
    models: list[Any] = [options.get("model"), options.get("active"), *properties]
    if is_path(options.get("mesh")) and any(np.ndim(m) and not is_path(m[0]) for m in models):
        # A model is written in UBC-GIF's order of cells, which the mesh's file may not have.
        options["mesh"] = read_mesh(options["mesh"])
    for keyword, value in options.items():
        flag = "--" + keyword.replace("_", "-")
        if isinstance(value, bool | np.bool_):
            line += [flag] if value else []
        elif value is not None:
            line += [f"{flag}={text}" for text in _values(keyword, value, options)]
    script, output = Path(__file__).with_name("__main__.py"), current().file("output", ".txt")
    with (
        output.open("wb") as out,
        subprocess.Popen(
            [sys.executable, "-I", "-S", script, *line],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            # The caller may be one rank of an MPI job, of which this process is no part.
            env={**os.environ, "PRISMGRAV_MPI": "0"},
        ) as process,
    ):
        failure: list[str] = []
        try:
            for note in process.stderr or ():
                if failure or note.startswith("error: "):
                    failure.append(note)
                elif note.strip():
                    tell(note.rstrip())
        except BaseException:
            process.kill()
            raise
    if process.returncode not in _FINISHED:
        raise _error("".join(failure), process.returncode)
    return output.read_text(encoding="utf-8")


def _error(text: str, status: int) -> Exception:
    """The exception that the library's error would be in this process."""
    message = re.split(r"\n\n(?:Usage:|For more information)", text)[0]
    message = re.sub(r"(--[a-z-]+) <[^>]*>", r"\1", message.removeprefix("error: ")).strip()
    if number := re.search(r"\(os error (\d+)\)$", message):
        return type(OSError(int(number[1]), ""))(message)
    if message.startswith("unexpected argument"):
        return TypeError(current().reword(message.splitlines()[0]))
    if status == 2 or (status == 1 and message and not re.search(r"\b(GPU|adapter)\b", message)):
        return ValueError(message)
    return RuntimeError(message or f"the command ended with status {status}")
