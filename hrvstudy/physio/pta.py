"""Parasympathetic tone activity, after the published ANI method (Logier, Jeanne, De Jonckheere et al.)."""

import math
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray
from hrvstudy.physio.tachogram import Run, Tachogram, ending_in

WINDOW_S = 64
_RATE_HZ = 8
_QUARTER_S = WINDOW_S // 4
_BAND_HZ = (0.15, 0.5)
_SETTLED_S = 180  # the filter has forgotten what lies this far away
_BLOCK_S = 4 * 3600
_LEAST_SHARE = 1 / 3  # of a sample's windows, to speak for it
_AMPLE_WINDOWS = 900


@dataclass(frozen=True)
class PtaWindow:
    """The 512 points of one window: the normalised, band-passed series, its envelopes and four areas."""

    time_s: FloatArray
    normalised: FloatArray
    upper: FloatArray
    lower: FloatArray
    areas: tuple[float, ...]
    pta: float


def pta_curves(tachogram: Tachogram) -> list[dict[str, FloatArray]]:
    """For each run of sinus rhythm: time_s, pta, ptai and ptam, every whole second."""
    curves = []
    for run in tachogram.runs(tachogram.non_sinus, WINDOW_S):
        blocks = [_block(run, first_s, tachogram) for first_s in np.arange(run.start_s, run.end_s, _BLOCK_S)]
        time_s, pta = map(np.concatenate, zip(*blocks, strict=True))
        if len(time_s):
            curves.append(
                {"time_s": time_s, "pta": pta, "ptai": _trailing(pta, 60), "ptam": _trailing(pta, 240)}
            )
    return curves


def _block(run: Run, first_s: float, tachogram: Tachogram) -> tuple[FloatArray, FloatArray]:
    """The values of the windows that end in one block, so that days of unbroken beats need little memory."""
    run = run.cropped(first_s - WINDOW_S - _SETTLED_S, first_s + _BLOCK_S + _SETTLED_S)
    ticks_s, values, *envelopes = _envelopes(run, tachogram.settings)
    time_s, areas, norm = _windows(ticks_s, values, *envelopes)
    if not len(time_s):
        return time_s, time_s
    quarter_ends = time_s - _QUARTER_S * np.arange(4)[:, None]
    interpolated_s = run.interpolated_s(quarter_ends - _QUARTER_S, quarter_ends)
    allowed = tachogram.settings.max_interpolated_pct / 100
    # Interpolation flattens the envelope, and the flattest quarter alone decides the value.
    valid = (interpolated_s.sum(axis=0) <= allowed * WINDOW_S) & (
        interpolated_s.max(axis=0) <= 2 * allowed * _QUARTER_S
    )
    # Predicted beats reach into the first window, and must not pass for variation.
    measured_norm = _windows(ticks_s, run.resampled(ticks_s) - run.ms.mean(), *envelopes)[2]
    valid &= np.minimum(norm, measured_norm) > tachogram.noise_ms * math.sqrt(WINDOW_S * _RATE_HZ)
    pta = _scaled(areas.min(axis=0) / np.where(valid, norm, np.nan))
    inside = (time_s >= first_s) & (time_s < first_s + _BLOCK_S)
    return time_s[inside], pta[inside]


def pta_window_at(tachogram: Tachogram, end_s: float) -> PtaWindow:
    """The window behind the value that `pta_curves` stamps `end_s`."""
    run = next(run for run in tachogram.runs(tachogram.non_sinus, WINDOW_S) if run.end_s >= end_s)
    run = run.cropped(end_s - WINDOW_S - _SETTLED_S, end_s + _SETTLED_S)
    time_s, values, breathing, upper, lower = envelopes = _envelopes(run, tachogram.settings)
    ends_s, areas, norms = _windows(*envelopes)
    place = int(ends_s.searchsorted(end_s))
    norm, shown = norms[place], (time_s > end_s - WINDOW_S) & (time_s <= end_s)
    quarters = areas[:, place] / norm
    breathing, upper, lower = (curve[shown] / norm for curve in (breathing, upper, lower))
    return PtaWindow(
        time_s[shown], breathing, upper, lower, tuple(quarters.tolist()), float(_scaled(quarters.min()))
    )


