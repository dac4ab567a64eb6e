"""Spectra of samples: which parts may be used, and the indices that follow."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.catalogue import INDICES, Findings
from hrvstudy.physio.signal import FloatArray
from hrvstudy.physio.spectra import burg_power_below, fluctuations, restore_spline_loss, welch_power_below
from hrvstudy.physio.tachogram import GRID_HZ, SLACK_S, Tachogram, segments

Span = tuple[float, float]

_NAMES = [name for name, index in INDICES.items() if index.group.startswith("Spectrum")]
_HF_S, _LF_S, _VLF_S = 60, 120, 240
_LEAST_SHARE = 1 / 3  # of a sample, to speak for it
_AMPLE_S = 900  # enough however long the sample is
_ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class _Piece:
    """An unbroken part of a sample."""

    duration_s: float
    interval_s: float
    values: FloatArray


class Spectra:
    """No spectrum spans a gap: a sample's is the mean of those of its unbroken pieces, weighted by length."""

    def __init__(self, tachogram: Tachogram) -> None:
        self._settings, self._noise_ms = tachogram.settings, tachogram.noise_ms
        self._runs = tachogram.runs(tachogram.excluded, _HF_S - SLACK_S)
        self._starts = [run.start_s for run in self._runs]
        self._ends = [run.end_s for run in self._runs]
        self._grids: dict[int, tuple[FloatArray, FloatArray]] = {}

    def indices(self, samples: Sequence[Span]) -> list[Findings]:
        settings = self._settings
        limits = [settings.burg_total_low_hz, settings.lf_low_hz, settings.hf_low_hz, settings.hf_high_hz]
        chosen = [self._choose(*sample) for sample in samples]
        welch, burg = (self._power_below(chosen, np.array(limits), method) for method in ("welch", "burg"))
        return [self._findings(*each) for each in zip(samples, chosen, welch, burg, strict=True)]

    def densities(self, samples: Sequence[Span], frequency_hz: FloatArray, method: str) -> FloatArray:
        """A row for each sample, NaN if it has none: mean ms²/Hz around evenly spaced frequencies from 0."""
        edges = np.append(0.0, frequency_hz + frequency_hz[1] / 2)
        below = self._power_below([self._choose(*sample) for sample in samples], edges, method)
        return np.maximum(np.diff(below), 0) / np.diff(edges)

    def _choose(self, start_s: float, end_s: float) -> list[_Piece]:
        """The pieces long enough for the slowest band that half of the usable time supports."""
        pieces = list(self._pieces(start_s, end_s)) if end_s - start_s >= _HF_S - 1 else []
        least_s = min((end_s - start_s) * _LEAST_SHARE, _AMPLE_S)
        for shortest_s in (_VLF_S, _LF_S, _HF_S):
            long = [piece for piece in pieces if piece.duration_s >= shortest_s - SLACK_S]
            if _duration_s(long) >= max(least_s, _duration_s(pieces) / 2):
                return long
        return []

    def _pieces(self, start_s: float, end_s: float) -> Iterator[_Piece]:
        settings = self._settings
        for number in range(bisect_right(self._ends, start_s), bisect_left(self._starts, end_s)):
            run = self._runs[number]
            whole = max(start_s, run.start_s), min(end_s, run.end_s)
            if whole[1] - whole[0] < _HF_S - SLACK_S:
                continue
            if number not in self._grids:
                self._grids[number] = run.even(settings)
            time_s, values = self._grids[number]
            for begin, end in segments(*whole) if whole[1] - whole[0] > settings.segment_above_s else [whole]:
                intervals = slice(*run.beat_s[1:].searchsorted([begin, end]))
                ms = run.ms[intervals]
                if 100 * ms[run.interpolated[intervals]].sum() <= settings.max_interpolated_pct * ms.sum():
                    first = time_s.searchsorted(begin)
                    kept = values[first : first + int((end - begin) * GRID_HZ + 1e-6)]
                    yield _Piece(end - begin, (end - begin) / len(ms), kept)

    def _power_below(self, chosen: list[list[_Piece]], limits_hz: FloatArray, method: str) -> FloatArray:
        by_length = defaultdict(list)
        for sample, pieces in enumerate(chosen):
            total_s = _duration_s(pieces)
            for piece in pieces:
                by_length[len(piece.values)].append((sample, piece.duration_s / total_s, piece))
        power = np.zeros((len(chosen), len(limits_hz)))
        for group in by_length.values():
            for first in range(0, len(group), _ROWS_AT_ONCE):
                samples, weights, batch = zip(*group[first : first + _ROWS_AT_ONCE], strict=True)
                estimates = self._estimate(batch, limits_hz, method)
                np.add.at(power, list(samples), estimates * np.array(weights)[:, None])
        power[[not pieces for pieces in chosen]] = np.nan
        return power

    def _estimate(self, pieces: Sequence[_Piece], limits_hz: FloatArray, method: str) -> FloatArray:
        settings = self._settings
        rows, rate_hz = np.array([piece.values for piece in pieces]), GRID_HZ
        rows -= rows.mean(axis=1, keepdims=True)
        if settings.spline_loss == "restore":
            rows = restore_spline_loss(rows, rate_hz, np.array([piece.interval_s for piece in pieces]))
        if method == "welch":
            spread = settings.welch_overlap == "spread"
            return welch_power_below(rows, rate_hz, limits_hz, settings.welch_window_s, spread)
        if settings.burg_input == "fluctuations":
            rows, rate_hz = fluctuations(rows, rate_hz)
        return burg_power_below(rows, rate_hz, limits_hz, settings.ar_order)

    def _findings(self, sample: Span, pieces: list[_Piece], welch: FloatArray, burg: FloatArray) -> Findings:
        length_s = sample[1] - sample[0]
        found: Findings = {}
        if pieces:
            found = self._bands("", welch.tolist(), 0.0) | self._bands("burg_", burg.tolist(), float(burg[0]))
        shortest_s = min((piece.duration_s for piece in pieces), default=0)
        for name in _NAMES:
            needed_s = _needed_s(name)
            minutes = INDICES[name].shortest
            if length_s < needed_s - 1:
                found[name] = f"Needs a sample of {minutes}."
            elif shortest_s < needed_s - SLACK_S:
                found[name] = (
                    f"Too little of the sample has {minutes} of unbroken sinus rhythm with few corrections."
                )
        used_pct = min(100 * _duration_s(pieces) / length_s, 100.0)
        return found | {"spectrum_pct": used_pct if length_s >= _HF_S - 1 else found["hf_ms2"]}

    def _bands(self, prefix: str, below: list[float], below_total: float) -> Findings:
        vlf, lf, hf = below[1], max(below[2] - below[1], 0.0), max(below[3] - below[2], 0.0)
        found: Findings = {"vlf_ms2": vlf, "lf_ms2": lf, "hf_ms2": hf, "total_ms2": below[3] - below_total}
        if lf + hf > self._noise_ms**2:
            found.update(lf_nu=100 * lf / (lf + hf), hf_nu=100 * hf / (lf + hf))
            found["lf_hf"] = lf / hf if hf > 1e-9 * lf else "There is no HF power to divide by."
        else:
            faint = "LF and HF power are no more than the imprecise timing of the beats could cause."
            found.update(lf_nu=faint, hf_nu=faint, lf_hf=faint)
        return {prefix + name: value for name, value in found.items()}


def _needed_s(name: str) -> int:
    if name.endswith("hf_ms2"):
        return _HF_S
    return _VLF_S if name.endswith("vlf_ms2") or name == "total_ms2" else _LF_S


def _duration_s(pieces: Sequence[_Piece]) -> float:
    return sum(piece.duration_s for piece in pieces)
