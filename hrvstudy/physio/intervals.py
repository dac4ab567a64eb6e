"""The RR series before and after artefact correction."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.beats import Beats
from hrvstudy.physio.signal import BoolArray, FloatArray


class Flag(IntEnum):
    """What a measured interval was judged to be. The numbers are stored with results: never reuse one."""

    NORMAL = 0
    ECTOPIC = 1
    MISSED = 2
    EXTRA = 3
    OUT_OF_RANGE = 4
    DOUBTFUL = 5
    GAP = 6


@dataclass(frozen=True)
class RRSeries:
    """Measured and corrected intervals.

    `beats` holds every detected beat with its final label. `rr_ms[i]` and `flag[i]` belong to the interval
    from beat i to beat i + 1; one that spans an unusable stretch is NaN and flagged GAP.

    `corrected_time_s` are the beats after correction, and `corrected_ms[j]` is the interval that ends at
    beat j: NaN at the first beat of each unbroken stretch. Across an ectopic beat the intervals lie on the
    line between their neighbours while the times keep the clock, so there they differ from the times' steps.
    """

    beats: Beats
    rr_ms: FloatArray
    flag: NDArray[np.uint8]
    corrected_time_s: FloatArray
    corrected_ms: FloatArray

    @property
    def is_nn(self) -> BoolArray:
        return self.flag == Flag.NORMAL

    def unbroken_stretches(self) -> list[FloatArray]:
        """The corrected beat times, split at every gap."""
        firsts = np.flatnonzero(np.isnan(self.corrected_ms))
        return [times for times in np.split(self.corrected_time_s, firsts) if len(times) > 1]
