"""The time step, and the two ways to extend it: forcings and observers."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from precursor.case.schema import Case
from precursor.flow import Driving, Flow, Means
from precursor.numerics.pressure import PressureSolver
from precursor.numerics.slab import INTERIOR
from precursor.numerics.spectral.projection import SpectralPressureSolver
from precursor.numerics.stability import best_frame, check_health, stable_step
from precursor.numerics.stencils import Array, Fields
from precursor.numerics.update import advance
from precursor.output.checkpoint import read_checkpoint
from precursor.physics.boundaries import apply_boundaries, note_surface_temperature
from precursor.physics.closures import CLOSURES
from precursor.physics.damping import Damping
from precursor.physics.driving import steer
from precursor.physics.equations import Equations
from precursor.physics.initial import fill_initial_state
from precursor.schedule import Schedule, slack

Shape = Callable[[Array, Array, Array], ArrayLike]

# Williamson's (1980) low-storage third-order Runge-Kutta. For each stage: how much of the last stage's
# tendency it keeps, its weight, and the share of the step that is done after it.
STAGES = ((0.0, 1 / 3, 1 / 3), (-5 / 9, 15 / 16, 3 / 4), (-153 / 128, 8 / 15, 1.0))


class Forcing(Protocol):
    def __call__(self, flow: Flow, tendency: Fields) -> None:
        """Add to `tendency.u`, `.v`, `.w` (m/s2) or `.theta` (K/s), shaped like `flow.u`, in every stage."""


class Observer(Protocol):
    schedule: Schedule

    def __call__(self, flow: Flow) -> None:
        """Read the flow. Steps land exactly on the schedule's times."""


