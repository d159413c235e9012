"""Refuse a run that cannot fit in memory or on disk."""

import math
import os
import platform
import shutil
from pathlib import Path

from precursor.case.schema import Case
from precursor.errors import InputError
from precursor.numerics.ranks import Ranks
from precursor.output.folder import RunFolder
from precursor.planning import LIBRARIES, Needs


def check_room(case: Case, folder: RunFolder, ranks: Ranks, needs: Needs, resuming: bool = False) -> None:
    """Raise InputError on every rank."""
    machines = ranks.everyone((platform.node(), _memory_limit()))
    for machine in set(machines):
        needed, present = machines.count(machine) * (LIBRARIES + needs.memory_bytes / ranks.size), machine[1]
        if needed > present:
            raise InputError(
                f"'grid.cells' = {list(case.grid.cells)} needs {needed / 1e9:.3g} GB of memory on a machine that "
                f"has {present / 1e9:.3g} GB. Use fewer cells, or more machines."
            )
    free = ranks.on_root(lambda: _room_on_disk(folder, resuming))
    if needs.disk_bytes > free:
        raise InputError(
            f"The run will write about {needs.disk_bytes / 1e9:.3g} GB, and the disk of '{folder.path}' has room for "
            f"{free / 1e9:.3g} GB. Shorten the records, give them 'every' or 'stride', or choose another disk."
        )


def _memory_limit() -> float:
    """The machine's memory, or less in a container or a batch job."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else math.inf]
    groups, membership = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
    for line in membership.read_text().splitlines() if membership.exists() else ():
        own = Path(line.split(":", 2)[2].lstrip("/"))
        for group in (own, *own.parents):
            for path in (groups / group / "memory.max", groups / "memory" / group / "memory.limit_in_bytes"):
                if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
                    limits.append(int(text))
    return min(limits)


def _room_on_disk(folder: RunFolder, resuming: bool) -> int:
    """What is free, and what the run will replace of an earlier one's."""
    replaced = [*folder.saved_checkpoints(), *([] if resuming else folder.records.glob("*.nc"))]
    return shutil.disk_usage(folder.nearest_existing()).free + sum(path.stat().st_size for path in replaced)
