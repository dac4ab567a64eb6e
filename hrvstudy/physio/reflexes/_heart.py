"""The scores that come from the beats. Only measured intervals count, so an ectopic beat is never a score."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.beats import NORMAL
from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.reflexes._declared import PAUSE_MS, TESTS
from hrvstudy.physio.signal import FloatArray, IntArray

_BREATH_S = 10
_FEWEST_BREATHS = 3
# An extreme can hide in a hole longer than an ectopic beat and its pause.
_MOST_FLAGGED_IN_A_ROW = 3
_LEAST_NORMAL_SHARE = 0.7
_BASELINE_S = 60


@dataclass(frozen=True)
class Mark:
    """An interval that a score came from, stamped at its ending beat. `role` is "shortest" or "longest"."""

    time_s: float
    rr_ms: float
    role: str


class _Unscorable(Exception):
    pass


_Scored = tuple[Findings, list[Mark]]


def score_heart(label: str, rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    """The heart-rate scores of the test `label`, or the reason for each, and the intervals behind them."""
    if label not in _SCORERS:
        return {}, []
    try:
        return _SCORERS[label](rr, start_s, end_s)
    except _Unscorable as reason:
        return {name: str(reason) for name in TESTS[label].scores if not name.endswith("_mmhg")}, []


def _inside(rr: RRSeries, start_s: float, end_s: float) -> IntArray:
    """The intervals that have both their beats in the window."""
    times = rr.beats.time_s
    return np.arange(np.searchsorted(times, start_s), np.searchsorted(times, end_s, side="right") - 1)


def _ending_in(rr: RRSeries, start_s: float, end_s: float) -> IntArray:
    return np.arange(*np.searchsorted(rr.beats.time_s[1:], [start_s, end_s], side="right"))


def _has_hole(rr: RRSeries, start_s: float, end_s: float) -> bool:
    return any(min(each.end_s, end_s) - max(each.start_s, start_s) > 0.5 for each in rr.beats.unusable)


def _cycles(rr: RRSeries, intervals: IntArray) -> FloatArray:
    """How many heart cycles each interval holds: more than one where beats were missed."""
    lengths = rr.rr_ms[intervals]
    return np.where(rr.is_nn[intervals], 1, np.maximum(np.rint(lengths / np.median(lengths)), 1))


def _normal(rr: RRSeries, intervals: IntArray, where: str) -> IntArray:
    is_normal = rr.is_nn[intervals]
    if (rr.flag[intervals] == Flag.GAP).any() or len(intervals) < 2:
        raise _Unscorable(f"Beats are missing {where}.")
    cycles = _cycles(rr, intervals)
    longest_run = np.bincount(np.cumsum(is_normal), np.where(is_normal, 0, cycles)).max()
    if longest_run > _MOST_FLAGGED_IN_A_ROW or is_normal.sum() < _LEAST_NORMAL_SHARE * cycles.sum():
        raise _Unscorable(f"Too many beats are ectopic or doubtful {where}: review them, or repeat the test.")
    return intervals[is_normal]


def _window(rr: RRSeries, start_s: float, end_s: float, where: str) -> IntArray:
    if _has_hole(rr, start_s, end_s):
        raise _Unscorable(f"The signal is unusable {where}.")
    return _normal(rr, _inside(rr, start_s, end_s), where)


def _extreme(rr: RRSeries, intervals: IntArray, role: str) -> Mark:
    chosen = intervals[(np.argmax if role == "longest" else np.argmin)(rr.rr_ms[intervals])]
    return Mark(float(rr.beats.time_s[chosen + 1]), float(rr.rr_ms[chosen]), role)


def _valsalva(rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    if not 5 <= end_s - start_s <= 40:
        raise _Unscorable(
            f"The mark lasts {end_s - start_s:.0f} s: mark the strain alone, which takes about 15 s."
        )
    if rr.beats.time_s[-1] < end_s + 20:
        raise _Unscorable("The beats end less than 20 s after release, before the heart may have slowed.")
    shortest = _extreme(rr, _window(rr, start_s, end_s + 5, "during the strain"), "shortest")
    longest = _extreme(rr, _window(rr, end_s, end_s + 30, "in the 30 s after release"), "longest")
    return {"valsalva_ratio": longest.rr_ms / shortest.rr_ms}, [shortest, longest]


def _deep_breathing(rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    breaths = []
    # A mark drawn a little short of the minute still holds six breaths.
    for first_s in start_s + _BREATH_S * np.arange(int((end_s - start_s + 2) // _BREATH_S)):
        last_s = first_s + _BREATH_S
        if (
            _has_hole(rr, first_s, last_s)
            or not rr.beats.time_s[0] - 2 <= first_s < last_s <= rr.beats.time_s[-1] + 2
        ):
            continue
        try:
            intervals = _ending_in(rr, first_s, last_s)
            normal = _normal(rr, intervals[rr.flag[intervals] != Flag.GAP], "")
        except _Unscorable:
            continue
        breaths.append((_extreme(rr, normal, "shortest"), _extreme(rr, normal, "longest")))
    if len(breaths) < _FEWEST_BREATHS:
        raise _Unscorable(
            f"Only {len(breaths)} breaths of 10 s have clean beats; {_FEWEST_BREATHS} are needed."
        )
    shortest, longest = np.array([(short.rr_ms, long.rr_ms) for short, long in breaths]).T
    swings = 60000 / shortest - 60000 / longest
    minutes = np.convolve(swings, np.ones(6) / 6, "valid")
    if len(swings) > 8 and minutes.max() > 1.4 * swings.mean():
        raise _Unscorable("The heart rate swings in only part of the mark: mark the paced breathing alone.")
    found: Findings = {
        "deep_breathing_bpm": float(swings.mean()),
        "ei_ratio": float(longest.mean() / shortest.mean()),
    }
    return found, [mark for breath in breaths for mark in breath]


def _standing(rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    intervals = _inside(rr, start_s, np.inf)[:39]
    if len(intervals) < 39:
        raise _Unscorable("Fewer than 39 intervals follow the moment of standing up.")
    miscounted = not _cycles(rr, intervals).sum() <= len(intervals) + 1
    if miscounted or rr.beats.time_s[intervals[0]] > start_s + 2.5:
        raise _Unscorable("Beats are missing after standing up, so they cannot be counted.")
    shortest = _extreme(rr, _normal(rr, intervals[5:24], "around the 15th beat"), "shortest")
    longest = _extreme(rr, _normal(rr, intervals[20:39], "around the 30th beat"), "longest")
    return {"ratio_30_15": longest.rr_ms / shortest.rr_ms}, [shortest, longest]


def _rate(rr: RRSeries, start_s: float, end_s: float, where: str) -> float:
    intervals = _inside(rr, start_s, end_s)
    normal_ms = rr.rr_ms[intervals[rr.is_nn[intervals]]]
    if normal_ms.sum() < 8000:
        raise _Unscorable(f"There are too few normal beats {where}.")
    return 60000 / float(normal_ms.mean())


def _cold_pressor(rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    before = _rate(rr, start_s - _BASELINE_S, start_s, "before the stimulus")
    return {"cold_hr_bpm": _rate(rr, start_s, end_s, "during the stimulus") - before}, []


def _vagal_pressure(rr: RRSeries, start_s: float, end_s: float) -> _Scored:
    """A pause is what correction calls a missed beat, so here flagged intervals count."""
    last_s = end_s + 10
    if _has_hole(rr, start_s, last_s) or rr.beats.time_s[-1] < end_s:
        raise _Unscorable(
            "No beats were found for a time: a long pause or a lost signal. Look at the signal."
        )
    after = np.searchsorted(rr.beats.time_s, [start_s, last_s], side="right")
    intervals = np.arange(max(after[0] - 1, 0), min(after[1], len(rr.rr_ms)))
    is_compensatory = (rr.beats.label[intervals] != NORMAL) & (rr.rr_ms[intervals] <= PAUSE_MS)
    intervals = intervals[np.isfinite(rr.rr_ms[intervals]) & ~is_compensatory]
    if not len(intervals):
        raise _Unscorable("No interval was measured during the pressure.")
    longest = _extreme(rr, intervals, "longest")
    found: Findings = {"longest_rr_ms": longest.rr_ms}
    try:
        found["hr_fall_bpm"] = (
            _rate(rr, start_s - _BASELINE_S, start_s, "before the pressure") - 60000 / longest.rr_ms
        )
    except _Unscorable as reason:
        found["hr_fall_bpm"] = str(reason)
    return found, [longest]


_SCORERS: dict[str, Callable[[RRSeries, float, float], _Scored]] = {
    "valsalva": _valsalva,
    "deep_breathing": _deep_breathing,
    "standing": _standing,
    "cold_pressor": _cold_pressor,
    "eyeball_pressure": _vagal_pressure,
    "carotid_pressure": _vagal_pressure,
}
