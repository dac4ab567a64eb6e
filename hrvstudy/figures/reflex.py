"""A reflex test's intervals, with those that the score came from marked."""

import numpy as np
from reportlab.graphics.shapes import Drawing

from hrvstudy.figures import reduce, style
from hrvstudy.figures.plot import Plot
from hrvstudy.figures.ticks import clock_offset_s, linear_axis, padded_range, time_axis
from hrvstudy.physio.intervals import Flag
from hrvstudy.pipeline.result import Analysis, Scored

_LOOKS = {"shortest": (style.VERMILION, "triangle"), "longest": (style.GREEN, "diamond")}


def draw_reflex(analysis: Analysis, test: Scored, width: float, height: float) -> Drawing | None:
    # Standing is scored in its first minute, however long it lasts.
    last_s = min(test.end_s, test.start_s + 30) if test.test == "standing" else test.end_s
    start_s = max(0.0, test.start_s - 15)
    end_s = min(max([last_s + 30, *(mark.time_s + 5 for mark in test.marks)]), analysis.duration_s)
    series = analysis.series
    inside = (series["rr.time_s"] >= start_s) & (series["rr.time_s"] <= end_s)
    times, intervals = series["rr.time_s"][inside], series["rr.ms"][inside]
    if np.isfinite(intervals).sum() < 2:
        return None
    is_normal = series["rr.flag"][inside] == Flag.NORMAL
    low, high = padded_range(intervals, 150)
    y = linear_axis(low - 0.15 * (high - low), high + 0.08 * (high - low), "Interval, ms")
    plot = Plot(width, height, time_axis(start_s, end_s, clock_offset_s(analysis), about=6), y)
    plot.spans([(test.start_s, test.end_s)], style.NIGHT)
    legend = [
        ("test", style.NIGHT, "box"),
        *((role, *_LOOKS[role]) for role in _LOOKS if any(each.role == role for each in test.marks)),
    ]
    plot.axes(
        legend + [("flagged", style.MUTED, "cross")] * bool((~is_normal & np.isfinite(intervals)).any())
    )
    plot.line(*reduce.extremes(times, np.where(is_normal, intervals, np.nan), int(width)), style.BLUE, 0.7)
    if len(times) < width:
        plot.marks(plot.at(times[is_normal], intervals[is_normal]), style.BLUE, size=0.9)
    plot.marks(plot.at(times[~is_normal], intervals[~is_normal]), style.MUTED, "cross")
    for mark in test.marks:
        [(x, up)] = point = plot.at([mark.time_s], [mark.rr_ms])
        plot.marks(point, *_LOOKS[mark.role], size=2.3)
        if len(test.marks) <= 2:
            plot.text(
                x, up + (5 if mark.role == "longest" else -10), f"{mark.rr_ms:.0f} ms", "middle", style.INK
            )
    return plot.drawing
