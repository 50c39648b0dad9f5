"""Checks what the README's commands wrote, against the examples' own bodies."""

import csv
import json
import math
from itertools import product
from pathlib import Path


def rows(path: str) -> list[dict[str, str]]:
    lines = Path(path).read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def textbook_g_z(prism: dict[str, str], east: float, north: float) -> float:
    """In mGal at a height of zero, from the closed form of a buried prism."""
    total, ends = 0.0, (("west", "east"), ("south", "north"), ("top", "bottom"))
    for corner in product((0, 1), repeat=3):
        x, y, z = (float(prism[names[end]]) for names, end in zip(ends, corner, strict=True))
        x, y, z = x - east, y - north, -z
        r = math.hypot(x, y, z)
        term = x * math.log(y + r) + y * math.log(x + r) - z * math.atan2(x * y, z * r)
        total += term * (-1) ** sum(corner)
    return 6.6743e-6 * float(prism["density"]) * total


def main() -> None:
    dome, prisms = rows("dome.csv"), rows("examples/salt-dome.csv")
    assert len(dome) == 201 * 201
    for row in dome[::997]:
        expected = sum(
            textbook_g_z(p, float(row["easting"]), float(row["northing"])) for p in prisms
        )
        assert abs(float(row["g_z"]) - expected) < 1e-8, (row, expected)

    summary = json.loads(Path("model/summary.json").read_text())
    assert summary["converged"] and summary["density_range"] == [-250, 500], summary
    fits = rows("model/predicted.csv")
    chi2 = sum((float(row["g_z_residual"]) / 0.02) ** 2 for row in fits) / len(fits)
    assert len(fits) == 690 and 0.9 < chi2 < 1.1, chi2
    assert "<html" in Path("model/report.html").read_text()
    for picture in ("dome.png", "model.png"):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
    print("the README's outputs are right")


if __name__ == "__main__":
    main()
