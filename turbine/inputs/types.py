"""Turbine types: a bundled one, a FLORIS or windIO YAML file, or a table of curves."""

import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from precursor.errors import InputError, suggest
from precursor.text.encoding import decode, read_content
from precursor.text.includes import Includes
from precursor.text.table import read_table, split_title

BUNDLED = Path(__file__).parents[1] / "bundled"
REFERENCE_DENSITY = 1.225  # kg/m3, of a power curve

# Each quantity's column names. Where there are several groups, the first that is present is taken.
_SPEED = ("windspeed", "ws", "speed", "wind", "windvelocity", "velocity", "u", "v")
_COLUMNS: dict[str, list[tuple[str, ...]]] = {
    "thrust_curve": [("ct", "thrustcoefficient", "rotorthrustcoefficient", "rtaeroct")],
    "power": [("power", "p", "genpower", "electricalpower", "rotorelectricalpower"), ("rotoraerodynamicpower",)],
    "power_coefficients": [("cp", "powercoefficient", "rtaerocp", "rotorelectricalpowercoefficient")],
    "thrusts": [("thrust", "rtaerofxh", "rotorthrust")],
}
_PLAIN = dict.fromkeys(("", "-", "1"), 1.0)
_UNITS: dict[str, dict[str, float]] = {
    "wind_speeds": dict.fromkeys(("", "m/s", "ms-1", "ms^-1", "mps"), 1.0),
    "power": {"w": 1.0, "kw": 1e3, "mw": 1e6},
    "thrusts": {"n": 1.0, "kn": 1e3, "mn": 1e6},
}


def read_type(name: str) -> dict[str, Any]:
    """The turbine keys that a type gives.

    What only the diameter can turn into keys comes as `power_coefficients`, `thrusts` in N, or `unitless_power`.
    """
    bundled = {path.stem: path for path in BUNDLED.glob("*.toml")}
    path = Path(name)
    if name in bundled:
        return tomllib.loads(bundled[name].read_text(encoding="utf-8"))
    if not path.is_file():
        raise InputError(f"The turbine type '{name}' is neither a file nor bundled. {suggest(path.name, bundled)}")
    try:
        is_yaml = re.search(r"^\s*(rotor_diameter|hub_height|performance|assembly)\s*:", _text(path), re.M | re.I)
        keys = _from_yaml(path) if is_yaml or path.suffix.lower() in (".yaml", ".yml") else _from_table(path)
    except OSError as error:
        raise InputError(f"Cannot read '{error.filename or path}': {error.strerror or error}.") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"The turbine file '{path}' lacks {error}. Add it.") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, EOFError, RecursionError) as error:
        raise InputError(f"The turbine file '{path}' is damaged: {' '.join(str(error).split())}.") from None
    return {key: value for key, value in keys.items() if value is not None}


def _text(path: Path) -> str:
    return decode(read_content(path)).rstrip("\x1a")


def _load_yaml(includes: Includes) -> Any:
    class Loader(yaml.SafeLoader):
        pass

    def include(_: Loader, node: yaml.Node) -> Any:
        with includes.entering(node.value):
            return _load_yaml(includes)

    Loader.add_constructor("!include", include)
    return yaml.load(_text(includes.current), Loader)


def _from_yaml(path: Path) -> dict[str, Any]:
    document = _load_yaml(Includes(path))
    if isinstance(document, dict) and "power_thrust_table" in document:
        return _from_floris(document)
    if isinstance(document, dict) and "performance" in document:
        return _from_windio_plant(document)
    if isinstance(document, dict) and "assembly" in document:
        return _from_windio_design(document)
    raise InputError(f"'{path}' is no FLORIS or windIO turbine: it has no power_thrust_table, performance or assembly.")


def _from_floris(document: dict[str, Any]) -> dict[str, Any]:
    table = document["power_thrust_table"]
    keys = _sizes(document) | {
        "wind_speeds": _numbers(table["wind_speed"]),
        "tip_speed_ratio": _number(document, "TSR"),
    }
    if "thrust" in table:  # Up to FLORIS 3 both columns are coefficients.
        return keys | {"thrust_curve": _numbers(table["thrust"]), "power_coefficients": _numbers(table["power"])}
    watts = 1e3 * REFERENCE_DENSITY / (_number(table, "ref_air_density") or REFERENCE_DENSITY)
    return keys | {
        "thrust_curve": _numbers(table["thrust_coefficient"]),
        "power_curve": watts * _numbers(table["power"]),
        "rated_rotor_speed": _number(table.get("controller_dependent_turbine_parameters", {}), "rated_rpm"),
    }


