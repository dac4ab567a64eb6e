"""Tells disturbed intervals by their timing.

After Lipponen and Tarvainen, J Med Eng Technol 2019;43(3):173-181, with these departures:

- The threshold has a floor and a ceiling. Without a floor, a steady or coarsely sampled series has a
  threshold of zero.
- Frequent ectopy would raise the threshold until nothing is found. So a first pass uses a fixed one, and
  later passes take threshold and median from the intervals that the pass before left alone.
- The vagus can lengthen an interval at once. So a sudden long interval is kept unless another beat fits
  into it and the rate then jumps back, and a premature beat must also be early against the median.
- A short and a long interval between others that agree are ectopic whatever the threshold.
- Beside a gap or a doubtful beat, a jump out of a calm rhythm is enough.
- Runs of premature beats, and several missed or extra beats in a row, are recognised.
"""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.running import running_mean, running_median, running_quantiles, shifted
from hrvstudy.physio.signal import BoolArray, FloatArray

# The paper's constants.
_ALPHA, _C1, _C2 = 5.2, 0.13, 0.17
_THRESHOLD_BEATS, _MEDIAN_BEATS = 91, 11

_FLOOR_MS = 30.0  # more than two beats timed at 128 Hz can be out by
_NEARBY_BEATS = 21
_LONGEST_RUN = 40
_OUT_OF_CALM = 4  # times the largest step nearby
_SMOOTH_CORRELATION = -0.25  # of successive steps; ectopy and noise give -0.5 or less

# Shares of the usual interval.
_FLOOR, _CEILING = 0.05, 0.35
_CLEAR = 0.15  # a smaller drop counts only when a compensatory pause follows
_PLAIN = 0.12  # enough of a drop when the intervals around it agree
_RISE = 0.2  # from a premature interval to its pause, when the drop alone is not enough
_FIT = 0.25  # how far the pieces of a cut interval may add up from it
_SHORT = 0.7
_RUN_STARTS, _RUN_LASTS = 0.78, 0.85
_LONG, _JUMP_BACK = 1.55, 1.4


@dataclass(frozen=True)
class Timing:
    """One value for each interval. `premature` and `extra` speak of the beat that ends it."""

    premature: BoolArray
    extra: BoolArray
    missed: BoolArray
    unexplained: BoolArray

    def disturbed(self) -> BoolArray:
        false_or_early = self.premature | self.extra
        return false_or_early | shifted(false_or_early, -1, False) | self.missed | self.unexplained


def judge_timing(rr_ms: FloatArray, suspect: BoolArray, noisy: BoolArray) -> Timing:
    """`rr_ms` is NaN at gaps. `suspect` intervals are judged, but the others are not judged by them.

    `noisy` are those of them that touch a doubtful beat.
    """
    known = np.isfinite(rr_ms)
    if known.sum() < 3:
        return Timing(*np.zeros((4, len(rr_ms)), dtype=bool))
    rr = np.maximum(rr_ms, 1)
    # A premature beat and its pause average to about one sinus interval, even in bigeminy.
    pairs = (rr[known] + np.append(rr[known][1:], rr[known][-2])) / 2
    rough = _spread(running_median(pairs, _NEARBY_BEATS), known)
    wide = _spread(running_median(pairs, _THRESHOLD_BEATS), known)
    least = _threshold_in_smooth_swings(rr, known)
    blind = noisy | ~known
    timing = _classify(rr, blind, rough, wide, np.maximum(_CLEAR * rough, least))
    for _ in range(2):
        trusted = known & ~suspect & ~timing.disturbed()
        if trusted.sum() < 3:
            break
        median, limit = _median_and_threshold(rr, trusted, rough)
        timing = _classify(rr, blind, median, wide, np.maximum(limit, least))
    return timing


def _median_and_threshold(rr: FloatArray, trusted: BoolArray, rough: FloatArray) -> tuple[FloatArray, ...]:
    median = _spread(running_median(rr[trusted], _MEDIAN_BEATS), trusted)
    limit = _spread(_threshold(_steps(rr[trusted])), trusted)
    too_few = running_mean(trusted, _NEARBY_BEATS) * _NEARBY_BEATS < 3.5
    median[too_few] = rough[too_few]
    limit[too_few] = np.minimum(limit, _CLEAR * rough)[too_few]
    return median, np.maximum(np.clip(limit, _FLOOR * median, _CEILING * median), _FLOOR_MS)


