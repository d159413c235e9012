"""A run's own profiles, and the budget of its resolved energy."""

import numpy as np
import pytest
from small_cases import ideal_case, shrunken_gabls

from precursor import Simulation, analysis, run
from precursor.output.statistics import profiles

STIRRED = {"temperature_noise": 2.0, "velocity_noise": 1.0, "noise_height": 30.0}


@pytest.mark.parametrize("scheme", ["central", "spectral"])
def test_the_budget_closes_on_every_level_of_a_stretched_grid(scheme, tmp_path):
    """Noise in a sheared, heated layer over a rough ground gives every term a part.

    The spectral scheme's third moments are aliased on the grid's own points, which cancels as eddies pass them.
    """
    case = ideal_case(
        wind__geostrophic=[3.0, 2.0],
        surface={"roughness": 0.05, "heat_flux": 0.2},
        closure={"model": "tke", "two_part": False},
        air__viscosity=0.02,
        initial=STIRRED,
        numerics={"scheme": scheme, "precision": "double", "moving_frame": False},
        time={"end": 20.0, "average_from": 10.0},
        statistics__every=0.05,
    )
    run(case, tmp_path)
    budget = analysis.energy_budget(tmp_path)
    sizes = abs(budget).max()
    smallest = min(sizes[name] for name in budget if name != "residual")
    assert sizes.residual < 0.02 * sizes.dissipation and sizes.residual < 0.5 * smallest

    history, heights = analysis.energy_history(tmp_path), np.diff(analysis.mean_profiles(tmp_path).z_face)
    change = (history.integral.sel(time=20, method="nearest") - history.integral.sel(time=10, method="nearest")) / 10
    assert (budget.production + budget.buoyancy + budget.transport + budget.dissipation).values @ heights == (
        pytest.approx(float(change), rel=0.005)
    )
    assert budget.pressure.values @ heights == pytest.approx(0, abs=1e-14)


def test_the_dissipation_and_third_moment_of_known_waves():
    simulation = Simulation(ideal_case(air__viscosity=0.3, grid__cells=[4, 200, 14]))
    k = 2 * np.pi / 40
    simulation.set_fields(u=lambda x, y, z: 5 + np.cos(k * y) + np.cos(2 * k * y))
    found = profiles(simulation.flow)
    assert found["dissipation"] == pytest.approx(0.3 * (k**2 + 4 * k**2) / 2, rel=1e-3)
    assert found["uuu"] == pytest.approx(0.75)


def test_a_runs_profiles_agree_with_its_summary_and_its_records(tmp_path):
    records = {"box": {"start": 60.0, "every": 2.0}}
    summary = run(shrunken_gabls(statistics={"every": 2.0, "reference_height": 8.0}, records=records), tmp_path)
    own, recorded = analysis.mean_profiles(tmp_path), analysis.mean_profiles(tmp_path, record="box")
    assert own.window.tolist() == summary["averaging_window"]
    assert own.speed.max() == pytest.approx(summary["jet_speed"])
    assert own.intensity.sel(z=8.0) == pytest.approx(summary["reference"]["turbulence_intensity"]["along_wind"])
    assert own.stress_total[0] == pytest.approx(summary["friction_velocity"] ** 2, rel=0.02)
    assert recorded.speed.values == pytest.approx(own.speed.values, rel=1e-3)
    assert all("units" in variable.attrs for variable in own.data_vars.values())
