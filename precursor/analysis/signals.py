"""Statistics of the wind at single points, averaged over the points of one level."""

import math

import numpy as np
import xarray as xr
from scipy import signal, stats

from precursor.analysis.kaimal import highest_frequency, kaimal
from precursor.analysis.sources import labelled
from precursor.analysis.wind import interval_of
from precursor.errors import InputError

_COMPONENTS = {"component": list("uvw")}
_BANDS_IN_A_DECADE = 12


def distribution(wind: xr.Dataset, *, bins: int = 41) -> xr.Dataset:
    """The probability `density` of each component's fluctuation over its `deviation`, its `skewness` and `kurtosis`."""
    eddies = _eddies(wind).reshape(3, -1)
    deviation, edges = eddies.std(axis=1), np.linspace(-5, 5, bins + 1)
    scaled = eddies / deviation[:, None]
    density = [np.histogram(values, edges)[0] / len(values) / np.diff(edges) for values in scaled]
    axes = _COMPONENTS | {"fluctuation": (edges[1:] + edges[:-1]) / 2}
    return labelled(
        {
            "density": (xr.DataArray(density, axes), "1", "probability density"),
            "deviation": (xr.DataArray(deviation, _COMPONENTS), "m s-1", "standard deviation"),
            "skewness": (xr.DataArray(stats.skew(scaled, axis=1), _COMPONENTS), "1", "skewness"),
            "kurtosis": (xr.DataArray(stats.kurtosis(scaled, 1, fisher=False), _COMPONENTS), "1", "3 if Gaussian"),
        },
        **_place(wind),
    )


def autocorrelation(wind: xr.Dataset) -> xr.Dataset:
    """The `correlation` over `lag`, its integral up to its first zero as `time_scale`, and that times U."""
    eddies, interval, frames, place = _eddies(wind), interval_of(wind), wind.sizes["time"], _place(wind)
    lags, correlation = np.arange(frames // 2) * interval, []
    for series in eddies:
        covariance = signal.fftconvolve(series, series[::-1], axes=0)[frames - 1 :].mean(axis=1)[: len(lags)]
        covariance /= frames - np.arange(len(lags))
        correlation.append(covariance / covariance[0])
    # Where it never falls to zero, the record is too short to tell.
    times = [
        np.trapezoid(row[: np.argmax(row <= 0) + 1], dx=interval) if row.min() <= 0 else np.nan for row in correlation
    ]
    scale = xr.DataArray(times, _COMPONENTS)
    return labelled(
        {
            "correlation": (xr.DataArray(correlation, _COMPONENTS | {"lag": lags}), "1", "autocorrelation"),
            "time_scale": (scale, "s", "integral time scale"),
            "length_scale": (scale * place["speed"], "m", "integral length scale, by Taylor's hypothesis"),
        },
        **place,
    )


def spectra(wind: xr.Dataset, *, segment: float | None = None) -> xr.Dataset:
    """Welch's one-sided `density` over `frequency`, beside both papers' `kaimal`, with the `half_frequency` of u.

    `segment` is the length of Welch's windows in s; by default a quarter of the record.
    """
    eddies, place = _eddies(wind), _place(wind)
    options = {"fs": 1 / interval_of(wind), "nperseg": frames_in(segment, wind, 4), "axis": 0}
    frequency = signal.welch(eddies[0, :, 0], **options)[0][1:]
    density = [signal.welch(series, **options)[1][1:].mean(axis=1) for series in eddies]
    stress = math.hypot(*(eddies[:2] * eddies[2]).mean(axis=(1, 2)))
    place["friction_velocity"] = wind.attrs.get("friction_velocity") or math.sqrt(stress)
    if (limit := trusted_frequency(wind)) is not None:
        place["highest_frequency"] = limit
    model = kaimal(frequency, place["height"], place["speed"], place["friction_velocity"])
    halves = [_falls_to_half(frequency, density[0] / form) for form in model.sel(component="u").values]
    return labelled(
        {
            "density": (xr.DataArray(density, _COMPONENTS | {"frequency": frequency}), "m2 s-1", "spectral density"),
            "kaimal": (model, "m2 s-1", "Kaimal's spectral density"),
            "half_frequency": (model["form"].copy(data=halves), "Hz", "where that of u falls to half of Kaimal's"),
        },
        **place,
    )


def trusted_frequency(wind: xr.Dataset) -> float | None:
    """f_max in Hz, if the grid is known."""
    if "spacing" not in wind.attrs:
        return None
    return highest_frequency(float(wind["u"].mean()), float(wind["direction"].median()), wind.attrs["spacing"])


def frames_in(segment: float | None, wind: xr.Dataset, default_share: int) -> int:
    """The length of Welch's windows."""
    interval, frames = interval_of(wind), wind.sizes["time"]
    if segment is None:
        return max(frames // default_share, 8)
    if not 8 <= segment / interval <= frames:
        raise InputError(f"`segment` is {segment:g} s. Choose from {8 * interval:g} to {frames * interval:g} s.")
    return round(segment / interval)


def in_bands(frequency: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means over bands of equal ratio, which takes the noise out of the high frequencies."""
    _, band = np.unique(np.floor(_BANDS_IN_A_DECADE * np.log10(frequency)), return_inverse=True)
    counts = np.bincount(band)
    return np.bincount(band, frequency) / counts, np.bincount(band, values) / counts


def _falls_to_half(frequency: np.ndarray, ratio: np.ndarray) -> float:
    """The highest frequency at which it does; not a number if it never reaches a half, or never falls below."""
    frequency, ratio = in_bands(frequency, ratio)
    above = np.flatnonzero(ratio >= 0.5)
    if not len(above) or above[-1] == len(ratio) - 1:
        return math.nan
    around = [above[-1] + 1, above[-1]]
    return math.exp(np.interp(math.log(0.5), np.log(ratio[around].clip(min=1e-300)), np.log(frequency[around])))


def _eddies(wind: xr.Dataset) -> np.ndarray:
    """Each point's departures from its own mean, as [component, time, point]."""
    interval_of(wind)
    if len(levels := np.unique(wind["z"])) > 1:
        raise InputError(f"The wind is on {len(levels)} levels, which differ. Give `load_wind` one `height`.")
    eddies = signal.detrend(np.array([wind[name].values for name in "uvw"]), axis=1, type="constant")
    if not (eddies.std(axis=(1, 2)) > 1e-12).all():
        raise InputError(f"The wind at {levels[0]:g} m does not fluctuate. Choose a height or a time with turbulence.")
    return eddies


def _place(wind: xr.Dataset) -> dict[str, float]:
    return {"height": float(wind["z"][0]), "speed": float(wind["u"].mean())}