def _threshold_in_smooth_swings(rr: FloatArray, known: BoolArray) -> FloatArray:
    """The paper's threshold, with no ceiling, where steps follow on from each other; elsewhere zero."""
    steps = _steps(rr[known])
    agreement = steps * shifted(steps, 1, 0) - _SMOOTH_CORRELATION * steps**2
    return _spread(np.where(running_mean(agreement, _NEARBY_BEATS) > 0, _threshold(steps), 0), known)


def _steps(rr: FloatArray) -> FloatArray:
    return np.diff(rr, prepend=2 * rr[0] - rr[1])


def _threshold(steps: FloatArray) -> FloatArray:
    low, high = running_quantiles(steps, _THRESHOLD_BEATS, [0.25, 0.75])
    return _ALPHA * (high - low) / 2


def _spread(of_chosen: FloatArray, chosen: BoolArray) -> FloatArray:
    """From values for the chosen intervals to values for all."""
    return np.interp(np.arange(len(chosen)), np.flatnonzero(chosen), of_chosen)


def _classify(
    rr: FloatArray, blind: BoolArray, median: FloatArray, wide: FloatArray, limit: FloatArray
) -> Timing:
    clear = np.maximum(limit, _CLEAR * median)
    extra = _extra(rr, median, clear)
    cut = extra | shifted(extra, -1, False)
    # A false interval must not make the true one beside it look early or late.
    whole = np.where(cut, median, rr)
    long = _long(whole, np.minimum(median, wide), clear)
    missed = long & (np.abs(rr / np.maximum(np.rint(rr / median), 2) - median) < clear)
    single = _premature(np.where(missed, median, whole), median, limit, clear)
    whole[long] = median[long]
    premature = (single | _premature_runs(whole, np.maximum(median, wide), clear)) & ~cut & ~long
    previous, following = shifted(whole, -1), shifted(whole, 1)
    short = (whole < _SHORT * np.fmin(median, np.fmax(previous, following))) & (median - whole > clear)
    late = shifted(premature, 1, False) & (whole - np.fmax(median, previous) > clear)
    explained = premature | shifted(premature, -1, False) | missed
    odd = long | short | late | _jumps_beside(blind, whole, median, limit)
    return Timing(premature, extra, missed, odd & ~explained)


def _jumps_beside(blind: BoolArray, rr: FloatArray, median: FloatArray, limit: FloatArray) -> BoolArray:
    """Noise begins before it is plain, and then hides the rebound that would betray a misplaced beat."""
    seen = np.where(blind, np.nan, rr)
    beside = shifted(blind, -1, False) | shifted(blind, 1, False)
    jump = np.fmax(np.abs(seen - shifted(seen, -1)), np.abs(seen - shifted(seen, 1)))
    jumps = beside & (jump > limit) & (np.abs(rr - median) > limit)
    # The vagus jumps too, in a Valsalva manoeuvre or a deep breath, but not out of a calm rhythm.
    steps = np.nan_to_num(np.abs(_steps(np.where(beside, np.nan, seen))))
    around = np.flatnonzero(jumps)[:, None] + np.arange(_NEARBY_BEATS) - _NEARBY_BEATS // 2
    jumps[jumps] = jump[jumps] > _OUT_OF_CALM * steps.take(around, mode="clip").max(axis=1)
    return jumps


