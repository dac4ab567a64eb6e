"""Groups of subjects side by side: box plots, values against age, and mean curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from reportlab.graphics.shapes import Drawing
from reportlab.pdfbase.pdfmetrics import stringWidth

from hrvstudy.figures import style
from hrvstudy.figures.plot import TEXT_SIZE, Plot, shorten
from hrvstudy.figures.ticks import Axis, linear_axis, log_axis, padded_range
from hrvstudy.physio.signal import FloatArray
from hrvstudy.physio.unusable import true_runs
from hrvstudy.stats.outcome import FEWEST

_MOST_JOINED = 100
_GOLDEN = (5**0.5 - 1) / 2
_ROW = 9


@dataclass(frozen=True)
class Cloud:
    """A group's values. A subject has the same number in `subjects` in every group."""

    label: str
    subjects: Sequence[int]
    values: FloatArray
    ages: FloatArray


@dataclass(frozen=True)
class Curve:
    label: str
    mean: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True)
class Frame:
    """`title` is that of the vertical axis; `stamp` stands in the upper right corner."""

    title: str
    width: float
    height: float
    is_log: bool = False
    stamp: str = ""

    def scaled(self, values: FloatArray) -> FloatArray:
        return np.log(values) if self.is_log else values

    def plot(
        self, x: Axis, shown: FloatArray, legend: Sequence[tuple[str, str, str]] = (), rows_below: int = 0
    ) -> Plot:
        """`shown` is everything that must fit, already scaled. The legend takes as many rows as it needs."""
        style.register_fonts()
        if self.is_log:
            pad = 0.06 * float(np.ptp(shown)) or 0.5
            y = log_axis(shown.min() - pad, shown.max() + pad, f"{self.title} (log scale)")
        else:
            low, high = padded_range(shown)
            y = linear_axis(low - 0.02 * (high - low), high, self.title)
        rows = _rows(legend, self.width - 42)
        plot = Plot(self.width, self.height, x, y, top=16 + _ROW * len(rows))
        plot.bottom += _ROW * rows_below
        plot.axes()
        plot.text(plot.right, self.height - 8, self.stamp, "end")
        for number, row in enumerate(rows, 1):
            plot.legend(plot.right, self.height - 8 - _ROW * number, row, self.width)
        return plot


def draw_boxes(
    frame: Frame, clouds: Sequence[Cloud], *, joined: bool = False, points: bool = True
) -> tuple[Drawing, list[FloatArray]]:
    """Also gives each subject's place on the drawing. Whiskers reach the last value within 1.5 IQR."""
    style.register_fonts()
    room = (frame.width - 42) / len(clouds) - 3
    labels = [_lines(each.label, room) for each in clouds]
    x = Axis(-0.5, len(clouds) - 0.5, "", tuple((float(at), lines[0]) for at, lines in enumerate(labels)))
    everyone = np.concatenate([each.values for each in clouds])
    plot = frame.plot(x, frame.scaled(everyone), rows_below=max(map(len, labels)) - 1)
    half = min(0.3, 0.12 * len(clouds))
    places = [
        plot.at(at + 1.5 * half * (np.array(each.subjects) * _GOLDEN % 1 - 0.5), frame.scaled(each.values))
        for at, each in enumerate(clouds)
    ]
    if joined and points and max(len(each.values) for each in clouds) <= _MOST_JOINED:
        by_subject = [dict(zip(a.subjects, b, strict=True)) for a, b in zip(clouds, places, strict=True)]
        for before, after in zip(by_subject, by_subject[1:], strict=False):
            plot.stroke(([before[each], after[each]] for each in before if each in after), style.GREY, 0.3)
    for at, cloud in enumerate(clouds):
        for row, line in enumerate(labels[at][1:], 1):
            plot.text(float(plot.across(at)), plot.bottom - 10 - _ROW * row, line, "middle")
        plot.text(float(plot.across(at)), 3, f"n = {len(cloud.values)}", "middle")
        if points:
            plot.marks(places[at], _colour(at), size=_size(len(everyone)))
        if len(cloud.values) >= FEWEST:
            _box(plot, frame, cloud.values, at, half)
    return plot.drawing, places


