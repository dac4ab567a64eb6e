import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from hrvstudy.physio.spline import Spline


@given(st.lists(st.tuples(st.floats(0.1, 10), st.floats(100, 10_000)), min_size=2, max_size=150))
def test_values_and_slopes_are_scipys(points):
    widths, y = np.array(points).T
    x = widths.cumsum()
    at = np.linspace(x[0] - 0.2, x[-1] + 0.2, 300)
    ours, reference = Spline(x, y), CubicSpline(x, y)
    np.testing.assert_allclose(ours(at), reference(at), rtol=1e-7, atol=1e-4)
    np.testing.assert_allclose(ours.slope(at), reference(at, 1), rtol=1e-7, atol=1e-4)
