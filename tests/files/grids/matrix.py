"""Writes a matrix of small grids with GDAL, each with what GDAL and PROJ read from it.

Usage: python matrix.py [FOLDER]

Without a folder, this rewrites the selection in matrix/ beside it. NAME.expected holds the options
to read NAME with, and then a row for each node that has a value: easting, northing and value.
To compare the whole matrix:  PRISMGRAV_MATRIX=FOLDER cargo test --test files matrix
"""

import itertools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
import xarray
from rasterio.io import MemoryFile
from rasterio.transform import from_origin

TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"]
CODECS = ["none", "lzw", "deflate", "packbits", "lzma", "zstd", "lerc", "lerc_deflate", "lerc_zstd"]
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}
LAYOUTS = {"strips": {"blockysize": 5}, "tiles": TILES, "big": {"bigtiff": "yes", **TILES}}
EXTENSIONS = {"AAIGrid": "asc", "ERS": "ers", "netCDF": "nc", "GS7BG": "grd", "GSBG": "grd"}
# Each system, with a longitude and latitude on it and, for one in degrees, a map to move it to.
SYSTEMS = {
    "utm": ("EPSG:32735", 27, -26, None),
    "mga": ("EPSG:28354", 141, -33, None),
    "albers2020": ("EPSG:9473", 135, -25, None),
    "usfeet": ("EPSG:2227", -121, 37.5, None),
    "feet": ("EPSG:2222", -110, 33, None),
    "nad27": ("EPSG:26711", -117, 36, None),
    "osgb": ("EPSG:27700", -2, 53, None),
    "nzmg": ("EPSG:27200", 175, -39, None),
    "polar": ("EPSG:3031", 40, -72, None),
    "swiss": ("EPSG:2056", 8, 47, None),
    "borneo": ("EPSG:3376", 116, 5, None),
    "dutch": ("EPSG:28992", 5, 52, None),
    "paris": ("EPSG:27572", 2, 47, None),
    "albers": ("ESRI:102003", -100, 40, None),
    "cone": (
        "+proj=lcc +lat_1=18 +lat_2=36 +lon_0=9 +x_0=900 +datum=WGS84 +units=ft",
        10,
        25,
        None,
    ),
    "shifted": ("+proj=tmerc +lon_0=20 +k=0.9999 +ellps=intl +towgs84=-80,-90,-120", 21, 9, None),
    "stereo": ("+proj=stere +lat_0=90 +lat_ts=75 +lon_0=-40 +datum=WGS84", -30, 74, None),
    "mercator": ("+proj=merc +lat_ts=-25 +datum=WGS84", 28, -25, None),
    "wgs84": ("EPSG:4326", 27, -26, "EPSG:32735"),
    "wgs84-albers": ("EPSG:4326", 135, -25, "EPSG:9473"),
    "ed50": ("EPSG:4230", 10, 45, "EPSG:23032"),
    "gda94": ("EPSG:4283", 141, -33, "EPSG:28354"),
    "nad27-degrees": ("EPSG:4267", -117, 36, "EPSG:26711"),
    "nzgd49": ("EPSG:4272", 175, -39, "EPSG:27200"),
}
SELECTION = """
    int16-lzw-2-tiles.tif float32-zstd-3-strips.tif float32-lerc_zstd-1-tiles.tif
    uint16-lerc-1-strips.tif float64-lzma-1-big.tif int8-packbits-1-strips.tif big-endian.tif
    half.tif bits.tif bands-pixel.tif bands-band.tif alpha.tif mask-file.tif cog.tif scaled.tif
    zstd.nc mga.ers ed50.asc usfeet.asc cone.tif shifted.nc nzgd49.tif wgs84-albers.nc polar.grd
"""


@dataclass
class Case:
    name: str
    dtype: str = "float32"
    system: str = "utm"
    driver: str = "GTiff"
    options: dict[str, object] = field(default_factory=dict)
    bands: int = 1
    shape: tuple[int, int] = (17, 19)