def draw_against_age(
    frame: Frame, clouds: Sequence[Cloud], band: FloatArray | None
) -> tuple[Drawing, list[FloatArray]]:
    """`band` has the rows age, fit, lower and upper, the last three already scaled."""
    ages = np.concatenate([each.ages for each in clouds])
    values = frame.scaled(np.concatenate([each.values for each in clouds]))
    legend = [(each.label, _colour(at), _mark(at)) for at, each in enumerate(clouds) if len(each.values)]
    plot = frame.plot(
        linear_axis(*padded_range(ages, 4), "Age, years", about=7),
        values if band is None else np.append(values, band[1:]),
        legend,
    )
    places = [plot.at(each.ages, frame.scaled(each.values)) for each in clouds]
    for at, each in enumerate(places):
        plot.marks(each, _colour(at), _mark(at), _size(len(ages)))
    if band is not None:
        plot.between(band[0], band[2], band[3], style.MUTED, 0.18)
        plot.line(band[0], band[1], style.INK)
    return plot.drawing, places


def draw_curves(frame: Frame, time_s: FloatArray, curves: Sequence[Curve], event: str) -> Drawing:
    style.register_fonts()
    shown = np.concatenate([np.append(each.low, each.high) for each in curves])
    x = linear_axis(time_s[0], time_s[-1], f"Time from the onset of {shorten(event, 150)}, s", about=8)
    drawn = [(at, each) for at, each in enumerate(curves) if np.isfinite(each.mean).any()]
    plot = frame.plot(x, shown, [(each.label, _colour(at), _mark(at)) for at, each in drawn])
    plot.line([0, 0], [plot.y.low, plot.y.high], style.MUTED, 0.6)
    for at, each in drawn:
        for part in map(slice, *true_runs(np.isfinite(each.mean))):
            plot.between(time_s[part], each.low[part], each.high[part], _colour(at), 0.16)
    step = max(1, len(time_s) // 8)
    for at, each in drawn:
        plot.line(time_s, each.mean, _colour(at), 1.1)
        marked = slice(step * (at + 1) // (len(curves) + 1), None, step)
        plot.marks(plot.at(time_s[marked], each.mean[marked]), _colour(at), _mark(at), 2)
    return plot.drawing


def _box(plot: Plot, frame: Frame, values: FloatArray, at: int, half: float) -> None:
    lower, median, upper = frame.scaled(np.percentile(values, (25, 50, 75)))
    scaled, reach = frame.scaled(values), 1.5 * (upper - lower)
    inside = scaled[(scaled >= lower - reach) & (scaled <= upper + reach)]
    left, right = at - half, at + half
    plot.between([left, right], lower, upper, _colour(at), 0.13)
    plot.line([left, right, right, left, left], [lower, lower, upper, upper, lower], style.INK, 0.6)
    plot.line([left, right], median, style.INK, 1.4)
    for edge, end in ((lower, inside.min(initial=lower)), (upper, inside.max(initial=upper))):
        plot.line([at, at, at - half / 3, at + half / 3], [edge, end, end, end], style.INK, 0.6)


def _lines(label: str, room: float, most: int = 3) -> list[str]:
    """A label on one line, or else broken before its brackets or as late as fits."""
    words = label.split()
    if most == 1:
        return [shorten(label, room)]
    breaks = [
        at
        for at in range(len(words), 0, -1)
        if stringWidth(" ".join(words[:at]), style.FONT, TEXT_SIZE) <= room
    ]
    at = next((at for at in breaks if at == len(words) or words[at].startswith("(")), max(breaks, default=1))
    rest = " ".join(words[at:])
    return [shorten(" ".join(words[:at]), room), *(_lines(rest, room, most - 1) if rest else ())]


def _rows(legend: Sequence[tuple[str, str, str]], room: float) -> list[list[tuple[str, str, str]]]:
    rows: list[list[tuple[str, str, str]]] = []
    used = room
    for label, colour, mark in legend:
        short = shorten(label, 140)
        needed = stringWidth(short, style.FONT, TEXT_SIZE) + 17
        if used + needed > room:
            rows.append([])
            used = 0
        rows[-1].append((short, colour, mark))
        used += needed
    return rows


def _colour(place: int) -> str:
    return style.GROUP_COLOURS[place % len(style.GROUP_COLOURS)]


def _mark(place: int) -> str:
    return style.GROUP_MARKS[place % len(style.GROUP_MARKS)]


def _size(count: int) -> float:
    return 1.6 if count <= 200 else 1.0 if count <= 1000 else 0.5
