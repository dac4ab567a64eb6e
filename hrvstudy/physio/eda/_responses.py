"""Finds and measures the responses in one unbroken stretch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.eda._curves import low_pass_kernel, low_passed
from hrvstudy.physio.signal import FloatArray
from hrvstudy.physio.unusable import true_runs

_LOW_PASS_HZ, _LOW_PASS_IF_NOISY_HZ = 1.0, 0.5
_FOOT = 0.03  # a rise begins where its slope reaches this share of its steepest
_SLOWEST_S = 5.0  # at its steepest, a response would gain its whole size within this; drift would not
_TAIL_S = 10.0
_LATENCY_S = (1.0, 4.0)


@dataclass(frozen=True)
class Response:
    """`amplitude` is trough to peak. `half_recovery_s` is None when another response or a gap cuts in."""

    onset_s: float
    peak_s: float
    amplitude: float
    rise_s: float
    half_recovery_s: float | None
    specific: bool


def find_responses(
    level: FloatArray,
    phasic: FloatArray,
    noise: FloatArray,
    start_s: float,
    rate_hz: int,
    threshold: float,
    stimuli_s: FloatArray,
) -> list[Response]:
    """`stimuli_s` is sorted."""
    cutoff_hz = _LOW_PASS_IF_NOISY_HZ if np.median(noise) > threshold / 5 else _LOW_PASS_HZ
    kernel = low_pass_kernel(cutoff_hz, rate_hz)
    smooth, phasic = low_passed(level, kernel), low_passed(phasic, kernel)
    by_chance = (
        7 * np.sqrt(np.sum(kernel**2) * rate_hz / 4) * noise
    )  # trough to peak, in the low-passed noise
    least = np.maximum(threshold, by_chance)
    slope = np.diff(smooth)
    rises: list[tuple[int, int]] = []
    for foot, top in sorted(_rises(smooth, slope, least)):
        size, steepest = smooth[top] - smooth[foot], slope[foot:top].max()
        whole = foot > 0 and top < len(slope)
        in_phasic = phasic[foot : top + 1].max() - phasic[foot] >= max(threshold / 2, by_chance[foot])
        brisk = steepest * rate_hz * _SLOWEST_S >= size
        on_a_tail = bool(rises) and foot - rises[-1][1] < _TAIL_S * rate_hz
        dip = not on_a_tail and _ends_a_dip(smooth[max(foot - 2 * rate_hz, 0) : foot + 1], size, steepest)
        step = _is_step(level[foot : top + 1], rate_hz, size + 4 * noise[foot])
        if whole and in_phasic and brisk and not dip and not step:
            rises.append((foot, top))
    responses = []
    for (foot, top), (until, _) in zip(rises, [*rises[1:], (len(smooth), 0)], strict=False):
        onset = _crossing(slope, foot, _FOOT * slope[foot:top].max()) + 0.5
        onset = max(onset, foot + _still_for(level[foot:top], noise[foot]))
        peak = _crossing(slope, top, 0) + 0.5
        onset_s, peak_s = start_s + onset / rate_hz, start_s + peak / rate_hz
        amplitude = float(smooth[top] - smooth[foot])
        half = smooth[top] - amplitude / 2
        below = np.flatnonzero(smooth[top : until + 1] <= half)
        recovery_s = (_crossing(smooth, top + below[0], half) - peak) / rate_hz if len(below) else None
        latest = np.searchsorted(stimuli_s, onset_s - _LATENCY_S[0], side="right")
        specific = bool(latest and onset_s - stimuli_s[latest - 1] <= _LATENCY_S[1])
        responses.append(Response(onset_s, peak_s, amplitude, peak_s - onset_s, recovery_s, specific))
    return responses


def _rises(smooth: FloatArray, slope: FloatArray, least: FloatArray) -> Iterator[tuple[int, int]]:
    """Foot and top of each rise that is large enough. Drift before or after one is not part of it."""
    feet, tops = true_runs(slope > 0)
    large = smooth[tops] - smooth[feet] >= least[feet]
    pending = list(zip(feet[large].tolist(), tops[large].tolist(), strict=True))
    while pending:
        start, stop = pending.pop()
        if stop <= start or smooth[stop] - smooth[start] < least[start]:
            continue
        steepest = start + int(slope[start:stop].argmax())
        still = start + np.flatnonzero(slope[start:stop] < _FOOT * slope[steepest])
        foot = int(still[still < steepest].max(initial=start - 1)) + 1
        top = int(still[still > steepest].min(initial=stop))
        if stop - top <= 3:  # the crest itself, not a plateau
            top = stop
        if smooth[top] - smooth[foot] >= least[foot]:
            yield foot, top
        pending += [(start, foot), (top, stop)]


def _still_for(rise: FloatArray, noise: float) -> float:
    """How many samples pass before the unfiltered level moves. The filter smears a sharp onset earlier."""
    rise = rise[: len(rise) // 2 + 1]
    return float(np.flatnonzero(rise <= rise.min() + 2 * noise)[-1])


def _ends_a_dip(before: FloatArray, size: float, steepest: float) -> bool:
    """Whether the rise only undoes a fall as large and as quick, as when pressure on an electrode passes."""
    return (
        len(before) > 1 and before.max() - before[-1] > 0.8 * size and -np.diff(before).min() > 0.7 * steepest
    )


def _is_step(rise: FloatArray, rate_hz: int, size: float) -> bool:
    """Whether a quarter of a second holds most of the rise."""
    quarter = rate_hz // 4
    return len(rise) <= quarter or (rise[quarter:] - rise[:-quarter]).max() > 0.7 * size


def _crossing(values: FloatArray, after: int, height: float) -> float:
    """Where `values` pass `height` on the way to sample `after`."""
    change = values[after] - values[after - 1]
    return float(after - np.clip((values[after] - height) / change, 0, 1)) if change else float(after)
