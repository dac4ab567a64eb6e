import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy.figures import style
from hrvstudy.figures.groups import Cloud, Frame, draw_boxes
from hrvstudy.figures.ticks import log_axis


def test_a_box_spans_the_quartiles_and_its_whisker_stops_short_of_an_outlier():
    values = np.array([1.0, 2, 3, 4, 5, 6, 7, 8, 30])  # quartiles 3, 5 and 7, so the fence is at 13
    drawing, [places] = draw_boxes(Frame("x", 200, 200), [Cloud("a", range(9), values, values)])
    inked = [each for each in drawing.contents if getattr(each, "strokeColor", None)]
    heights = [
        y for each in inked if each.strokeColor.hexval()[2:] == style.INK[1:] for y in each.points[1::2]
    ]
    assert set(np.interp(heights, places[:, 1], values).round(1)) == {1, 3, 5, 7, 8}


def test_a_small_plot_spells_out_the_age_groups():
    labels, values = ["A (20–39)", "B (40–59)", "C (60 and over)"], np.arange(5.0)
    drawing, _ = draw_boxes(Frame("x", 160, 150), [Cloud(each, range(5), values, values) for each in labels])
    shown = " ".join(each.text for each in drawing.contents if hasattr(each, "text"))
    assert "…" not in shown and "over)" in shown


@given(st.floats(-6, 12), st.floats(0.01, 12))
def test_a_log_axis_labels_each_tick_with_its_own_value(low, span):
    ticks = log_axis(low, low + span, "x").ticks
    assert len(ticks) >= 2
    for place, label in ticks:
        assert float(label) == pytest.approx(math.exp(place), rel=1e-9)
