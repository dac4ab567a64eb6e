"""Finds the stretches in which the electrodes, not the skin, shape the signal."""

import numpy as np

from hrvstudy.physio.running import shifted
from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch
from hrvstudy.physio.unusable import as_stretches, held_runs, merge_stretches, true_runs

_BEFORE_JUMP_S, _AFTER_JUMP_S = 1.0, 2.0
_SHORTEST_USABLE_S = 5.0
_SLIGHT = 0.02  # of the level: a smaller jump is no response, but spoils nothing around it
_NOISE_SPAN_S = 30
_STUCK_S, _LONG_STUCK_S = 2.0, 120.0


def noise_sd(level: FloatArray, rate_hz: int) -> FloatArray:
    """For each sample, the noise of its half minute, from differences too quick to hold a response."""
    step, span = rate_hz // 4, _NOISE_SPAN_S * rate_hz
    third = np.abs(shifted(level, 2 * step) - 3 * shifted(level, step) + 3 * level - shifted(level, -step))
    rows = np.sort(np.pad(third, (0, -len(level) % span), mode="reflect").reshape(-1, span))
    median = rows[np.arange(len(rows)), np.isfinite(rows).sum(axis=1) // 2]
    return np.repeat(np.nan_to_num(median) / (0.6745 * np.sqrt(20)), span)[: len(level)]


def unusable_stretches(
    level: FloatArray, rate_hz: int, noise: FloatArray, smallest: float, lowest: float
) -> tuple[Stretch, ...]:
    """`smallest` is the least change that matters; below a level of `lowest` nothing is connected."""
    missing = np.isnan(level)
    jumps = _jumps(level, rate_hz, np.fmax(np.maximum(smallest, 7 * noise), _SLIGHT * level))
    flat, clipped = _stuck(level, rate_hz, jumps | missing, smallest)
    off = level < lowest
    found = []
    for reason, marked, before_s, after_s in [
        ("missing", missing, 0.0, 0.0),
        ("flat", flat | off, 0.0, 0.0),
        ("clipped", clipped, 0.0, 0.0),
        ("noise", jumps | (noise > 2 * smallest), _BEFORE_JUMP_S, _AFTER_JUMP_S),
    ]:
        starts, stops = true_runs(marked)
        ends_s = np.minimum(stops / rate_hz + after_s, len(level) / rate_hz)
        found += as_stretches(np.maximum(starts / rate_hz - before_s, 0), ends_s, reason)
    return merge_stretches(found, bridge_s=_SHORTEST_USABLE_S)


def _jumps(level: FloatArray, rate_hz: int, least: FloatArray) -> BoolArray:
    """Sweat takes over half a second to raise the conductance, and seconds more to let it fall."""
    quarter = rate_hz // 4
    rise = shifted(level, quarter) - level
    fall = level - shifted(level, 2 * quarter)
    up, down = np.flatnonzero(rise > least), np.flatnonzero(fall > least)
    jumps = np.zeros(len(level), dtype=bool)
    jumps[up] = rise[up] > 0.7 * _range(level, up, np.arange(-2, 4) * quarter)
    sudden = fall[down] > 0.65 * _range(level, down, np.arange(-4, 7) * quarter, falling=True)
    jumps[down] |= sudden | (fall[down] > 0.15 * np.abs(level[down]))
    return jumps


def _range(level: FloatArray, places: np.ndarray, offsets: np.ndarray, falling: bool = False) -> FloatArray:
    around = level.take(places[:, None] + offsets, mode="clip")
    if falling:  # only what is lost counts: the rise of a response just before must not hide a drop
        return np.fmax.reduce(np.fmax.accumulate(around, axis=1) - around, axis=1)
    return np.fmax.reduce(around, axis=1) - np.fmin.reduce(around, axis=1)


def _stuck(
    level: FloatArray, rate_hz: int, broken: BoolArray, smallest: float
) -> tuple[BoolArray, BoolArray]:
    """Flat and clipped samples. A coarse converter holds a value too, but eases into it and out of it."""
    flat, clipped = np.zeros((2, len(level)), dtype=bool)
    highest = np.fmax.reduce(level)
    broken_so_far = np.append(0, np.cumsum(broken))
    for start, stop in zip(*held_runs(level, round(_STUCK_S * rate_hz)), strict=True):
        before, after = max(start - rate_hz // 2, 0), min(stop + rate_hz // 2, len(level))
        if broken_so_far[after] > broken_so_far[before] or after - before == len(level):
            flat[start:stop] = True
        elif level[start] == highest and highest - level[before] > smallest:
            clipped[start:stop] = True
        elif stop - start > _LONG_STUCK_S * rate_hz:
            flat[start : stop - 2 * rate_hz] = True  # a response may follow, and needs its foot
    return flat, clipped
