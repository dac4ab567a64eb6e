"""Detrended fluctuation analysis (Peng et al. 1995), and entropy (Pincus 1991; Richman and Moorman 2000)."""

import math
from functools import lru_cache

import numpy as np

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray, FloatArray, IntArray
from hrvstudy.physio.tachogram import NormalIntervals, segments
from hrvstudy.physio.time_domain import standard_deviation

_FEWEST = {"dfa_alpha1": 60, "dfa_alpha2": 192, "sampen": 100, "apen": 100}
_BOXES = {"dfa_alpha1": (4, 12), "dfa_alpha2": (13, 64)}
_COMPARED_AT_ONCE = 1 << 21
_FEWEST_MATCHES = 5
_MOST_INTERVALS = 20_000  # an hour, the longest segment, at over 300 bpm


def nonlinear_indices(
    nn: NormalIntervals, start_s: float, end_s: float, noise_ms: float, settings: AnalysisSettings
) -> Findings:
    """In a long sample, the mean over the segments that give a value."""
    if end_s - start_s <= settings.segment_above_s:
        return _of_segment(nn, noise_ms, settings)
    parts = [_of_segment(nn.between(*span), noise_ms, settings) for span in segments(start_s, end_s)]
    found: Findings = {}
    for name in _FEWEST:
        outcomes = [part[name] for part in parts]
        values = [outcome for outcome in outcomes if not isinstance(outcome, str)]
        found[name] = sum(values) / len(values) if values else outcomes[len(parts) // 2]
    return found


def _of_segment(nn: NormalIntervals, noise_ms: float, settings: AnalysisSettings) -> Findings:
    found: Findings = {
        name: f"Needs {fewest} normal intervals close together."
        for name, fewest in _FEWEST.items()
        if len(nn) < fewest
    }
    if len(found) == len(_FEWEST):
        return found
    if len(nn) > _MOST_INTERVALS:
        return dict.fromkeys(_FEWEST, "The intervals are too short to be heartbeats.")
    present_pct = nn.ms[1:].sum() / 10 / (nn.time_s[-1] - nn.time_s[0])
    if present_pct < 99.9 - settings.max_interpolated_pct:
        return dict.fromkeys(_FEWEST, "Too many intervals are missing or were corrected.")
    spread_ms = standard_deviation(nn.varying_ms, settings)
    if spread_ms <= noise_ms:
        return dict.fromkeys(_FEWEST, "The intervals vary no more than the precision of their timing.")
    for name in _BOXES.keys() - found.keys():
        found[name] = _scaling_exponent(nn.varying_ms, *_BOXES[name])
    return found if "sampen" in found else found | _entropies(nn, 0.2 * spread_ms)


@lru_cache(maxsize=64)
def _boxes(length: int, smallest: int, largest: int) -> tuple[IntArray, IntArray, IntArray]:
    """The start and size of every box, and how many there are of each size."""
    sizes = np.arange(smallest, largest + 1)
    counts = length // sizes
    size = np.repeat(sizes, counts)
    return (np.arange(len(size)) - np.repeat(counts.cumsum() - counts, counts)) * size, size, counts


def _scaling_exponent(values: FloatArray, smallest: int, largest: int) -> float | str:
    profile = (values - values.mean()).cumsum()
    profile -= profile.mean()
    sums = np.zeros((3, len(values) + 1))
    np.cumsum([profile, profile * np.arange(len(values)), profile**2], axis=1, out=sums[:, 1:])
    start, size, counts = _boxes(len(values), smallest, largest)
    total, moment, squares = sums[:, start + size] - sums[:, start]
    tilt = moment - (start + (size - 1) / 2) * total
    residual = (squares - total**2 / size - 12 * tilt**2 / (size**3 - size)) / size
    variance = np.add.reduceat(residual, counts.cumsum() - counts) / counts
    if variance.min() <= 1e-15 * sums[2, -1]:
        return "The intervals do not fluctuate at this scale."
    log_size = np.log(np.arange(smallest, largest + 1))
    log_size -= log_size.mean()
    return float(log_size @ np.log(variance) / (2 * log_size @ log_size))


def _entropies(nn: NormalIntervals, tolerance_ms: float) -> Findings:
    """Patterns of 2 and 3 intervals; none spans a removed beat."""
    is_pair, is_triple = nn.unbroken(2), nn.unbroken(3)
    n_pairs, n_triples = np.count_nonzero(is_pair), np.count_nonzero(is_triple)
    if n_triples < _FEWEST["sampen"] / 2:
        return dict.fromkeys(("sampen", "apen"), "Too few normal intervals follow one another.")
    like_pair, like_triple, like_opening = _matches(nn.varying_ms, tolerance_ms, is_pair, is_triple)
    approximate = (
        np.log(like_pair[is_pair] / n_pairs).mean() - np.log(like_triple[is_triple] / n_triples).mean()
    )
    longer, shorter = int(like_triple.sum()) - n_triples, like_opening - n_triples
    if longer < 2 * _FEWEST_MATCHES:
        return {"apen": float(approximate), "sampen": "Too few patterns repeat: take a longer sample."}
    return {"apen": float(approximate), "sampen": math.log(shorter / longer)}


def _matches(
    values: FloatArray, tolerance: float, is_pair: BoolArray, is_triple: BoolArray
) -> tuple[IntArray, IntArray, int]:
    """The matches of each pair and each triple, itself included, and the total among pairs that open one."""
    # Ranks turn "within the tolerance" into one subtraction and one comparison of small integers.
    kind = np.uint16
    ordered = np.sort(values)
    rank = ordered.searchsorted(values).astype(kind)
    lowest = ordered.searchsorted(values - tolerance).astype(kind)
    extent = ordered.searchsorted(values + tolerance, "right").astype(kind) - lowest
    like_pair, like_triple = np.zeros(len(is_pair), np.int64), np.zeros(len(is_triple), np.int64)
    like_opening = 0
    step = _COMPARED_AT_ONCE // len(values) + 1
    for first in range(0, len(is_pair), step):
        rows, widened = slice(first, first + step), slice(first, first + step + 2)
        close = rank - lowest[widened, None] < extent[widened, None]
        pairs = (close[:-1, :-1] & close[1:, 1:] & is_pair)[:step]
        like_pair[rows] = pairs.view(np.uint8).sum(axis=1, dtype=kind)
        openings = pairs[: len(close) - 2, :-1] & is_triple & is_triple[rows, None]
        like_opening += int(np.count_nonzero(openings))
        like_triple[rows] = (openings & close[2:, 2:]).view(np.uint8).sum(axis=1, dtype=kind)
    return like_pair, like_triple, like_opening
