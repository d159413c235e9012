"""The coherence of the wind between pairs of points."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import optimize, signal

from precursor.analysis.signals import frames_in, trusted_frequency
from precursor.analysis.sources import labelled
from precursor.analysis.wind import interval_of
from precursor.errors import InputError

# The default separations, over the height. Eddies live long, so along x they must be far apart to differ.
_SEPARATIONS = {"x": (1.0, 2.0, 4.0), "y": (0.2, 0.4, 0.6), "z": (0.2, 0.4, 0.6)}
_NOISE = 0.2  # Below this a root coherence is mostly its estimator's bias.
_MOST_PAIRS = 400


def coherence(
    wind: xr.Dataset,
    axis: str,
    *,
    component: str = "u",
    separations: Sequence[float] | None = None,
    segment: float | None = None,
) -> xr.Dataset:
    """The `root_coherence` over `separation` and `frequency`, and the `decay` c of exp(-c f distance / U) fitted to it.

    Pairs lie along the `axis` "x", "y" or "z", about the middle of the wind's heights. Of their distances, those
    nearest to `separations` (in m) are taken. `segment` is as for `spectra`; by default an eighth of the record.
    """
    if axis not in _SEPARATIONS or component not in ("u", "v", "w"):
        raise InputError(f"Coherence is of u, v or w along x, y or z, and not of '{component}' along '{axis}'.")
    options = {"fs": 1 / interval_of(wind), "nperseg": frames_in(segment, wind, 8), "axis": 0}
    height = float(wind["z"].min() + wind["z"].max()) / 2
    pairs = _pairs(wind, axis, height)
    known = np.array(list(pairs))
    wanted = np.multiply(_SEPARATIONS[axis], height) if separations is None else separations
    distances = sorted({float(known[np.abs(known - each).argmin()]) for each in wanted})

    values, means, roots, speeds = wind[component].values, wind["u"].mean("time").values, [], []
    for distance in distances:
        first, second = pairs[distance][:, :: -(-pairs[distance].shape[1] // _MOST_PAIRS)]
        frequency, cross = signal.csd(values[:, first], values[:, second], **options)
        own, other = (signal.welch(values[:, side], **options)[1].mean(axis=1) for side in (first, second))
        roots.append((np.abs(cross.mean(axis=1)) / np.sqrt(own * other).clip(min=1e-300))[1:])
        speeds.append((means[first].mean() + means[second].mean()) / 2)
    axes = {"separation": distances, "frequency": frequency[1:]}
    root, reduced = xr.DataArray(roots, axes), xr.DataArray(np.outer(np.divide(distances, speeds), frequency[1:]), axes)
    fitted = np.logical_and.accumulate(root.values > _NOISE, axis=1) & (
        frequency[1:] <= (trusted_frequency(wind) or np.inf)
    )
    return labelled(
        {
            "root_coherence": (root, "1", f"square root of the coherence of {component} along {axis}"),
            "reduced_frequency": (reduced, "1", "frequency times separation over the pair's mean speed"),
            "fitted": (root.copy(data=fitted), "1", "whether it is above the noise and below f_max"),
            "decay": (_decay(reduced.values[fitted], root.values[fitted]), "1", "decay constant"),
        },
        height=height,
    )


def _decay(reduced: np.ndarray, root: np.ndarray) -> float:
    """By least squares; not a number when there is too little to fit."""
    if len(root) < 3:
        return np.nan
    guess = -np.log(root).sum() / reduced.sum()
    return float(optimize.least_squares(lambda decay: np.exp(-decay * reduced) - root, guess).x[0])


def _pairs(wind: xr.Dataset, axis: str, height: float) -> dict[float, np.ndarray]:
    """For each distance along the axis, the indices of those pairs of points that are nearest to the height."""
    place = {name: wind[name].values for name in "xyz" if name in wind.coords}
    others = np.array([np.zeros(wind.sizes["point"]), *(values for name, values in place.items() if name != axis)])
    _, line = np.unique(others.round(6), axis=1, return_inverse=True)
    found = [np.zeros((2, 0), int)]
    for index in range(line.max() + 1 if axis in place else 0):
        members = np.flatnonzero(line.ravel() == index)
        found.append(members[np.argsort(place[axis][members])][np.array(np.triu_indices(len(members), 1))])
    pairs = np.hstack(found)
    distances = np.diff(place.get(axis, place["z"])[pairs], axis=0)[0].round(6)
    if not distances.any():
        raise InputError(f"No two points differ along {axis} alone. Record a plane, a line or probes along it.")
    misses, chosen = np.abs(place["z"][pairs].mean(axis=0) - height), {}
    for distance in np.unique(distances[distances > 0]).tolist():
        alike = distances == distance
        chosen[distance] = pairs[:, alike & (misses <= misses[alike].min() + 1e-9)]
    return chosen
