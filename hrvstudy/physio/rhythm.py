"""Stretches in which the rhythm is not sinus. A screen for the methods' sake, not a diagnosis."""

import numpy as np

from hrvstudy.physio.beats import DOUBTFUL, SUPRAVENTRICULAR, VENTRICULAR
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.running import running_mean, running_median
from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch
from hrvstudy.physio.unusable import true_runs

_FEWEST_INTERVALS = 20
_WINDOW_BEATS = 65
_LAGS = range(1, 9)
# Sinus arrhythmia fades as the heart speeds up, so less scatter is tolerated at short intervals.
_SCATTER_AT_MS, _SCATTER = (500, 1000), (0.05, 0.085)
_RANDOM_CORRELATION = -0.22  # of successive steps: -0.5 for independent intervals, 0 or more for breathing
_ALTERNATION = 0.2
_ECTOPY_WINDOW_BEATS, _ECTOPY_SHARE, _FEWEST_ECTOPIC = 181, 0.12, 5
_BRIDGE_S = 30
_LONGEST_MS = 3000


def non_sinus_stretches(rr: RRSeries) -> tuple[Stretch, ...]:
    """Sorted stretches of an irregularly irregular rhythm ("irregular") or of frequent ectopy ("ectopy")."""
    label = rr.beats.label
    ectopic = np.isin(label[1:], [SUPRAVENTRICULAR, VENTRICULAR])
    faulty = np.isin(rr.flag, [Flag.MISSED, Flag.EXTRA, Flag.OUT_OF_RANGE]) & ~ectopic
    faulty |= (label[:-1] == DOUBTFUL) | (label[1:] == DOUBTFUL)
    kept = np.flatnonzero((rr.rr_ms > 0) & (rr.rr_ms < _LONGEST_MS) & ~faulty)
    if len(kept) < _FEWEST_INTERVALS:
        return ()
    log_rr, is_nn = np.log(rr.rr_ms[kept]), rr.is_nn[kept]
    irregular, alternating = _irregular_and_alternating(log_rr)
    start_s, end_s = rr.beats.time_s[kept], rr.beats.time_s[kept + 1]
    found = []
    for span in _spans(irregular | alternating | _frequent(ectopic[kept]), start_s, end_s):
        fibrillating = irregular[span].mean() > 0.25 and _scattered_without_ectopy(log_rr[span][is_nn[span]])
        reason = "irregular" if fibrillating else "ectopy"
        found.append(Stretch(float(start_s[span.start]), float(end_s[span.stop - 1]), reason))
    return tuple(found)


def _irregular_and_alternating(log_rr: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Breathing and bigeminy repeat, so intervals some lag apart are alike. In fibrillation none are."""
    scatter = np.full(len(log_rr), np.inf)
    for lag in _LAGS:
        apart = running_median(np.abs(log_rr[lag:] - log_rr[:-lag]), _WINDOW_BEATS)
        apart = np.pad(apart, (lag // 2, lag - lag // 2), mode="edge")
        scatter = np.minimum(scatter, apart)
        if lag == 1:
            alternating = apart > _ALTERNATION
    steps = np.diff(log_rr)
    agreement = steps[1:] * steps[:-1] - _RANDOM_CORRELATION * (steps[1:] ** 2 + steps[:-1] ** 2) / 2
    jagged = np.pad(running_mean(agreement, _WINDOW_BEATS) < 0, 1, mode="edge")
    tolerated = np.interp(np.exp(running_mean(log_rr, _WINDOW_BEATS)), _SCATTER_AT_MS, _SCATTER)
    return _sustained(jagged & (scatter > tolerated)), _sustained(jagged & alternating)


def _sustained(marked: BoolArray) -> BoolArray:
    return running_mean(marked, _WINDOW_BEATS) > 0.5


def _frequent(ectopic: BoolArray) -> BoolArray:
    """From the first to the last ectopic beat of each crowd, and the pause after it."""
    frequent = np.zeros(len(ectopic), dtype=bool)
    crowded = running_mean(ectopic, _ECTOPY_WINDOW_BEATS) >= _ECTOPY_SHARE
    # The long window finds a crowd's middle; beats that follow each other closely carry it to its ends.
    close = running_mean(ectopic, 11) > 0
    for start, stop in zip(*true_runs(crowded | close), strict=True):
        if (
            crowded[start:stop].any()
            and len(places := start + np.flatnonzero(ectopic[start:stop])) >= _FEWEST_ECTOPIC
        ):
            frequent[places[0] : places[-1] + 2] = True
    return frequent


def _spans(marked: BoolArray, start_s: FloatArray, end_s: FloatArray) -> list[slice]:
    """Runs of marked intervals: joined across short breaks, cut at long ones."""
    places = np.flatnonzero(marked)
    cuts = 1 + np.flatnonzero(start_s[places[1:]] - end_s[places[:-1]] > _BRIDGE_S)
    return [slice(run[0], run[-1] + 1) for run in np.split(places, cuts) if len(run) >= _FEWEST_ECTOPIC]


def _scattered_without_ectopy(log_nn: FloatArray) -> bool:
    if len(log_nn) < 3:
        return False
    return bool(
        np.median(np.abs(np.diff(log_nn))) > np.interp(np.exp(log_nn.mean()), _SCATTER_AT_MS, _SCATTER)
    )
