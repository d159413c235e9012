"""Pictures of one instant of the flow, from a checkpoint."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from interfaces.figures.profiles import WIDTH


def slices(state: xr.Dataset, height: float, top: float) -> Figure:
    """The speed and w on the level nearest a height, and the speed and temperature along the middle of the box."""
    level, row = {"z": int(np.abs(state["z"].values - height).argmin())}, state.sizes["y"] // 2
    x, y, z = (state[axis].values for axis in "xyz")
    plan = min(state["y"].attrs["period"] / state["x"].attrs["period"], 1.2)
    side = float(np.clip(top / state["x"].attrs["period"], 0.25, 0.6))
    figure = Figure(figsize=(WIDTH, 0.36 * WIDTH * (plan + side) + 1.3), layout="constrained")
    panels = figure.subplots(2, 2, height_ratios=[plan, side]).ravel()
    upward = state["w"].isel(z_face=level["z"]).values
    limit = max(float(np.abs(upward).max()), 1e-6)
    shown = z <= z[min(int(np.searchsorted(z, top)), len(z) - 1)]
    theta = state["theta_deviation"][:, row].values + np.float64(state.attrs["reference_temperature"])
    pictures: list[tuple[np.ndarray, np.ndarray, str, dict]] = [
        (y, np.hypot(state["u"].isel(level).values, state["v"].isel(level).values), "speed (m/s)", {}),
        (y, upward, "w (m/s)", {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}),
        (z[shown], np.hypot(state["u"][:, row].values, state["v"][:, row].values)[shown], "speed (m/s)", {}),
        (z[shown], theta[shown], "θ (K)", {"cmap": "inferno"}),
    ]
    for index, (axes, (across, values, label, style)) in enumerate(zip(panels, pictures, strict=True)):
        bar = figure.colorbar(
            axes.pcolormesh(x, across, values, **style), label=label, aspect=20 * (plan, side)[index // 2]
        )
        bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
        axes.set(xlabel="x (m)", ylabel="y (m)" if index < 2 else "z (m)")
    return figure
