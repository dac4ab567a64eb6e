"""Measures how far noise moves the pulses, and takes that much out of their times.

Noise that moves one pulse lengthens an interval and shortens the next, which RMSSD counts in full. The
intervals cannot tell it from a lively heart, but the wave can: a heartbeat moves all landmarks of a pulse
alike, and noise moves them apart. So the landmarks of a clean wave leave any rhythm as it is.
"""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.running import running_mean
from hrvstudy.physio.signal import FloatArray, IntArray

_NEARBY_PULSES = 61
_FEWEST_PULSES = 40
_QUIET_LANDMARKS = 0.25  # those that disagree by this quantile scatter about as much as the beat is off
_FURTHEST = 2  # standard deviations of the jitter
# A fourth difference passes what alternates from beat to beat, and little of breathing or slower waves.
_ALTERNATION_GAIN, _NOISE_POWER_GAIN = 16, 70


@dataclass(frozen=True)
class Jitter:
    """For the pulses at `places`: the standard deviation of their timing error, and its likeliest value."""

    places: IntArray
    spread_s: FloatArray
    error_s: FloatArray

    @property
    def overall_ms(self) -> float:
        """0 when too few pulses were there to tell."""
        return float(1000 * np.sqrt(np.mean(self.spread_s**2))) if len(self.places) else 0.0

    def removed_from(self, time_s: FloatArray) -> FloatArray:
        steadied = time_s.copy()
        steadied[self.places] -= self.error_s
        return steadied


def measure_jitter(time_s: FloatArray, landmarks_s: FloatArray, steady: IntArray) -> Jitter:
    """`landmarks_s` has a row of times for each pulse. `steady` are trusted pulses between two like them."""
    places = steady[1:-1][steady[2:] - steady[:-2] == 2]
    if len(places) < _FEWEST_PULSES:
        return Jitter(places[:0], np.empty(0), np.empty(0))

    def alternation(times_s: FloatArray) -> FloatArray:
        return np.diff(times_s, 4)[places - 2]

    scatter = np.empty((len(places), landmarks_s.shape[1]), dtype=np.float32)
    for column, landmark_s in enumerate(landmarks_s.T):
        scatter[:, column] = running_mean(alternation(landmark_s - time_s) ** 2, _NEARBY_PULSES)
    noise = np.maximum(np.quantile(scatter, _QUIET_LANDMARKS, axis=1, overwrite_input=True), 0).astype(float)
    seen = alternation(time_s)
    # Wiener's gain: the share of the alternation's power that is noise.
    share = np.minimum(noise / np.maximum(running_mean(seen**2, _NEARBY_PULSES), 1e-30), 1)
    spread_s = np.sqrt(noise / _NOISE_POWER_GAIN)
    error_s = np.clip(share * seen / _ALTERNATION_GAIN, -_FURTHEST * spread_s, _FURTHEST * spread_s)
    return Jitter(places, spread_s, error_s)
