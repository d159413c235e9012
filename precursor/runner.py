"""Run a case into a folder: a simulation with its statistics, records, checkpoints, log and summary."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from precursor.case.checks import empty_windows
from precursor.case.files import case_text
from precursor.case.schema import Case
from precursor.case.spin_up import coarse_case
from precursor.destination import check_destination
from precursor.errors import InputError, RunError
from precursor.extension import Extension
from precursor.flow import Flow
from precursor.numerics.cache import has_kernels
from precursor.numerics.ranks import Ranks
from precursor.numerics.threads import cores_for_rank
from precursor.output.checkpoint import NO_EXTRAS, Cost, read_clock, read_drift, read_extras, write_checkpoint
from precursor.output.folder import FORMAT_VERSION, RunFolder, write_text
from precursor.output.progress import Progress, Reporter
from precursor.output.recorder import Recorder
from precursor.output.statistics import Statistics, profiles
from precursor.output.summary import describe_boundary_layer
from precursor.planning import check_room
from precursor.schedule import Schedule
from precursor.simulation import Forcing, Observer, Simulation
from precursor.starting import adopt, allow_drift, borrowed_state

log = logging.getLogger("windfeed")
log.setLevel(logging.INFO)


def run(
    case: Case,
    output: str | Path,
    *,
    resume: bool = False,
    force: bool = False,
    threads: int | None = None,
    forcings: Iterable[Forcing] = (),
    observers: Iterable[Observer] = (),
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Any]:
    """Run `case` to its end in the folder `output`, and return what `summary.json` holds.

    Under MPI every rank makes this call. Warnings and progress lines go to the logger "windfeed".
    """
    ranks, forcings, observers = Ranks(), list(forcings), list(observers)
    extension = next((observer for observer in observers if isinstance(observer, Extension)), None)
    if (case.has_farm or case.recycling) and not extension:
        raise InputError("This case has turbines or buffer zones. Run it with `turbine.run`, which takes any case.")
    started, folder = time.monotonic(), RunFolder(output)
    with ranks.failing_together(log):
        checkpoint = ranks.on_root(lambda: check_destination(folder, case, resume=resume, force=force))
        state = checkpoint or (extension.starting_state() if extension else None)
        borrowed = None if state else borrowed_state(case)
        check_room(case, folder, ranks, checkpoint)
        if ranks.is_root and not has_kernels():
            log.info("Starting. The first run compiles the kernels, which takes about half a minute.")
        threads = _affordable(threads, ranks)
        simulation = Simulation(case, forcings=forcings, observers=observers, threads=threads, checkpoint=state)
        flow, spent = simulation.flow, read_clock(checkpoint)[1] if checkpoint else Cost()
        flow.step, flow.offset = (flow.step, read_drift(checkpoint, "offset")) if checkpoint else (0, flow.offset)
        ranks.on_root(lambda: folder.prepare(case_text(case), fresh=not resume))
        if case.spin_up and not state:
            borrowed, spent = _spin_up(case, folder, ranks, threads=threads, forcings=forcings, progress=progress)
            started = time.monotonic()
        if borrowed:
            adopt(simulation, borrowed)
        # A user's own code may be about a place, and cannot be asked.
        if not forcings and observers in ([], [extension]):
            allow_drift(simulation, checkpoint)
        with _logging_to(folder, ranks):
            if extension:
                extension.attach(simulation, folder, read_extras(checkpoint, flow) if checkpoint else NO_EXTRAS)
            files = _Files(folder, flow, extension, spent, started)
            simulation.observers += [*files.observers, files]
            if ranks.is_root:
                simulation.observers.append(Reporter(flow, progress, log))
                _announce(flow)
            try:
                simulation.advance_to(case.time.end)
            except RunError as error:
                ranks.confirm_shared(error, log)
                raise RunError(f"{error} {files.salvage()}") from None
            return files.finish(flow)


def _spin_up(case: Case, folder: RunFolder, ranks: Ranks, **options: Any) -> tuple[Path, Cost]:
    """Run or resume the coarse case, and return its last checkpoint and what it has cost."""
    coarse = RunFolder(folder.spin_up)
    run(coarse_case(case), coarse.path, resume=ranks.on_root(coarse.holds_run), **options)
    last = coarse.saved_checkpoints()[-1]
    return last, read_clock(last)[1]


def _affordable(threads: int | None, ranks: Ranks) -> int | None:
    cores = min(ranks.everyone(cores_for_rank(ranks)))
    if threads and threads > cores and ranks.is_root:
        log.warning("Each rank has %d of the cores, so it uses that many threads and not %d.", cores, threads)
    return threads and min(threads, cores)


class _Files:
    """The run's output. As an observer it writes the checkpoints, each after all frames up to its time."""

    def __init__(self, folder: RunFolder, flow: Flow, extension: Extension | None, spent: Cost, started: float) -> None:
        self._extension = extension
        self.schedule = Schedule(every=flow.case.checkpoint.every)
        self._folder, self._statistics = folder, Statistics(folder.statistics, flow)
        self._recorders = [Recorder(folder.record(name), name, flow) for name in flow.case.records]
        self.observers: list[Statistics | Recorder] = [self._statistics, *self._recorders]
        self._saved_time: float | None = flow.time if folder.checkpoint(flow.step).exists() else None
        profiles(flow)  # Compile now, so that it does not count as stepping.
        for recorder in self._recorders:
            recorder.warm_up(flow)
        self._spent, self._started, self._stepping_from = spent, started, time.monotonic()

    def __call__(self, flow: Flow) -> None:
        self._flush()
        if flow.time != self._saved_time:
            write_checkpoint(self._folder, flow, self._cost(), self._extension.save() if self._extension else NO_EXTRAS)
            self._saved_time = flow.time

    def salvage(self) -> str:
        """After a failure: keep the frames that came before it, and say where the run can go on from."""
        self._flush()
        return f"The last good checkpoint, at t = {self._saved_time or 0:g} s, is kept for --resume."

    def finish(self, flow: Flow) -> dict[str, Any]:
        self._statistics(flow)
        self(flow)
        stepping = self._cost().stepping_seconds
        entries = self._extension.finish() if self._extension else {}
        return flow.slab.ranks.on_root(lambda: self._write_summary(flow, entries | {"stepping_seconds": stepping}))

    def _write_summary(self, flow: Flow, entries: dict[str, Any]) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "cells": list(flow.case.grid.cells),
            "steps": flow.step,
            "simulated_seconds": flow.time,
            **self._cost()._asdict(),
            **describe_boundary_layer(self._folder.statistics, flow.case),
            "turbines": [],
            **entries,
        }
        for warning in summary["warnings"]:
            log.warning("%s", warning)
        write_text(self._folder.summary, json.dumps(summary, indent=2, allow_nan=False) + "\n")
        return summary

    def _flush(self) -> None:
        for observer in self.observers:
            observer.series.flush()
        if self._extension:
            self._extension.flush()

    def _cost(self) -> Cost:
        now = time.monotonic()
        wall, stepping = self._spent
        return Cost(wall + now - self._started, stepping + now - self._stepping_from)


def _announce(flow: Flow) -> None:
    cells = " x ".join(map(str, flow.case.grid.cells))
    log.info("%s cells; ranks: %d, threads on each: %d", cells, flow.slab.ranks.size, flow.slab.threads)
    for warning in empty_windows(flow.case):
        log.warning("%s", warning)


@contextmanager
def _logging_to(folder: RunFolder, ranks: Ranks) -> Iterator[None]:
    handler = logging.FileHandler(folder.log, encoding="utf-8") if ranks.is_root else logging.NullHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(handler)
    try:
        yield
    except RunError as error:
        handler.handle(log.makeRecord(log.name, logging.ERROR, "", 0, "%s", (error,), None))
        raise
    finally:
        log.removeHandler(handler)
        handler.close()
