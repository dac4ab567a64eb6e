"""Chooses which upstrokes of the wave are pulses, and times them."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.ppg._wave import Wave
from hrvstudy.physio.running import running_median, running_quantiles, shifted
from hrvstudy.physio.signal import BoolArray, FloatArray, IntArray
from hrvstudy.physio.unusable import true_runs

_SHORTEST_S, _LONGEST_S = 0.2, 2.5
_DICROTIC_WITHIN_S = 0.55
_NOTCH_BY_S = 0.45  # a dicrotic wave seldom starts later
_DICROTIC_BELOW = 0.8  # of the strength of the pulse before it
_STEEP = 0.4  # of an upstroke's greatest slope
_STRONG, _WEAK, _FAINT = 0.45, 0.2, 0.08  # of the strength of the pulses around


@dataclass(frozen=True)
class Pulses:
    """`position` is in samples of the wave, and `period_s` is the usual interval around each pulse."""

    position: FloatArray
    rise: FloatArray
    period_s: FloatArray


def find_pulses(wave: Wave) -> Pulses | None:
    """None when there are fewer than three."""
    feet, tops = true_runs(wave.slope > 0)
    whole = (feet > 0) & (tops < len(wave.slope)) & (tops - feet > 2)
    feet, tops = feet[whole], tops[whole]
    if len(feet) < 3:
        return None
    steepest = np.maximum.reduceat(wave.slope, np.column_stack([feet, tops]).ravel())[::2]
    rise = np.maximum(wave.height[tops] - wave.height[feet], 0)
    position = _fiducial(wave, feet, tops, steepest)
    time_s, strength = wave.time_s(position), np.sqrt(steepest * rise)
    share = strength / _usual_strength(time_s, strength)
    chosen = (share > _STRONG) & _dominant(time_s, strength)
    if chosen.sum() < 3:
        return None
    _drop_crowded(chosen, time_s, strength, _period(time_s, chosen))
    echo = _usual_echo(chosen, time_s, share)
    for _ in range(4):
        period_s = _period(time_s, chosen)
        _fill_gaps(chosen, time_s, share, period_s, echo)
    return Pulses(position[chosen], rise[chosen], period_s[chosen]) if chosen.sum() >= 3 else None


def _fiducial(wave: Wave, feet: IntArray, tops: IntArray, steepest: FloatArray) -> FloatArray:
    """The centre of the steep part of each upstroke, which noise moves less than the steepest sample."""
    lengths = tops - feet
    firsts = np.cumsum(lengths) - lengths
    samples = np.arange(lengths.sum()) + np.repeat(feet - firsts, lengths)
    weight = np.maximum(wave.slope[samples] / np.repeat(steepest, lengths) - _STEEP, 0)
    return np.add.reduceat(weight * samples, firsts) / np.add.reduceat(weight, firsts)


def _usual_strength(time_s: FloatArray, strength: FloatArray) -> FloatArray:
    """The median, over some ten seconds, of the strongest upstroke in each two."""
    cell = (time_s // 2).astype(np.int64)
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    usual = running_median(np.maximum.reduceat(strength, firsts), 5)
    return np.maximum(np.repeat(usual, np.diff(firsts, append=len(cell))), np.finfo(float).tiny)


def _dominant(time_s: FloatArray, strength: FloatArray) -> BoolArray:
    """Upstrokes that are neither the echo of a stronger one nor a ripple just before it."""
    dominant = np.ones(len(time_s), dtype=bool)
    for by in (-4, -3, -2, -1, 1, 2, 3):
        apart_s, other = np.abs(shifted(time_s, by) - time_s), shifted(strength, by)
        dominant &= ~((apart_s < _DICROTIC_WITHIN_S) & (strength < _DICROTIC_BELOW * other))
        dominant &= ~((apart_s < _SHORTEST_S) & (strength < other))
    return dominant


def _period(time_s: FloatArray, chosen: BoolArray) -> FloatArray:
    """A little below the median interval, since pulses are passed over more often than added."""
    usual = running_quantiles(np.diff(time_s[chosen]), 15, [0.35])[0]
    return np.clip(np.interp(time_s, time_s[chosen][1:], usual), _SHORTEST_S, _LONGEST_S)


def _usual_echo(chosen: BoolArray, time_s: FloatArray, share: FloatArray) -> FloatArray:
    """The strength of the dicrotic wave, which follows every pulse, as a premature beat does not."""
    echoes = np.maximum.reduceat(np.where(chosen, 0, share), np.flatnonzero(chosen))
    return np.interp(time_s, time_s[chosen], running_quantiles(echoes, 41, [0.3])[0])


def _drop_crowded(chosen: BoolArray, time_s: FloatArray, strength: FloatArray, period_s: FloatArray) -> None:
    """Drops an upstroke between two stronger ones that are only about one period apart."""
    places = np.flatnonzero(chosen)
    time_s, strength = time_s[places], strength[places]
    crowded = shifted(time_s, 1) - shifted(time_s, -1) < 1.25 * period_s[places]
    chosen[places[crowded & (strength < np.minimum(shifted(strength, -1), shifted(strength, 1)))]] = False


def _fill_gaps(
    chosen: BoolArray, time_s: FloatArray, share: FloatArray, period_s: FloatArray, echo: FloatArray
) -> None:
    """Adds the best weak upstroke in each gap that has room for a pulse. A faint one must be on time."""
    gap = np.cumsum(chosen)
    bounds = np.concatenate([[-np.inf], time_s[chosen], [np.inf]])
    since, until = (time_s - bounds[gap]) / period_s, (bounds[gap + 1] - time_s) / period_s
    past_notch = (since > 0.6) | (since * period_s > _NOTCH_BY_S)
    early = (share > _WEAK) & past_notch & (until > 0.55) & (since + until > 1.4)
    on_time = (share > _FAINT) & (since > 0.75) & (until > 0.75)
    no_echo = (
        (share > np.maximum(2.5 * echo, 0.3)) & (np.minimum(since, until) > 0.4) & (since + until > 1.25)
    )
    enclosed = np.isfinite(since + until) | (share > _STRONG)
    apart = np.minimum(since, until) * period_s > _SHORTEST_S
    places = np.flatnonzero((early | on_time | no_echo) & enclosed & apart & ~chosen)
    merit = (share * np.minimum(since, 1) ** 2)[places]
    places = places[np.lexsort((-merit, gap[places]))]
    chosen[places[np.diff(gap[places], prepend=-1) > 0]] = True
