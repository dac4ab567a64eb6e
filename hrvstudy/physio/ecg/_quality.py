"""Marks the stretches of an epoch whose intervals cannot be trusted, and says why."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.beats import DOUBTFUL, NORMAL
from hrvstudy.physio.ecg._arrays import TINY, Values, median, neighbourhoods, running_median
from hrvstudy.physio.ecg._trace import CELL, Trace, mains_hz
from hrvstudy.physio.ecg._view import Lead, View
from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch
from hrvstudy.physio.unusable import merge_stretches, true_runs

LONGEST_PAUSE_S = 9.0

_LONGEST_INTERVAL_S = 2.5  # of a heart that has not paused
_SHORTEST_ISLAND = 8  # beats; fewer between two noisy stretches may be chance
_WAVES_S = (0.5, 0.3)  # a beat's T wave follows it, and its P wave precedes it, within these times


def unusable_stretches(
    leads: Sequence[Lead], views: Sequence[View], time_s: FloatArray, label: NDArray[np.str_], span: Stretch
) -> tuple[Stretch, ...]:
    showing = [lead for lead in leads if any(view.trace is lead.trace for view in views)] or leads[:1]
    dead = reduce(_overlap, (_dead_within(lead, span) for lead in showing))
    bounds = np.concatenate([[span.start_s], time_s, [span.end_s]])
    holed = _hole_between(bounds, dead)
    bad = _among_doubts(label, holed) | _unexplained_gaps(views, bounds) | holed
    # A bad stretch reaches as far as the next beat that is trusted.
    for first, last in zip(*true_runs(bad | _beside(label == DOUBTFUL)), strict=True):
        bad[first:last] = bad[first:last].any()
    found = list(dead)
    reason_at = {time: hole.reason for hole in dead for time in (hole.start_s, hole.end_s)}
    for first, last in zip(*true_runs(bad), strict=True):
        for start_s, end_s in _outside(dead, bounds[first], bounds[last]):
            # A sliver beside a hole belongs to the hole.
            reason = reason_at.get(start_s) or reason_at.get(end_s)
            if not reason or end_s - start_s > _LONGEST_INTERVAL_S:
                reason = _reason(showing[0], start_s, end_s)
            found.append(Stretch(float(start_s), float(end_s), reason))
    return merge_stretches(found)


def _among_doubts(label: NDArray[np.str_], at_hole: BoolArray) -> BoolArray:
    """For the gaps before, between and after the beats: whether too many beats there are doubtful."""
    if not (label == NORMAL).any():
        return np.ones(len(label) + 1, dtype=bool)
    doubtful = (label == DOUBTFUL) & ~at_hole[1:] & ~at_hole[:-1]
    noisy = doubtful & (neighbourhoods(doubtful, 3).sum(axis=1) >= 3)
    for start, stop in zip(*true_runs(~noisy), strict=True):
        if stop - start < len(label) and np.sum(label[start:stop] == NORMAL) < _SHORTEST_ISLAND:
            noisy[start:stop] |= stop - start < 2 * _SHORTEST_ISLAND
    return _beside(noisy)


def _beside(beats: BoolArray) -> BoolArray:
    """The gaps on either side of some beats."""
    return np.append(beats, False) | np.append(False, beats)


def _unexplained_gaps(views: Sequence[View], bounds: FloatArray) -> BoolArray:
    """Whether each gap is so long that beats are missing from it, unless the heart really paused."""
    gaps = np.diff(bounds)
    bad = gaps >= LONGEST_PAUSE_S
    bad[[0, -1]] = gaps[[0, -1]] > _LONGEST_INTERVAL_S
    suspect = gaps > np.clip(1.7 * running_median(gaps, 5), 1.2, _LONGEST_INTERVAL_S)
    suspect[[0, -1]] = False
    for index in np.flatnonzero(suspect & ~bad):
        bad[index] = not any(_is_pause(view, bounds[index], bounds[index + 1]) for view in views)
    return bad


def _is_pause(view: View, start_s: float, end_s: float) -> bool:
    """Whether the baseline goes on as it was, only without beats. A loose lead is noisier, or dead still."""
    trace = view.trace
    first, last = trace.tick(start_s + _WAVES_S[0]), trace.tick(end_s - _WAVES_S[1])
    beat = view.gain[first // CELL] * view.template.sharp
    if (
        not view.covered[first // CELL : last // CELL].all()
        or trace.sharp[first // 2 : last // 2].max() > 0.4 * beat
    ):
        return False
    if end_s - start_s < _LONGEST_INTERVAL_S:
        return True
    within = _roughness(trace.samples(start_s + _WAVES_S[0], end_s - _WAVES_S[1]))
    around = _roughness(
        np.concatenate([trace.samples(start_s - 4, start_s), trace.samples(end_s, end_s + 4)])
    )
    negligible = 0.002 * beat
    return bool(around / 4 - negligible < within < 4 * around + negligible)


def _roughness(samples: Values) -> float:
    return float(median(np.abs(np.diff(samples, 3))))


def _reason(lead: Lead, start_s: float, end_s: float) -> str:
    trace = lead.trace
    samples = trace.samples(start_s, end_s)
    if len(samples) < trace.rate_hz:
        return "noise"
    if tone := _tone(trace, samples):
        return tone
    if (
        np.mean((samples == samples.max()) | (samples == samples.min())) > 0.05
        and len(np.unique(samples)) > 16
    ):
        return "clipped"
    first, last = trace.tick(start_s), trace.tick(end_s)
    loudness = median(trace.sharp[first // 2 : last // 2])
    beats = [view.gain[first // CELL] * view.template.sharp for view in lead.views]
    return "no_beats" if loudness < max(0.05 * max(beats, default=0), 1e-4) else "noise"


def _tone(trace: Trace, samples: Values) -> str | None:
    """The reason, if most of the power lies at one frequency."""
    length = min(len(samples), round(8 * trace.rate_hz))
    middle = samples[(len(samples) - length) // 2 :][:length]
    power = np.abs(np.fft.rfft((middle - middle.mean()) * np.hanning(length))) ** 2
    hz = np.fft.rfftfreq(length, 1 / trace.rate_hz)
    top = power.argmax()
    if any(
        power[np.abs(hz - hum) < 1.5].sum() > power[hz > 2].sum() / 2 + TINY
        for hum in mains_hz(trace.rate_hz)
        if hum > 2
    ):
        return "mains"
    if top >= 4 and power[top - 2 : top + 3].sum() > 0.78 * power.sum():
        return "artificial"
    return None


def _dead_within(lead: Lead, span: Stretch) -> tuple[Stretch, ...]:
    ended = [Stretch(lead.trace.end_s, span.end_s, "missing")] if span.end_s - lead.trace.end_s > 0.05 else []
    return merge_stretches([*lead.dead, *ended])


def _hole_between(bounds: FloatArray, dead: Sequence[Stretch]) -> BoolArray:
    begun = np.searchsorted([hole.start_s for hole in dead], bounds[1:], side="right")
    return begun > np.searchsorted([hole.end_s for hole in dead], bounds[:-1])


def _overlap(first: Sequence[Stretch], second: Sequence[Stretch]) -> tuple[Stretch, ...]:
    """The parts of the first stretches that the second also cover."""
    live = _outside(second, -np.inf, np.inf)
    gaps = [Stretch(start_s, end_s) for start_s, end_s in live]
    return tuple(
        Stretch(start_s, end_s, stretch.reason)
        for stretch in first
        for start_s, end_s in _outside(gaps, stretch.start_s, stretch.end_s)
    )


def _outside(stretches: Sequence[Stretch], start_s: float, end_s: float) -> list[tuple[float, float]]:
    """What is left of a span of time once sorted stretches are cut from it."""
    cuts = [each for each in stretches if each.end_s > start_s and each.start_s < end_s]
    starts, ends = [start_s, *(cut.end_s for cut in cuts)], [*(cut.start_s for cut in cuts), end_s]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if end > start]
