"""Learns the usual beat of a lead from its most obvious peaks."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.ecg._arrays import (
    TINY,
    Values,
    around,
    median,
    nearest,
    peaks,
    running_median,
    unit_rows,
    windows,
)
from hrvstudy.physio.ecg._trace import CELL, TICK_HZ, Trace, ticks
from hrvstudy.physio.signal import BoolArray, IntArray

HALF_WIDTH = ticks(0.1)
T_WAVE_REACH = ticks(0.52)
T_WAVE_SHARPNESS = 0.36  # the sharp envelope over the broad one; a QRS complex has more

_SLACK = ticks(0.04)
_ACROSS = np.arange(-_SLACK // 2, _SLACK // 2 + 1)[:, None]
_ALIKE = 0.88  # correlation
_MOST_COMPARED = 96


@dataclass(frozen=True)
class Template:
    """A beat's shape, centred on its R wave, and the ticks at which it was seen beyond doubt."""

    shape: Values
    polarity: int
    seen: IntArray
    gain: Values  # of the beats around each of `seen`, as a multiple of `shape`
    sharp: float  # the envelopes' heights at a gain of 1
    broad: float
    streak: float  # how often the next obvious peak after this shape has it too
    steady: bool  # whether it keeps its size from beat to beat, which crackle does not

    @property
    def short_interval(self) -> float:
        """In ticks; a twentieth of the intervals between sightings are shorter."""
        return float(np.sort(np.diff(self.seen))[len(self.seen) // 20])

    def gain_at(self, tick: IntArray) -> Values:
        return self.gain[nearest(self.seen, tick)]


def obvious_peaks(trace: Trace) -> IntArray:
    """Ticks at which the sharp envelope rises clear of its floor and near to the height of nearby peaks."""
    tops = peaks(trace.sharp, ticks(0.14) // 2, 1e-5)
    cells = np.arange(0, len(trace.sharp), TICK_HZ)
    levels = running_median(np.maximum.reduceat(trace.sharp, cells), 1)
    # The lower of the levels before and after lets a sudden change of gain through.
    level = np.minimum(*(levels.take(tops // TICK_HZ + side, mode="clip") for side in (-2, 2)))
    size, noise = trace.sharp[tops], trace.noise[2 * tops // CELL]
    time_s = trace.time_s(2 * tops)
    whole = (time_s > trace.start_s + 0.06) & (time_s < trace.end_s - 0.06)
    return 2 * tops[whole & (size > 2 * noise) & (size > np.where(size > 4 * noise, 0.15, 0.3) * level)]


def learn(trace: Trace, seeds: IntArray, polarity: int = 0) -> Template | None:
    """The commonest shape among the seeds. `polarity` is kept unless the other one is clearly better."""
    if len(seeds) < 2:
        return None
    seeds = seeds + np.abs(around(trace.wave, seeds, _SLACK)).argmax(axis=1) - _SLACK
    seeds = _without_companions(trace, seeds)
    shape = _commonest_shape(trace, seeds)
    centres, likeness, _ = match(trace.shape, seeds, shape, 2 * _SLACK)  # a notched beat has two tops
    alike = likeness >= min(_ALIKE, np.sort(likeness)[-2:][0])
    chosen = centres[alike][:: alike.sum() // _MOST_COMPARED + 1]
    offset, polarity = _r_wave(trace, chosen, polarity)
    shape = median(unit_rows(around(trace.shape, chosen + offset, HALF_WIDTH)), axis=0)
    centres, likeness, gain = match(trace.shape, centres + offset, shape)
    sharpness = sharpness_at(trace, centres)
    usual = median(sharpness[alike])
    alike = (likeness >= _ALIKE) & (sharpness > 0.7 * usual) & (sharpness < usual / 0.7)
    alike[1:] &= centres[1:] > centres[:-1]
    if alike.sum() < 2:
        return None
    seen, gain = centres[alike], gain[alike]
    steady = _is_steady(gain, median(likeness[alike]))
    sharp, broad = (median(height(envelope, seen) / gain) for envelope in (trace.sharp, trace.broad))
    streak = np.sum(alike[1:] & alike[:-1]) / (len(seen) - 1)
    return Template(
        shape,
        polarity,
        seen,
        running_median(gain, 2),
        float(sharp),
        float(broad),
        float(streak),
        steady,
    )


def match(
    signal: Values, near: IntArray, shape: Values, slack: int = _SLACK
) -> tuple[IntArray, Values, Values]:
    """Where the shape fits best near each tick, the correlation there, and the multiple that fits."""
    rows = around(signal, near, HALF_WIDTH + slack)
    room = np.zeros(2 * slack, dtype=shape.dtype)
    shifted = windows(np.concatenate([room, shape, room]), rows.shape[1])[::-1]
    products = np.einsum("ij,kj->ik", rows, shifted)
    centres = near + products.argmax(axis=1) - slack
    best, energy = products.max(axis=1), shape @ shape + TINY
    rows = around(signal, centres, HALF_WIDTH)
    return centres, best / (np.sqrt(np.einsum("ij,ij->i", rows, rows) * energy) + TINY), best / energy


def height(envelope: Values, tick: IntArray) -> Values:
    """The top of an envelope within the QRS complex at each tick."""
    return envelope.take(tick // 2 + _ACROSS, mode="clip").max(axis=0) + TINY


def sharpness_at(trace: Trace, tick: IntArray) -> Values:
    return height(trace.sharp, tick) / height(trace.broad, tick)


def _is_steady(gain: Values, likeness: float) -> bool:
    """The less alike the sightings, the better they must agree in size. In trigeminy sizes take turns."""
    most = np.interp(likeness, [0.955, 0.99], [0.15, 0.27])
    return len(gain) <= 4 or any(median(np.abs(np.log(gain[n:] / gain[:-n]))) < most for n in (1, 2, 3))


def _without_companions(trace: Trace, seeds: IntArray) -> IntArray:
    """Of two close peaks that differ, the beat: a slow second is a T wave, else the first is a herald."""
    gap = np.diff(seeds)
    sharpness, size = sharpness_at(trace, seeds), height(trace.sharp, seeds)
    # A wide QRS complex can follow an atrial pacing spike sooner than a peaked T wave follows its beat.
    limit = np.where(gap < ticks(0.23), T_WAVE_SHARPNESS, 0.6)
    slower = sharpness[1:] < np.minimum(limit, 0.7 * sharpness[:-1])
    t_wave = (gap < T_WAVE_REACH) & (slower | (size[1:] < 0.5 * size[:-1]))
    rows = unit_rows(around(trace.shape, seeds, HALF_WIDTH))
    differs = (np.einsum("ij,ij->i", rows[1:], rows[:-1]) < _ALIKE) | (size[:-1] < 0.6 * size[1:])
    herald = (gap < ticks(0.28)) & differs & ~t_wave
    dropped: BoolArray = np.append(herald, False) | np.append(False, t_wave)
    return seeds[~dropped]


def _commonest_shape(trace: Trace, seeds: IntArray) -> Values:
    """The mean of the largest group of like seeds. Premature ones count less, which settles bigeminy."""
    gaps = np.diff(seeds, prepend=2 * seeds[0] - seeds[-1] - 1, append=2 * seeds[-1] - seeds[0] + 1)
    timely = np.minimum(gaps[:-1] / np.maximum(gaps[1:], 1), 1)
    clear = np.minimum(height(trace.sharp, seeds) / trace.noise[seeds // CELL], 8)
    # An odd step samples both beats of a bigeminy.
    step = (len(seeds) // _MOST_COMPARED) | 1
    weight = (timely**2 * clear)[::step]
    rows = unit_rows(around(trace.shape, seeds[::step], HALF_WIDTH))
    alike = np.einsum("ij,kj->ik", rows, rows) > _ALIKE
    group = alike[(alike * weight).sum(axis=1).argmax()]
    return rows[group].sum(axis=0)


def _r_wave(trace: Trace, centres: IntArray, polarity: int) -> tuple[int, int]:
    """The offset and sign of the wave to time: the tallest, or the first of two that are nearly as tall."""
    reach = ticks(0.06)
    wave = unit_rows(around(trace.wave, centres, reach)).mean(axis=0)
    shape = unit_rows(around(trace.shape, centres, reach)).mean(axis=0)
    tops = peaks(np.abs(wave), 1)
    if not len(tops):
        return 0, polarity or 1
    sign = np.where(wave[tops] < 0, -1, 1)
    tall = np.sqrt(np.maximum(wave[tops] * shape[tops], 0)) * np.where(sign == -polarity, 0.7, 1)
    first = np.argmax(tall >= 0.75 * tall.max())
    return int(tops[first]) - reach, int(sign[first])
