"""Linear interpolation across disturbed runs of intervals."""

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.signal import BoolArray, FloatArray, IntArray
from hrvstudy.physio.unusable import true_runs


def bridge(
    time_s: FloatArray, rr_ms: FloatArray, flag: NDArray[np.uint8], longest_s: float
) -> tuple[FloatArray, FloatArray]:
    """The corrected beat times, and the interval that ends at each: NaN at the first of a stretch.

    Every beat of a normal interval keeps its time. A run is left out when it is too long, holds a gap or
    lacks a normal interval on one side.
    """
    normal = flag == Flag.NORMAL
    if not normal.any():
        return np.empty(0), np.empty(0)
    starts, stops = true_runs(~normal)
    bridged = (starts > 0) & (stops < len(flag)) & (time_s[stops] - time_s[starts] <= longest_s)
    bridged &= _count(flag == Flag.GAP, starts, stops) == 0
    starts, stops = starts[bridged], stops[bridged]
    miscounted = _count((flag == Flag.MISSED) | (flag == Flag.EXTRA), starts, stops) == stops - starts
    new_time_s, new_ms = _fill(time_s[starts], time_s[stops], rr_ms[starts - 1], rr_ms[stops], miscounted)

    opens = np.append(normal & ~np.append(False, normal[:-1]), False)
    opens[stops] = False
    times = np.concatenate([time_s[1:][normal], new_time_s, time_s[opens]])
    intervals = np.concatenate([rr_ms[normal], new_ms, np.full(opens.sum(), np.nan)])
    order = np.argsort(times, kind="stable")
    return times[order], intervals[order]


def _count(marked: BoolArray, starts: IntArray, stops: IntArray) -> IntArray:
    so_far = np.append(0, np.cumsum(marked))
    return so_far[stops] - so_far[starts]


def _fill(
    start_s: FloatArray, end_s: FloatArray, before_ms: FloatArray, after_ms: FloatArray, miscounted: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """As many beats as fit each run, with intervals on the line between its neighbours."""
    elapsed_ms = (end_s - start_s) * 1000
    typical_ms = (before_ms + after_ms) / 2
    counts = np.maximum(np.rint(elapsed_ms / typical_ms), 1).astype(np.int64)
    run = np.repeat(np.arange(len(counts)), counts)
    lasts = np.cumsum(counts) - 1
    place = np.arange(len(run)) - (lasts - counts)[run]
    step_ms = ((after_ms - before_ms) / (counts + 1))[run]
    line_ms = before_ms[run] + step_ms * place
    stretch = (elapsed_ms / (counts * typical_ms))[run]
    times = start_s[run] + stretch * place * (before_ms[run] + step_ms * (place + 1) / 2) / 1000
    times[lasts] = end_s
    # Missed and extra beats leave the sinus node's timing alone, so there the elapsed time is a measurement.
    # An ectopic beat may reset the node: stretching the values to fit would add a dip that never happened.
    return times, np.where(miscounted[run], line_ms * stretch, line_ms)
