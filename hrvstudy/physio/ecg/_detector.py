"""Walks through a recording in overlapping epochs, and joins their beats."""

from collections.abc import Sequence

import numpy as np

from hrvstudy.errors import InputError
from hrvstudy.physio.beats import DOUBTFUL, NORMAL, Beats
from hrvstudy.physio.ecg._arrays import median, nearest
from hrvstudy.physio.ecg._epoch import epoch_beats
from hrvstudy.physio.ecg._quality import LONGEST_PAUSE_S
from hrvstudy.physio.signal import Progress, Signal, Stretch
from hrvstudy.physio.unusable import merge_stretches

_EPOCH_S = 300.0
_OVERLAP_S = LONGEST_PAUSE_S  # so that a pause is seen whole
_LOWEST_RATE_HZ = 50
_SAME_BEAT_S = 0.1
_SAME_TIMING_S = 0.002


def detect_beats(leads: Sequence[Signal], progress: Progress | None = None) -> Beats:
    """Every heartbeat in an ECG, labelled normal, of ectopic shape or doubtful, and the unusable stretches.

    The first lead is preferred; the others, of any rate and length, help where it leaves doubt. Unit and
    polarity do not matter. Only one epoch of five minutes is in memory at a time.
    """
    fastest_hz = max((lead.rate_hz for lead in leads), default=0)
    if not fastest_hz >= _LOWEST_RATE_HZ:
        raise InputError(
            f"An ECG sampled at {fastest_hz:g} Hz cannot show its beats: "
            "check the sampling rate, or record at 100 Hz or more."
        )
    leads = [lead for lead in leads if lead.rate_hz >= _LOWEST_RATE_HZ]
    duration_s = max(lead.duration_s for lead in leads)
    window_s = _EPOCH_S + 2 * _OVERLAP_S
    polarities = [0] * len(leads)
    times, labels = [np.empty(0)], [np.full(0, NORMAL)]
    unusable: list[Stretch] = []
    previous = Beats.from_times([])
    start_s, last_beat_s = 0.0, -np.inf
    while start_s < duration_s:
        # The last epoch reaches further back, to have as many beats to learn from as any other.
        first_s = max(min(start_s - _OVERLAP_S, duration_s - window_s), 0)
        span = Stretch(first_s, min(first_s + window_s, duration_s))
        end_s = duration_s if duration_s - first_s <= window_s + 1e-6 else start_s + _EPOCH_S
        beats = epoch_beats(leads, span, polarities)
        own = (beats.time_s > max(start_s - _SAME_BEAT_S, last_beat_s + _SAME_BEAT_S)) & (
            beats.time_s < end_s
        )
        if own.any():
            times.append(beats.time_s[own])
            labels.append(beats.label[own])
            last_beat_s = times[-1][-1]
            if _timing_differs(previous, beats, start_s):
                labels[-1][0] = DOUBTFUL
        unusable += [
            Stretch(max(stretch.start_s, start_s), min(stretch.end_s, end_s), stretch.reason)
            for stretch in beats.unusable
            if stretch.end_s > start_s and stretch.start_s < end_s
        ]
        previous, start_s = beats, end_s
        if progress:
            progress(end_s / duration_s)
    return Beats(np.concatenate(times), np.concatenate(labels), merge_stretches(unusable))


def _timing_differs(earlier: Beats, later: Beats, border_s: float) -> bool:
    """Whether two epochs time the beats at their border by different waves, which spoils one interval."""
    first, second = (
        beats.time_s[(beats.label == NORMAL) & (np.abs(beats.time_s - border_s) < _OVERLAP_S)]
        for beats in (earlier, later)
    )
    if not len(first) or not len(second):
        return False
    return bool(median(np.abs(second - first[nearest(first, second)])) > _SAME_TIMING_S)
