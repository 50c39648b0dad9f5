"""What surrounds a public call: its scratch files, and messages in Python's words."""

from __future__ import annotations

import contextvars
import functools
import logging
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any, ParamSpec, TypeVar

LOG = logging.getLogger("prismgrav")

_P = ParamSpec("_P")
_T = TypeVar("_T")

_CHOICES = (
    "height|depth|degrees|metres|point|comma|ubc|tomofast|gmt-km|gmt|auto|none|"
    "sphere|flat|smooth|columns|cpu|gpu-f32|gpu-dd|direct|fft|tree|stored"
)
# An option, and its value if one plainly follows. A path may hold two hyphens as well.
_OPTION = re.compile(
    r"(?<![\w/\\.-])--([a-z]+(?:-[a-z]+)*)(?![\w/\\]|\.\w)"
    rf"(?: ((?:{_CHOICES})\b|-?\d[\w.+-]*(?<!\.)(?![\w,%])|\w+[=:][^\s;)]*[^\s;).,]))?"
)
_COUNTED = re.compile(r"\b(station|cell|sample) ([1-9]\d*)\b(?! is selected)")


class Call:
    """The state of one public call."""

    def __init__(self) -> None:
        self.scratch: tempfile.TemporaryDirectory[str] | None = None
        self.keywords: dict[str, str] = {}
        self.stations: Any = None
        """The caller's index of each station, if some were left out."""
        self.has_mesh_in_memory = False
        self.shows_progress = False
        """Whether notes go to standard error as well as to the logger."""

    def file(self, keyword: str, suffix: str) -> Path:
        """A file that lasts as long as the call. Messages call it by the keyword."""
        self.scratch = self.scratch or tempfile.TemporaryDirectory(prefix="prismgrav-")
        path = Path(self.scratch.name, f"{keyword}-{len(self.keywords)}{suffix}")
        self.keywords[str(path)] = keyword
        return path

    def reword(self, message: str) -> str:
        """With keywords for options and scratch files, and with indices from 0."""
        for path, keyword in self.keywords.items():
            # The header is line 1.
            row = re.escape(path) + r"(?=, line \d)(, line )(\d+)"
            message = re.sub(row, lambda at: f"{at[0].split(at[1])[0]}, {_row(at[2])}", message)
            message = message.replace(path, keyword)
        return _COUNTED.sub(self._from_zero, _OPTION.sub(_keyword, message))

    def _from_zero(self, match: re.Match[str]) -> str:
        noun, index = match[1], int(match[2]) - 1
        if noun == "station" and self.stations is not None and index < len(self.stations):
            index = self.stations[index]
        return f"{noun} {index}"


def _row(line: str) -> str:
    return "header" if line == "1" else f"row {int(line) - 2}"


def _keyword(match: re.Match[str]) -> str:
    name, value = match[1].replace("-", "_"), match[2]
    if value is None:
        return name
    return f"{name}={value}" if re.fullmatch(r"[-+\d.e]+", value) else f'{name}="{value}"'


_CURRENT: contextvars.ContextVar[Call] = contextvars.ContextVar("prismgrav")


def current() -> Call:
    return _CURRENT.get(None) or Call()


def public(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Gives a function a :class:`Call`."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        call = Call()
        token = _CURRENT.set(call)
        try:
            return function(*args, **kwargs)
        except (ValueError, RuntimeError, OSError) as error:
            # A message is reworded once, by the innermost call.
            if len(error.args) == 1 and not hasattr(error, "_is_reworded"):
                error.args = (call.reword(str(error.args[0])),)
                keep_wording(error)
            raise
        finally:
            _CURRENT.reset(token)
            if call.scratch is not None:
                call.scratch.cleanup()

    return wrapper


def keep_wording(error: Exception) -> None:
    error.__dict__["_is_reworded"] = True


def warn(message: str) -> None:
    """Warns at the first line outside this package."""
    level, package = 1, os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def tell(note: str) -> None:
    """Passes on one of the library's notes, as a warning or to the logger."""
    note = current().reword(note)
    if current().has_mesh_in_memory and "not in UBC-GIF's order" in note:
        # The warning is about the caller's mesh file, and there is none.
        return
    if note.startswith("warning: ") or "lie on a cell's edge" in note:
        warn(note.removeprefix("warning: "))
    else:
        LOG.info(note)
        if current().shows_progress:
            print(note, file=sys.stderr, flush=True)


def show_progress(wanted: bool | None) -> None:
    """None shows it to somebody at a terminal or in a notebook, unless the logger does."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    by_default = is_watched and not LOG.isEnabledFor(logging.INFO)
    current().shows_progress = by_default if wanted is None else wanted
