"""The corrected intervals, cut into unbroken runs and sorted into those that statistics may use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hrvstudy.physio.intervals import RRSeries
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch
from hrvstudy.physio.spectra import continued
from hrvstudy.physio.spline import Spline
from hrvstudy.physio.unusable import inside, true_runs

GRID_HZ = 4.0
SEGMENT_S = 300.0
SLACK_S = 4.0  # the beats of a one-minute recording span a little under a minute
_PREDICTING_BEATS, _PREDICTED_BEATS = 120, 30


@dataclass(frozen=True)
class Run:
    """Intervals without a gap. `beat_s` is one longer than `ms`: it starts with the opening beat."""

    beat_s: FloatArray
    ms: FloatArray
    interpolated: BoolArray

    @property
    def start_s(self) -> float:
        return float(self.beat_s[0])

    @property
    def end_s(self) -> float:
        return float(self.beat_s[-1])

    def ticks(self, rate_hz: float) -> FloatArray:
        """Even times counted from the start of the recording, so that a gap moves none of them."""
        return np.arange(math.ceil(self.start_s * rate_hz), math.floor(self.end_s * rate_hz) + 1) / rate_hz

    def resampled(self, time_s: FloatArray) -> FloatArray:
        return Spline(self.beat_s[1:], self.ms)(np.maximum(time_s, self.beat_s[1]))

    def interpolated_s(self, start_s: FloatArray, end_s: FloatArray) -> FloatArray:
        """How much of the time between each start and end was interpolated."""
        so_far = np.append(0.0, np.cumsum(np.diff(self.beat_s) * self.interpolated))
        return np.interp(end_s, self.beat_s, so_far) - np.interp(start_s, self.beat_s, so_far)

    def cropped(self, start_s: float, end_s: float) -> Self:
        first, stop = np.searchsorted(self.beat_s, [start_s, end_s])
        intervals = slice(first, stop - 1)
        return type(self)(self.beat_s[first:stop], self.ms[intervals], self.interpolated[intervals])

    def lengthened(self) -> Self:
        """With predicted beats at both ends, on which splines and filters settle. They are never shown."""
        ends = continued(
            np.array([self.ms[:_PREDICTING_BEATS], self.ms[-_PREDICTING_BEATS:]]), _PREDICTED_BEATS
        )
        ends = ends.clip(self.ms.min() / 2, self.ms.max() * 2)
        before, after = ends[0, :_PREDICTED_BEATS], ends[1, -_PREDICTED_BEATS:]
        earlier_s = self.start_s - before[::-1].cumsum()[::-1] / 1000
        return type(self)(
            np.concatenate([earlier_s, self.beat_s, self.end_s + after.cumsum() / 1000]),
            np.concatenate([before, self.ms, after]),
            np.pad(self.interpolated, _PREDICTED_BEATS, constant_values=True),
        )

    def even(self, settings: AnalysisSettings) -> tuple[FloatArray, FloatArray]:
        """Times and values at GRID_HZ, detrended if so set."""
        if settings.detrend == "none":
            time_s = self.ticks(GRID_HZ)
            time_s = time_s[time_s >= self.beat_s[1]]
            return time_s, self.resampled(time_s)
        # Kubios starts its grid where the first interval ends.
        time_s = self.beat_s[1] + np.arange(int((self.end_s - self.beat_s[1]) * GRID_HZ) + 1) / GRID_HZ
        return time_s, _detrended(self.resampled(time_s), settings.detrend_lambda)


@dataclass(frozen=True)
class NormalIntervals:
    """`varying_ms` is `ms`, detrended if so set. `follows` says that the one before is a true neighbour."""

    time_s: FloatArray
    ms: FloatArray
    varying_ms: FloatArray
    follows: BoolArray

    def __len__(self) -> int:
        return len(self.ms)

    def between(self, start_s: float, end_s: float) -> Self:
        """An interval belongs to the stretch in which it ends."""
        part = ending_in(self.time_s, start_s, end_s)
        return type(self)(self.time_s[part], self.ms[part], self.varying_ms[part], self.follows[part])

    def pairs(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each of `values` and the next, wherever the two are true neighbours."""
        return values[:-1][self.follows[1:]], values[1:][self.follows[1:]]

    def unbroken(self, length: int) -> BoolArray:
        """For each place that has `length` intervals from it on, whether they are all neighbours."""
        breaks = np.cumsum(~self.follows)
        return breaks[length - 1 :] == breaks[: max(len(breaks) - length + 1, 0)]