def mean_pta(time_s: FloatArray, pta: FloatArray, start_s: float, end_s: float) -> float | str:
    """Over the windows inside the sample or, if it is shorter than one, over those that hold all of it."""
    if end_s - start_s < WINDOW_S / 2:
        return f"Too short for a {WINDOW_S} s window: read the PTA curve instead."
    first_s, last_s = sorted((start_s + WINDOW_S, end_s))
    values = pta[time_s.searchsorted(first_s - 0.5) : time_s.searchsorted(last_s + 0.5, "right")]
    values = values[np.isfinite(values)]
    wanted = min((last_s - first_s) * _LEAST_SHARE, _AMPLE_WINDOWS) if end_s - start_s > 2 * WINDOW_S else 0
    if len(values) <= wanted:
        return (
            f"Too little of the sample has {WINDOW_S} s of sinus rhythm with measurable variation "
            "and without a gap or much correction."
        )
    return float(values.mean())


def _envelopes(run: Run, settings: AnalysisSettings) -> tuple[FloatArray, ...]:
    """Times, the resampled series, its respiratory band, and that band's upper and lower envelope."""
    longer = run.lengthened()
    time_s = longer.ticks(_RATE_HZ)
    values = longer.resampled(time_s) - run.ms.mean()
    breathing = _band_passed(values, settings.pta_filter_order)
    curves = time_s, values, breathing, _through_maxima(breathing), -_through_maxima(-breathing)
    measured = ending_in(time_s, run.start_s - 1 / _RATE_HZ, run.end_s)
    return tuple(curve[measured] for curve in curves)


def _band_passed(values: FloatArray, order: int) -> FloatArray:
    """A digital Butterworth filter run forwards and backwards, applied as its gain."""
    margin = _SETTLED_S * _RATE_HZ
    padded = np.pad(values, margin, mode="reflect", reflect_type="odd")
    points = 1 << (len(padded) - 1).bit_length()
    warped = np.tan(np.pi * np.fft.rfftfreq(points)[1:-1])
    low, high = np.tan(np.pi * np.array(_BAND_HZ) / _RATE_HZ)
    gain = 1 / (1 + (((warped - low * high / warped) / (high - low)) ** 2) ** order)
    return np.fft.irfft(np.fft.rfft(padded, points) * np.pad(gain, 1))[margin : margin + len(values)]


def _through_maxima(values: FloatArray) -> FloatArray:
    peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    return np.interp(np.arange(len(values)), peaks, values[peaks]) if len(peaks) else values


def _windows(*envelopes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The end of each window, its four areas before normalising (a row for each quarter), and its norm."""
    time_s, values, _, upper, lower = envelopes
    first = -round(time_s[0] * _RATE_HZ - 1) % _RATE_HZ
    seconds = (len(values) - first) // _RATE_HZ
    ends_s = time_s[first + _RATE_HZ - 1 :: _RATE_HZ][WINDOW_S - 1 :]

    def moving_sum(samples: FloatArray, length_s: int) -> FloatArray:
        each_second = samples[first : first + seconds * _RATE_HZ].reshape(-1, _RATE_HZ).sum(axis=1)
        return np.convolve(each_second, np.ones(length_s), "valid")

    squares = moving_sum(values**2, WINDOW_S) - moving_sum(values, WINDOW_S) ** 2 / (WINDOW_S * _RATE_HZ)
    area = moving_sum(np.maximum(upper - lower, 0), _QUARTER_S) / _RATE_HZ
    areas = np.array([area[quarter * _QUARTER_S :][: len(ends_s)] for quarter in range(4)])
    return ends_s, areas, np.sqrt(np.maximum(squares, 0))


def _scaled(smallest_area: FloatArray) -> FloatArray:
    return np.clip(100 * (5.1 * smallest_area + 1.2) / 12.8, 0, 100)


def _trailing(pta: FloatArray, length_s: int) -> FloatArray:
    """The trailing mean, where there is a value now and for at least half of the time."""
    known = np.isfinite(pta)
    counts = np.convolve(known, np.ones(length_s))[: len(pta)]
    sums = np.convolve(np.where(known, pta, 0), np.ones(length_s))[: len(pta)]
    return sums / np.where(known & (counts >= length_s / 2), counts, np.nan)
