"""A subject's value on the spread of a group."""

from collections.abc import Sequence

import numpy as np
from reportlab.graphics.shapes import Drawing

from hrvstudy.figures import style
from hrvstudy.figures.plot import Canvas

KEY = "Bar: the group's 5th to 95th percentile, darker between the quartiles. Diamond: the subject."


def draw_placement(
    value: float, centiles: Sequence[float], width: float = 110, height: float = 10
) -> Drawing:
    canvas, middle = Canvas(width, height), height / 2
    ends = min(value, centiles[0]), max(value, centiles[-1])
    *marks, subject = np.interp([*centiles, value], (ends[0] - 1e-9, ends[1] + 1e-9), (5, width - 5))
    canvas.boxes([(marks[0], middle - 2.5, marks[4], middle + 2.5)], style.RAMP[2])
    canvas.boxes([(marks[1], middle - 2.5, marks[3], middle + 2.5)], style.RAMP[4])
    canvas.stroke([[(marks[2], middle - 2.5), (marks[2], middle + 2.5)]], style.WHITE, 1)
    canvas.marks([(subject, middle)], style.INK, "diamond", 2.8)
    return canvas.drawing
