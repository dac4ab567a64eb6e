import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy.figures import reduce, text, ticks


@given(st.integers(0, 1000), st.integers(1, 5000), st.integers(10, 200))
def test_reducing_keeps_the_extremes_in_time_order(seed, length, columns):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.uniform(0.1, 2, length)), random.normal(size=length)
    times, values = reduce.extremes(x, y, columns)
    assert (values.min(), values.max()) == (y.min(), y.max())
    assert (np.diff(times) >= 0).all() and len(times) <= 4 * columns


def test_a_reduced_line_never_crosses_a_gap():
    x = np.concatenate([np.arange(5000.0), 9000 + np.arange(5000.0)])
    y = np.ones(len(x))
    y[5000] = np.nan
    times, values = reduce.extremes(x, y, 100)
    joined = np.isfinite(values[:-1]) & np.isfinite(values[1:])
    assert np.diff(times)[joined].max() < 200


def test_means_leave_a_mostly_missing_run_empty():
    x, y = reduce.means(np.arange(9.0), np.array([1, 2, 3, np.nan, np.nan, 9, 4, np.nan, 6]), 3)
    np.testing.assert_array_equal([x, y], [[1, 4, 7], [2, np.nan, 5]])


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6))
def test_ticks_lie_on_the_axis_and_say_where_they_are(low, span):
    axis = ticks.linear_axis(low, low + span, "")
    assert 2 <= len(axis.ticks) <= 7
    for value, label in axis.ticks:
        assert low - span / 1e4 <= value <= low + span * 1.0001
        assert float(label.replace("−", "-")) == pytest.approx(value, abs=span / 1e3)


@given(st.integers(0, 10**6))
def test_an_elapsed_time_reads_back(seconds):
    assert text.parse_elapsed(text.elapsed(seconds)) == seconds


@pytest.mark.parametrize(
    ("value", "decimals", "shown"),
    [
        (None, 1, "–"),
        (float("nan"), 1, "–"),
        (5, 0, "5"),
        (-4.816, 2, "−4.82"),
        (0.031, 1, "0.031"),
        (-1e-9, 1, "0.0"),
    ],
)
def test_numbers(value, decimals, shown):
    assert text.number(value, decimals) == shown


def test_clock_ticks_fall_on_round_hours_across_midnight():
    axis = ticks.time_axis(0, 4 * 3600, 22 * 3600 + 1800, about=4)
    assert axis.ticks == ((1800, "23:00"), (5400, "00:00"), (9000, "01:00"), (12600, "02:00"))