def _extra(rr: FloatArray, median: FloatArray, clear: FloatArray) -> BoolArray:
    """Beats that cut one ordinary interval into two or three."""
    two = rr + shifted(rr, 1)
    misfit = np.nan_to_num(np.abs(np.array([rr, two, two + shifted(rr, 2)]) - median), nan=np.inf)
    false_beats, best = misfit.argmin(axis=0), misfit.min(axis=0)
    tolerance = np.minimum(clear, _FIT * median)
    # A sliver belongs to whichever neighbour it completes better, unless more pieces follow.
    better_later = (shifted(misfit[1], 1) < best) & (
        (false_beats == 2) | ~(shifted(misfit[1], 2) < tolerance)
    )
    following = np.choose(false_beats, [rr, shifted(rr, 2), shifted(rr, 3)])
    paused = (following > median + clear) & (following < 1.8 * median)  # as after a couplet of true beats
    extra = np.zeros(len(rr), dtype=bool)
    free_from = 0
    for first in np.flatnonzero((false_beats > 0) & (best < tolerance) & ~better_later & ~paused).tolist():
        if first >= free_from:
            extra[first : first + false_beats[first]] = True
            free_from = first + false_beats[first] + 1
    return extra


def _premature(rr: FloatArray, median: FloatArray, limit: FloatArray, clear: FloatArray) -> BoolArray:
    """Single beats: a sudden drop, then a rebound."""
    previous, following = shifted(rr, -1), shifted(rr, 1)
    drop, rebound = np.where(np.isnan(previous), median, previous) - rr, following - rr
    early = (drop > limit) & (median - rr > limit / 2)
    rebounds = rebound > np.maximum(_C1 * drop + _C2 * limit, 0.7 * clear)
    compensated = (rebound > 1.5 * drop) & (following - shifted(rr, 2) > limit / 2)
    at_end = np.isnan(following) & (rr < _RUN_STARTS * median)
    # Short then long between intervals that agree is ectopy, however lively the rhythm further off.
    around = np.array([shifted(rr, -2), previous, shifted(rr, 2)])
    calm = np.ptp(around, axis=0) < 0.6 * np.minimum(drop, following - previous)
    unmistakable = calm & (drop > np.maximum(_PLAIN * median, _FLOOR_MS))
    by_drop = early & (compensated | (drop > clear) & (rebounds | at_end))
    return unmistakable | by_drop | _before_a_pause(rr, median, limit)


def _before_a_pause(rr: FloatArray, median: FloatArray, limit: FloatArray) -> BoolArray:
    """The step up to the pause is twice the drop, so it passes the threshold when the drop does not."""
    pause = shifted(rr, 1)
    rise, fall = pause - rr, np.minimum(shifted(rr, -1) - rr, pause - shifted(rr, 2))
    straddles = np.minimum(median - rr, pause - median) > rise / 4
    return (rise > np.maximum(limit, _RISE * median)) & (fall > _C1 * rise + _C2 * limit) & straddles


def _premature_runs(rr: FloatArray, usual: FloatArray, clear: FloatArray) -> BoolArray:
    """Couplets and bursts of tachycardia, which start and stop within one beat."""
    level = np.minimum(shifted(rr, -1), 1.1 * usual)
    starts = rr < np.minimum(_RUN_STARTS * level, level - clear)
    stops = shifted(rr, 1) > np.maximum(rr / _RUN_STARTS, rr + clear)
    return _runs(starts, -rr, -np.minimum(_RUN_LASTS * level, level - clear), stops)


def _long(rr: FloatArray, usual: FloatArray, clear: FloatArray) -> BoolArray:
    """Intervals that jump to a length with room for another beat, and jump back."""
    bound = _LONG * np.fmax(shifted(rr, -1), usual)
    stops = ~(shifted(rr, 1) * _JUMP_BACK > rr)
    return _runs(rr > np.maximum(bound, usual + clear), rr, bound, stops) & (rr > _LONG * usual)


def _runs(starts: BoolArray, values: FloatArray, bound: FloatArray, stops: BoolArray) -> BoolArray:
    """Runs from each start for as long as `values` exceed that start's `bound`, if they end on a stop."""
    marked = np.zeros(len(values), dtype=bool)
    padded = np.append(values, np.nan)
    first = np.flatnonzero(starts)
    for length in range(1, _LONGEST_RUN + 1):
        goes_on = padded[first + length] > bound[first]
        marked[first[stops[first + length - 1] & ~goes_on, None] + np.arange(length)] = True
        first = first[goes_on]
        if not len(first):
            break
    return marked