def _from_windio_plant(document: dict[str, Any]) -> dict[str, Any]:
    """Each curve has speeds of its own. They are put on all of those at which every one is defined."""
    performance = document["performance"]
    labels = {"thrust_curve": "Ct"}
    if "power_curve" in performance or "Cp_curve" in performance:
        labels |= {"power_curve": "power"} if "power_curve" in performance else {"power_coefficients": "Cp"}
    curves = {
        key: [_numbers(performance[f"{label}_curve"][f"{label}_{part}"]) for part in ("wind_speeds", "values")]
        for key, label in labels.items()
    }
    if any((np.diff(own) <= 0).any() for own, _ in curves.values()):
        raise ValueError("a curve's wind speeds do not ascend")
    speeds = np.unique(np.concatenate([own for own, _ in curves.values()]))
    for own, _ in curves.values():
        speeds = speeds[(speeds >= own[0]) & (speeds <= own[-1])]
    return _sizes(document) | {
        "wind_speeds": speeds,
        **{key: np.interp(speeds, own, values) for key, (own, values) in curves.items()},
        "tip_speed_ratio": _number(document, "TSR"),
        "cut_in": _number(performance, "cutin_wind_speed"),
        "cut_out": _number(performance, "cutout_wind_speed"),
    }


def _from_windio_design(document: dict[str, Any]) -> dict[str, Any]:
    """A full design has blades and a controller, but no curves."""
    assembly, control = document["assembly"], document.get("control", {})
    return _sizes(assembly) | {
        "blades": assembly.get("number_of_blades"),
        "cut_in": _number(assembly, "cut_in_wind_speed"),
        "cut_out": _number(assembly, "cut_out_wind_speed"),
        "tip_speed_ratio": _number(control, "optimal_tsr"),
        "rated_rotor_speed": _number(control, "rated_rotor_speed"),
    }


def _sizes(table: dict[str, Any]) -> dict[str, Any]:
    return {"diameter": _number(table, "rotor_diameter"), "hub_height": _number(table, "hub_height")}


def _number(table: dict[str, Any], key: str) -> float | None:
    return None if table.get(key) is None else float(table[key])


def _numbers(values: list[Any]) -> np.ndarray:
    return np.array([float(value) for value in values])  # To YAML 1.1, 5e6 is a word.


def _from_table(path: Path) -> dict[str, Any]:
    table = read_table(path, lambda cells: len(cells) > 1 and any(split_title(cell)[0] in _SPEED for cell in cells))
    found: dict[str, int | None] = {"wind_speeds": table.column(_SPEED)}
    for key, groups in _COLUMNS.items():
        found[key] = next((column for column in map(table.column, groups) if column is not None), None)
    if found["wind_speeds"] is None or found["thrust_curve"] is found["thrusts"] is None:
        raise InputError(f"'{path}' needs a header that names its columns: wind speed, Ct, and power (kW) or Cp.")
    for key, stand_in in (("thrust_curve", "thrusts"), ("power", "power_coefficients")):
        if found[key] is not None:
            found[stand_in] = None
    columns = {key: column for key, column in found.items() if column is not None}
    values = table.numbers(list(columns.values()))
    keys = dict(zip(columns, values[np.argsort(values[:, 0], kind="stable")].T, strict=True))
    for key, column in columns.items():
        unit = split_title(table.header[column])[1].lower().replace(" ", "")
        if key == "power" and not unit:
            keys["unitless_power"] = keys.pop(key)
        elif unit not in _UNITS.get(key, _PLAIN):
            wanted = {"wind_speeds": "m/s", "power": "W, kW or MW", "thrusts": "N or kN"}.get(key, "plain numbers")
            raise InputError(f"Column '{table.header[column]}' of '{path}' must be in {wanted}, named in brackets.")
        elif key in _UNITS:
            keys["power_curve" if key == "power" else key] = keys.pop(key) * _UNITS[key][unit]
    return keys
