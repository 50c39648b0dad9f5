"""Stations and prisms in every form, masks, and copies of operators."""

import pickle

import harmonica
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import prismgrav

BLOCK = [-10, 40, -40, 10, -60, -20]
ROWS = np.random.default_rng(6).uniform([-90, -90, 5], [90, 90, 30], (11, 3))
TABLE = pd.DataFrame(ROWS, columns=["easting", "northing", "upward"])


def g_z(stations, prisms=BLOCK):
    return prismgrav.prism_gravity(stations, prisms, 400, "g_z")


def test_every_form_of_stations(tmp_path):
    expected = harmonica.prism_gravity(tuple(ROWS.T), BLOCK, 400, "g_z")
    TABLE.to_csv(tmp_path / "at.csv", index=False)
    turned = TABLE[["upward", "easting", "northing"]]
    odd = turned.set_axis(["Elevation", "X", "Y"], axis=1)
    forms = [ROWS, ROWS.T, ROWS.tolist(), turned, odd, TABLE.to_xarray(), tmp_path / "at.csv"]
    for stations in forms:
        assert_allclose(g_z(stations), expected, rtol=1e-9)
    prisms = pd.DataFrame([BLOCK], columns=["west", "east", "south", "north", "bottom", "top"])
    assert_allclose(g_z(ROWS, prisms.sort_index(axis=1)), expected, rtol=1e-9)
    nodes = {"northing": [0, 9], "easting": [1, 2, 3], "upward": 5}
    grid = xr.DataArray(np.zeros((2, 3)), nodes, ("northing", "easting"))
    assert_allclose(g_z(grid), g_z(([1, 2, 3], [[0], [9]], 5)))


@pytest.mark.parametrize("stations", [ROWS[:3], np.ones((11, 4)), tuple(ROWS), np.ones(11)])
def test_an_ambiguous_shape_is_refused(stations):
    with pytest.raises(ValueError, match="ambiguous"):
        g_z(stations)


def test_a_masked_value_is_nan():
    rows = np.ma.masked_equal(ROWS, ROWS[4, 1])
    assert np.flatnonzero(np.isnan(g_z(rows))).tolist() == [4]
    assert np.isnan(g_z(ROWS, np.ma.masked_equal(BLOCK, 40))).all()
    with pytest.raises(ValueError, match="station 4"):
        prismgrav.GravityOperator(rows, BLOCK)


def test_an_operator_warns_pickles_and_gives_its_matrix():
    with pytest.warns(UserWarning, match="edge.*station 1$") as caught:
        prismgrav.GravityOperator(([0, -10], [0, 0], [5, -20]), BLOCK, "g_zz")
    assert caught[0].filename == __file__
    prisms, fields = [BLOCK, [50, 60, 0, 10, -30, -20], [0, 9, 0, 9, -9, 0]], ["g_z", "g_en"]
    operator = prismgrav.GravityOperator(ROWS, prisms, fields, active=[0, 1])
    columns = [
        np.concatenate([harmonica.prism_gravity(tuple(ROWS.T), prism, 1, f) for f in fields])
        for prism in prisms[:2]
    ]
    assert_allclose(np.asarray(operator).T, columns, rtol=1e-8)
    assert_allclose(pickle.loads(pickle.dumps(operator)) @ [0, 1], columns[1], rtol=1e-8)
