"""Writes one small grid in many ways, with xarray and GDAL, for the tests of the readers.

Nodes lie at eastings 500000 + 30 i and northings 7000000 + 20 j. The value is 100 + i + 50 j,
with a hole at i = 2, j = 1. It also writes a workbook, with openpyxl.
"""

import lzma
from pathlib import Path

import numpy as np
import openpyxl
import rasterio
import xarray as xr
from rasterio.transform import from_origin

HERE = Path(__file__).parent
EAST, NORTH = np.arange(20), np.arange(18)
VALUES = 100.0 + EAST + 50.0 * NORTH[:, None]
VALUES[1, 2] = np.nan


def write_netcdf() -> None:
    coords = {"y": 7e6 + 20.0 * NORTH, "x": 5e5 + 30.0 * EAST}
    grid = xr.DataArray(VALUES, coords=coords, dims=("y", "x"), name="z")
    packed = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 100.0, "_FillValue": -999}
    grid[::-1].to_netcdf(HERE / "packed.nc", format="NETCDF3_CLASSIC", encoding={"z": packed})
    turned = grid[:, ::-1].T.expand_dims("time")
    turned.to_netcdf(HERE / "transposed.nc", encoding={"z": {"zlib": True, "dtype": "f4"}})


def write_gdal(
    name: str,
    driver: str,
    dtype: str,
    point: bool = False,
    crs: str = "EPSG:32735",
    **options: object,
) -> None:
    with rasterio.open(
        HERE / name,
        "w",
        driver=driver,
        width=EAST.size,
        height=NORTH.size,
        count=1,
        dtype=dtype,
        nodata=-9999,
        crs=crs if driver == "GTiff" else None,
        transform=from_origin(5e5 - 15, 7e6 + 20 * NORTH.size - 10, 30, 20),
        **options,
    ) as file:
        if point:
            file.update_tags(AREA_OR_POINT="Point")
        file.write(np.nan_to_num(VALUES[::-1], nan=-9999).astype(dtype), 1)


def write_workbook() -> None:
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active["A1"] = "Read in May, by the lake"
    survey, ground = book.create_sheet("Survey"), book.create_sheet("Ground")
    survey["B1"] = "Gravity survey"
    survey.append([])
    survey.append([None, "Station", "Easting\n(m)", "Northing", "Elev (ft)", "Bouguer", "Remark"])
    survey.append([None, "A, north", 1000.5, 2000.25, 1000, 0.125, 'the "old" peg'])
    survey.append([None, "B", -1500, "250000.75", 0, -2.5])
    for row in (["x", "y", "elevation"], [0, 0, 1], [90, 0, 2], [0, 80, "#N/A"], [50, 50, "low"]):
        ground.append(row)
    book.save(HERE / "book.xlsx")


if __name__ == "__main__":
    write_netcdf()
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    write_gdal("tiled.tif", "GTiff", "int16", False, compress="lzw", predictor=2, **tiles)
    write_gdal(
        "point.tif", "GTiff", "float32", True, compress="deflate", predictor=3, bigtiff="yes"
    )
    write_gdal("feet.tif", "GTiff", "int16", crs="EPSG:32735+6360", compress="deflate")
    write_gdal("esri.asc", "AAIGrid", "int16")
    (HERE / "esri.asc.xz").write_bytes(lzma.compress((HERE / "esri.asc").read_bytes(), preset=0))
    write_workbook()
