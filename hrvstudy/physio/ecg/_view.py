"""A lead together with the usual beat that it shows over some part of an epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hrvstudy.physio.ecg._arrays import Values, median, nearest
from hrvstudy.physio.ecg._artificial import generated_stretches, is_spike
from hrvstudy.physio.ecg._template import Template, learn, obvious_peaks
from hrvstudy.physio.ecg._trace import CELL, Trace, ticks
from hrvstudy.physio.signal import BoolArray, IntArray, Stretch
from hrvstudy.physio.unusable import inside

_NEW_SHAPE_AFTER = ticks(6)
_MOST_ATTEMPTS = 4
_SAME_BEAT = ticks(0.12)


@dataclass(frozen=True)
class View:
    """`covered` and `gain` have a value for each cell. It sees a beat `lag` ticks after the best view."""

    trace: Trace
    template: Template
    dead: Sequence[Stretch]
    covered: BoolArray
    gain: Values
    lag: int = 0


@dataclass(frozen=True)
class Lead:
    """`dead` are the stretches that cannot show a beat."""

    trace: Trace
    dead: Sequence[Stretch]
    views: Sequence[View]


def study(trace: Trace, polarity: int) -> Lead:
    """Gives a lead a view for each shape that lasts: posture, a moved electrode or a block alter the beat."""
    dead = list(trace.holes)
    templates: list[Template] = []
    seeds = obvious_peaks(trace)
    for _ in range(_MOST_ATTEMPTS):
        seeds = seeds[~inside(trace.time_s(seeds), dead, 0.05)]
        template = learn(trace, seeds, polarity)
        if template is None:
            break
        if generated := generated_stretches(trace, template):
            dead += generated
            continue
        if is_spike(trace, template) and (not templates or _takes_over(template, templates[0])):
            templates.append(template)
        seeds = _unexplained(seeds, template.seen, len(trace.wave))
    cells = np.arange(CELL // 2, len(trace.wave), CELL)
    time_s = trace.time_s(cells)
    live = (time_s > trace.start_s - 0.1) & (time_s < trace.end_s + 0.1)
    live &= ~inside(time_s, [stretch for stretch in dead if stretch.duration_s > 0.3], -0.05)
    owner = np.argmin([_distance(each.seen, cells) for each in templates], axis=0) if templates else 0
    views = [
        View(trace, template, dead, live & (owner == index), template.gain_at(cells))
        for index, template in enumerate(templates)
    ]
    return Lead(trace, dead, views)


def aligned(leads: Sequence[Lead]) -> list[View]:
    """The views that show the same heart as the most convincing one does, each with its lag behind that."""
    views = [view for lead in leads for view in lead.views]
    if len(views) < 2:
        return views
    support = np.array([_support(view) for view in views])
    best = int(np.argmax(support >= 0.7 * support.max()))
    kept, known = {best: views[best]}, views[best].template.seen
    for index in np.argsort(-support, kind="stable").tolist():
        seen = views[index].template.seen
        lag = _lag(seen, known)
        if index != best and lag is not None:
            kept[index] = replace(views[index], lag=lag)
            known = np.sort(np.concatenate([known, seen[_distance(known, seen) > _SAME_BEAT] - lag]))
    return [kept[index] for index in sorted(kept)]


def _lag(seen: IntArray, known: IntArray) -> int | None:
    """None if the beats do not coincide with the known ones; 0 if they lie where none are known."""
    after = np.searchsorted(known, seen)
    among = np.diff(known, prepend=-(10**6), append=10**6)[after] < ticks(2.5)
    lags = (seen - known[nearest(known, seen)])[among]
    if len(lags) < min(10, len(seen) / 2):
        return 0
    lag = round(median(lags))
    return lag if abs(lag) < _SAME_BEAT and np.mean(np.abs(lags - lag) < ticks(0.03)) >= 0.5 else None


def _support(view: View) -> float:
    seen, trace = view.template.seen, view.trace
    return float(np.minimum(trace.sharp[seen // 2] / trace.noise[seen // CELL], 8).sum())


def _unexplained(seeds: IntArray, seen: IntArray, end: int) -> IntArray:
    """The seeds in long stretches without the shape that was seen."""
    room = np.diff(seen, prepend=0, append=end)[np.searchsorted(seen, seeds)]
    return seeds[(room > _NEW_SHAPE_AFTER) & (_distance(seen, seeds) > _SAME_BEAT)]


def _takes_over(template: Template, usual: Template) -> bool:
    """Whether a further shape beats on as the usual one did, unlike noise or a ventricular tachycardia."""
    if len(template.seen) < 10 or template.streak < 0.75:
        return False
    interval = median(np.diff(template.seen))
    return bool(min(0.8 * median(np.diff(usual.seen)), ticks(0.55)) < interval < ticks(2.2))


def _distance(known: IntArray, tick: IntArray) -> IntArray:
    return np.abs(tick - known[nearest(known, tick)])