def cases() -> Iterator[Case]:
    for dtype, codec, predictor, layout in itertools.product(TYPES, CODECS, (1, 2, 3), LAYOUTS):
        takes_predictor = codec in ("lzw", "deflate", "zstd", "lzma")
        if predictor > 1 and not (takes_predictor and (predictor == 2 or "float" in dtype)):
            continue
        if not (dtype == "int64" and "lerc" in codec):
            options = {"compress": codec, "predictor": predictor, **LAYOUTS[layout]}
            yield Case(f"{dtype}-{codec}-{predictor}-{layout}.tif", dtype, options=options)
    for dtype, codec in itertools.product(("int16", "float32"), ("lzw", "lerc", "zstd")):
        options = {"compress": codec, "tiled": True}
        yield Case(f"large-{dtype}-{codec}.tif", dtype, options=options, shape=(349, 286))
    big_endian = {"endianness": "big", "compress": "lzw", "predictor": 2}
    yield Case("big-endian.tif", "int16", options=big_endian)
    yield Case("big-endian-plain.tif", options={"endianness": "big"})
    yield Case("half.tif", options={"nbits": 16})
    yield Case("bits.tif", "uint16", options={"nbits": 11, "compress": "deflate"})
    yield Case("lossy.tif", options={"compress": "lerc", "max_z_error": 0.5})
    for way in ("pixel", "band"):
        options = {"interleave": way, "compress": "deflate", "predictor": 3, **TILES}
        yield Case(f"bands-{way}.tif", options=options, bands=3)
    yield Case("bands-lerc.tif", options={"compress": "lerc"}, bands=3)
    yield Case("bands.ers", "int16", driver="ERS", bands=3)
    yield Case("alpha.tif", "uint16", options={"alpha": "yes"}, bands=2)
    yield from (Case(f"{name}.tif", "int16") for name in ("mask", "mask-file", "scaled", "point"))
    yield Case("world.tif", options={"profile": "baseline", "tfw": "yes"})
    yield Case("cog.tif", driver="COG", options={"blocksize": 16, "overview_count": 1})
    yield Case("zstd.nc", driver="netCDF")
    for dtype in ("uint8", "int16", "int32", "float64"):
        yield from (Case(f"{dtype}.{EXTENSIONS[d]}", dtype, driver=d) for d in ("ERS", "netCDF"))
    for system, driver in itertools.product(
        SYSTEMS, ("GTiff", "AAIGrid", "netCDF", "ERS", "GS7BG")
    ):
        # GDAL 3.10 aborts on writing this one.
        if (system, driver) == ("swiss", "netCDF"):
            continue
        # ER Mapper has names for few maps.
        if (
            driver != "ERS"
            or SYSTEMS[system][0].startswith("EPSG:32")
            or system in ("mga", "gda94")
        ):
            name = f"{system}.{EXTENSIONS.get(driver, 'tif')}"
            yield Case(name, system=system, driver=driver, shape=(3, 4))


def write(case: Case, path: Path) -> None:
    definition, longitude, latitude, target = SYSTEMS[case.system]
    crs = pyproj.CRS(definition)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    step = 0.001 if target else 30
    walk = np.random.default_rng(1).normal(0, 3, (case.bands, *case.shape)).cumsum(2)
    values = (np.clip(walk + 50, 1, 99) - (0 if case.dtype[0] == "u" else 50)).astype(case.dtype)
    is_masked = case.name.startswith(("mask", "alpha"))
    values[:, 1, 2] = 120
    if case.name == "alpha.tif":
        values[1] = np.where(values[0] == 120, 0, 65535)
    profile = {
        "height": case.shape[0],
        "width": case.shape[1],
        "count": case.bands,
        "dtype": case.dtype,
        "nodata": None if is_masked else 120,
        "crs": definition,
        "transform": from_origin(round(x, 2), round(y, 2), step, step),
    }
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=case.name != "mask-file.tif"),
        MemoryFile() as memory,
    ):
        is_direct = case.driver == "GTiff"
        options = case.options if is_direct else {}
        with rasterio.open(
            path if is_direct else memory.name, "w", "GTiff", **profile, **options
        ) as file:
            if case.name == "point.tif":
                file.update_tags(AREA_OR_POINT="Point")
            file.write(values)
            if case.name.startswith("mask"):
                file.write_mask(values[0] != 120)
            if case.name == "scaled.tif":
                file.scales, file.offsets = [0.25], [-7.0]
        if not is_direct:
            rasterio.shutil.copy(memory.name, path, driver=case.driver, **case.options)


def describe(case: Case, path: Path) -> None:
    definition, _, _, target = SYSTEMS[case.system]
    band = 2 if case.bands == 3 else 1
    with rasterio.open(path) as file:
        values = file.read(band, masked=True).astype(float)
        values = values * file.scales[band - 1] + file.offsets[band - 1]
        rows, columns = (at.ravel() for at in np.indices(file.shape))
        x, y = file.transform * (columns + 0.5, rows + 0.5)
    if target:
        x, y = pyproj.Transformer.from_crs(definition, target, always_xy=True).transform(x, y)
    else:
        unit = pyproj.CRS(definition).axis_info[0].unit_conversion_factor
        x, y = x * unit, y * unit
    projection = target or (
        pyproj.CRS(definition).to_proj4() if "ESRI" in definition else definition
    )
    lines = [f"--projection={projection}" + (f"\t--variable={band}" if band > 1 else "")]
    kept = ~np.ma.getmaskarray(values).ravel()
    nodes = sorted(zip(-rows[kept], x[kept], y[kept], values.compressed(), strict=True))
    lines += [f"{east:.3f} {north:.3f} {value:.10g}" for _, east, north, value in nodes]
    path.with_name(path.name + ".expected").write_text("\n".join(lines) + "\n")


def recompress(path: Path) -> None:
    """GDAL writes netCDF with deflate alone, so xarray adds Zstandard."""
    data = xarray.load_dataset(path)
    data.to_netcdf(path, format="NETCDF4", encoding={"Band1": {"compression": "zstd"}})


def main() -> None:
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("matrix")
    folder.mkdir(exist_ok=True)
    for case in cases():
        if sys.argv[1:] or case.name in SELECTION.split():
            # One folder each, since grids of one stem would share a .prj file.
            path = folder / case.name.replace(".", "-") / case.name
            path.parent.mkdir(exist_ok=True)
            write(case, path)
            describe(case, path)
            if case.name == "zstd.nc":
                recompress(path)


if __name__ == "__main__":
    main()
