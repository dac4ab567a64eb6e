"""Simulated interval series and pulse waves with known beats."""

import numpy as np


def sine_intervals(hz, amplitude_ms, count=400, mean_ms=800.0):
    intervals, time_s = [], 0.0
    for _ in range(count):
        intervals.append(mean_ms + amplitude_ms * np.sin(2 * np.pi * hz * time_s))
        time_s += intervals[-1] / 1000
    return np.array(intervals)


def resting_intervals(count=400, mean_ms=800.0, seed=0):
    """Breathing, a slower wave and a little noise, each in proportion to the mean."""
    time_s = np.arange(count) * mean_ms / 1000
    noise = np.random.default_rng(seed).normal(0, 0.008, count)
    return mean_ms * (1 + 0.03 * np.sin(2 * np.pi * 0.23 * time_s) + 0.03 * np.sin(0.6 * time_s) + noise)


def with_premature(intervals, places, earliness=0.3):
    """Each interval at `places` ends early, and a full compensatory pause follows."""
    intervals, places = intervals.copy(), np.asarray(places)
    shift = earliness * intervals[places]
    intervals[places] -= shift
    intervals[places + 1] += shift
    return intervals


def fibrillating_intervals(count=400, mean_ms=700.0, seed=0):
    return mean_ms * np.random.default_rng(seed).lognormal(0, 0.2, count)


def pulse_wave(beats_s, rate_hz, dicrotic=0.3, noise=0.005):
    """A systolic and a dicrotic hump after each beat, swelling with the breath, on a drifting baseline."""
    time_s = np.arange(round((beats_s[-1] + 1) * rate_hz)) / rate_hz
    pace = min(np.median(np.diff(beats_s)) / 0.8, 1) ** 0.6
    wave = np.zeros(len(time_s))
    for beat in beats_s:
        near = slice(*np.searchsorted(time_s, [beat - 0.5, beat + 1.5]))
        since = (time_s[near] - beat) / pace
        systolic = np.exp(-0.5 * ((since - 0.15) / np.where(since < 0.15, 0.055, 0.075)) ** 2)
        echo = dicrotic * np.exp(-0.5 * ((since - 0.45) / 0.07) ** 2)
        wave[near] += (1 + 0.1 * np.sin(1.5 * beat)) * (systolic + echo)
    return wave + 0.3 * np.sin(0.9 * time_s) + np.random.default_rng(1).normal(0, noise, len(time_s))
