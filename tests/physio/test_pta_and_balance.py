import numpy as np
import pytest
import pywt
from scipy import interpolate, signal

from benchmarks.hrv_series import analysed, lifelike, modulated
from hrvstudy.physio.balance import RATE_HZ, Balance
from hrvstudy.physio.beats import Beats
from hrvstudy.pipeline import pta_window


@pytest.fixture(scope="module")
def result():
    return analysed(lifelike(1200))


def test_pta_is_the_published_recipe_written_with_scipy(result):
    time_s = np.arange(8, 8 * 1190) / 8
    series = interpolate.CubicSpline(result.series["rr.time_s"], result.series["rr.ms"])(time_s)
    breathing = signal.sosfiltfilt(signal.butter(4, [0.15, 0.5], "band", fs=8, output="sos"), series)
    peaks, troughs = signal.find_peaks(breathing)[0], signal.find_peaks(-breathing)[0]
    upper, lower = (np.interp(time_s, time_s[each], breathing[each]) for each in (peaks, troughs))
    for end_s in (200, 517, 1000):
        window = (time_s > end_s - 64) & (time_s <= end_s)
        norm = np.linalg.norm(series[window] - series[window].mean())
        areas = (upper - lower)[window].reshape(4, -1).sum(axis=1) / 8 / norm
        expected = 100 * (5.1 * areas.min() + 1.2) / 12.8
        assert result.series["pta.pta"][result.series["pta.time_s"] == end_s] == pytest.approx([expected])
        shown = pta_window(result, end_s + 0.3)
        assert (shown.pta, *shown.areas) == pytest.approx((expected, *areas))
        np.testing.assert_array_equal(shown.time_s, time_s[window])
        np.testing.assert_allclose(shown.normalised, breathing[window] / norm, atol=1e-7)
        np.testing.assert_allclose(shown.lower, lower[window] / norm, atol=1e-7)


def test_the_first_and_last_windows_can_be_shown(result):
    assert pta_window(result, 0).pta == pytest.approx(result.series["pta.pta"][0])
    assert pta_window(result, result.duration_s).pta == pytest.approx(result.series["pta.pta"][-1])
    assert pta_window(result, 5000) is None


def test_ptai_and_ptam_are_trailing_means(result):
    pta = result.series["pta.pta"]
    assert result.series["pta.time_s"][0] == 64
    assert result.series["pta.ptai"][499] == pytest.approx(pta[440:500].mean())
    assert result.series["pta.ptam"][499] == pytest.approx(pta[260:500].mean())
    assert np.isnan(result.series["pta.ptam"][:100]).all()


def test_pta_of_a_sine_holds_to_the_very_ends():
    assert analysed(modulated((0.25, 40))).series["pta.pta"] == pytest.approx(89.06, abs=0.1)


def test_ws_is_the_published_recipe_written_with_scipy(result):
    beat_s, time_s = result.series["beats.time_s"], np.arange(2816) / 2.4
    period_ms = 1000 / interpolate.CubicSpline(beat_s, np.arange(len(beat_s)))(time_s, 1)
    trend, _, d5, d4, d3, d2, _ = pywt.mra(period_ms, "db10", 6, transform="dwt")
    lf, hf = (np.convolve(power, np.ones(4), "same") for power in (d4**2 + d5**2, d2**2 + d3**2))
    middle = slice(1300, 1500)
    np.testing.assert_allclose(result.series["balance.ws"][middle], (100 * lf / (lf + hf))[middle], atol=1e-3)
    np.testing.assert_allclose(result.series["balance.trend_ms"][middle], trend[middle])


def test_only_the_stationary_transform_ignores_where_the_recording_starts():
    beat_s = Beats.from_intervals(lifelike()).time_s

    def change(transform):
        early, late = (
            analysed(Beats.from_times(beat_s + shift_s), ws_transform=transform).series["balance.ws"][:700]
            for shift_s in (0.01, 0.01 + 3 / 2.4)
        )
        return np.abs(early - late).mean()

    assert change("stationary") < 0.001
    assert change("decimated") > 5


def balance_of(*levels):
    """From (WS, seconds) pairs."""
    ws = np.concatenate([np.full(round(seconds * RATE_HZ), float(share)) for share, seconds in levels])
    return Balance(np.arange(len(ws)) / RATE_HZ, ws, 100 - ws, ws)


def test_balance_is_regained_only_when_wp_holds():
    balance = balance_of((20, 25), (80, 10), (30, 2.5), (80, 7.5), (50, 20))
    assert balance.recovery(20, 0, hold_s=3) == pytest.approx((5, 20))
    assert balance.recovery(20, 0, hold_s=2) == pytest.approx((5, 10))
    assert balance.recovery(50, 0, hold_s=3) == (None, None)
    assert (balance.rose(20, 5), balance.rose(45, 5), balance.rose(1, 5)) == (True, False, None)


def test_balance_is_not_followed_across_a_gap():
    balance = balance_of((20, 25), (80, 10), (np.nan, 5), (20, 20))
    assert balance.recovery(20, 0, hold_s=3) == (pytest.approx(5), None)
    dominance = balance.dominance()
    assert dominance["is_ws"].tolist() == [False, True, False]
    assert dominance["start_s"] == pytest.approx([0, 25, 40])
    assert dominance["end_s"] == pytest.approx([25, 35, 60])


def test_a_share_is_the_ratio_of_mean_powers():
    lf, hf = np.tile([900.0, 1.0], 100), np.tile([100.0, 9.0], 100)
    balance = Balance(np.arange(1, 201) / RATE_HZ, lf, hf, 100 * lf / (lf + hf))
    assert balance.shares(0, 84)["ws_pct"] == pytest.approx(100 * 901 / 1010)
