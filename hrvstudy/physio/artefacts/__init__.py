"""Finds missed, extra, ectopic and out-of-range intervals, and bridges them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.artefacts._bridging import bridge
from hrvstudy.physio.artefacts._reviewed import honour_review
from hrvstudy.physio.artefacts._timing import judge_timing
from hrvstudy.physio.beats import DOUBTFUL, NORMAL, SUPRAVENTRICULAR, Beats
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.running import running_median
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray, FloatArray

__all__ = ["correct", "honour_review"]


def correct(beats: Beats, settings: AnalysisSettings) -> RRSeries:
    """Judge every interval, and replace each disturbed run without moving the clock.

    Labels that came with the file are honoured, unless all are N: such lists mark beats without
    classifying them. Otherwise timing adds to the labels: a premature beat becomes S and an extra one Q.
    """
    rr_ms = beats.intervals_ms()
    flag = np.zeros(len(rr_ms), dtype=np.uint8)
    if settings.artefacts == "on":
        out_of_range = (rr_ms < settings.rr_min_ms) | (rr_ms > settings.rr_max_ms)
        if beats.annotated and np.any(beats.label != NORMAL):
            flag[_unannotated(rr_ms) & ~out_of_range] = Flag.DOUBTFUL
        else:
            beats = _with_timing_labels(beats, rr_ms, out_of_range, flag)
        _flag_by_labels(beats.label, flag)
        flag[out_of_range & (flag != Flag.MISSED) & (flag != Flag.EXTRA)] = Flag.OUT_OF_RANGE
    flag[np.isnan(rr_ms)] = Flag.GAP
    return RRSeries(beats, rr_ms, flag, *bridge(beats.time_s, rr_ms, flag, settings.max_interpolation_s))


def _unannotated(rr_ms: FloatArray) -> BoolArray:
    """Annotators leave unreadable beats out: over 2 s is a true interval only when the heart is that slow."""
    return (rr_ms > 2000) & (rr_ms > 1.25 * running_median(np.nan_to_num(rr_ms), 21))


def _with_timing_labels(
    beats: Beats, rr_ms: FloatArray, out_of_range: BoolArray, flag: NDArray[np.uint8]
) -> Beats:
    """Relabelled beats. Faults that belong to an interval rather than to a beat are written to `flag`."""
    suspect = out_of_range | _touching(beats.label != NORMAL)
    timing = judge_timing(rr_ms, suspect, _touching(beats.label == DOUBTFUL))
    label = beats.label.copy()
    closing = label[1:]
    closing[timing.premature & (closing == NORMAL)] = SUPRAVENTRICULAR
    closing[timing.extra & (closing == NORMAL)] = DOUBTFUL
    flag[timing.unexplained] = Flag.DOUBTFUL
    flag[timing.missed] = Flag.MISSED
    flag[timing.extra] = Flag.EXTRA
    flag[1:][timing.extra[:-1]] = Flag.EXTRA
    return replace(beats, label=label, annotated=False)


def _flag_by_labels(label: NDArray[np.str_], flag: NDArray[np.uint8]) -> None:
    open_to_labels = (flag == Flag.NORMAL) | (flag == Flag.DOUBTFUL)
    flag[open_to_labels & _touching(label != NORMAL)] = Flag.ECTOPIC
    flag[open_to_labels & _touching(label == DOUBTFUL)] = Flag.DOUBTFUL


def _touching(marked_beats: BoolArray) -> BoolArray:
    """For each interval, whether it starts or ends at a marked beat."""
    return marked_beats[:-1] | marked_beats[1:]
