"""What the plots of one moment or one stretch are drawn from."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.histogram import binned
from hrvstudy.physio.pta import PtaWindow, pta_window_at
from hrvstudy.physio.signal import FloatArray, IntArray
from hrvstudy.physio.tachogram import ending_in
from hrvstudy.pipeline._measuring import Meter, check_stretch, no_heartbeat, tachogram_of
from hrvstudy.pipeline._timeline import frequencies
from hrvstudy.pipeline.result import Analysis

_NEAR_S = 70  # reaches the first window from the start of a recording
_SPECTRUM_STEP_HZ = 0.002


@dataclass(frozen=True)
class Histogram:
    edges_ms: FloatArray
    counts: IntArray
    width_ms: float


@dataclass(frozen=True)
class Poincare:
    """Each interval against the next: of NN intervals (perhaps none), and of all that were measured."""

    x_ms: FloatArray
    y_ms: FloatArray
    all_x_ms: FloatArray
    all_y_ms: FloatArray


@dataclass(frozen=True)
class Spectrum:
    """`power` is in ms²/Hz."""

    frequency_hz: FloatArray
    power: FloatArray


@dataclass(frozen=True)
class SampleViews:
    """A view that the stretch cannot support is None. `bands` gives the limits of VLF, LF and HF in Hz."""

    histogram: Histogram | None
    poincare: Poincare | None
    welch: Spectrum | None
    burg: Spectrum | None
    bands: dict[str, tuple[float, float]]


def pta_window(analysis: Analysis, time_s: float) -> PtaWindow | None:
    """The window with a value that ends nearest `time_s`; None if there is none within about its length."""
    ends_s = analysis.series["pta.time_s"][np.isfinite(analysis.series["pta.pta"])]
    distance_s = np.abs(ends_s - time_s)
    if not (distance_s <= _NEAR_S).any():
        return None
    return pta_window_at(tachogram_of(analysis), float(ends_s[distance_s.argmin()]))


def sample_views(analysis: Analysis, start_s: float, end_s: float) -> SampleViews:
    """The Poincaré plot shows intervals as they were, whether or not the indices are detrended."""
    check_stretch(start_s, end_s)
    settings, meter = analysis.settings, Meter(analysis)
    span = meter.clipped(start_s, end_s)
    if no_heartbeat(analysis) or span[1] <= span[0]:
        return SampleViews(None, None, None, None, settings.bands)
    refused = meter.refuses(span)
    nn = meter.tachogram.normal.between(span[0], span[0] if refused else span[1])
    histogram = Histogram(*binned(nn.ms, settings.bin_width_ms), settings.bin_width_ms) if len(nn) else None
    measured = analysis.series["rr.ms"][ending_in(analysis.series["rr.time_s"], *span)]
    paired = np.isfinite(measured[:-1] + measured[1:])
    poincare = (
        Poincare(*nn.pairs(nn.ms), measured[:-1][paired], measured[1:][paired]) if paired.any() else None
    )

    def spectrum(method: str) -> Spectrum | None:
        frequency_hz = frequencies(settings, _SPECTRUM_STEP_HZ)
        (power,) = meter.spectra.densities([span], frequency_hz, method)
        return None if refused or np.isnan(power[0]) else Spectrum(frequency_hz, power)

    return SampleViews(histogram, poincare, spectrum("welch"), spectrum("burg"), settings.bands)
