"""invert and the fits."""

import discretize
import numpy as np
import pytest
from numpy.testing import assert_allclose

import prismgrav

G = 6.6743e-11
EAST, NORTH = np.meshgrid(*[np.linspace(-120, 120, 11)] * 2)
STATIONS = (EAST, NORTH, 5.0)
BLOCK = [-10, 40, -40, 10, -60, -20]


def observe(field, sigma):
    noise = np.random.default_rng(4).normal(0, sigma, EAST.shape)
    return prismgrav.prism_gravity(STATIONS, BLOCK, 400, field) + noise


def test_a_designed_mesh_holds_the_block(tmp_path):
    data = observe("g_z", 0.002)
    ground = ([-900, 900, 0], [-900, -900, 900], 0)
    found = prismgrav.invert(STATIONS, data, 0.002, bounds=(0, None), topography=ground)
    assert found.converged and 0.9 < np.mean((found.predicted - data) ** 2) / 0.002**2 < 1.1
    found.write_ubc(tmp_path / "mesh", tmp_path / "model")
    mesh = discretize.TensorMesh.read_UBC(tmp_path / "mesh")
    assert_allclose(mesh.nodes_z, found.edges[2], atol=1e-9)
    assert_allclose(
        mesh.read_model_UBC(tmp_path / "model"), np.nan_to_num(found.density / 1e3, nan=-100)
    )
    assert np.abs(mesh.cell_centers[np.nanargmax(found.density)] - [15, -15, -40]).max() < 25
    with pytest.raises(FileNotFoundError):
        found.write_ubc(tmp_path / "absent/mesh", tmp_path / "absent/model")


def test_several_fields_on_a_tree_mesh(tmp_path):
    mesh = discretize.TreeMesh([[(10, 32)], [(10, 32)], [(10, 16)]], "CCN", diagonal_balance=True)
    mesh.refine_box([-60, -60, -70], [60, 60, 0], mesh.max_level)
    sigmas, active = {"g_z": 0.002, "g_zz": 1.0}, mesh.cell_centers[:, 2] < -10
    data = {field: observe(field, sigma) for field, sigma in sigmas.items()}
    found = prismgrav.invert(STATIONS, data, sigmas, mesh=mesh, active=active)
    assert found.converged and (np.isnan(found.density) == ~active).all()
    again = prismgrav.prism_gravity(
        STATIONS, mesh.cell_bounds[active], found.density[active], "g_zz"
    )
    assert_allclose(found.predicted["g_zz"], again, atol=0.05)
    found.write_ubc(tmp_path / "mesh", tmp_path / "model")
    model = discretize.TreeMesh.read_UBC(tmp_path / "mesh").read_model_UBC(str(tmp_path / "model"))
    assert_allclose(model, np.nan_to_num(found.density / 1e3, nan=-100))


def test_mistakes_and_missed_targets():
    data = observe("g_z", 0.002)
    with pytest.raises(ValueError, match="bound"):
        prismgrav.invert(STATIONS, data, 0.002, bounds=(100, -100))
    with pytest.raises(ValueError, match="11 values for 121 stations"):
        prismgrav.invert(STATIONS, data[0], 0.002)
    with pytest.warns(UserWarning, match="missed the target"):
        assert not prismgrav.invert(STATIONS, data, 0.002, bounds=(-500, 0), cell_size=30).converged


def sphere(mass, depth):
    return (
        1e5 * G * mass * (depth + 5) / np.sqrt((EAST - 20) ** 2 + NORTH**2 + (depth + 5) ** 2) ** 3
    )


def test_a_sphere_and_its_shells():
    mass = -450 * 4 / 3 * np.pi * 30**3
    fit = prismgrav.fit_sphere(STATIONS, sphere(mass, 80), fix={"density": -450})
    assert_allclose([p.value for p in fit.parameters.values()], [20, 0, -80, 30, -450], atol=1e-6)
    assert fit.parameters["density"].status == "fixed" and fit.converged and fit.rms < 1e-9
    assert_allclose(fit.predicted, sphere(mass, 80))
    shells = prismgrav.fit_layered_sphere(
        STATIONS, sphere(mass, 80), centre=(20, 0, -80), radii=[30, 20]
    )
    assert shells.rank == 1 and shells.derived["mass"].value == pytest.approx(mass)


def test_a_channel():
    across, half = np.hypot(EAST, 45), 90
    ends = (NORTH + half) / np.hypot(NORTH + half, across) - (NORTH - half) / np.hypot(
        NORTH - half, across
    )
    data = 1e5 * np.pi * G * -450 * 15**2 * 45 / across**2 * ends
    fit = prismgrav.fit_cylinder(STATIONS, data, fix={"density": -450})
    assert_allclose([fit.parameters[name].value for name in ("radius", "length")], [15, 180])
    assert prismgrav.fit_plume(STATIONS, data, 0.001, fix={"density": -450}).shape == "cylinder"


def test_a_regional_plane():
    fit = prismgrav.fit_polynomial((EAST, NORTH), 3 + 0.5 * EAST - 0.25 * NORTH, 1)
    assert_allclose([c.value for c in fit.parameters.values()], [3, 0.5, -0.25])
    assert fit.predicted.shape == EAST.shape
