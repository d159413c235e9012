"""`windfeed fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from interfaces.commands.options import parse_settings
from interfaces.console import say
from precursor.errors import InputError, RunError

if TYPE_CHECKING:
    from precursor.fitting.search import Fit


def fit(
    case: Annotated[
        str, Argument(metavar="CASE", help="Gives the grid, the temperature, the rotation and the length.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The case file to write.")],
    speed: Annotated[float, Option(metavar="U", help="Mean wind speed, in m/s.")],
    height: Annotated[float, Option(metavar="Z", help="Height of the target, in m.")],
    intensity: Annotated[float, Option(metavar="I", help="Turbulence intensity: 0.08 for 8 %.")],
    direction: Annotated[float, Option(metavar="DEGREES", help="Where the wind comes from.")] = 270.0,
    shear: Annotated[float | None, Option(metavar="ALPHA", help="A shear exponent to meet too.")] = None,
    obukhov_length: Annotated[
        float | None, Option(metavar="L", help="Or an Obukhov length, in m. Default: neutral.")
    ] = None,
    definition: Annotated[
        str, Option(metavar="NAME", help="Of the intensity: along_wind or from_energy, or either with _with_subgrid.")
    ] = "along_wind",
    most_trials: Annotated[int, Option(metavar="N", help="The most precursors to run.")] = 6,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key. Repeatable.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: as many as pay.")] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier fit.")] = False,
) -> None:
    """Find the surface settings that give a target turbulence."""
    import tomli_w

    import precursor
    from interfaces.progress import showing_progress
    from interfaces.staging import begins_with, staged

    loaded = precursor.load_case(case, parse_settings(settings))
    if output.is_dir():
        raise InputError(f"'{output}' is a folder. Give -o the name of the case file to write.")
    with staged(output, force, begins_with(b"# Fitted to ", b"# This MISSES ")) as path, showing_progress() as show:
        found = precursor.fit(
            loaded,
            speed=speed,
            height=height,
            intensity=intensity,
            direction=direction,
            shear=shear,
            obukhov_length=obukhov_length,
            definition=definition,
            most_trials=most_trials,
            threads=threads,
            progress=show,
        )
        wanted = f"a turbulence intensity ({definition}) of {intensity:g} at {height:g} m"
        wanted += f" and a shear exponent of {shear:g}" if shear else ""
        wanted += f" and an Obukhov length of {obukhov_length:g} m" if obukhov_length else ""
        lines = [f"{'Fitted to' if found.met else 'This MISSES'} {wanted}.", *_describe(found, definition)]
        described = found.case.model_copy(
            update={"description": f"{speed:g} m/s from {direction:g} degrees at {height:g} m"}
        )
        keys = tomli_w.dumps(described.model_dump(exclude_none=True, exclude_defaults=True))
        path.write_text("".join(f"# {line}\n" for line in lines) + keys, encoding="utf-8")
    say("\n".join([f"Wrote '{output}'.", *lines]))
    if not found.met:
        raise RunError(
            "The target was not reached; the file holds the closest result. Roughness is limited by the lowest cells, "
            "and stability by the turbulence that the grid keeps alive. Try another grid, or more --most-trials."
        )


def _describe(found: "Fit", definition: str) -> list[str]:
    wind, length, grid = found.summary["reference"], found.summary["obukhov_length"], found.case.grid
    stability = f"an Obukhov length of {length:.4g} m" if length else "no heat flux"
    widths = " x ".join(f"{size / count:.4g}" for size, count in zip(grid.size[:2], grid.cells, strict=False))
    return [
        f"The best of {found.trials} trials had {wind['turbulence_intensity'][definition]:.4f}, a shear exponent of "
        f"{wind['shear_exponent']:.3f} and {stability}.",
        f"That holds for this closure and cells of {widths} m. It was found on "
        f"{' x '.join(map(str, found.trial_cells))} of them; larger boxes add slow eddies.",
    ]
