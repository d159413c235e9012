"""Seeded properties of interpolation and of case files."""

import tomllib

import h5py
import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from inflow_samples import save

from interfaces import export_inflow
from precursor import bundled_cases, load_case
from precursor.case.files import case_text

AXES = st.lists(st.floats(0.5, 20), min_size=2, max_size=6).map(np.cumsum)


@given(AXES, AXES, AXES, st.integers(0, 1000), st.sampled_from(["linear", "cubic"]))
def test_a_multilinear_field_is_exported_exactly_from_any_grid(tmp_path_factory, times, y, z, seed, interpolation):
    folder, random = tmp_path_factory.mktemp("export"), np.random.default_rng(seed)
    weights = random.normal(size=(3, 3, 2))

    def velocity(*place):
        return [np.prod([a + b * (x / 50) for (a, b), x in zip(rows, place, strict=True)], axis=0) for rows in weights]

    fields = zip("uvw", velocity(*np.meshgrid(times, z, y, indexing="ij")), strict=True)
    data = xr.Dataset({name: (("time", "z", "y"), values) for name, values in fields})
    points = random.uniform([0, y[0], z[0]], [0, y[-1], z[-1]], (7, 3))
    np.savetxt(folder / "points.csv", points, "%.17g", ",", header="x,y,z", comments="")
    source = save(data.assign_coords(time=times, z=z, y=y, x=0.0), folder / "planes.nc")
    options = {"mesh": folder / "points.csv", "dt": np.ptp(times) / 4.3, "interpolation": interpolation}
    export = export_inflow(source, folder / "out.h5", format="hdf5", **options)

    when, heights = np.meshgrid(export.start + export.times, points[:, 2], indexing="ij")
    with h5py.File(export.path) as file:
        expected = np.stack(velocity(when, heights, points[:, 1] + 0 * when), axis=-1)
        np.testing.assert_allclose(file["velocity"], expected, rtol=0, atol=1e-9)


@given(
    st.sampled_from(sorted(bundled_cases())),
    st.text(),
    st.floats(0.01, 1.73),
    st.integers(0, 2**62),
    st.from_regex(r"[a-zé0-9_][a-zA-Z0-9-]{0,20}", fullmatch=True),
)
def test_a_case_survives_being_stored(tmp_path_factory, name, description, cfl, seed, record):
    changes = {"description": description, "numerics.cfl": cfl, "initial.seed": seed, "records": {record: {"x": 1.0}}}
    case, path = load_case(name, changes), tmp_path_factory.mktemp("case") / "case.toml"
    path.write_text(case_text(case), encoding="utf-8")
    assert load_case(path) == case
    assert tomllib.loads(case_text(load_case(path))) == tomllib.loads(case_text(case))
