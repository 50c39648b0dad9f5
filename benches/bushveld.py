"""Reduces the Bushveld survey, and shows how much each of the reduction's defaults matters.

Usage: python benches/bushveld.py PRISMGRAV DATA_FOLDER
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def anomaly(*options: str) -> NDArray[np.float64]:
    data, dem = (Path(sys.argv[2], f"bushveld{end}") for end in ("-gravity.csv", "_topography.nc"))
    command = [sys.argv[1], "reduce", "--data", str(data), "--topography", str(dem), *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return np.asarray(np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True)["g_z"])


def main() -> None:
    usual = anomaly()
    print(f"{usual.size} stations, from {usual.min():.0f} to {usual.max():.0f} mGal")
    for option in ("--no-tie", "--earth=flat", "--surface=columns"):
        change = anomaly(option) - usual
        rms, largest = np.sqrt(np.mean(change**2)), np.abs(change).max()
        print(f"  {option} changes it by RMS {rms:.2g} mGal, at most {largest:.2g}", flush=True)


if __name__ == "__main__":
    main()
