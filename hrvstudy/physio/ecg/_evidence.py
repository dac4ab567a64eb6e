"""Lists the moments that may be beats, each with the log odds that the signal alone gives it.

A usual beat is sought with a matched filter, a beat of any other shape in the envelopes. Leads and
frequency bands are pooled, each weighted by the inverse of its noise power at that moment.
"""

from collections.abc import Sequence

import numpy as np

from hrvstudy.physio.ecg._arrays import TINY, Values, around, median, nearest, peaks, running_max
from hrvstudy.physio.ecg._template import T_WAVE_REACH, T_WAVE_SHARPNESS, height, match, sharpness_at
from hrvstudy.physio.ecg._trace import CELL, floors, ticks
from hrvstudy.physio.ecg._view import View
from hrvstudy.physio.signal import BoolArray, IntArray

# Sizes are multiples of the usual beat's.
_SMALLEST = 0.15
_BEAT_SPREAD = 0.25
_OTHER_WAVES = 0.08
_LEAST_NOISE = 0.05
_EVEN_LIKENESS = 0.8  # the three values at which the odds are even
_EVEN_SIZE = 0.3
_EVEN_CLEARANCE = 4.8
_STEEPNESS = 5
_CERTAIN = 8
_HOPELESS = -2
_COMPANION_REACH = ticks(0.38)


