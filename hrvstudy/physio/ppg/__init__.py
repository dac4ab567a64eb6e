"""Finds the pulses of a photoplethysmogram."""

import numpy as np

from hrvstudy.physio.beats import Beats
from hrvstudy.physio.ppg._wave import read_wave
from hrvstudy.physio.running import running_quantiles
from hrvstudy.physio.signal import Progress, Signal
from hrvstudy.physio.unusable import find_faults, inside

__all__ = ["detect_pulses"]


def detect_pulses(signal: Signal, progress: Progress | None = None) -> Beats:
    """A beat at the steepest point of each upstroke."""
    faults = find_faults(signal, flat_s=1.5, clipped_s=0.5)
    found = [np.empty(0)]
    for start in range(0, int(signal.duration_s) + 1, 300):
        if wave := read_wave(signal, start - 20, start + 320, faults):
            slope = wave.slope
            peaks = 1 + np.flatnonzero((slope[1:-1] > slope[:-2]) & (slope[1:-1] >= slope[2:]))
            peaks = peaks[slope[peaks] > 0.65 * running_quantiles(slope[peaks], 21, [0.9])[0]]
            left, top, right = slope[peaks - 1], slope[peaks], slope[peaks + 1]
            times = wave.time_s(peaks + (left - right) / (2 * (left - 2 * top + right)))
            found.append(times[(times >= start) & (times < start + 300)])
        if progress:
            progress(min((start + 300) / max(signal.duration_s, 1), 1))
    times = np.concatenate(found)
    return Beats.from_times(times[~inside(times, faults)], faults)