@dataclass(frozen=True)
class Tachogram:
    """`noise_ms` is the variation that the timing of the beats alone could cause."""

    rr: RRSeries
    non_sinus: tuple[Stretch, ...]
    noise_ms: float
    settings: AnalysisSettings

    @cached_property
    def interpolated(self) -> BoolArray:
        """For each corrected interval, whether it was not measured."""
        measured = np.isin(self.rr.corrected_time_s, self.rr.beats.time_s[1:][self.rr.is_nn])
        return ~measured & np.isfinite(self.rr.corrected_ms)

    @cached_property
    def excluded(self) -> tuple[Stretch, ...]:
        """The stretches that spectra leave out."""
        judged = self.settings.non_sinus == "exclude" and self.settings.artefacts == "on"
        return self.non_sinus if judged else ()

    @cached_property
    def irregular(self) -> tuple[Stretch, ...]:
        """The stretches that statistics leave out: between ectopic beats there are still sinus intervals."""
        return tuple(stretch for stretch in self.excluded if stretch.reason == "irregular")

    def runs(self, without: Sequence[Stretch], shortest_s: float = 0.0) -> list[Run]:
        time_s, ms = self.rr.corrected_time_s, self.rr.corrected_ms
        return [
            Run(time_s[first - 1 : stop], ms[first:stop], self.interpolated[first:stop])
            for first, stop in zip(*true_runs(self._clear_of(without)), strict=True)
            if time_s[stop - 1] - time_s[first - 1] >= shortest_s
        ]

    @cached_property
    def normal(self) -> NormalIntervals:
        ms = self.rr.corrected_ms
        kept = self._clear_of(self.irregular)
        varying = ms.copy()
        if self.settings.detrend != "none" and kept.any():
            varying[kept] = np.concatenate([self._at_beats(run) for run in self.runs(self.irregular)])
        if self.settings.nn_intervals == "measured":
            kept &= ~self.interpolated
        return NormalIntervals(
            self.rr.corrected_time_s[kept], ms[kept], varying[kept], np.roll(kept, 1)[kept]
        )

    def _clear_of(self, stretches: Sequence[Stretch]) -> BoolArray:
        time_s = self.rr.corrected_time_s
        middle_s = (time_s + np.roll(time_s, 1)) / 2
        return np.isfinite(self.rr.corrected_ms) & ~inside(middle_s, stretches)

    def _at_beats(self, run: Run) -> FloatArray:
        if run.end_s - run.beat_s[1] < 1:
            return run.ms - run.ms.mean()
        return Spline(*run.even(self.settings))(run.beat_s[1:])


def ending_in(time_s: FloatArray, start_s: float, end_s: float) -> slice:
    """The sorted times after `start_s`, up to and with `end_s`."""
    return slice(time_s.searchsorted(start_s, "right"), time_s.searchsorted(end_s, "right"))


def segments(start_s: float, end_s: float) -> list[tuple[float, float]]:
    """Equal parts of about 5 minutes that leave nothing over."""
    edges = np.linspace(start_s, end_s, max(round((end_s - start_s) / SEGMENT_S), 1) + 1).tolist()
    return list(zip(edges, edges[1:], strict=False))


def _detrended(values: FloatArray, smoothness: float) -> FloatArray:
    """Smoothness priors (Tarvainen et al. 2002): the trend solves (I + lambda² D2' D2) trend = values."""
    from scipy.linalg import solveh_banded

    rows = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0] = np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = np.convolve(rows, [-2, -2])
    bands[2, :-2] = rows
    bands *= smoothness**2
    bands[0] += 1
    centred = values - values.mean()
    return centred - solveh_banded(bands, centred, lower=True)
