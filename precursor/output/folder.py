"""The layout of a run folder."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path

from precursor.errors import InputError

FORMAT_VERSION = 1


class RunFolder:
    """Where each of a run's files lives."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.case = self.path / "case.toml"
        self.log = self.path / "run.log"
        self.statistics = self.path / "statistics.nc"
        self.summary = self.path / "summary.json"
        self.records = self.path / "records"
        self.checkpoints = self.path / "checkpoints"
        self.spin_up = self.path / "spin-up"
        self.loads, self.loads_table = self.path / "turbines.nc", self.path / "turbines.csv"
        self.means, self.wakes = self.path / "means.nc", self.path / "wakes.csv"
        self.figures = [self.path / f"{name}.png" for name in ("wake", "wake-sections", "loads")]
        self.recycling, self.recycling_state = self.path / "recycling.nc", self.path / "recycling-state.nc"
        self._results = [self.statistics, self.summary, self.loads, self.loads_table, self.means, self.wakes]
        self._results += [*self.figures, self.recycling, self.recycling_state]
        self._results += [self.path / "report.html", self.path / "report-profiles.csv"]

    @classmethod
    def existing(cls, path: str | Path) -> "RunFolder":
        """The folder of a run that has at least started."""
        folder = cls(path)
        if not folder.holds_run():
            raise InputError(f"'{path}' is not a run folder. Give the folder that `windfeed run -o` wrote.")
        return folder

    def holds_run(self) -> bool:
        return self.case.is_file() and self.log.is_file()

    def record(self, name: str) -> Path:
        return self.records / f"{name}.nc"

    def checkpoint(self, step: int) -> Path:
        return self.checkpoints / f"step-{step:09d}.nc"

    def saved_checkpoints(self) -> list[Path]:
        """The complete checkpoints, oldest first."""
        return sorted(self.checkpoints.glob("step-*.nc"))

    def nearest_existing(self) -> Path:
        """The folder itself, or the first of its parents that is there."""
        return next(path for path in (self.path, *self.path.absolute().parents) if path.exists())

    def check_free(self, force: bool) -> None:
        """Refuse a folder in which a new run would overwrite something, unless that is a run and forced."""
        if self.holds_run():
            if not force:
                raise InputError(
                    f"'{self.path}' already holds a run. Continue it with --resume, replace it with --force, "
                    "or choose another folder."
                )
            return
        ours = (self.case, self.log, self.records, self.checkpoints, self.spin_up, *self._results)
        if clash := next((path for path in ours if path.exists()), None):
            raise InputError(f"'{clash}' is not part of a run and would be overwritten. Choose another folder.")
        if not force and self.path.is_dir() and any(self.path.iterdir()):
            raise InputError(
                f"'{self.path}' is not empty. Choose another folder, or add --force to write beside its files."
            )
        nearest = self.nearest_existing()
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"'{nearest}' is not a folder that can be written to. Choose another folder.")

    def prepare(self, case_text: str, fresh: bool) -> None:
        """Make the folder ready to run in. A fresh run removes an earlier run's files, and no others."""
        if fresh and self.holds_run():
            self._remove_run()
        self.records.mkdir(parents=True, exist_ok=True)
        self.checkpoints.mkdir(exist_ok=True)
        self.summary.unlink(missing_ok=True)
        self.log.touch()
        write_text(self.case, case_text)

    def _remove_run(self) -> None:
        recorded = tomllib.loads(self.case.read_text(encoding="utf-8")).get("records", {})
        records = [path for path in self.records.glob("*.nc") if path.stem in recorded]
        for path in (*self._results, *records, *self.checkpoints.glob("step-*.nc*")):
            path.unlink(missing_ok=True)
        self.log.write_text("")
        if (coarse := RunFolder(self.spin_up)).holds_run():
            coarse._remove_run()
            coarse.case.unlink()
            coarse.log.unlink()
            for folder in (coarse.records, coarse.checkpoints, coarse.path):
                with suppress(OSError):  # It holds something of the user's.
                    folder.rmdir()


def check_version(version: object, source: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"'{source}' has format version {version}, and this windfeed reads up to {FORMAT_VERSION}. "
            "Upgrade windfeed."
        )


def write_text(path: Path, text: str) -> None:
    """Replace a file in one move, so that a reader never sees half of it."""
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
