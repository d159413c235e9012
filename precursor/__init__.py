"""The large-eddy simulation of the atmospheric boundary layer.

>>> summary = run(load_case("gabls1", {"time.end": 600.0}), "my-run")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from precursor.errors import InputError, RunError, RunStopped
from precursor.schedule import Schedule

if TYPE_CHECKING:
    from precursor.case.files import bundled_cases, load_case
    from precursor.case.schema import Case
    from precursor.fitting.search import fit
    from precursor.flow import Flow
    from precursor.runner import run
    from precursor.simulation import Forcing, Observer, Simulation

__all__ = [
    "Case",
    "Flow",
    "Forcing",
    "InputError",
    "Observer",
    "RunError",
    "RunStopped",
    "Schedule",
    "Simulation",
    "bundled_cases",
    "fit",
    "load_case",
    "run",
]


def __getattr__(name: str) -> Any:
    """Import on first use, lightest first, so that reading a case or a record does not load Numba."""
    if name in __all__:
        for module in ("case.files", "runner", "fitting.search"):
            if hasattr(source := import_module(f"precursor.{module}"), name):
                return getattr(source, name)
    raise AttributeError(f"module 'precursor' has no attribute '{name}'")
