"""Tells slow breathing from the intervals alone."""

import numpy as np

from hrvstudy.physio.frequency_domain import Spectra

_WINDOW_S, _STEP_S, _MOST_WINDOWS = 64.0, 30.0, 60
_CELL_HZ = 0.005
_FREQUENCY_HZ = np.arange(101, dtype=np.float64) * _CELL_HZ
_ABOVE_VLF = slice(8, None)
_PEAK_REACH_HZ = 0.0275
_SLOW_HZ = (0.0525, 0.1475)
_LEAST_SHARE = 0.3  # of the windows


def slow_breaths_per_minute(spectra: Spectra, start_s: float, end_s: float) -> float | None:
    """The rate of a regular swing slower than 9 a minute, if much of the stretch has one."""
    window_s = min(_WINDOW_S, end_s - start_s)
    count = min(int((end_s - start_s) / _STEP_S), _MOST_WINDOWS)
    spans = [(begin, begin + window_s) for begin in np.linspace(start_s, end_s - window_s, count)]
    power = spectra.densities(spans, _FREQUENCY_HZ, "welch")[:, _ABOVE_VLF] * _CELL_HZ
    power, frequency_hz = power[np.isfinite(power[:, 0])], _FREQUENCY_HZ[_ABOVE_VLF]
    peak_hz = frequency_hz[power.argmax(axis=1)]
    in_peak = (power * (np.abs(frequency_hz - peak_hz[:, None]) < _PEAK_REACH_HZ)).sum(axis=1)
    # Blood-pressure waves have the same pace, but seldom so narrow a peak or so wide a swing.
    # A wide swing is no pure sine, so less of its power lies in the peak.
    regular = in_peak > np.where(in_peak > 60**2, 0.65, 0.85) * power.sum(axis=1)
    slow = regular & (peak_hz > _SLOW_HZ[0]) & (peak_hz < _SLOW_HZ[1])
    return 60 * float(np.median(peak_hz[slow])) if slow.sum() > _LEAST_SHARE * len(slow) else None
