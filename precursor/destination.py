"""Whether a case may run in a folder, and from which checkpoint."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from precursor.case.files import load_case
from precursor.case.schema import Case
from precursor.errors import InputError
from precursor.output.checkpoint import read_clock
from precursor.output.folder import RunFolder
from precursor.output.ownership import Claim, check_free, check_spares_others, has_begun
from precursor.output.seal import newest_checkpoint
from precursor.schedule import slack

# These say how long the run goes on, how finely it steps and when it writes; the flow is the same one.
MAY_CHANGE = (
    "description",
    "time.*",
    "numerics.cfl",
    "numerics.moving_frame",
    "numerics.streak_drift",
    "statistics.every",
    "statistics.fields_every",
    "statistics.target_intensity",
    "statistics.intensity_definition",
    "recycling",
    "inflow.loop",
    "checkpoint.every",
    "records.*.start",
    "records.*.end",
    "records.*.every",
)


def check_destination(folder: RunFolder, claim: Claim, case: Case, *, resume: bool, force: bool) -> Path | None:
    """Refuse a folder that the run may not write to. Return the checkpoint to start from, if any."""
    if resume and force:
        raise InputError("--resume continues a run and --force replaces it. Give one of them.")
    for key, source in (("initial.run", case.initial.run), ("inflow.precursor", case.inflow and case.inflow.precursor)):
        if source and Path(source).resolve() in (folder.path.resolve(), folder.spin_up.resolve()):
            raise InputError(f"'{key}' names the folder that this run would write to. Choose another with -o.")
    if has_begun(folder) and not claim.is_held:
        claim.take()
    checkpoint = _checkpoint_to_resume(folder, case) if resume else None
    check_spares_others(folder, case.model_dump(exclude_none=True))
    check_free(folder, force or resume)
    return checkpoint


def _checkpoint_to_resume(folder: RunFolder, case: Case) -> Path | None:
    """The newest checkpoint, or None for a run that stopped before its first. Records may be added."""
    if not has_begun(folder):
        raise InputError(f"There is no run to resume in '{folder.path}'. Check the folder, or drop --resume.")
    if not folder.holds_run():
        return None
    stored = load_case(folder.case)
    differences = [
        f"'{key}' was {_shown(old)} and is now {_shown(new)}"
        for key, old, new in _differences(stored.model_dump(), case.model_dump())
        if not any(fnmatchcase(key, pattern) for pattern in MAY_CHANGE)
    ]
    if differences:
        raise InputError(
            f"This is not the case that ran in '{folder.path}': {'; '.join(differences)}. "
            f"To go on with that run, give '{folder.case}' as the case."
        )
    checkpoint = newest_checkpoint(folder)
    if checkpoint and (reached := read_clock(checkpoint)[0]) > case.time.end + slack(case.time.end):
        raise InputError(
            f"The run has reached {reached:g} s, which is past 'time.end' ({case.time.end:g} s). Set a later end."
        )
    return checkpoint


def _differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    for key, value in old.items():
        if isinstance(value, dict) and isinstance(new.get(key), dict):
            yield from _differences(value, new[key], f"{prefix}{key}.")
        elif value != new.get(key):
            yield prefix + key, value, new.get(key)
    if prefix != "records.":
        yield from ((prefix + key, None, value) for key, value in new.items() if key not in old)


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    return "set" if isinstance(value, dict) else repr(list(value) if isinstance(value, tuple) else value)
