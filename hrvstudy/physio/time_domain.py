"""Statistics of NN intervals and of their successive differences."""

import math

import numpy as np

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray, FloatArray
from hrvstudy.physio.tachogram import SEGMENT_S, SLACK_S, NormalIntervals

_ROUNDING_MS = 1e-4  # a difference of exactly 50 ms must not pass the limit by a rounding error
_WORD = 4


def standard_deviation(values: FloatArray, settings: AnalysisSettings) -> float:
    centred = values - values.sum() / len(values)
    return math.sqrt(centred @ centred / (len(values) - (settings.sd_divisor == "n-1")))


def time_domain(nn: NormalIntervals, settings: AnalysisSettings) -> Findings:
    """Also the axes of the Poincaré plot and AR, which rest on the same neighbours."""
    found: Findings = {
        **dict.fromkeys(("mean_nn_ms", "mean_hr_bpm"), "There is no normal interval."),
        "sdnn_ms": "Needs 2 normal intervals.",
        **dict.fromkeys(("rmssd_ms", "pnn50_pct"), "Needs 2 normal intervals in a row."),
        **dict.fromkeys(("sd1_ms", "sd2_ms"), "Needs 2 pairs of neighbouring normal intervals."),
    }
    if len(nn):
        mean = float(nn.ms.sum()) / len(nn)
        found.update(mean_nn_ms=mean, mean_hr_bpm=60000 / mean)
    if len(nn) > 1:
        found["sdnn_ms"] = standard_deviation(nn.varying_ms, settings)
    earlier, later = nn.pairs(nn.varying_ms)
    steps = later - earlier
    if len(steps):
        found["rmssd_ms"] = math.sqrt(steps @ steps / len(steps))
        found["pnn50_pct"] = 100 * np.count_nonzero(np.abs(steps) > 50 + _ROUNDING_MS) / len(steps)
    if len(steps) > 1:
        found["sd1_ms"] = standard_deviation(steps, settings) / math.sqrt(2)
        found["sd2_ms"] = standard_deviation(earlier + later, settings) / math.sqrt(2)
    share = _share_of_steady_words(nn, nn.unbroken(_WORD + 1))
    return found | {"ar_index": share, "log_ar": _logarithm(share)}


def five_minute_statistics(
    nn: NormalIntervals, start_s: float, end_s: float, settings: AnalysisSettings
) -> Findings:
    """Segments run from `start_s`; one counts when normal intervals fill half of it."""
    parts = []
    if end_s - start_s >= 3 * SEGMENT_S - SLACK_S:
        parts = [nn.between(begin, begin + SEGMENT_S) for begin in np.arange(start_s, end_s, SEGMENT_S)]
        parts = [part for part in parts if part.ms.sum() / 1000 >= SEGMENT_S / 2]
    if len(parts) < 3:
        return dict.fromkeys(("sdann_ms", "sdnn_index_ms"), "Needs three usable 5-minute segments.")
    return {
        "sdann_ms": standard_deviation(np.array([part.ms.mean() for part in parts]), settings),
        "sdnn_index_ms": float(np.mean([standard_deviation(part.varying_ms, settings) for part in parts])),
    }


def log_ar_of(nn: NormalIntervals, chosen: BoolArray) -> float | str:
    """logAR of the words that end at the chosen intervals."""
    return _logarithm(_share_of_steady_words(nn, nn.unbroken(_WORD + 1) & chosen[_WORD:]))


def _share_of_steady_words(nn: NormalIntervals, words: BoolArray) -> float | str:
    if not words.any():
        return "Needs 5 normal intervals in a row."
    steps = nn.ms[1:] - nn.ms[:-1]
    symbols = np.sign(steps) * (np.abs(steps) > 15 + _ROUNDING_MS)
    sums = np.convolve(symbols, np.ones(_WORD), "valid")
    return np.count_nonzero(np.abs(sums[words]) == _WORD) / np.count_nonzero(words)


def _logarithm(share: float | str) -> float | str:
    if isinstance(share, str):
        return share
    return math.log(share) if share else "AR is 0, which has no logarithm."
