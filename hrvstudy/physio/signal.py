"""Types that every method shares. Times are seconds from the start of the recording."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.int64]

Progress = Callable[[float], None]
"""Told the finished share of a long computation, from 0 to 1."""


@dataclass(frozen=True)
class Signal:
    """Evenly sampled values, fetched on demand so that days of them need not fit in memory.

    Sample 0 is at time 0. A missing sample is NaN.
    """

    rate_hz: float
    n_samples: int
    reader: Callable[[int, int], FloatArray]

    @classmethod
    def from_array(cls, values: ArrayLike, rate_hz: float) -> Self:
        samples = np.asarray(values)
        return cls(float(rate_hz), len(samples), lambda start, stop: samples[start:stop].astype(np.float64))

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz

    def read(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Samples start to stop, cut to those that exist. The caller may change the array."""
        start = max(start, 0)
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        return self.reader(start, stop) if stop > start else np.empty(0)


@dataclass(frozen=True)
class Stretch:
    """A span of time, and a short code for why it is marked."""

    start_s: float
    end_s: float
    reason: str = ""

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Event:
    """A test, a phase (it has a duration) or a stimulus (it has none)."""

    onset_s: float
    duration_s: float
    label: str


@dataclass(frozen=True)
class Notice:
    """A warning: scripts rely on the code, people read the message."""

    code: str
    message: str
