"""Heartbeats, as a detector or a file gives them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch

NORMAL = "N"
SUPRAVENTRICULAR = "S"  # premature, of the usual shape or of unknown shape
VENTRICULAR = "V"  # of another shape than the usual beat
DOUBTFUL = "Q"  # perhaps no beat at all, or not reliably timed

BEAT_LABELS = {
    NORMAL: "normal",
    SUPRAVENTRICULAR: "premature",
    VENTRICULAR: "ectopic shape",
    DOUBTFUL: "doubtful",
}

UNUSABLE_REASONS = {
    "missing": "no samples",
    "flat": "flat line",
    "clipped": "clipped signal",
    "noise": "noise or movement",
    "mains": "mains hum",
    "artificial": "calibration or test wave",
    "no_beats": "no heartbeat found",
    "excluded": "excluded in review",
}


@dataclass(frozen=True)
class Beats:
    """Strictly increasing beat times with a label each.

    `unusable` is sorted, its stretches do not overlap, and their reasons are keys of UNUSABLE_REASONS.
    `annotated` says that the labels came with the file, and are to be honoured rather than judged again.
    `jitter_ms` is how far noise moved a beat before any correction, as a standard deviation; 0 if unknown.
    """

    time_s: FloatArray
    label: NDArray[np.str_]
    unusable: tuple[Stretch, ...] = ()
    annotated: bool = False
    jitter_ms: float = 0.0

    @classmethod
    def from_times(cls, time_s: ArrayLike, unusable: tuple[Stretch, ...] = ()) -> Self:
        times = np.asarray(time_s, dtype=np.float64)
        return cls(times, np.full(len(times), NORMAL), unusable)

    @classmethod
    def from_intervals(cls, rr_ms: ArrayLike) -> Self:
        """Beats for an unbroken list of intervals, the first of them at time 0."""
        return cls.from_times(np.concatenate([[0.0], np.cumsum(rr_ms, dtype=np.float64)]) / 1000)

    def __len__(self) -> int:
        return len(self.time_s)

    def spans_unusable(self) -> BoolArray:
        """For each interval, whether it overlaps an unusable stretch. Touching one does not count."""
        starts = np.array([stretch.start_s for stretch in self.unusable])
        ends = np.array([stretch.end_s for stretch in self.unusable])
        begun = np.searchsorted(starts, self.time_s[1:], side="left")
        finished = np.searchsorted(ends, self.time_s[:-1], side="right")
        return begun > finished

    def intervals_ms(self) -> FloatArray:
        """The interval from each beat to the next; NaN where it spans an unusable stretch."""
        # Rounding returns a listed 850 as exactly 850, which bin edges and the 50 ms limit depend on.
        intervals = np.round(np.diff(self.time_s) * 1000, 5)
        intervals[self.spans_unusable()] = np.nan
        return intervals
