"""Judges pulses by their shape: against their neighbours, and against what a heart can produce."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.ppg._pulses import Pulses
from hrvstudy.physio.ppg._wave import Wave
from hrvstudy.physio.running import running_median
from hrvstudy.physio.signal import BoolArray, FloatArray

_TEMPLATE_PULSES, _NEARBY_PULSES = 31, 7
_CYCLE = np.linspace(-0.3, 0.6, 32)  # the part compared, in periods from the upstroke
_UPSTROKE = (_CYCLE > -0.19) & (_CYCLE < 0.42)
_LONGEST_CYCLE_S = 1.2
_FASTEST_PERIOD_S = 0.22

# Correlations with the template.
_CLEAN = 0.91
_CLEAN_IF_SYMMETRIC = 0.98
_UNLIKE = 0.7
_DOUBTFUL, _NEVER_DOUBTFUL = 0.88, 0.95  # around the upstroke

_PULSE_LIKE, _SYMMETRIC = 0.45, 0.15  # of skewness
_SHARP, _STEP = 0.3, 0.42  # share of the rise that is too quick for the low-pass filter
_OUTSIZED = 2.2  # times the usual rise
_CLOCK_S = 0.03


@dataclass(frozen=True)
class Shapes:
    """For each pulse: it lies among good ones, is unlike them, comes from a generator, is squared off."""

    clean: BoolArray
    doubtful: BoolArray
    artificial: BoolArray
    clipped: BoolArray


def asymmetry(slope: FloatArray, height: FloatArray) -> FloatArray:
    """For each row: positive when it rises faster than it falls and has narrow crests, as a pulse does."""
    return _skewness(slope) + 0.8 * _skewness(height)


def judge_shapes(wave: Wave, pulses: Pulses) -> Shapes:
    period = running_median(pulses.period_s, 15) * wave.rate_hz
    cycles = _around(
        wave.slope, pulses, np.outer(np.minimum(period, _LONGEST_CYCLE_S * wave.rate_hz), _CYCLE)
    )
    likeness = _likeness(cycles)
    nearby, usual = running_median(likeness, _NEARBY_PULSES), running_median(likeness, _TEMPLATE_PULSES)

    lopsided = _lopsided(wave, pulses, period)
    # Running and arm swing give an even, symmetric wave. So may a fast heart, but far more steadily.
    steady = (np.minimum(nearby, usual) > _CLEAN_IF_SYMMETRIC) & _is_regular(pulses, period)
    clean = np.where(lopsided > _PULSE_LIKE, np.minimum(nearby, usual) > _CLEAN, steady)
    clean &= period > _FASTEST_PERIOD_S * wave.rate_hz

    doubtful = _stands_out(cycles[:, _UPSTROKE]) | (pulses.rise > _OUTSIZED * running_median(pulses.rise, 15))
    doubtful |= likeness < _UNLIKE
    jump = _jump(wave, pulses)
    generated = _keeps_time(wave, pulses) & ((lopsided < _SYMMETRIC) | (jump > _SHARP))
    squared_off = (jump > _STEP) & (period > 0.45 * wave.rate_hz)  # a racing pulse is nearly as sharp
    alike = nearby > _CLEAN
    return Shapes(clean & ~generated & ~squared_off, doubtful, generated & alike, squared_off & alike)


def _around(values: FloatArray, pulses: Pulses, offsets: FloatArray) -> FloatArray:
    return np.interp(pulses.position[:, None] + offsets, np.arange(len(values)), values)


def _likeness(cycles: FloatArray) -> FloatArray:
    """Each cycle's correlation with the mean of those around it, itself left out."""
    cycles = _standardised(cycles)
    sums = np.concatenate([np.zeros((1, cycles.shape[1])), np.cumsum(cycles, axis=0)])
    width = min(_TEMPLATE_PULSES, len(cycles))
    first = np.clip(np.arange(len(cycles)) - width // 2, 0, len(cycles) - width)
    return np.mean(cycles * _standardised(sums[first + width] - sums[first] - cycles), axis=1)


def _stands_out(upstrokes: FloatArray) -> BoolArray:
    """The cleaner the signal, the less a pulse may differ before its timing is in doubt."""
    likeness = _likeness(upstrokes)
    usual = running_median(likeness, _TEMPLATE_PULSES)
    return likeness < np.clip(1 - 10 * (1 - usual), _DOUBTFUL, _NEVER_DOUBTFUL)


def _standardised(rows: FloatArray) -> FloatArray:
    return (rows - rows.mean(axis=1, keepdims=True)) / (rows.std(axis=1, keepdims=True) + 1e-30)


def _skewness(rows: FloatArray) -> FloatArray:
    standard = _standardised(rows)
    return np.mean(standard * standard * standard, axis=1)


def _lopsided(wave: Wave, pulses: Pulses, period: FloatArray) -> FloatArray:
    """A pulse has a quick rise, or a narrow crest if the sensor has filtered it."""
    offsets = np.outer(period, np.linspace(-0.3, 0.7, 48, endpoint=False))
    skews = [_skewness(_around(values, pulses, offsets)) for values in (wave.slope, wave.height)]
    return np.maximum(*(running_median(skew, _TEMPLATE_PULSES) for skew in skews))


def _is_regular(pulses: Pulses, period: FloatArray) -> BoolArray:
    change = np.pad(np.abs(np.diff(pulses.position, 2)), 1, mode="edge") / period
    swell = np.abs(np.gradient(pulses.rise)) / (pulses.rise + 1e-30)
    return (running_median(change, _TEMPLATE_PULSES) < 0.05) & (running_median(swell, _TEMPLATE_PULSES) < 0.1)


def _jump(wave: Wave, pulses: Pulses) -> FloatArray:
    """Square and sawtooth waves jump; blood volume cannot."""
    reach = np.linspace(0.005, 0.035, 7) * wave.rate_hz
    jump = (_around(wave.hiss, pulses, reach) - _around(wave.hiss, pulses, -reach)).mean(axis=1)
    return running_median(jump / (pulses.rise + 1e-30), _TEMPLATE_PULSES)


def _keeps_time(wave: Wave, pulses: Pulses) -> BoolArray:
    """Whether a dozen cycles last the same as the next dozen, but for jitter. A heart wanders."""
    time_s = wave.time_s(pulses.position)
    span = min(12, (len(time_s) - 1) // 2)
    drift = np.abs(time_s[2 * span :] - 2 * time_s[span:-span] + time_s[: -2 * span])
    drift = np.pad(running_median(drift, 61), span, mode="edge")
    jitter = np.pad(running_median(np.abs(np.diff(time_s, 2)), 61), 1, mode="edge")
    return drift < np.minimum(2 * jitter + 0.002, _CLOCK_S)
