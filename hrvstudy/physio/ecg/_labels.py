"""Times each beat in the first lead that shows it clearly, and labels it by its shape there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.beats import DOUBTFUL, NORMAL, VENTRICULAR
from hrvstudy.physio.ecg._arrays import (
    Values,
    around,
    median,
    neighbourhoods,
    running_median,
    unit_rows,
    vertex,
)
from hrvstudy.physio.ecg._template import HALF_WIDTH, height, match
from hrvstudy.physio.ecg._trace import CELL, ticks
from hrvstudy.physio.ecg._view import View
from hrvstudy.physio.signal import BoolArray, FloatArray, IntArray
from hrvstudy.physio.unusable import inside

_QRS_REACH_S = 0.06
_ALIKE = 0.85  # correlation with the usual beat
_PREMATURE = 0.88  # of the surrounding intervals
_TRUSTED = 3.0  # a beat's height over the noise
_PLAIN = 5.0
_CLEAR = 7.0


@dataclass(frozen=True)
class _Sighting:
    """What one view makes of each beat. `clearance` is a usual beat's height over the noise; 0 if unseen."""

    time_s: FloatArray
    clearance: Values
    alike: BoolArray
    usual: BoolArray
    odd: BoolArray


def time_and_label(views: Sequence[View], tick: IntArray) -> tuple[FloatArray, NDArray[np.str_]]:
    intervals = np.diff(tick).astype(np.float64)
    # In bigeminy the median interval may itself be a short one.
    early = intervals < _PREMATURE * running_median(
        (intervals + np.append(intervals[1:], intervals[-1:])) / 2, 5
    )
    premature = np.append(False, early)
    sightings = [_sight(view, tick + view.lag, premature) for view in views]
    clearance = np.array([sighting.clearance for sighting in sightings])
    usual = np.array([sighting.usual for sighting in sightings])
    odd = np.array([sighting.odd for sighting in sightings])
    time_s = np.array([sighting.time_s for sighting in sightings])

    merit = np.minimum(clearance, _CLEAR)
    worth = (merit * (usual | odd)).sum(axis=1)
    main = int(np.argmax(worth >= 0.9 * worth.max()))
    # A shape that is odd only in a lesser lead is ectopy if the beat is early, and else that lead's artefact.
    ectopic = odd[main] | odd.any(axis=0) & (premature | ~usual.any(axis=0))
    label = np.where(ectopic, VENTRICULAR, np.where(usual.any(axis=0), NORMAL, DOUBTFUL))
    merit *= np.where(np.where(ectopic, odd, usual), 1, 0.01)
    merit[main] *= 1.5
    source = merit.argmax(axis=0)

    comparable = _remove_offsets(time_s, np.array([sighting.alike for sighting in sightings]), main)
    # An interval between two shapes that were never seen together is off by an unknown amount.
    normal = np.flatnonzero(label == NORMAL)
    before, after = source[normal[:-1]], source[normal[1:]]
    label[normal[1:][(before != after) & ~(comparable[before] & comparable[after])]] = DOUBTFUL
    return time_s[source, np.arange(len(tick))], label


def _remove_offsets(time_s: FloatArray, alike: BoolArray, main: int) -> BoolArray:
    """Moves each view's times onto the main one's, in place. Says for which views shared beats allowed it."""
    done = np.arange(len(time_s)) == main
    known_s = np.where(alike[main], time_s[main], np.nan)
    for index in 2 * list(range(len(time_s))):
        shared = alike[index] & ~np.isnan(known_s)
        if not done[index] and shared.sum() >= 5:
            time_s[index] -= median(time_s[index, shared] - known_s[shared])
            known_s = np.where(alike[index] & ~shared, time_s[index], known_s)
            done[index] = True
    return done


def _sight(view: View, tick: IntArray, premature: BoolArray) -> _Sighting:
    trace, template = view.trace, view.template
    centre, likeness, gain = match(trace.shape, tick, template.shape)
    cell = np.clip(tick // CELL, 0, len(view.covered) - 1)
    time_s = trace.time_s(centre)
    whole = (time_s > trace.start_s + _QRS_REACH_S) & (time_s < trace.end_s - _QRS_REACH_S)
    shown = view.covered[cell] & whole & ~inside(time_s, view.dead, _QRS_REACH_S)
    own = height(trace.sharp, tick)
    clearance = shown * np.minimum(view.gain[cell] * template.sharp, 2 * own) / trace.noise[cell]

    # Of an early beat, more is asked: that it be nearly as like the template as the usual beats around it.
    typical = np.sort(neighbourhoods(likeness, 6))[:, -min(4, len(tick))]
    needed = np.where(premature, np.clip(1 - 8 * (1 - typical), _ALIKE, 0.94), _ALIKE)
    size = gain / view.gain[cell]
    alike = (likeness > needed) & (size > 0.4) & (size < np.where(premature, 1.5, 2.5))

    wave = template.polarity * trace.wave
    top = centre + around(wave, centre, 3).argmax(axis=1) - 3
    reach = ticks(0.04)
    tallest = tick + np.abs(around(wave, tick, reach)).argmax(axis=1) - reach

    # Noise distorts a beat too, but never twice in the same way.
    stands_out = own / trace.floor[cell]
    odd = ~alike & shown & (stands_out > _TRUSTED) & (typical > _ALIKE)
    recurs = np.zeros(len(tick), dtype=bool)
    recurs[odd] = _recurs(around(trace.shape, tallest[odd], HALF_WIDTH))
    odd &= np.where(premature, recurs | (stands_out > _PLAIN), recurs & (stands_out > _PLAIN))
    timed = vertex(wave, np.where(likeness > 0.7, top, tallest))
    # At a fast rate the beats themselves raise the floor, but noise would not leave them so alike.
    least = np.interp(likeness, [0.93, 0.99], [_TRUSTED, 2])
    least *= 1 + 4 / len(template.seen)  # a few peaks of noise may be alike by chance
    trusted = (clearance > least) & template.steady
    return _Sighting(trace.time_s(timed), clearance, alike, alike & trusted, odd)


def _recurs(shapes: Values) -> BoolArray:
    """Whether each shape is closely like two others."""
    shapes = unit_rows(shapes)
    return (np.einsum("ij,kj->ik", shapes, shapes[:: len(shapes) // 200 + 1]) > 0.95).sum(axis=1) > 2
