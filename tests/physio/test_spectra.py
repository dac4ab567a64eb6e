import numpy as np
import pytest
from scipy import integrate, signal

from hrvstudy.physio.spectra import burg_power_below, continued, welch_power_below


def test_welch_is_scipys():
    series = np.random.default_rng(0).normal(0, 30, 3000).cumsum()
    hz, density = signal.welch(series - series.mean(), 4, "hann", 1024, detrend=False)
    below = welch_power_below(series[None], 4, hz[[10, 38, 102]], 256, spread=False)[0]
    assert below[1] - below[0] == pytest.approx(np.trapezoid(density[10:39], hz[10:39]))
    assert below[2] - below[1] == pytest.approx(np.trapezoid(density[38:103], hz[38:103]))


def test_spread_windows_see_the_end_of_a_sample():
    time_s = np.arange(1200) / 4
    late = (np.sin(2 * np.pi * 0.25 * time_s) * (time_s > 260))[None]
    limits = np.array([0.4])
    assert welch_power_below(late, 4, limits, 128, spread=False) < 1e-6
    assert welch_power_below(late, 4, limits, 128, spread=True) > 0.005


def test_burg_finds_the_spectrum_of_a_known_process():
    model = [1, -1.6, 0.9]
    series = signal.lfilter([1], model, np.random.default_rng(0).normal(0, 1, 200_000))

    def density(hz):
        return 2 / 4 / abs(np.polyval(model, np.exp(2j * np.pi * hz / 4))) ** 2

    limits = np.array([0.15, 0.35, 0.4, 2])
    expected = [integrate.quad(density, 0, limit)[0] for limit in limits]
    assert burg_power_below(series[None], 4, limits, 16)[0] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("order", [4, 16, 40])
def test_burg_keeps_all_the_power_of_a_pure_sine(order):
    sine = 10 * np.sin(2 * np.pi * 0.25 * np.arange(1200) / 4)
    below = burg_power_below(sine[None], 4, np.array([0.2, 0.3]), order)[0]
    assert below == pytest.approx([0, 50], abs=0.05)


def test_a_sine_is_continued_at_both_ends():
    sine = 800 + 10 * np.sin(0.4 * np.arange(-30, 330))
    np.testing.assert_allclose(continued(sine[None, 30:-30], 30)[0], sine, atol=0.5)
