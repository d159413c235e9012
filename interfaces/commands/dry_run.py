"""`windfeed run --dry-run`. It is imported only when asked for."""

from pathlib import Path

import typer
from rich.filesize import decimal

from interfaces.console import warn
from precursor import Case
from precursor.case.checks import empty_windows
from precursor.numerics.grid import Grid
from precursor.numerics.launcher import launched_rank
from precursor.numerics.ranks import Ranks
from precursor.output.folder import RunFolder
from precursor.planning import LIBRARIES, estimate, seconds_on_one_core
from precursor.room import check_room
from precursor.starting import borrowed_state
from precursor.text.profiles import read_profiles
from turbine.inputs.resolve import resolve
from turbine.inputs.siting import resolution_warnings


def describe_needs(case: Case, output: Path) -> None:
    case = resolve(case)
    for warning in empty_windows(case) + resolution_warnings(case):
        warn(warning)
    if case.initial.profiles:
        read_profiles(Path(case.initial.profiles), Grid(case.grid).z)
    needs = estimate(case, borrowed_state(case))
    if launched_rank() == 0:
        typer.echo(f"cells     {needs.cells:,}")
        typer.echo(f"memory    about {decimal(int(LIBRARIES + needs.memory_bytes))}")
        typer.echo(f"disk      about {decimal(needs.disk_bytes)}")
        typer.echo(f"steps     about {needs.steps:,}")
        typer.echo(f"run time  about {_duration(seconds_on_one_core(case, needs))} on one core")
    check_room(case, RunFolder(output), Ranks(), needs)


def _duration(seconds: float) -> str:
    unit, size = next(
        (unit, size) for unit, size in (("days", 86400), ("h", 3600), ("min", 60), ("s", 0)) if seconds >= 2 * size
    )
    return f"{seconds / (size or 1):,.0f} {unit}"
