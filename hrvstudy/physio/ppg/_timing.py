"""Chooses, minute by minute, the point of the pulse that keeps time best.

Noise, baseline swings and changes of shape move the foot, the upstroke and the crest of a pulse by
different amounts, while the heartbeat moves them all alike. So of all weighted means of these landmarks,
the one whose intervals vary least holds the least error. No weight may be negative: that could cancel
true variability against breathing's effect on the shape. So could the early landmarks of a fast pulse,
which ride on the dicrotic wave of the pulse before and follow that beat as well as their own.

Weights that are fitted to about 75 pulses also draw a beat a little toward a steady rhythm, but only as far
as its landmarks disagree. That offsets part of the variability that timing errors add.
"""

from functools import cache

import numpy as np

from hrvstudy.physio.ppg._pulses import Pulses
from hrvstudy.physio.ppg._wave import Wave
from hrvstudy.physio.running import running_mean
from hrvstudy.physio.signal import BoolArray, FloatArray

# Seconds from the upstroke at a period of _UNHURRIED_S or more; they shrink with a shorter one.
_UNHURRIED_S = 0.8
_SNIPPET_S = np.arange(-0.5, 0.6, 0.01)
_SMOOTHING_S = (0.018, 0.035, 0.07)
# Where to look, which derivative peaks there and with what sign, and the share of the peak that is weighed.
_SEARCHES = (
    ((-0.22, 0.02), 2, 1, 0.6),  # foot
    ((-0.15, 0.15), 1, 1, 0.6),  # upstroke
    ((-0.02, 0.20), 2, -1, 0.6),  # shoulder
    ((0.00, 0.30), 0, 1, 0.2),  # crest
)
_POINTS = 25
_PEAKS = len(_SMOOTHING_S) * len(_SEARCHES)
# The parts of a pulse that are matched with the usual pulse, to give a landmark each.
_MATCHED_S = ((-0.15, 0.1), (-0.2, 0.25), (-0.15, 0.45))
_MATCH_SMOOTHING_S, _MATCH_REACH_S = 0.02, 0.04
_NEARBY_PULSES = 61
LANDMARKS = _PEAKS + len(_MATCHED_S)

_FEWEST_PULSES = 40
_GROUP, _SAY_OF_THE_WHOLE = 30, 15  # pulses
_HURRIED_S, _HURRIED_SHARE = 0.57, 0.1
# Every foot, and the upstroke at the widest smoothing.
_EARLY = [*range(0, _PEAKS, len(_SEARCHES)), _PEAKS - len(_SEARCHES) + 1]


def landmarks_s(wave: Wave, pulses: Pulses) -> FloatArray:
    """A row for each pulse: how long after its upstroke each landmark comes."""
    pace = np.minimum(running_mean(pulses.period_s, _NEARBY_PULSES) / _UNHURRIED_S, 1)[:, None]
    places = pulses.position[:, None] + pace * _SNIPPET_S * wave.rate_hz
    snippets = np.interp(places, np.arange(len(wave.height)), wave.detailed)
    return pace * np.column_stack([_peaks_s(snippets), *(_match_s(snippets, *span) for span in _MATCHED_S)])


def _peaks_s(snippets: FloatArray) -> FloatArray:
    filters, offsets_s, shares = _filters()
    curves = (filters @ snippets.T).reshape(_PEAKS, _POINTS, len(snippets))
    top, bottom = curves.max(axis=1), curves.min(axis=1)
    curves -= (top - shares * (top - np.maximum(bottom, 0) * (top > 0)))[:, None]
    weight = np.maximum(curves, 1e-30, out=curves)
    return (np.einsum("lpn,lp->ln", weight, offsets_s) / weight.sum(axis=1)).T


