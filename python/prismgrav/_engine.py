"""The options that say how fields are computed."""

import sys
from collections.abc import Callable
from typing import TypedDict

from . import _native
from ._call import tell


class EngineOptions(TypedDict, total=False):
    """Described in the package's docstring."""

    backend: str
    method: str
    tolerance: float | None
    adapter: int | str | None
    memory: float | None
    threads: int | None


def open_engine(
    on_progress: Callable[[float], None] | None = None,
    has_own_threads: bool = False,
    /,
    *,
    backend: str = "cpu",
    method: str = "auto",
    tolerance: float | None = None,
    adapter: int | str | None = None,
    memory: float | None = None,
    threads: int | None = None,
) -> _native.Engine:
    for name, value in [("memory", memory), ("threads", threads)]:
        if value is not None and not value >= 1:
            raise ValueError(f"{name} must be at least 1, not {value}")
    return _native.Engine(
        backend,
        None if adapter is None else str(adapter),
        method,
        tolerance,
        None if memory is None else int(memory),
        # 0 is a pool of its own, with a thread for each core.
        0 if threads is None and has_own_threads else threads,
        tell,
        on_progress,
    )


def draw_progress(fraction: float, end: str = "") -> None:
    """Redraws a bar on standard error."""
    bar = "#" * round(40 * fraction)
    print(f"\r{fraction:4.0%} |{bar:<40}|", end=end, file=sys.stderr, flush=True)
