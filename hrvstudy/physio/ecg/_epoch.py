"""Finds the beats of one epoch, in as few leads as it takes."""

from collections.abc import Sequence

import numpy as np

from hrvstudy.physio.beats import DOUBTFUL, NORMAL, Beats
from hrvstudy.physio.ecg._arrays import running_median
from hrvstudy.physio.ecg._evidence import weigh
from hrvstudy.physio.ecg._labels import time_and_label
from hrvstudy.physio.ecg._path import choose
from hrvstudy.physio.ecg._quality import unusable_stretches
from hrvstudy.physio.ecg._trace import PADDING_S, Trace
from hrvstudy.physio.ecg._view import Lead, aligned, study
from hrvstudy.physio.signal import Signal, Stretch
from hrvstudy.physio.unusable import inside

_FIRST_FEW = 3


def epoch_beats(signals: Sequence[Signal], span: Stretch, polarities: list[int]) -> Beats:
    """`polarities` holds the sign of the wave that each lead was last timed by, and is kept up to date."""
    padded_s = 16 * int(np.ceil((span.duration_s + 2 * PADDING_S - 1e-6) / 16))
    leads: list[Lead] = []

    def beats_in(count: int) -> Beats:
        for index in range(len(leads), min(count, len(signals))):
            leads.append(study(Trace(signals[index], span.start_s, padded_s), polarities[index]))
            if leads[-1].views:
                polarities[index] = max(
                    leads[-1].views, key=lambda view: view.template.seen[-1]
                ).template.polarity
        return _beats(leads, span)

    beats = beats_in(1)
    if len(signals) > 1 and _leaves_doubt(beats):
        beats = beats_in(_FIRST_FEW)
    if len(signals) > _FIRST_FEW and beats.unusable:
        beats = beats_in(len(signals))
    return beats


def _beats(leads: Sequence[Lead], span: Stretch) -> Beats:
    views = aligned(leads)
    time_s, label = np.empty(0), np.full(0, NORMAL)
    if views and len(tick := choose(*weigh(views), min(view.template.short_interval for view in views))):
        time_s, label = time_and_label(views, tick)
        cut_off = np.where(label == DOUBTFUL, 0.04, 0)
        kept = (time_s >= span.start_s + cut_off) & (time_s < span.end_s - cut_off)
        kept[1:] &= time_s[1:] > np.maximum.accumulate(time_s)[:-1] + 0.1
        time_s, label = time_s[kept], label[kept]
    unusable = unusable_stretches(leads, views, time_s, label, span)
    label[inside(time_s, unusable, -1e-6)] = DOUBTFUL
    return Beats(time_s, label, unusable)


def _leaves_doubt(beats: Beats) -> bool:
    """Whether another lead might know better: a beat is not plainly normal, or one may be missing."""
    intervals = np.diff(beats.time_s)
    missing = intervals > 1.5 * running_median(intervals, 5)
    return bool(beats.unusable or (beats.label[1:-1] != NORMAL).any() or missing.any())
