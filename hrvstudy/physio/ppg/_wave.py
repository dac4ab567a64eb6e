"""Reads a block of pulse wave and filters it at a working rate of 100-200 Hz."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hrvstudy.physio.signal import FloatArray, Signal, Stretch
from hrvstudy.physio.unusable import inside

_WORKING_HZ = 100
_BASELINE_HZ = 0.4
_PULSE_HZ = 6.0
_DETAIL_HZ = 25.0
_PAD_S = 4


@dataclass(frozen=True)
class Wave:
    """The filtered wave, its slope per second, and what the low-pass filter took away.

    `detailed` is the wave with its finer detail, but without hum that resampling would fold into it.
    `hums` says that one tone, too fast for a pulse, holds most of the power.
    """

    start_s: float
    rate_hz: float
    height: FloatArray
    slope: FloatArray
    hiss: FloatArray
    detailed: FloatArray
    hums: bool

    def inverted(self) -> Self:
        return replace(self, height=-self.height, slope=-self.slope, hiss=-self.hiss, detailed=-self.detailed)

    def time_s(self, position: FloatArray) -> FloatArray:
        return self.start_s + position / self.rate_hz


def read_wave(signal: Signal, start_s: float, end_s: float, faults: Sequence[Stretch]) -> Wave | None:
    """None when the span holds next to no valid samples."""
    down = max(int(signal.rate_hz // _WORKING_HZ), 1)
    up = math.ceil(_WORKING_HZ / signal.rate_hz)
    rate = signal.rate_hz / down
    first = max(int(start_s * rate), 0) * down
    samples = signal.read(first, int(end_s * rate) * down)
    samples[~np.isfinite(samples)] = np.nan
    # Any unit will do: scaling keeps later squares and cubes from overflowing or vanishing.
    samples /= np.fmax.reduce(np.abs(samples), initial=np.finfo(float).tiny)
    samples = samples[: len(samples) // down * down].reshape(-1, down).mean(axis=1)
    offset_s = (first + (down - 1) / 2) / signal.rate_hz
    time_s = offset_s + np.arange(len(samples)) / rate
    near = slice(
        bisect(faults, start_s, key=lambda f: f.end_s), bisect(faults, end_s, key=lambda f: f.start_s)
    )
    valid = np.isfinite(samples) & ~inside(time_s, faults[near], 1 / rate)
    if valid.sum() < rate or np.ptp(samples[valid]) < 1e-12:
        return None
    if not valid.all():  # a straight line across each fault keeps its edges from ringing
        samples = np.interp(time_s, time_s[valid], samples[valid])
    return _filtered(samples, offset_s, rate, up)


def _filtered(samples: FloatArray, start_s: float, rate_hz: float, up: int) -> Wave:
    count, pad = len(samples), round(_PAD_S * rate_hz)
    length = -(-(count + 2 * pad) // 1024) * 1024
    padded = np.pad(samples, (pad, length - count - pad), mode="edge")
    spectrum = np.fft.rfft(padded - np.linspace(padded[0], padded[-1], length))
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    low_pass = 1 / (1 + (hz / _PULSE_HZ) ** 4)
    band = low_pass * -np.expm1(-math.log(2) * (hz / _BASELINE_HZ) ** 2)

    def passed(gain: np.ndarray) -> FloatArray:
        return np.fft.irfft(spectrum * gain, length * up)[pad * up : (pad + count) * up]

    power = np.abs(spectrum) ** 2 * (hz > _BASELINE_HZ)
    tone_hz = hz[power.argmax()]
    hums = bool(tone_hz > _PULSE_HZ and power[np.abs(hz - tone_hz) < 0.5].sum() > 0.6 * power.sum())
    slope = passed(band * 2j * np.pi * hz)
    detailed = passed((band + 1 - low_pass) / (1 + (hz / _DETAIL_HZ) ** 12))
    return Wave(start_s, rate_hz * up, passed(band), slope, passed(1 - low_pass), detailed, hums)
