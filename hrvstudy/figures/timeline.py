"""Draws a panel, and the window behind one PTA value."""

from collections.abc import Sequence

import numpy as np
from reportlab.graphics.shapes import Drawing

from hrvstudy.figures import style
from hrvstudy.figures.panels import Panel
from hrvstudy.figures.plot import Plot, shorten
from hrvstudy.figures.ticks import Axis, linear_axis, time_axis
from hrvstudy.physio.signal import Event
from hrvstudy.pipeline import PtaWindow

_MOST_EVENTS = 200


def draw_panel(panel: Panel, time: Axis, events: Sequence[Event], width: float, height: float) -> Drawing:
    events = [
        each for each in events if each.onset_s <= time.high and each.onset_s + each.duration_s >= time.low
    ]
    y = linear_axis(*panel.y_range, f"{panel.title}, {panel.unit}", about=4)
    plot = Plot(width, height, time, y, top=25 if events else 16)
    for shade in panel.shades:
        plot.spans(shade.spans, shade.colour)
    legend = [(curve.label, curve.colour, curve.mark or "line") for curve in panel.curves]
    plot.axes([*legend, *((shade.label, shade.colour, "box") for shade in panel.shades)])
    plot.text(plot.right, 3, shorten(panel.note, width / 2 - 50), "end")
    _draw_events(plot, events[:_MOST_EVENTS])
    for curve in panel.curves:
        if curve.mark:
            size = 0.8 if len(curve.x) > width / 5 else 1.6
            plot.marks(plot.at(curve.x, curve.y), curve.colour, curve.mark, size)
        else:
            plot.line(curve.x, curve.y, curve.colour, 0.6 * curve.width)
    return plot.drawing


def _draw_events(plot: Plot, events: Sequence[Event]) -> None:
    starts = plot.across([event.onset_s for event in events]).tolist()
    for event, x, following in zip(events, starts, [*starts[1:], plot.width], strict=False):
        if event.onset_s >= plot.x.low:
            plot.stroke([[(x, plot.bottom), (x, plot.top + 8)]], style.MUTED, dashed=True)
        if event.duration_s:
            end = float(plot.across(event.onset_s + event.duration_s))
            plot.stroke([[(x, plot.top + 1), (max(x, end - 1.5), plot.top + 1)]], style.MUTED, 1.2)
        plot.text(x + 2, plot.top + 3.5, shorten(event.label, following - x - 4), colour=style.INK)


def draw_pta_window(window: PtaWindow, clock_s: float | None, width: float, height: float) -> Drawing:
    x = window.time_s
    reach = max(0.1, 1.05 * float(np.nanmax(np.abs([window.normalised, window.upper, window.lower]))))
    plot = Plot(
        width,
        height,
        time_axis(float(x[0]), float(x[-1]), clock_s, about=7),
        linear_axis(-reach, reach, "Normalised RR, no unit", about=5),
        top=27,
    )
    smallest = int(np.argmin(window.areas))
    for number, quarter in enumerate(np.array_split(np.arange(len(x)), 4)):
        is_smallest = number == smallest
        plot.between(
            x[quarter], window.lower[quarter], window.upper[quarter], style.RAMP[3 if is_smallest else 1]
        )
        label = f"A{number + 1} = {window.areas[number]:.2f} s"
        plot.text(
            float(plot.across(x[quarter].mean())), plot.top + 3, label, "middle", style.INK, is_smallest
        )
        if number:
            plot.line([x[quarter[0]]] * 2, [-reach, reach], style.GREY, 0.5, dashed=True)
    plot.axes([("envelopes", style.BLUE, "line"), ("smallest area", style.RAMP[3], "box")], grid=False)
    plot.line(x, window.upper, style.BLUE, 0.9)
    plot.line(x, window.lower, style.BLUE, 0.9)
    plot.line(x, window.normalised, style.INK, 0.7)
    return plot.drawing
