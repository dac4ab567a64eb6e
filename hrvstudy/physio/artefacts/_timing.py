"""Tells disturbed intervals by their timing, after Lipponen and Tarvainen (2019)."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.running import running_median, running_quantiles, shifted
from hrvstudy.physio.signal import BoolArray, FloatArray

_ALPHA, _C1, _C2 = 5.2, 0.13, 0.17


@dataclass(frozen=True)
class Timing:
    """One value for each interval. `premature` and `extra` speak of the beat that ends it."""

    premature: BoolArray
    extra: BoolArray
    missed: BoolArray
    unexplained: BoolArray


def judge_timing(rr_ms: FloatArray, suspect: BoolArray) -> Timing:
    known = np.isfinite(rr_ms)
    if known.sum() < 3:
        return Timing(*np.zeros((4, len(rr_ms)), dtype=bool))
    rr = np.interp(np.arange(len(rr_ms)), np.flatnonzero(known), rr_ms[known])
    median = running_median(rr, 11)
    step = np.diff(rr, prepend=rr[0])
    low, high = running_quantiles(step, 91, [0.25, 0.75])
    limit = np.clip(_ALPHA * (high - low) / 2, 0.08 * median, 0.3 * median)
    drop, rebound = -step / limit, shifted(step, 1) / limit
    extra = (rr < 0.75 * median) & (np.abs(rr + shifted(rr, 1) - median) < limit)
    missed = (rr > 1.6 * median) & (np.abs(rr / 2 - median) < limit)
    premature = (drop > 1) & (rebound > _C1 * drop + _C2) & (rr < median - limit / 2) & ~extra
    premature &= ~shifted(extra, -1, False)
    unexplained = (rr > 1.7 * median) | (rr < 0.6 * median)
    return Timing(premature & known, extra & known, missed & known, unexplained & known)
