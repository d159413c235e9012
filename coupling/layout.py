"""Check a NetCDF file against the layout of docs/inflow.md, and even out harmless differences."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from precursor.records import InputError

if TYPE_CHECKING:
    import xarray as xr

AXES = ("z", "y", "x")
VELOCITY = ("u", "v", "w")
SCALARS = {"theta": "temperature", "p": "pressure", "k": "subgrid_energy"}
SERIES = ("inverse_obukhov_length", "surface_temperature")

_SECONDS_PER = {
    "|s|secs?|seconds?": 1.0,
    "ms|milliseconds?": 1e-3,
    "us|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}
# SI units are spelled in too many ways to list, so these are the likely wrong ones, without punctuation.
_WRONG_UNITS = {
    AXES: ("m", r"km|cm|mm|(kilo|centi|milli)met.*|ft|feet|deg.*"),
    VELOCITY: ("m/s", r"(km|cm|mm|ft).*|kts?|knots?|mph"),
    ("theta", "surface_temperature"): ("K", r"(deg(rees?)?)?(c|f|celsius|fahrenheit)"),
    ("p",): ("Pa", r"hpa|kpa|m?bar|mb|m2s2"),
}


def standardise(record: "xr.Dataset", path: Path) -> "xr.Dataset":
    """The same data, still unread, with lower-case names, and ascending axes and times."""
    data = _lower_case(record, path)
    if "point" in data.dims:
        raise InputError(f"'{path}' holds probes, between which nothing can be interpolated. Give a plane or a box.")
    for name in ("time", *AXES, *VELOCITY):
        if name not in data.variables:
            raise InputError(
                f"'{path}' has no '{name}', only: {', '.join(map(str, record.variables)) or 'nothing'}. "
                "Inflow needs u, v and w on (time, z, y), with coordinates time, z, y and a scalar x."
            )
    for name in ("time", *AXES):
        _check_coordinate(data[name], path)
    if not data["time"].size:
        raise InputError(f"'{path}' has no frames. Run the precursor on into this record's time window.")
    _check_variables(data, path)
    _check_units(data, path)
    for name in AXES:
        steps = np.diff(np.atleast_1d(data[name].values).astype(float))
        if steps.size and (steps < 0).all():
            data = data.isel({name: slice(None, None, -1)})
        elif not data[name].size or not (steps > 0).all():
            raise InputError(f"'{name}' in '{path}' is empty, unsorted or repeats a value. Sort it.")
    return _in_time_order(data, path)


def seconds(time: "xr.DataArray", path: Path) -> np.ndarray:
    """The times in s. A date after `since` is the clock's zero."""
    unit = str(time.attrs.get("units", "")).lower().partition("since")[0].strip()
    scale = next((scale for names, scale in _SECONDS_PER.items() if re.fullmatch(names, unit)), None)
    if scale is None:
        raise InputError(f"'time' in '{path}' is in '{unit}'. Give it in seconds, with the units 's'.")
    # By way of text, a single-precision 0.1 becomes 0.1 and not 0.10000000149.
    values = np.atleast_1d(time.values)
    return (values.astype(str) if values.dtype.itemsize == 4 else values).astype(float) * scale


def positive(attributes: Mapping[Any, Any], name: str, path: Path) -> float | None:
    """An optional attribute that must be one positive number."""
    if name not in attributes:
        return None
    try:
        value = float(np.asarray(attributes[name]).item())
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(f"The attribute '{name}' in '{path}' is '{attributes[name]}'. Give a positive number.")
    return value


def _in_time_order(data: "xr.Dataset", path: Path) -> "xr.Dataset":
    """Sort the frames, and drop those that merely repeat another."""
    times = seconds(data["time"], path)
    if (np.diff(times) > 0).all():
        return data
    _, kept, group = np.unique(times, return_index=True, return_inverse=True)
    fields = data[[name for name in (*VELOCITY, *SCALARS) if name in data]]
    for repeat in np.setdiff1d(np.arange(len(times)), kept):
        original = kept[group[repeat]]
        if not fields.isel(time=repeat).equals(fields.isel(time=original)):
            raise InputError(
                f"Frames {original} and {repeat} of '{path}', counted from 0, are both at t = {times[repeat]:.10g} s "
                "but differ. Drop the wrong one, or store the times in double precision if they were rounded."
            )
    return data.isel(time=kept)


def _lower_case(record: "xr.Dataset", path: Path) -> "xr.Dataset":
    present = {str(name) for name in (*record.variables, *record.dims)}
    renames = {}
    for name in {"time", *AXES, *VELOCITY, *SCALARS} - present:
        spellings = sorted(other for other in present if other.lower() == name)
        if len(spellings) > 1:
            raise InputError(f"'{path}' has both {' and '.join(spellings)}. Rename the right one to '{name}'.")
        renames.update(dict.fromkeys(spellings, name))
    return record.rename(renames)


def _check_coordinate(coordinate: "xr.DataArray", path: Path) -> None:
    name = coordinate.name
    if coordinate.dims not in ((), (name,)):
        raise InputError(f"'{name}' in '{path}' is on {coordinate.dims}. Make it a scalar or its own dimension.")
    if coordinate.dtype.kind not in "fiu" or not (np.abs(coordinate.values.astype(float)) < 1e30).all():
        raise InputError(f"'{name}' in '{path}' has a value that is missing or not a number. Repair it.")


def _check_variables(data: "xr.Dataset", path: Path) -> None:
    allowed = [name for name in ("time", *AXES) if data[name].ndim]
    required = {name for name in allowed if data[name].size > 1}
    for name in (*VELOCITY, *SCALARS):
        if name in data and not (required <= set(data[name].dims) <= set(allowed) and data[name].dtype.kind in "fiu"):
            raise InputError(
                f"'{name}' in '{path}' is on ({', '.join(map(str, data[name].dims))}). It must hold numbers "
                f"on ({', '.join(allowed)}), at the same points as the other variables."
            )
    for name in SERIES:
        if name in data and data[name].dims not in ((), ("time",)):
            raise InputError(f"'{name}' in '{path}' must be a scalar or depend on time alone.")


def _check_units(data: "xr.Dataset", path: Path) -> None:
    for names, (expected, wrong) in _WRONG_UNITS.items():
        for name in names:
            units = str(data[name].attrs.get("units", "")) if name in data else ""
            if re.fullmatch(wrong, re.sub(r"[^a-z0-9]", "", units.lower())):
                raise InputError(f"'{name}' in '{path}' is in '{units}'. Convert it to {expected}.")
