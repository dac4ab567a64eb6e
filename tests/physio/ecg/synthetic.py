"""Simulated ECGs whose beat times are known exactly."""

import numpy as np

from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.ecg import detect_beats
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal

RATE = 250
# Each wave is a Gaussian: seconds from the R wave at 60 bpm, width in seconds, height.
P, Q, R, S, T = (
    (-0.17, 0.022, 0.12),
    (-0.03, 0.009, -0.1),
    (0, 0.011, 1),
    (0.03, 0.01, -0.22),
    (0.28, 0.05, 0.3),
)
SINUS = (P, Q, R, S, T)
WIDE = ((0, 0.028, -1.3), (0.07, 0.025, 0.4), (0.3, 0.06, 0.5))


def rhythm(duration_s=120, bpm=70, swing=0.04):
    """Beat times with respiratory and slower variation."""
    times = [0.5]
    while times[-1] < duration_s - 0.4:
        phase = 2 * np.pi * times[-1]
        times.append(
            times[-1] + 60 / bpm * (1 + swing * np.sin(0.25 * phase) + swing / 2 * np.sin(0.09 * phase))
        )
    return np.array(times[:-1])


def ecg(times, duration_s=120, rate=RATE, waves=SINUS, noise=0.01, bpm=60, seed=0):
    """The P and T waves draw closer to the QRS complex as `bpm` rises."""
    samples = noise * np.random.default_rng(seed).normal(size=round(duration_s * rate))
    for time in times:
        near = np.arange(max(int((time - 0.6) * rate), 0), min(int((time + 0.9) * rate), len(samples)))
        for delay, width, height in waves:
            squeeze = (60 / bpm) ** 0.6 if abs(delay) > 0.1 else 1
            samples[near] += height * np.exp(
                -(((near / rate - time - delay * squeeze) / (width * squeeze)) ** 2) / 2
            )
    return samples


def clock(duration_s=120, rate=RATE):
    return np.arange(round(duration_s * rate)) / rate


def span(start_s, end_s, rate=RATE):
    return slice(round(start_s * rate), round(end_s * rate))


def coloured_noise(count, slope, seed=1):
    """Noise of unit variance whose power falls as frequency to the `slope`."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2), count)
    return noise / noise.std()


def detect(*leads, rate=RATE):
    return detect_beats([Signal.from_array(lead, rate) for lead in leads])


def errors_ms(found_s, true_s):
    """How far each true beat is from the nearest found one, a constant delay aside."""
    errors = found_s[np.abs(found_s - true_s[:, None]).argmin(axis=1)] - true_s
    assert abs(np.median(errors)) < 0.05
    return 1000 * np.abs(errors - np.median(errors))


def assert_all_found(beats, true_s, within_ms=2):
    assert len(beats) == len(true_s)
    assert errors_ms(beats.time_s, true_s).max() < within_ms
    assert set(beats.label) == {"N"}
    assert beats.unusable == ()


def rmssd(times):
    return 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))


def rmssd_after_correction(beats):
    series = correct(beats, AnalysisSettings())
    return np.sqrt(np.mean(np.diff(series.rr_ms)[series.is_nn[1:] & series.is_nn[:-1]] ** 2))
