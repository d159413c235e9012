"""Write 3-D fields that are spread over the ranks into one file, which gets its name only when it is complete."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import h5py

from precursor.numerics.slab import Slab
from precursor.numerics.stencils import Array
from precursor.output.folder import unfinished
from precursor.output.journal import changing, sync
from precursor.output.netcdf import Layout, create
from precursor.output.seal import seal


def write_snapshot(path: Path, layout: Layout, slab: Slab, fields: Iterable[tuple[str, Array]]) -> None:
    """`fields` gives each of the layout's quantities on this rank's levels."""
    draft = unfinished(path)

    def store(name: str, piece: tuple[slice, Array]) -> None:
        with changing(draft, protect=False) as stream, h5py.File(stream, "r+") as file:
            file[name][piece[0]] = piece[1]

    def finish() -> None:
        seal(draft)
        sync(draft)
        draft.replace(path)

    try:
        slab.ranks.on_root(lambda: create(draft, layout))
        for name, values in fields:
            slab.ranks.funnel((slab.levels, values), partial(store, name))
        slab.ranks.on_root(finish)
    finally:
        if slab.ranks.is_root:
            draft.unlink(missing_ok=True)