def weigh(views: Sequence[View]) -> tuple[IntArray, Values]:
    """The candidates' ticks in order, and their log odds."""
    fit, shares = _pooled_fit(views)
    usual, usual_odds, likeness = _usual_candidates(views, shares, fit)
    size = _pooled_size(views, shares)
    other, other_odds = _other_candidates(views, shares, size)
    usual_odds -= _CERTAIN * ((likeness < 0.9) & _follows_a_giant(size, usual))
    other_odds -= _CERTAIN * _follows_a_giant(size, other)
    if len(usual):
        # Where both find one beat, the matched filter places it better.
        twin = nearest(usual, other)
        same = (np.abs(usual[twin] - other) < ticks(0.06)) & (likeness[twin] > 0.7)
        np.maximum.at(usual_odds, twin[same], other_odds[same])
        other, other_odds = other[~same], other_odds[~same]
    tick, odds = np.concatenate([usual, other]), np.concatenate([usual_odds, other_odds])
    hopeful = np.flatnonzero(odds > _HOPELESS)
    hopeful = hopeful[np.argsort(tick[hopeful], kind="stable")]
    tick, odds = tick[hopeful], odds[hopeful]
    free = np.zeros(len(tick))
    for view, share in zip(views, shares, strict=True):
        free += share[tick // CELL] * ~_is_companion(view, tick + view.lag)
    return tick[free > 0.5], odds[free > 0.5]


def _pooled_fit(views: Sequence[View]) -> tuple[Values, Values]:
    """How much of a usual beat there is at every second tick, and each view's share in that, cell by cell."""
    fit = np.zeros_like(views[0].trace.sharp)
    weights = np.zeros((len(views), len(views[0].gain)), dtype=np.float32)
    for view, view_weight in zip(views, weights, strict=True):
        trace, template = view.trace, view.template
        # A lead that has come off is quiet, and must not outvote the others for that.
        nearby = running_max(trace.sharp[::2], ticks(1.3) // 4)[:: CELL // 4]
        alive = view.covered * np.minimum(nearby / (view.gain * template.sharp), 1)
        for response in trace.matched(template.shape):
            unit = max(median(response[template.seen // 2] / template.gain), TINY) * view.gain
            noise = np.maximum(*floors(np.abs(response))) / unit
            weight = alive**2 / (noise**2 + _LEAST_NOISE**2)
            fit += _scaled(response, weight / unit, view.lag // 2)
            view_weight += weight
    total = weights.sum(axis=0) + TINY
    return _scaled(fit, 1 / total), weights / total


def _usual_candidates(views: Sequence[View], shares: Values, fit: Values) -> tuple[IntArray, Values, Values]:
    tick = 2 * peaks(fit, ticks(0.08) // 2, _SMALLEST)
    noise = 1.5 * np.maximum(*floors(np.abs(fit)))[tick // CELL]  # a median size as a standard deviation
    likeness = np.zeros(len(tick))
    for view, share in zip(views, shares, strict=True):
        likeness += share[tick // CELL] * match(view.trace.shape, tick + view.lag, view.template.shape, 1)[1]
    as_beat = _log_density(fit[tick // 2] - 1, np.hypot(noise, _BEAT_SPREAD))
    as_noise = _log_density(fit[tick // 2], np.hypot(noise, _OTHER_WAVES))
    return tick, as_beat - as_noise + _STEEPNESS * (likeness - _EVEN_LIKENESS), likeness


def _pooled_size(views: Sequence[View], shares: Values) -> Values:
    """The size of whatever there is at every second tick, of any shape."""
    size = np.zeros_like(views[0].trace.sharp)
    for view, share in zip(views, shares, strict=True):
        sharp, template = view.trace.sharp, view.template
        # A wide ventricular beat is small in the sharp envelope; a T wave is large in the broad one only.
        wide = np.sqrt(sharp * view.trace.broad * (template.sharp / template.broad))
        size += _scaled(np.maximum(sharp, wide), share / (view.gain * template.sharp), view.lag // 2)
    return size


def _other_candidates(views: Sequence[View], shares: Values, size: Values) -> tuple[IntArray, Values]:
    tick = 2 * peaks(size, ticks(0.1) // 2, _SMALLEST)
    clearance = np.full(len(tick), TINY)
    for view, share in zip(views, shares, strict=True):
        cell = tick // CELL
        clearance += share[cell] * height(view.trace.sharp, tick + view.lag) / view.trace.floor[cell]
    weaker = np.minimum(size[tick // 2] / _EVEN_SIZE, clearance / _EVEN_CLEARANCE)
    return tick, np.minimum(_STEEPNESS * np.log(weaker), _CERTAIN)


def _follows_a_giant(size: Values, tick: IntArray) -> BoolArray:
    """Whether a peak is the T wave of an outsize ventricular beat, which can be as large as a usual beat."""
    before = size.take(tick // 2 - np.arange(ticks(0.12), ticks(0.48), 6)[:, None] // 2, mode="clip").max(
        axis=0
    )
    return (before > 1.5) & (size[tick // 2] < 0.4 * before)


def _is_companion(view: View, tick: IntArray) -> BoolArray:
    """Whether a peak is one that comes with every usual beat: a P or T wave, or a pacing artefact."""
    trace, template = view.trace, view.template
    seen, reach = template.seen, T_WAVE_REACH // 2
    step = len(seen) // 48 + 1
    beats = around(trace.sharp, seen[::step] // 2, reach) / template.gain[::step, None]
    habit = running_max(median(beats, axis=0), ticks(0.04) // 2)
    size = trace.sharp.take(tick // 2, mode="clip")
    # The later a wave, the slower it must be to pass for a T wave rather than the second beat of a bigeminy.
    sharpness = sharpness_at(trace, tick)
    latest = np.select(
        [sharpness < T_WAVE_SHARPNESS, sharpness < 0.6], [T_WAVE_REACH, _COMPANION_REACH], ticks(0.25)
    )
    after = np.searchsorted(seen, tick)
    found = np.zeros(len(tick), dtype=bool)
    for beat in (np.maximum(after - 1, 0), np.minimum(after, len(seen) - 1)):
        lag = (tick - seen[beat]) // 2
        expected = template.gain[beat] * habit.take(lag + reach, mode="clip")
        near = (2 * lag >= -_COMPANION_REACH) & (2 * lag <= latest)
        found |= near & (size < 1.5 * expected)
    found &= np.abs(tick - seen[nearest(seen, tick)]) > ticks(0.06)
    # At a fast rate the companions are the neighbouring beats.
    _, likeness, gain = match(trace.shape, tick[found], template.shape, 2)
    found[found] = (likeness < 0.9) | (gain < 0.5 * template.gain_at(tick[found]))
    return found


def _log_density(deviation: Values, scale: Values) -> Values:
    """Student's t with four degrees of freedom: artefacts give the noise long tails."""
    return -np.log(scale) - 2.5 * np.log1p((deviation / scale) ** 2 / 4)


def _scaled(values: Values, factor_by_cell: Values, lag: int = 0) -> Values:
    scaled = (values.reshape(len(factor_by_cell), -1) * factor_by_cell.astype(np.float32)[:, None]).ravel()
    return np.roll(scaled, -lag) if lag else scaled
