"""Tells a recurring shape that is no heartbeat: a calibration pulse, a test wave, a step or a ripple."""

import numpy as np

from hrvstudy.physio.ecg._arrays import Values, around, median
from hrvstudy.physio.ecg._template import Template, height, match
from hrvstudy.physio.ecg._trace import TICK_HZ, Trace, ticks
from hrvstudy.physio.signal import IntArray, Stretch
from hrvstudy.physio.unusable import as_stretches, true_runs

_FEW = 32  # beats are enough for a median
_SMALLEST_WAVE = 0.025  # a P or T wave, as a share of the beat's range
_EDGE_S = 0.06


def generated_stretches(trace: Trace, template: Template) -> list[Stretch]:
    """Where the shape comes from a generator: it is clockwork or rectangular, with no P or T waves.

    Timing alone would condemn a paced heart, and the waves alone a lead in which they are flat.
    """
    time_s = trace.time_s(template.seen)
    intervals = np.diff(time_s)
    period_s = float(median(intervals))
    if period_s > 6:
        return []
    clockwork = _keeps_time(time_s, period_s, max(2 / trace.rate_hz, 1 / TICK_HZ) + 0.001)
    if not (clockwork and not _size_varies(trace, template) or _is_rectangular(trace, template)):
        return []
    if _has_slow_waves(trace, template, period_s if clockwork else 0.65 * period_s):
        return []
    firsts, lasts = true_runs(intervals < 3.5 * period_s)
    return as_stretches(time_s[firsts] - period_s, time_s[lasts] + period_s, "artificial")


def is_spike(trace: Trace, template: Template) -> bool:
    """Whether the shape stands out of the raw signal and turns back, as a QRS does and a step does not."""
    seen = template.seen[:: len(template.seen) // _FEW + 1]
    rows = trace.samples_around(seen, 0.1, 0.1)
    if median(height(trace.sharp, seen) / (np.ptp(rows, axis=1) + 1e-12)) < 0.015:
        return False
    beat = _median_beat(rows, trace.rate_hz)
    return bool(_turn(beat) > 0.15 * np.ptp(beat))


def _keeps_time(time_s: Values, period_s: float, tolerance_s: float) -> bool:
    """A generator's jitter does not add up over several beats; the least variation of a heart does."""
    for count in (1, 3, 7, 15):
        spans = time_s[count:] - time_s[:-count]
        spans = np.sort(spans[spans < (count + 0.5) * period_s])
        trim = (len(spans) + 2) // 5
        if len(spans) >= count and spans[-1 - trim] - spans[trim] > tolerance_s:
            return False
    return True


def _is_rectangular(trace: Trace, template: Template) -> bool:
    """Whether the shape is a pulse that dwells at its highest and lowest level, and hardly between."""
    seen = template.seen[:: len(template.seen) // 8 + 1]
    beat = _median_beat(trace.samples_around(seen, 0.15, 0.15), trace.rate_hz)
    margin = 0.1 * np.ptp(beat)
    high, low = np.mean(beat > beat.max() - margin), np.mean(beat < beat.min() + margin)
    return bool(min(high, low) > 0.15 and high + low > 0.65 and _turn(beat) > 5 * margin)


def _size_varies(trace: Trace, template: Template) -> bool:
    """Whether even the most alike third of the beats differ by more than noise explains."""
    seen = template.seen[:: len(template.seen) // (4 * _FEW) + 1]
    rows = around(trace.wave, seen, ticks(0.2))
    sizes = np.sort(np.linalg.norm(rows[:, ticks(0.1) : -ticks(0.1)], axis=1))
    third = max(len(sizes) // 3, 1)
    noise = 4 * median(np.abs(rows - median(rows, axis=0)), axis=0).min()
    return bool((sizes[third:] - sizes[:-third]).min() > 0.005 * median(sizes) + noise)


def _has_slow_waves(trace: Trace, template: Template, period_s: float) -> bool:
    seen = template.seen[:-1][:: len(template.seen) // _FEW + 1]
    beat = _median_beat(trace.samples_around(seen, _EDGE_S, period_s), trace.rate_hz)
    edges_s = _edges(trace, template, seen, ticks(period_s)) / TICK_HZ
    time_s = np.arange(len(beat)) / trace.rate_hz - _EDGE_S / 2
    begun, finished = (np.searchsorted(edges_s, time_s + side) for side in (_EDGE_S, -_EDGE_S))
    pieces = [beat[start:stop] for start, stop in zip(*true_runs(begun == finished), strict=True)]
    # What noise is left in the median makes turns too.
    noise = 6 * median(np.abs(np.diff(beat[:: max(round(0.02 * trace.rate_hz), 1)], 3))) / 3
    return any(_turn(piece) > _SMALLEST_WAVE * np.ptp(beat) + noise for piece in pieces)


def _edges(trace: Trace, template: Template, seen: IntArray, period: int) -> IntArray:
    """The ticks of a cycle that belong to the shape, or to its mirror image at a pulse's other edge."""
    lag = np.arange(period + 1)
    sharp = median(trace.sharp.take((seen[:, None] + lag) // 2, mode="clip"), axis=0)
    steep = lag[sharp > 0.8 * sharp[: ticks(_EDGE_S)].max()]
    _, mirrored, _ = match(trace.shape, seen[len(seen) // 2] + steep, -template.shape)
    return steep[(np.minimum(steep, period - steep) < ticks(0.16)) | (mirrored > 0.85)]


def _median_beat(rows: Values, rate_hz: float) -> Values:
    """The median row, smoothed over one cycle of either mains frequency."""
    beat = median(rows - rows.mean(axis=1, keepdims=True), axis=0)
    for hum_hz in (50, 60):
        width = max(round(rate_hz / hum_hz), 1)
        beat = np.convolve(beat, np.full(width, 1 / width), mode="valid")
    return beat


def _turn(values: Values) -> float:
    """How far the values both rise and fall; 0 if they only ever go one way."""
    rise = (values - np.minimum.accumulate(values)).max()
    fall = (np.maximum.accumulate(values) - values).max()
    return float(min(rise, fall))
