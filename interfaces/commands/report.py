"""`windfeed report`."""

from pathlib import Path
from typing import Annotated

import typer

from interfaces.console import say


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder that `windfeed run` wrote.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The page to write. Default: RUN/report.html.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="The height of the wind and its spectra. Default: the summary's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a table of profiles without its page.")] = False,
) -> None:
    """Write one HTML page on the quality of a run's turbulence."""
    from interfaces.report import write_report

    page, table = write_report(run, output, height=height, force=force)
    say(f"Wrote the profiles to {table}, and the report to {page}")
