"""Chooses the likeliest sequence of beats among the candidates.

Odds from a clean signal outweigh any interval's cost, so the rhythm decides only where the signal cannot.
This one search stands for the threshold, the refractory period and the search back of other detectors.
"""

from operator import sub

import numpy as np

from hrvstudy.physio.ecg._arrays import Values, neighbourhoods, running_median, windows
from hrvstudy.physio.ecg._trace import ticks
from hrvstudy.physio.signal import BoolArray, IntArray

_REFRACTORY = ticks(0.2)
_T_WAVE = ticks(0.36)
_LOOK_BACK = 16  # candidates
_SURE = 3  # log odds, as are the costs
_CERTAIN = 6
_SURPRISE_COST = 4.5  # of an interval far from the expected one, in a steady rhythm
_MISS_COST = 2
_HASTE_COST = 12
_SPREAD = 0.2  # of an interval around the expected one, as a share


def choose(tick: IntArray, odds: Values, short_interval: float) -> IntArray:
    """The ticks of the beats. A first search without a rhythm gives the later ones a rhythm to expect."""
    settled = _settled(tick, odds)
    if settled.all():
        return tick
    # Only the open candidates need a search, between the settled beats on either side of them.
    searched = np.flatnonzero(np.convolve(~settled, np.ones(3))[1:-1])
    gains = np.where(settled, 1000, odds)[searched]
    earlier = windows(np.concatenate([np.full(_LOOK_BACK, -(10**6)), tick[searched[:-1]]]), _LOOK_BACK)
    gap = np.maximum(tick[searched, None] - earlier, 1).astype(np.float32)
    barred = np.where(gap < _REFRACTORY, np.inf, 0)

    chosen = settled.copy()
    chosen[
        searched[_best_path(gains - 1, barred + _SURE * (gap < min(ticks(0.3), 0.7 * short_interval)), 0)]
    ] = True
    for _ in range(2):
        if chosen.sum() < 4:
            break
        expected, steadiness = _rhythm(tick[chosen], odds[chosen], tick[searched])
        ratio = np.log(gap / expected)
        cost = steadiness * _SURPRISE_COST * ratio**2 / (ratio**2 + _SPREAD**2)
        cost += _MISS_COST * np.clip(ratio - 0.4, 0, 1)
        cost += _HASTE_COST * np.maximum(np.log(np.minimum(_T_WAVE, 0.7 * expected) / gap), 0)
        before, chosen = chosen, settled.copy()
        chosen[searched[_best_path(gains, barred + cost, _SURPRISE_COST + _MISS_COST)]] = True
        if np.array_equal(before, chosen):
            break
    return tick[chosen]


def _settled(tick: IntArray, odds: Values) -> BoolArray:
    """The candidates that are beats whatever the rhythm: all but certain, with no likely rival near."""
    likely = np.flatnonzero(odds > _SURE)
    alone = np.diff(tick[likely], prepend=-(10**6), append=10**6) > _T_WAVE
    settled = np.zeros(len(tick), dtype=bool)
    settled[likely] = alone[:-1] & alone[1:] & (odds[likely] > _CERTAIN)
    return settled


def _rhythm(beats: IntArray, odds: Values, tick: IntArray) -> tuple[Values, Values]:
    """Columns of the interval expected at each tick, and of how steady the rhythm is there (0 to 1)."""
    sure = np.minimum(odds[1:], odds[:-1]) > _SURE
    if sure.sum() < max(len(sure) / 5, 3):
        sure[:] = True
    ends, intervals = beats[1:][sure], np.diff(beats)[sure].astype(np.float32)
    usual = running_median(intervals, 5)
    surprise = np.minimum(np.abs(np.log(intervals / usual)) / _SPREAD, 1)
    steadiness = 1 - neighbourhoods(surprise, 15).mean(axis=1)
    return np.interp(tick, ends, usual)[:, None], np.interp(tick, ends, steadiness)[:, None]


def _best_path(odds: Values, cost: Values, leap_cost: float) -> IntArray:
    """Viterbi's search. `cost` has a row for each candidate, of the steps from those just before it."""
    scores = [-np.inf] * _LOOK_BACK
    previous = []
    distant_score, distant = 0.0, -1  # the best path that ends too far back for `cost`
    for index, (costs, gain) in enumerate(zip(cost.tolist(), odds.tolist(), strict=True)):
        options = list(map(sub, scores[index:], costs))
        best = max(options)
        if best > distant_score - leap_cost:
            previous.append(index - _LOOK_BACK + options.index(best))
        else:
            best = distant_score - leap_cost
            previous.append(distant)
        scores.append(best + gain)
        if scores[index] > distant_score:
            distant_score, distant = scores[index], index - _LOOK_BACK
    path = [int(np.argmax(scores)) - _LOOK_BACK]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path[::-1])
