"""Indices of the shape of the NN histogram."""

import math

import numpy as np

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, IntArray
from hrvstudy.physio.time_domain import standard_deviation

FEWEST_INTERVALS = 60
_NAMES = ("mo_ms", "amo_pct", "dx_ms", "sim", "par", "stress_index", "tri_index", "tinn_ms")
_FINE_MS = 1000 / 128


def binned(ms: FloatArray, width_ms: float) -> tuple[FloatArray, IntArray]:
    """Edges at multiples of the width, and counts. An interval on an edge goes into the bin above."""
    place = np.floor(ms / width_ms + 1e-9).astype(np.int64)
    first = place.min()
    counts = np.bincount(place - first)
    return (first + np.arange(len(counts) + 1)) * width_ms, counts


def histogram_indices(
    ms: FloatArray, step_ms: float, noise_ms: float, settings: AnalysisSettings
) -> Findings:
    """`step_ms` is the step in which the intervals come, or 0."""
    if len(ms) < FEWEST_INTERVALS:
        return dict.fromkeys(_NAMES, f"Needs {FEWEST_INTERVALS} normal intervals.")
    edges, counts = binned(ms, settings.bin_width_ms)
    fullest = int(counts.argmax())
    mode_ms = float(edges[fullest]) + settings.bin_width_ms / 2
    share_pct = 100 * int(counts[fullest]) / len(ms)
    range_ms = float(ms.max() - ms.min())
    # Intervals timed at 128 Hz lie on the very edges of these bins, where rounding would scatter them.
    _, fine = binned(ms + _FINE_MS / 2 if step_ms == _FINE_MS else ms, _FINE_MS)
    found: Findings = {
        "mo_ms": mode_ms,
        "amo_pct": share_pct,
        "dx_ms": range_ms,
        "sim": 4 * share_pct / np.count_nonzero(5 * counts > counts[fullest]),
        "tri_index": len(ms) / int(fine.max()),
    }
    if step_ms > _FINE_MS + 0.5:
        coarse = f"The beats are timed in steps of {step_ms:.0f} ms, wider than the bins of 1/128 s."
        found.update(tri_index=coarse, tinn_ms=coarse)
    spread_ms = standard_deviation(ms, settings)
    if spread_ms <= noise_ms:
        return dict.fromkeys(_NAMES, "The intervals vary no more than the precision of their timing.") | found
    peak = int(fine.argmax())
    return {
        "tinn_ms": (_triangle_side(fine[peak::-1]) + _triangle_side(fine[peak:])) * _FINE_MS,
        "par": _departure_from_normal((edges - ms.mean()) / spread_ms, counts / len(ms)),
        "stress_index": share_pct / (2 * mode_ms * range_ms / 1e6),
    } | found


def _triangle_side(counts: IntArray) -> int:
    """In how many bins a line from the peak `counts[0]` should fall to 0, by least squares."""
    place = np.arange(len(counts))
    reach = place + 1
    overlap = counts.cumsum() - (place * counts).cumsum() / reach
    line_squared = (reach + 1) * (2 * reach + 1) / (6 * reach)
    return int(reach[(counts[0] * line_squared - 2 * overlap).argmin()])


def _departure_from_normal(standard_edges: FloatArray, shares: FloatArray) -> float:
    below = np.array([(1 + math.erf(edge / math.sqrt(2))) / 2 for edge in standard_edges.tolist()])
    in_empty_bins = below[0] + 1 - below[-1]
    return 50 * float(np.abs(shares - (below[1:] - below[:-1])).sum() + in_empty_bins)
