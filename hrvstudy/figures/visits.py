"""One index across a subject's visits, each against its own reference band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from reportlab.graphics.shapes import Drawing

from hrvstudy.figures import style, text
from hrvstudy.figures.plot import Plot, shorten
from hrvstudy.figures.ticks import Axis, linear_axis, padded_range


@dataclass(frozen=True)
class Visit:
    """`centiles` are the reference's 5th, 25th, 50th, 75th and 95th. Only visits of one `kind` are joined."""

    label: str
    value: float | None
    centiles: Sequence[float] = ()
    kind: object = None
    n: int = 0


def draw_visits(title: str, decimals: int, visits: Sequence[Visit], width: float, height: float) -> Drawing:
    style.register_fonts()
    values = np.array([np.nan if each.value is None else each.value for each in visits])
    shown = np.concatenate([values, *(each.centiles for each in visits)])
    low, high = padded_range(shown, 0.2 * float(np.nanmax(np.abs(values))))
    room = (width - 42) / len(visits) - 3
    labels = tuple((float(at), shorten(each.label, room) or str(at + 1)) for at, each in enumerate(visits))
    y = linear_axis(low - 0.08 * (high - low), high + 0.08 * (high - low), title, about=4)
    plot = Plot(width, height, Axis(-0.5, len(visits) - 0.5, "Visit", labels), y)
    plot.axes()
    for at, visit in enumerate(visits):
        if visit.centiles:
            across, (lowest, lower, median, upper, highest) = [at - 0.3, at + 0.3], visit.centiles
            plot.between(across, lowest, highest, style.RAMP[1])
            plot.between(across, lower, upper, style.RAMP[3])
            plot.line(across, median, style.WHITE)
            plot.text(float(plot.across(at)), plot.bottom + 2, shorten(f"n = {visit.n}", room), "middle")
    for at in range(1, len(visits)):
        if visits[at].kind == visits[at - 1].kind:
            plot.line([at - 1, at], values[at - 1 : at + 1], style.INK, 0.9)
    points = plot.at(np.arange(len(visits)), values)
    plot.marks(points, style.INK, "diamond", 2.4)
    for (x, up), visit in zip(points, visits, strict=True):
        if visit.value is not None and room > 18:
            plot.text(x, up + 6, text.number(visit.value, decimals), "middle", style.INK)
    return plot.drawing