@cache
def _filters() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Gaussian smoothing and differentiation, as one matrix from a snippet to every searched curve."""
    kernels, offsets_s, shares = [], [], []
    for width_s in _SMOOTHING_S:
        for span_s, derivative, sign, share in _SEARCHES:
            at_s = np.linspace(*span_s, _POINTS)
            away = (_SNIPPET_S[:, None] - at_s) / width_s
            kernels.append(sign * (1, away, away**2 - 1)[derivative] * np.exp(-(away**2) / 2))
            offsets_s.append(at_s)
            shares.append([share])
    return np.hstack(kernels).T, np.array(offsets_s), np.array(shares)


def _match_s(snippets: FloatArray, start_s: float, end_s: float) -> FloatArray:
    """The delay that fits each pulse to the mean of those around it, whatever its height and baseline."""
    shape, slope = (snippets @ matrix for matrix in _match_filters(start_s, end_s))
    size = np.linalg.norm(shape, axis=1, keepdims=True) + 1e-30
    usual, usual_slope = (
        np.apply_along_axis(running_mean, 0, rows / size, _NEARBY_PULSES) for rows in (shape, slope)
    )
    basis = np.stack([usual, usual_slope], axis=1)
    products = basis @ basis.transpose(0, 2, 1) + 1e-9 * np.eye(2)
    height, lead = np.linalg.solve(products, basis @ (shape / size)[..., None])[..., 0].T
    return np.clip(-lead / np.maximum(height, 0.3), -_MATCH_REACH_S, _MATCH_REACH_S)


@cache
def _match_filters(start_s: float, end_s: float) -> tuple[FloatArray, FloatArray]:
    """From a snippet to its smoothed part and that part's slope, each less its best-fitting parabola."""
    at_s = np.arange(start_s, end_s, 0.01)
    away = (_SNIPPET_S[:, None] - at_s) / _MATCH_SMOOTHING_S
    parabolas = np.linalg.qr(np.vander(at_s, 3))[0]
    without_baseline = np.eye(len(at_s)) - parabolas @ parabolas.T
    bell = np.exp(-(away**2) / 2)
    return bell @ without_baseline, bell * away / _MATCH_SMOOTHING_S @ without_baseline


def is_steady(upstroke_s: FloatArray, trusted: BoolArray) -> BoolArray:
    """For each pulse but the first and last: whether it is trusted and on time between two trusted ones."""
    on_time = np.abs(np.diff(upstroke_s, 2)) < 0.15 * np.diff(upstroke_s)[1:]
    return trusted[:-2] & trusted[1:-1] & trusted[2:] & on_time


def steadiest_times(upstroke_s: FloatArray, landmarks_s: FloatArray, trusted: BoolArray) -> FloatArray:
    """The trusted pulses retimed, with no shift on average. The others keep their upstroke."""
    intervals, changes = np.diff(upstroke_s), np.diff(upstroke_s, 2)
    usable = is_steady(upstroke_s, trusted)
    if usable.sum() < _FEWEST_PULSES:
        return upstroke_s
    if np.mean(intervals[1:][usable] < _HURRIED_S) > _HURRIED_SHARE:
        shifts = np.delete(landmarks_s, _EARLY, axis=1)
    else:
        shifts = np.column_stack([np.zeros(len(upstroke_s)), landmarks_s])
    shifts -= np.median(shifts[trusted], axis=0)
    candidates = (changes[:, None] + np.diff(shifts, 2, axis=0)) * usable[:, None]
    weights = _least_variance_weights(_products_by_group(candidates, usable.sum()))
    group = np.arange(len(upstroke_s)) / _GROUP - 0.5
    shift = np.zeros(len(upstroke_s))
    for landmark, weight in zip(shifts.T, weights.T, strict=True):
        shift += landmark * np.interp(group, np.arange(len(weight)), weight)
    return upstroke_s + np.where(trusted, np.clip(shift - np.median(shift[trusted]), -0.08, 0.08), 0)


def _products_by_group(candidates: FloatArray, n_usable: int) -> FloatArray:
    """Around each group of pulses, the sums of products of the columns. The whole recording has a say too."""
    grouped = np.pad(candidates, ((0, -len(candidates) % _GROUP), (0, 0))).reshape(
        -1, _GROUP, candidates.shape[1]
    )
    own = grouped.transpose(0, 2, 1) @ grouped
    around = own + own.sum(axis=0) * _SAY_OF_THE_WHOLE / n_usable
    for by in (1, 2):
        around[by:] += np.exp(-(by**2) / 2) * own[:-by]
        around[:-by] += np.exp(-(by**2) / 2) * own[by:]
    return around


def _least_variance_weights(products: FloatArray) -> FloatArray:
    """For each matrix, non-negative weights that sum to one. Weight moves from worst column to best."""
    weights = np.zeros(products.shape[:2])
    weights[:, 0] = 1
    gradients = products[:, 0].copy()
    rows = np.arange(len(products))
    for _ in range(500):
        gradient = gradients[rows]
        best, worst = gradient.argmin(axis=1), np.where(weights[rows] > 0, gradient, -np.inf).argmax(axis=1)
        gain = gradients[rows, worst] - gradients[rows, best]
        curvature = (
            products[rows, best, best] + products[rows, worst, worst] - 2 * products[rows, best, worst]
        )
        goes_on = (gain > 1e-5 * products[rows, 0, 0]) & (curvature > 0)
        rows, best, worst = rows[goes_on], best[goes_on], worst[goes_on]
        if not len(rows):
            break
        moved = np.minimum(gain[goes_on] / curvature[goes_on], weights[rows, worst])
        weights[rows, best] += moved
        weights[rows, worst] -= moved
        gradients[rows] += moved[:, None] * (products[rows, best] - products[rows, worst])
    return weights
