"""A run's first state, and for how long its grid may drift with the wind."""

from pathlib import Path

from precursor.case.schema import Case
from precursor.flow import Driving
from precursor.output.checkpoint import read_drift
from precursor.output.seal import last_state
from precursor.regrid import check_fits, fill_from_checkpoint
from precursor.schedule import slack
from precursor.simulation import Simulation


def borrowed_state(case: Case) -> Path | None:
    """The checkpoint that `initial.run` names, once it is known to fit."""
    if not case.initial.run:
        return None
    checkpoint = last_state(case.initial.run)
    check_fits(checkpoint, case)
    return checkpoint


def adopt(simulation: Simulation, checkpoint: Path) -> None:
    flow = simulation.flow
    fill_from_checkpoint(checkpoint, flow)
    simulation.set_fields()
    # A held wind goes on from the balance that the air under the lid is in.
    aloft = float(flow.means.u[-1]), float(flow.means.v[-1])
    flow.driving = Driving(*(aloft if flow.case.wind.speed else flow.case.wind.at(flow.time)))
    simulation.refresh()


def allow_drift(simulation: Simulation, resumed_from: Path | None) -> None:
    flow = simulation.flow
    simulation.drift_until = flow.case.drifts_until
    if resumed_from and flow.time < simulation.drift_until - slack(flow.time):
        flow.frame = read_drift(resumed_from, "frame")
        simulation.refresh()
