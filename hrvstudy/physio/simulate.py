"""Simulated ECG and skin conductance, for the demo. Plausible to look at, and a model of nobody."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.signal import Event, FloatArray

ECG_RATE_HZ = 500
EDA_RATE_HZ = 50

# Each wave's offset from the R peak (s), width (s) and height (mV).
_SINUS_WAVES = (
    (-0.17, 0.022, 0.13),
    (-0.028, 0.008, -0.1),
    (0, 0.01, 1.1),
    (0.028, 0.009, -0.24),
    (0.25, 0.045, 0.3),
)
_ECTOPIC_WAVES = ((0, 0.028, 1.3), (0.075, 0.03, -0.6), (0.28, 0.06, -0.4))
_GRID_HZ = 8


@dataclass(frozen=True)
class Simulation:
    ecg_mv: FloatArray
    eda_us: FloatArray
    beat_times_s: FloatArray
    events: tuple[Event, ...]


def simulate_session(
    age_years: float, seed: int, *, ectopics: int = 0, loose_electrode: bool = False
) -> Simulation:
    """Five minutes of rest, a fist clench of one minute, and two of recovery. Variability falls with age."""
    random = np.random.default_rng(seed)
    clench = Event(300, 60, "handgrip")
    events = (Event(0, 300, "rest"), clench, Event(360, 120, "recovery"))
    duration_s = 480
    beats = _beat_times(random, age_years, clench, duration_s)
    is_ectopic = np.zeros(len(beats), bool)
    for position in np.linspace(40, len(beats) - 40, ectopics, dtype=int):
        beats[position] -= 0.33 * (beats[position] - beats[position - 1])
        is_ectopic[position] = True
    ecg = _ecg(random, beats, is_ectopic, duration_s)
    if loose_electrode:
        for start_s, end_s in ((70, 150), (205, 290), (385, 440)):
            part = slice(start_s * ECG_RATE_HZ, end_s * ECG_RATE_HZ)
            ecg[part] = 0.6 * _slow_noise(random, part.stop - part.start, ECG_RATE_HZ, 0.3, 40)
    return Simulation(ecg, _eda(random, age_years, clench, duration_s), beats, events)


def _slow_noise(
    random: np.random.Generator, length: int, rate_hz: float, low_hz: float, high_hz: float
) -> FloatArray:
    """Noise of unit SD inside one band."""
    frequencies = np.fft.rfftfreq(length, 1 / rate_hz)
    spectrum = np.fft.rfft(random.normal(size=length)) * ((frequencies >= low_hz) & (frequencies <= high_hz))
    noise = np.fft.irfft(spectrum, length)
    return noise / noise.std()


def _effort(time_s: FloatArray, clench: Event) -> FloatArray:
    since = np.clip(time_s - clench.onset_s, 0, clench.duration_s)
    after = np.maximum(time_s - clench.onset_s - clench.duration_s, 0)
    return (1 - np.exp(-since / 4)) * np.exp(-after / 14)


def _beat_times(random: np.random.Generator, age_years: float, clench: Event, duration_s: int) -> FloatArray:
    time_s = np.arange(duration_s * _GRID_HZ) / _GRID_HZ
    effort = _effort(time_s, clench)
    size_ms = 42 * np.exp(-(age_years - 28) / 50) * random.lognormal(0, 0.25)

    def noise(low_hz: float, high_hz: float) -> FloatArray:
        return _slow_noise(random, len(time_s), _GRID_HZ, low_hz, high_hz)

    breathing = np.sin(
        2 * np.pi * np.cumsum(random.uniform(0.22, 0.3) + 0.015 * noise(0.005, 0.05)) / _GRID_HZ
    )
    period_ms = (
        random.normal(900, 70) * (1 - random.uniform(0.1, 0.18) * effort)
        + size_ms * (1 - 0.75 * effort) * (1 + 0.15 * noise(0.005, 0.05)) * breathing
        + size_ms * random.uniform(0.35, 0.6) * (1 + 0.7 * effort) * noise(0.05, 0.13)
        + size_ms * 0.5 * noise(0.003, 0.035)
    )
    count = np.cumsum(1000 / period_ms) / _GRID_HZ
    beats = np.interp(np.arange(0.8, count[-1] - 0.8), count, time_s)
    return beats + random.normal(0, 0.002, len(beats))


def _ecg(
    random: np.random.Generator, beats: FloatArray, is_ectopic: np.ndarray, duration_s: int
) -> FloatArray:
    time_s = np.arange(duration_s * ECG_RATE_HZ) / ECG_RATE_HZ
    ecg = np.zeros(len(time_s))
    for beat_s, ectopic in zip(beats, is_ectopic, strict=True):
        near = slice(max(0, int((beat_s - 0.3) * ECG_RATE_HZ)), int((beat_s + 0.55) * ECG_RATE_HZ))
        gain = random.normal(1, 0.03)
        for offset_s, width_s, height in _ECTOPIC_WAVES if ectopic else _SINUS_WAVES:
            ecg[near] += gain * height * np.exp(-0.5 * ((time_s[near] - beat_s - offset_s) / width_s) ** 2)
    drift = 0.05 * _slow_noise(random, len(time_s), ECG_RATE_HZ, 0.05, 0.4)
    return ecg + drift + 0.01 * np.sin(2 * np.pi * 50 * time_s) + random.normal(0, 0.008, len(time_s))


def _eda(random: np.random.Generator, age_years: float, clench: Event, duration_s: int) -> FloatArray:
    time_s = np.arange(duration_s * EDA_RATE_HZ) / EDA_RATE_HZ
    level = random.uniform(4, 9) * np.exp(-(age_years - 25) / 90)
    eda = level * (1 - 0.08 * time_s / duration_s + 0.06 * _effort(time_s - 2, clench))
    responses = [
        (onset_s, random.uniform(0.1, 0.35)) for onset_s in random.uniform(10, 285, random.integers(2, 7))
    ]
    responses.append((clench.onset_s + random.uniform(1.5, 2.4), random.uniform(0.7, 1.6)))
    responses += [
        (clench.onset_s + delay_s, random.uniform(0.2, 0.5)) for delay_s in random.uniform(14, 55, 2)
    ]
    for onset_s, amplitude in responses:
        since = np.maximum(time_s - onset_s, 0)
        shape = (1 - np.exp(-since / 0.8)) ** 2 * np.exp(-since / 4.5)
        eda += amplitude * shape / shape.max()
    return eda + random.normal(0, 0.002, len(time_s))
