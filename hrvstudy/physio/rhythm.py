"""Stretches in which the rhythm is not sinus."""

import numpy as np

from hrvstudy.physio.beats import SUPRAVENTRICULAR, VENTRICULAR
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.running import running_mean, running_median
from hrvstudy.physio.signal import Stretch
from hrvstudy.physio.unusable import as_stretches, true_runs


def non_sinus_stretches(rr: RRSeries) -> tuple[Stretch, ...]:
    """Sorted stretches of an irregularly irregular rhythm ("irregular") or of frequent ectopy ("ectopy")."""
    kept = np.flatnonzero((rr.flag == Flag.NORMAL) | (rr.flag == Flag.ECTOPIC))
    if len(kept) < 30:
        return ()
    log_rr = np.log(rr.rr_ms[kept])
    irregular = running_median(np.abs(np.gradient(np.diff(log_rr, prepend=log_rr[0]))), 91) > 0.1
    ectopy = running_mean(np.isin(rr.beats.label[kept + 1], [SUPRAVENTRICULAR, VENTRICULAR]), 91) > 0.15
    found = []
    for reason, marked in {"irregular": irregular, "ectopy": ectopy & ~irregular}.items():
        starts, stops = true_runs(marked)
        found += as_stretches(rr.beats.time_s[kept[starts]], rr.beats.time_s[kept[stops - 1] + 1], reason)
    return tuple(sorted(found, key=lambda stretch: stretch.start_s))
