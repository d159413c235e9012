"""An observer with state and files of its own, which a run saves, restores and sums up. Turbines are one."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from precursor.flow import Flow
from precursor.output.checkpoint import Extras
from precursor.output.folder import RunFolder
from precursor.schedule import Schedule
from precursor.simulation import Simulation


class Extension(ABC):
    schedule: Schedule

    @abstractmethod
    def __call__(self, flow: Flow) -> None: ...

    @abstractmethod
    def starting_state(self) -> Path | None:
        """Another run's checkpoint, for a new run to start from."""

    @abstractmethod
    def attach(self, simulation: Simulation, folder: RunFolder, saved: Extras) -> None:
        """Add forcings and observers. `saved` is what `save` gave for the checkpoint that the run resumes from."""

    @abstractmethod
    def secure(self) -> None:
        """Put all buffered output on the disk."""

    @abstractmethod
    def save(self) -> Extras: ...

    @abstractmethod
    def finish(self) -> dict[str, Any]:
        """Write the last files, and return entries for the summary."""
