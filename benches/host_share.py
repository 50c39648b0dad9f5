"""Measures what an infinitely fast GPU would leave for the host to do.

    host_share.py [WORKLOAD...] [--binaries target/release] [--backend gpu-f32] [--work DIR]

Each workload runs under `perf record`, on the CPU backend and on a GPU one. The host share is the
ratio of their samples in our own binary and libm; shaders and the driver fall elsewhere. So a
software adapter gives the same figure as a card would, only later.

To add a workload, write a function that makes its files and returns a `Job`, and list it in
`WORKLOADS`. It needs Linux's perf, NumPy and SciPy; `large` needs the peers of peers/run too.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

Array = NDArray[np.float64]
SAMPLES_A_SECOND = 499


@dataclass
class Job:
    """A command without its `--backend`. It runs in a folder of its own beside its inputs."""

    binary: str
    arguments: list[str]
    result: Callable[[Path], Array] | None = None
    """Reads what a run left in its folder, to compare the backends."""


def save(path: Path, header: str, *columns: Array) -> None:
    np.savetxt(path, np.column_stack(columns), "%.3f", ",", header=header, comments="")


def forward(options: str) -> Job:
    def g_z(folder: Path) -> Array:
        return np.asarray(np.genfromtxt(folder / "out.csv", delimiter=",", names=True)["g_z"])

    rest = "--stations ../stations.csv --tolerance 1e-5 --out out.csv"
    return Job("prismgrav", ["forward", *options.split(), *rest.split()], g_z)


def direct(work: Path) -> Job:
    """100,000 prisms of 40 to 200 m under 10 × 10 km, at 40,000 stations, by the direct sum."""
    random = np.random.default_rng(1)
    centre = random.uniform((0, 0, -3000), (1e4, 1e4, -200), (100_000, 3))
    half = random.uniform(20, 100, centre.shape)
    bounds = np.stack([centre - half, centre + half], axis=2).reshape(-1, 6)
    density = random.uniform(-500, 500, len(bounds))
    save(work / "prisms.csv", "west,east,south,north,bottom,top,density", bounds, density)
    stations = random.uniform((0, 0, 1), (1e4, 1e4, 100), (40_000, 3))
    save(work / "stations.csv", "easting,northing,upward", stations)
    return forward("--prisms ../prisms.csv --method direct")


def terrain(work: Path) -> Job:
    """1,000 × 1,000 columns from a netCDF grid, at 100,000 draped stations."""
    random, nodes = np.random.default_rng(1), 30 * (np.arange(1000) + 0.5)
    x, y = np.meshgrid(nodes, nodes)
    hills = 170 * np.sin(x / 1900) * np.cos(y / 2300) + 80 * np.sin((x + y) / 530)
    heights = (
        600 + hills + 35 * np.cos(x / 170) * np.sin(y / 130) + random.uniform(-15, 15, x.shape)
    )
    with netcdf_file(work / "dem.nc", "w") as grid:
        for axis in ("northing", "easting"):
            grid.createDimension(axis, nodes.size)
            grid.createVariable(axis, "d", (axis,))[:] = nodes
        grid.createVariable("elevation", "d", ("northing", "easting"))[:] = heights
    east, north = random.uniform(0, 30_000, (2, 100_000)).round(3)
    upward = heights[(north // 30).astype(int), (east // 30).astype(int)] + 1
    save(work / "stations.csv", "easting,northing,upward", east, north, upward)
    return forward("--topography ../dem.nc --density 2670")


def grid(_work: Path) -> Job:
    """The set-up and twenty products of 256 × 256 × 64 cells by the FFT, through the library."""
    return Job("prismgrav-tools", ["products"])


def large(work: Path) -> Job:
    """The inversion of 10,000 data for a million cells, with its files and report."""
    sys.path.insert(0, str(Path(__file__).parent / "peers"))
    import inversion  # The peers take seconds to import, and only this workload needs them.

    case = inversion.large(work, (128, 128, 64))

    def model(folder: Path) -> Array:
        return np.asarray(np.nan_to_num(inversion.read_model(case.mesh, folder / "out/model.den")))

    bounds = "--bounds={},{}".format(*case.bounds)
    return Job("prismgrav", ["invert", *case.options, bounds, "--out=out"], model)


WORKLOADS: dict[str, Callable[[Path], Job]] = {
    job.__name__: job for job in (direct, terrain, grid, large)
}


@dataclass
class Profile:
    """Processor seconds."""

    own: float
    on_main_thread: float
    whole: float


def profile(job: Job, binaries: Path, backend: str, folder: Path) -> Profile:
    folder.mkdir(exist_ok=True)
    record = ["perf", "record", "-q", "-o", "perf.data", "-e", "cpu-clock", f"-F{SAMPLES_A_SECOND}"]
    command = [*record, str(binaries / job.binary), *job.arguments, "--backend", backend]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    (folder / "log.txt").write_text(done.stderr)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    script = ["perf", "script", "-i", "perf.data", "--fields", "pid,tid,ip,dso"]
    lines = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=True).stdout
    counts: Counter[tuple[bool, bool]] = Counter()
    for line in lines.splitlines():
        process, thread = line.split()[0].split("/")
        library = Path(line[line.index("(") + 1 : line.rindex(")")]).name
        is_own = library == job.binary or library.startswith(("libm.", "libm-"))
        counts[is_own, process == thread] += 1
    own = counts[True, True] + counts[True, False]
    return Profile(*(n / SAMPLES_A_SECOND for n in (own, counts[True, True], counts.total())))


def measure(name: str, binaries: Path, backend: str, work: Path) -> str:
    work.mkdir(parents=True, exist_ok=True)
    job = WORKLOADS[name](work)
    cpu, gpu = (profile(job, binaries, kind, work / kind) for kind in ("cpu", backend))
    line = (
        f"{name}: host share {gpu.own / cpu.own:.3f}, so no card can gain more than "
        f"{cpu.own / gpu.own:.1f} times\n"
        f"  own processor time: {cpu.own:.2f} s on cpu; {gpu.own:.2f} s on {backend}, "
        f"{gpu.on_main_thread / gpu.own:.0%} of it on the main thread\n"
        f"  with the adapter, its driver and the system: {gpu.whole:.1f} s"
    )
    if job.result:
        truth, found = job.result(work / "cpu"), job.result(work / backend)
        difference = np.linalg.norm(found - truth) / np.linalg.norm(truth)
        line += f"\n  RMS difference from the CPU's result: {difference:.1e} of it"
    return line


def main() -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("workloads", nargs="*", help=f"any of {', '.join(WORKLOADS)}; default: all")
    parser.add_argument("--binaries", type=Path, default=Path("target/release"))
    parser.add_argument("--backend", choices=("gpu-f32", "gpu-dd"), default="gpu-f32")
    parser.add_argument("--work", type=Path, help="keeps the inputs, results and profiles")
    args = parser.parse_args()
    for name in set(args.workloads) - set(WORKLOADS):
        parser.error(f"there is no workload named {name}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.workloads or WORKLOADS:
            work = (args.work or Path(scratch)).resolve() / name
            print(measure(name, args.binaries.resolve(), args.backend, work), flush=True)


if __name__ == "__main__":
    main()