class Simulation:
    """A case in memory, which writes no files. `run` wraps one with output and checkpoints."""

    def __init__(
        self,
        case: Case,
        *,
        forcings: Iterable[Forcing] = (),
        observers: Iterable[Observer] = (),
        threads: int | None = None,
        checkpoint: str | Path | None = None,
    ) -> None:
        self.flow = flow = Flow(case, threads)
        self.observers = list(observers)
        self.forcings = [*([Damping(flow)] if case.damping.rate else []), *forcings]
        self.companion: Simulation | None = None  # takes the same stages, just ahead, for a forcing to read
        self.drift_until = -math.inf  # The grid moves with the wind until this time, on which a step must land.
        # Its velocity from then on. Turbines stand still, so for them it is the companion's that drifts.
        self.last_frame = flow.frame = (0.0, 0.0) if case.has_farm else case.numerics.streak_drift
        self.steer: Callable[[Flow, float], Driving] = steer  # A turbine run replays its precursor's instead.
        self._table, self._no_table = flow.slab.new_table(len(Means._fields)), np.zeros((0, len(Means._fields)))
        self._freezing = Schedule(start=(freezing := case.surface.freeze_after or 0), end=freezing)
        self._closure = CLOSURES[case.closure.model](flow)
        self._equations = Equations(flow)
        self._solver = (SpectralPressureSolver if case.is_spectral else PressureSolver)(flow.slab, flow.pressure)
        self._interior_tendency = Fields(*(tendency[INTERIOR] for tendency in flow.tendency))
        if checkpoint:
            read_checkpoint(Path(checkpoint), flow)
            self.refresh()
        else:
            fill_initial_state(flow)
            self.set_fields()

    def set_fields(
        self,
        *,
        u: Shape | None = None,
        v: Shape | None = None,
        w: Shape | None = None,
        theta: Shape | None = None,
    ) -> None:
        """Replace fields by functions of (x, y, z), and make the velocity divergence-free."""
        flow, grid = self.flow, self.flow.grid
        z, z_face = grid.z[flow.levels], grid.z_face[flow.levels]
        for field, shape, axes, reference in (
            (flow.fields.u, u, (grid.x_face, grid.y, z), 0.0),
            (flow.fields.v, v, (grid.x, grid.y_face, z), 0.0),
            (flow.fields.w, w, (grid.x, grid.y, z_face), 0.0),
            (flow.fields.theta, theta, (grid.x, grid.y, z), flow.case.reference_temperature),
        ):
            if shape is not None:
                field[INTERIOR] = np.asarray(shape(*np.ix_(*axes[::-1])[::-1])) - reference
        if flow.slab.ranks.is_root:
            flow.w[0] = 0
        self._refresh_halos()
        self._solver.solve(flow.fields, flow.tendency, 1.0)
        self._advance(1.0, survey=False)
        self.refresh()

    def advance_to(self, end: float) -> None:
        """Step until the time `end`, in s, calling each observer when it is due."""
        flow = self.flow
        self._observe()
        while flow.time < end - slack(end):
            schedules = [self._freezing, *(observer.schedule for observer in self.observers)]
            target = min(end, *(schedule.next_after(flow.time) for schedule in schedules))
            # Equal steps up to the target, rather than a sliver at the end.
            longest = flow.case.time.step or min(stable_step(each.flow) for each in self._in_step())
            steps = math.ceil((target - flow.time) / longest - 1e-6)
            self._step(target if steps <= 1 else flow.time + (target - flow.time) / steps)
            self._observe()

    def _step(self, end: float) -> None:
        """One time step. Its first tendency is already there, as observers need the pressure that goes with it."""
        dt = end - self.flow.time
        self._drift(dt)
        for keep, weight, done in STAGES:
            for each in self._in_step() if keep else ():
                each._find_tendency(keep, rate=1 / (weight * dt) if done == 1 else 0.0)
            for each in self._in_step():
                each.flow.time = end - (1 - done) * dt
                each._advance(weight * dt, survey=done == 1)
                each._closure.advance(weight * dt)
        for each in self._in_step():
            each.flow.step += 1
            each.flow.driving = each.steer(each.flow, dt)
            each._take_stock()

    def _drift(self, dt: float) -> None:
        flow, (u, v), (creep_u, creep_v) = self.flow, self.flow.frame, self.last_frame
        if flow.case.drifts_past_records:
            x, y = flow.offset
            flow.offset = (x + dt * (u - creep_u)) % flow.grid.length, (y + dt * (v - creep_v)) % flow.grid.width

    def _in_step(self) -> list["Simulation"]:
        return [self.companion, self] if self.companion else [self]

    def _find_tendency(self, keep: float, rate: float) -> None:
        flow = self.flow
        self._closure.update_viscosity()
        self._closure.add_tendency(keep)
        self._equations.add_tendency(keep)
        for forcing in self.forcings:
            forcing(flow, self._interior_tendency)
        self._solver.solve(flow.fields, flow.tendency, rate)

    def _advance(self, dt: float, survey: bool) -> None:
        """With `survey`, also take the means and choose the next step's frame."""
        flow, real = self.flow, self.flow.slab.real
        if survey and dt:
            flow.frame = best_frame(flow) if flow.time < self.drift_until - slack(flow.time) else self.last_frame
        frame, table = (real(flow.frame[0]), real(flow.frame[1])), self._table if survey else self._no_table
        state = flow.fields, flow.tendency, self._solver.unapplied
        flow.slab.run(advance, *state, real(dt), frame, real(flow.case.sharpness), table)
        apply_boundaries(flow)
        if survey:
            flow.means = Means(*flow.slab.gather(table).copy())

    def _take_stock(self) -> None:
        """Derive all else from the fields and the few numbers that a checkpoint holds beside them."""
        flow = self.flow
        flow.wall = flow.slab.ranks.from_root(flow.wall)
        check_health(flow)
        note_surface_temperature(flow)
        self._closure.calibrate()
        self._equations.take_means()
        self._find_tendency(keep=0.0, rate=0.0)
        self._observed = False

    def _refresh_halos(self) -> None:
        for array in (*self.flow.tendency, self.flow.pressure):
            array.fill(0)
        self._advance(0.0, survey=True)
        self._closure.advance(0.0)

    def refresh(self) -> None:
        """Go on from fields, a time or forcings that were set from outside."""
        self._refresh_halos()
        self._take_stock()

    def _observe(self) -> None:
        if not self._observed:
            self._observed = True
            for observer in self.observers:
                if observer.schedule.includes(self.flow.time):
                    observer(self.flow)
