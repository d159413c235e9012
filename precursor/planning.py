"""What a run will need, worked out before it starts."""

import math
import timeit
from pathlib import Path
from typing import NamedTuple

import numpy as np

from precursor.case.schema import Case
from precursor.case.spin_up import coarse_case
from precursor.numerics.grid import Grid
from precursor.output.checkpoint import read_clock
from precursor.output.region import Region

FIELDS_IN_MEMORY = 13  # state, tendency, viscosity, pressure, the solver's two, and one for output
MEAN_SUMS = 19  # in double precision, for a run with turbines or buffers
LIBRARIES = 250e6  # bytes that each rank takes before it holds any field
# The largest sum of the velocity's components over the geostrophic speed, from the ground and from a drifting grid.
_GUST, _GUST_WHEN_DRIFTING = 1.45, 0.8
_STEP_IN_FFT_PAIRS = {"central": 12.0, "spectral": 55.0}
_STEP_OVERHEAD = 4e-4  # s


class Needs(NamedTuple):
    cells: int
    memory_bytes: int  # of the fields, over all ranks
    disk_bytes: int
    steps: int
    cell_steps: float  # a concurrent precursor and a spin-up included


def estimate(case: Case, state: Path | None = None, resuming: bool = False) -> Needs:
    """From the checkpoint `state` on, which is the run's own when `resuming`; without one, the whole run."""
    grid, size, end = Grid(case.grid), 4 if case.numerics.precision == "single" else 8, case.time.end
    cells, coarse = math.prod(case.grid.cells), Needs(0, 0, 0, 0, 0)
    start = read_clock(state)[0] if state else case.farm_start if case.inflow and case.inflow.precursor else 0.0
    if case.spin_up and start < case.spin_up.until and not resuming:
        start, coarse = min(case.spin_up.until, end), estimate(coarse_case(case), state)

    def span(first: float, last: float | None = None) -> float:
        return max(min(end, math.inf if last is None else last) - max(first, start), 0)

    rate = case.sharpness * math.hypot(*case.wind.at(start)) / min(grid.dx, grid.dy) / case.numerics.cfl
    longest = min(case.statistics.every, case.checkpoint.every)
    step, drifting_step = (
        min(longest, case.time.step or (1 / (gust * rate) if rate else math.inf))
        for gust in (_GUST, _GUST_WHEN_DRIFTING)
    )
    steps = span(0, case.drifts_until) / drifting_step + span(case.drifts_until) / step
    twin = bool(case.inflow and case.inflow.target == "concurrent")
    values = 3.0 * 4 * cells * (1 + twin)  # two checkpoints, and a third while it is written
    extra_steps = 0.0
    for name, record in case.records.items():
        duration = span(record.start, record.end)
        frames = duration // (record.every or step) + (record.start <= end)
        extra_steps = max(extra_steps, frames - duration / step)
        variables = len(case.variables_of(record)) + 2 * ("vorticity" in case.variables_of(record))
        values += frames * variables * Region(name, record, grid).size
    if zones := case.recycling:
        outside = 1 - 2 * zones.length_on(grid.dx) / np.array(case.grid.size[:2]) * [1, zones.side_buffers]
        values += 4 * cells * (1 + span(zones.start) / (zones.every or step) * (1 - outside.prod()))
    steps += extra_steps
    profiles = 8 * (25 * grid.nz + grid.ny) * int(span(0) / case.statistics.every + 2)
    means = MEAN_SUMS * 8 * cells * case.has_farm
    fields = FIELDS_IN_MEMORY + 2 * (case.closure.model == "tke") + 6 * case.is_spectral
    memory = means + (1 + twin) * fields * size * math.prod(count + 2 for count in case.grid.cells)
    work = cells * (steps + twin * span(case.farm_start) / step) + coarse.cell_steps
    disk = int(size * values) + profiles + 4 * means + coarse.disk_bytes
    return Needs(cells, memory + coarse.memory_bytes, disk, math.ceil(steps) + coarse.steps, work)


def seconds_on_one_core(case: Case, needs: Needs) -> float:
    """Scaled from this machine's speed at Fourier transforms, which is measured in a fraction of a second."""
    import pyfftw

    planes = pyfftw.zeros_aligned((32, 64, 64), np.float32 if case.numerics.precision == "single" else np.float64)
    modes = pyfftw.zeros_aligned((32, 64, 33), np.result_type(planes, 1j))
    forward = pyfftw.FFTW(planes, modes, axes=(1, 2))
    backward = pyfftw.FFTW(modes, planes, axes=(1, 2), direction="FFTW_BACKWARD")
    pair = float(np.median(timeit.repeat(lambda: (forward.execute(), backward.execute()), repeat=100, number=1)))
    cost = _STEP_IN_FFT_PAIRS[case.numerics.scheme] * pair / planes.size
    return cost * needs.cell_steps + _STEP_OVERHEAD * needs.steps
