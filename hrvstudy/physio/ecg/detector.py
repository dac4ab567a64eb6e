"""Finds R waves with a wavelet and an adaptive threshold."""

from collections.abc import Sequence

import numpy as np

from hrvstudy.physio.beats import Beats
from hrvstudy.physio.signal import Progress, Signal
from hrvstudy.physio.unusable import find_faults


def detect_beats(leads: Sequence[Signal], progress: Progress | None = None) -> Beats:
    """The beats of the first lead."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    lead = leads[0]
    rate = lead.rate_hz
    if lead.duration_s < 1:
        return Beats.from_times([])
    x = np.arange(-round(0.06 * rate), round(0.06 * rate) + 1) / (0.014 * rate)
    wavelet = (1 - x**2) * np.exp(-(x**2) / 2)
    samples = np.pad(np.nan_to_num(lead.read()), len(x) // 2, mode="edge")
    response = np.convolve(samples, wavelet - wavelet.mean(), mode="valid")
    cells = np.arange(0, len(response), round(2 * rate))
    if np.median(np.maximum.reduceat(response, cells) + np.minimum.reduceat(response, cells)) < 0:
        response = -response
    level = median_filter(np.maximum.reduceat(response, cells), 7)
    peaks, _ = find_peaks(response, distance=0.22 * rate)
    peaks = peaks[response[peaks] > 0.35 * level[peaks // round(2 * rate)]]
    before, at, after = response[peaks - 1], response[peaks], response[peaks + 1]
    shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
    if progress:
        progress(1.0)
    return Beats.from_times((peaks + shift) / rate, find_faults(lead, flat_s=2.5, clipped_s=2.5))
