"""Lazy views of a signal: with gaps, later, converted or thinned."""

from collections.abc import Callable, Sequence

import numpy as np

from hrvstudy.physio.signal import FloatArray, IntArray, Signal

_SEAM_S = 0.5


def with_gaps(source: Signal, rows: Sequence[int] | IntArray, places: Sequence[int] | IntArray) -> Signal:
    """The signal whose runs, starting at `rows` of the source, lie at the samples `places`."""
    firsts = np.append(rows, source.n_samples).astype(np.int64)
    # A run never starts before the one ahead of it has ended.
    starts = firsts[:-1] + np.maximum.accumulate(np.maximum(np.asarray(places) - firsts[:-1], 0))
    if starts[-1] == firsts[-2]:
        return source
    ends = starts + np.diff(firsts)

    def read(start: int, stop: int) -> FloatArray:
        values = np.full(stop - start, np.nan)
        runs = range(np.searchsorted(ends, start, side="right"), np.searchsorted(starts, stop))
        if runs:
            first = int(firsts[runs[0]] + max(start - starts[runs[0]], 0))
            held, used = source.read(first, first + stop - start), 0
            for run in runs:
                low, high = max(starts[run], start), min(ends[run], stop)
                values[low - start : high - start] = held[used : used + high - low]
                used += high - low
        return values

    return Signal(source.rate_hz, int(ends[-1]), read)


def delayed(source: Signal, seconds: float) -> Signal:
    return with_gaps(source, [0], [round(seconds * source.rate_hz)])


def with_seams(source: Signal, seams_s: Sequence[float]) -> Signal:
    """Blanks the moment before each restart of the recorder, so that no interval is measured across it."""

    def read(start: int, stop: int) -> FloatArray:
        values = source.read(start, stop)
        for seam_s in seams_s:
            low, high = (round(at * source.rate_hz) - start for at in (seam_s - _SEAM_S, seam_s))
            values[max(low, 0) : max(high, 0)] = np.nan
        return values

    return Signal(source.rate_hz, source.n_samples, read) if seams_s else source


def converted(source: Signal, convert: Callable[[FloatArray], FloatArray]) -> Signal:
    return Signal(source.rate_hz, source.n_samples, lambda start, stop: convert(source.read(start, stop)))


def thinned(source: Signal) -> Signal:
    """A column filled only in every nth row is a channel with a lower rate, not one full of gaps."""
    spacing = np.diff(np.flatnonzero(np.isfinite(source.read(0, 100_000))))
    if len(spacing) < 10:
        return source
    least, every, most = np.sort(spacing)[
        [len(spacing) // 10, len(spacing) // 2, -1 - len(spacing) // 10]
    ].tolist()
    if least < 2 or most > least + 1:
        return source
    piece = max(1_000_000 // every, 1)

    def read_piece(start: int, stop: int) -> FloatArray:
        wanted, low = np.arange(start, stop) * every, max((start - 2) * every, 0)
        held = source.read(low, (stop + 1) * every)
        rows = low + np.flatnonzero(np.isfinite(held))
        near = np.searchsorted(rows, wanted + every) > np.searchsorted(rows, wanted - every, "right")
        values = np.full(len(wanted), np.nan)
        if len(rows):
            values[near] = np.interp(wanted[near], rows, held[rows - low])
        return values

    def read(start: int, stop: int) -> FloatArray:
        return np.concatenate([read_piece(at, min(at + piece, stop)) for at in range(start, stop, piece)])

    return Signal(source.rate_hz / every, -(-source.n_samples // every), read)
