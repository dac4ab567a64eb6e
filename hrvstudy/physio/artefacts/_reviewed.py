"""Correction in which a person's word on a beat outranks the program's."""

from dataclasses import replace

import numpy as np

from hrvstudy.physio.artefacts._bridging import bridge
from hrvstudy.physio.beats import DOUBTFUL, NORMAL, Beats
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray


def honour_review(rr: RRSeries, edited: Beats, is_placed: BoolArray, settings: AnalysisSettings) -> RRSeries:
    """`rr` is the automatic correction of `edited`. Intervals beside a placed beat follow its label."""
    label = np.where(is_placed, edited.label, rr.beats.label)
    opening, closing = label[:-1], label[1:]
    touched = (is_placed[:-1] | is_placed[1:]) & (rr.flag != Flag.GAP)
    # Calling a beat normal does not explain a double interval beside it, unless both ends are vouched for.
    still_suspect = np.isin(rr.flag, (Flag.MISSED, Flag.OUT_OF_RANGE)) & ~(is_placed[:-1] & is_placed[1:])
    flag = rr.flag.copy()
    flag[touched & ~still_suspect] = Flag.NORMAL
    flag[touched & ((opening != NORMAL) | (closing != NORMAL))] = Flag.ECTOPIC
    flag[touched & ((opening == DOUBTFUL) | (closing == DOUBTFUL))] = Flag.DOUBTFUL
    if settings.artefacts == "on":
        flag[touched & ((rr.rr_ms < settings.rr_min_ms) | (rr.rr_ms > settings.rr_max_ms))] = (
            Flag.OUT_OF_RANGE
        )
    corrected = bridge(edited.time_s, rr.rr_ms, flag, settings.max_interpolation_s)
    return RRSeries(replace(rr.beats, label=label), rr.rr_ms, flag, *corrected)
