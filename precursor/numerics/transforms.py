"""FFTW's plans. They are measured once on a machine and then reused, so that every run has the same round-off."""

from contextlib import suppress

import numpy as np
import pyfftw

from precursor.numerics.cache import cache_folder, one_at_a_time
from precursor.numerics.slab import aligned_zeros
from precursor.numerics.stencils import Array, Real


def complex_planes(shape: tuple[int, ...], real: Real) -> Array:
    """Rows are padded to whole cache lines, and never to a power of two, whose columns would evict each other."""
    return aligned_zeros((*shape[:-1], (shape[-1] // 8 + 1 | 1) * 8), np.result_type(real, 1j))


def plan_in_place(planes: Array, axes: tuple[int, ...] = (-2, -1)) -> tuple[pyfftw.FFTW, pyfftw.FFTW]:
    """The forward and backward transforms of complex planes [..., y, x], which planning overwrites."""
    name = "-".join(map(str, ("fftw", planes.dtype, *planes.shape, *planes.strides, *axes)))
    path = cache_folder() / f"{name}.wisdom"
    with one_at_a_time(name):
        # Only this shape's own wisdom counts, or its plans would depend on what the process had planned before.
        others = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
        known = path.read_bytes() if path.exists() else b""
        if len(parts := known.split(b"\0")) == len(others):
            pyfftw.import_wisdom(parts)
        forward, backward = (
            pyfftw.FFTW(planes, planes, axes=axes, direction=direction, flags=["FFTW_MEASURE"])
            for direction in ("FFTW_FORWARD", "FFTW_BACKWARD")
        )
        wisdom = b"\0".join(pyfftw.export_wisdom())
        if len(wisdom) != len(known):
            with suppress(OSError):
                path.write_bytes(wisdom)
        pyfftw.forget_wisdom()
        pyfftw.import_wisdom(others)
    planes[...] = 0
    return forward, backward
