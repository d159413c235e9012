"""Export inflow: all that `windfeed inflow` does, as one call."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coupling import Placement, Source, open_source, read_mesh
from coupling.transfer import Stream, Transfer
from interfaces.export.clock import Clock
from interfaces.export.report import check_report_place, is_export, report_place, request_entries, save_report
from interfaces.export.targets import boundary_targets, volume_targets
from interfaces.staging import staged
from interfaces.writers import WRITERS
from interfaces.writers.base import Frames, Request, Series, Writer
from interfaces.writers.settings import read_settings
from precursor.errors import InputError, suggest

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class InflowExport:
    """What an export wrote."""

    path: Path
    source: Path  # the NetCDF file that was read
    boundaries: list[str]
    location: str  # "nodes", "faces" or "cells"
    points: np.ndarray
    times: np.ndarray  # on the exported clock
    start: float  # the first of them on the source's clock
    instructions: str  # how to make the solver read it
    warnings: list[str]
    report: dict[str, Any]  # what the mapping did
    report_path: Path


def export_inflow(
    source: PathLike,
    output: PathLike,
    *,
    format: str,
    mesh: PathLike | None = None,
    patches: Sequence[str] = (),
    record: str | None = None,
    start: float | None = None,
    duration: float | None = None,
    dt: float | None = None,
    time_origin: float = 0.0,
    at: str | None = None,
    roughness: float | None = None,
    placement: Placement | None = None,
    align_wind: float | None = None,
    hold_top: bool = False,
    frozen: float | None = None,
    interpolation: str = "linear",
    flux: str = "none",
    initial: bool = False,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> InflowExport:
    """Map a run's record or a NetCDF file onto a mesh's boundaries, and write it for a solver.

    The arguments are the command's options (docs/inflow.md). `progress` is called after each frame with
    the number written and the total. Bad input raises InputError and leaves no output behind.
    """
    output, placement = Path(output), placement or Placement()
    patches = [patches] if isinstance(patches, str) else patches
    writer = _choose_writer(format, initial, at, placement)
    own_settings = read_settings(format, writer.settings, settings or {})
    writer.check_output(output)
    check_report_place(output)
    if mesh is None and (patches or initial):
        raise InputError(f"{'--patch' if patches else '--initial'} picks a part of a mesh, so it needs --mesh as well.")

    _check_is_no_input(output, source, mesh)
    with open_source(source, record=record, roughness=roughness) as data, staged(output, force, is_export) as path:
        clock = Clock(start, duration, dt, time_origin, placement.time_scale)
        if align_wind is not None:
            placement = _aligned(placement, data, align_wind, clock)
        wind = None if frozen is None else data.mean_wind(frozen, *clock.span(data.timeline))
        options: dict[str, Any] = {"placement": placement, "interpolation": interpolation, "frozen": wind}
        options["hold_top"] = hold_top
        geometry, warnings = None if mesh is None else read_mesh(mesh), list[str]()
        warn = warnings.append
        if initial:
            targets = volume_targets(geometry, patches, at or writer.initial_locations[0])
        else:
            request = Request(data, own_settings, placement, [], wind is not None, warn)
            targets = boundary_targets(writer, request, geometry, patches, at)
        transfer = Transfer(data, targets, geometry.volume if geometry else None, flux, **options)
        if writer.source_precision:
            transfer.use_source_precision()
        warnings += transfer.notes
        timeline = transfer.timeline
        first, times = clock.instant(timeline) if initial else clock.times(timeline, writer.even_times, warn)

        def sample(points: np.ndarray, when: np.ndarray) -> Frames:
            return Stream(data, points, **options).frames(clock.to_source(when, first))

        source_times = clock.to_source(times, first)
        frames = _counted(transfer.frames(source_times), len(times), progress)
        series = Series(
            data, own_settings, placement, targets, transfer.fields, times, first, frames, sample, output, warn
        )
        instructions = (writer.write_initial if initial and writer.write_initial else writer.write)(path, series)
        warnings = list(dict.fromkeys(warnings + transfer.warnings()))
        report = request_entries(format, series, source_times[-1], wind) | transfer.report()
        report |= {"warnings": warnings, "instructions": instructions.splitlines()}
        if path.is_dir():
            save_report(report, report_place(path))
    if not output.is_dir():
        save_report(report, report_place(output))
    return InflowExport(
        path=output,
        source=data.path,
        boundaries=[boundary.name for boundary in targets.boundaries],
        location=targets.location,
        points=targets.points,
        times=times,
        start=first,
        instructions=instructions,
        warnings=warnings,
        report=report,
        report_path=report_place(output),
    )


def _choose_writer(format: str, initial: bool, at: str | None, placement: Placement) -> Writer:
    if format not in WRITERS:
        raise InputError(f"There is no format '{format}'. {suggest(format, WRITERS)}")
    writer = WRITERS[format]
    if initial and not writer.write_initial:
        able = [name for name, other in WRITERS.items() if other.write_initial]
        raise InputError(f"The format {format} holds no initial field. With --initial, choose from: {', '.join(able)}.")
    locations = writer.initial_locations if initial else writer.locations
    if at is not None and at not in locations:
        raise InputError(f"--at cannot be '{at}' for {format}. {suggest(at, locations)}")
    if writer.grid and (placement.scale, placement.axes) != (Placement.scale, Placement.axes):
        raise InputError(f"The format {format} has its own grid, in metres with z up. Leave out --scale and --axes.")
    return writer


def _check_is_no_input(output: Path, *inputs: PathLike | None) -> None:
    if output.exists() and any(Path(read).exists() and output.samefile(read) for read in inputs if read):
        raise InputError(f"'{output}' is an input of this export. Choose another name with -o.")


def _aligned(placement: Placement, source: Source, height: float, clock: Clock) -> Placement:
    u, v = source.mean_wind(height, *clock.span(source.timeline))
    if not math.hypot(u, v) > 0:
        raise InputError(f"There is no wind at {height:g} m to align with. Give an angle with --rotate.")
    return replace(placement, rotation=placement.rotation + math.degrees(math.atan2(v, u)))


def _counted(frames: Frames, total: int, progress: Callable[[int, int], None] | None) -> Frames:
    for done, frame in enumerate(frames, start=1):
        yield frame
        if progress:
            progress(done, total)
