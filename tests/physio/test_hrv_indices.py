"""Each index against a calculation by hand, or by its definition written out slowly."""

import math
from datetime import datetime

import numpy as np
import pytest
from scipy import stats

from benchmarks.hrv_series import analysed, lifelike, modulated
from hrvstudy.physio import nonlinear
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.resolution import timing_step_ms


def as_given(intervals, **changes):
    return analysed(intervals, artefacts="off", **changes)


def test_names_suit_statistics_packages():
    assert all(name.isidentifier() and len(name) <= 32 for name in INDICES)
    assert len({index.label for index in INDICES.values()}) == len(INDICES)


def test_histogram_indices_by_hand():
    # The bin of 6 holds exactly a fifth of the fullest, which is not more than a fifth.
    intervals = [720] * 6 + [770] * 14 + [800] * 30 + [899] * 10
    indices = as_given(intervals).indices
    assert (indices["mo_ms"], indices["amo_pct"], indices["dx_ms"]) == (825, 50, 179)
    assert indices["sim"] == pytest.approx(4 * 50 / 3)
    assert indices["stress_index"] == pytest.approx(50 / (2 * 0.825 * 0.179))
    assert indices["tri_index"] == 2
    edges = np.arange(0, 2000, 50)
    normal = np.diff(stats.norm.cdf(edges, np.mean(intervals), np.std(intervals)))
    assert indices["par"] == pytest.approx(50 * abs(np.histogram(intervals, edges)[0] / 60 - normal).sum())
    assert as_given(intervals, bin_width_ms=100).indices["mo_ms"] == 850


def test_tinn_is_the_base_of_a_triangular_histogram():
    counts = [*range(4, 25, 4), *range(22, 0, -2)]  # from 0 six bins below the peak to 0 twelve above it
    intervals = np.repeat((100.3 + np.arange(len(counts))) * 1000 / 128, counts)
    assert as_given(intervals).indices["tinn_ms"] == 18 * 1000 / 128


def test_rounding_does_not_move_intervals_timed_at_128_hz_between_bins():
    ticks = np.rint(lifelike(600).cumsum() * 0.128)
    rounded = Beats.from_times(np.round(ticks / 128, 3))
    fullest = np.bincount(np.diff(ticks).astype(int)).max()
    assert as_given(rounded).indices["tri_index"] == (len(ticks) - 1) / fullest


@pytest.mark.parametrize("rate_hz", [64, 128, 250, 256, 1000])
def test_the_timing_step_is_found_after_rounding(rate_hz):
    time_ms = np.round(np.rint(lifelike().cumsum() * rate_hz / 1000) * 1000 / rate_hz)
    assert timing_step_ms(np.diff(time_ms)) == 1000 / rate_hz
    assert timing_step_ms(lifelike()) == 0


def test_a_difference_of_exactly_50_ms_does_not_count():
    at_360_hz = Beats.from_times(np.cumsum([0] + [289, 307] * 20) / 360)
    assert as_given(at_360_hz).indices["pnn50_pct"] == 0


def with_ectopic(intervals, place):
    beats = Beats.from_intervals(intervals)
    beats.label[place] = "V"
    return Beats(beats.time_s, beats.label, annotated=True)


def test_differences_are_taken_between_true_neighbours_only():
    beats = with_ectopic([800, 810, 500, 1200, 900, 930], 3)
    indices = analysed(beats).indices
    assert indices["mean_nn_ms"] == 860
    assert indices["rmssd_ms"] == pytest.approx(math.sqrt((10**2 + 30**2) / 2))
    assert indices["ar_index"] is None
    assert analysed(beats, nn_intervals="corrected").indices["n_nn"] == 6


@pytest.mark.parametrize("at_once", [1 << 21, 1000])
def test_entropy_by_its_definition_with_a_beat_removed(monkeypatch, at_once):
    monkeypatch.setattr(nonlinear, "_COMPARED_AT_ONCE", at_once)
    intervals = lifelike(200)
    parts = intervals[:99], intervals[101:]
    tolerance = 0.2 * np.concatenate(parts).std()
    pairs, triples = (
        np.array([part[i : i + size] for part in parts for i in range(len(part) - size + 1)])
        for size in (2, 3)
    )

    def alike(patterns):
        return (abs(patterns[:, None] - patterns).max(axis=2) <= tolerance).sum(axis=1)

    indices = analysed(with_ectopic(intervals, 100)).indices
    assert indices["sampen"] == pytest.approx(
        math.log((alike(triples[:, :2]) - 1).sum() / (alike(triples) - 1).sum())
    )
    approximate = np.log(alike(pairs) / len(pairs)).mean() - np.log(alike(triples) / len(triples)).mean()
    assert indices["apen"] == pytest.approx(approximate)


def test_dfa_of_white_noise_and_of_a_random_walk():
    steps = np.random.default_rng(0).normal(0, 1, 4000)
    assert as_given(800 + 20 * steps).indices["dfa_alpha2"] == pytest.approx(0.5, abs=0.07)
    assert as_given(800 + 2 * steps.cumsum()).indices["dfa_alpha2"] == pytest.approx(1.5, abs=0.07)


def test_five_minute_statistics_by_hand():
    indices = as_given([590, 610] * 250 + [730, 770] * 200 + [970, 1030] * 150).indices
    assert indices["sdann_ms"] == pytest.approx(np.std([600, 750, 1000]))
    assert indices["sdnn_index_ms"] == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "shortest_s"),
    [
        ("hf_ms2", 60),
        ("lf_ms2", 120),
        ("burg_lf_hf", 120),
        ("vlf_ms2", 240),
        ("sdann_ms", 900),
        ("pta_mean", 66),
    ],
)
def test_an_index_needs_its_shortest_sample(name, shortest_s):
    assert analysed(lifelike(shortest_s)).indices[name] is not None
    short = analysed(lifelike(shortest_s - 8))
    assert short.indices[name] is None
    assert short.reasons[name]


def test_detrending_takes_out_a_drift_but_not_the_mean():
    intervals = modulated((0.25, 20))
    intervals += np.linspace(-100, 100, len(intervals))
    detrended = analysed(intervals, detrend="smoothness_priors").indices
    assert detrended["sdnn_ms"] == pytest.approx(20 / math.sqrt(2), rel=0.03)
    assert detrended["mean_nn_ms"] == pytest.approx(intervals.mean())


def test_the_bands_are_settings():
    fast = modulated((0.45, 20), mean_ms=500)
    assert analysed(fast).indices["hf_ms2"] < 1
    assert analysed(fast, hf_high_hz=0.5).indices["hf_ms2"] == pytest.approx(200, rel=0.02)


class TestDayAndNight:
    # Of every 8 words 2 are steady in the first hour, and of every 10 words 4 in the second.
    EVENING = np.tile([960, 980, 1000, 1020, 1040, 1020, 1000, 980], 450)
    NIGHT = np.tile([950, 970, 990, 1010, 1030, 1050, 1030, 1010, 990, 970], 360)

    def result(self, start, **changes):
        return as_given(np.concatenate([self.EVENING, self.NIGHT]), start=start, trend_step_s=3600, **changes)

    def test_by_the_clock_and_across_midnight(self):
        indices = self.result(datetime(2026, 1, 1, 22, 30), day_end_h=23.5, night_start_h=23.5).indices
        assert indices["log_ar_day"] == pytest.approx(math.log(2 / 8), abs=0.005)
        assert indices["log_ar_night"] == pytest.approx(math.log(4 / 10), abs=0.005)
        assert indices["dlog_ar"] == indices["log_ar_day"] - indices["log_ar_night"]

    def test_a_little_of_the_night_is_not_enough(self):
        result = self.result(datetime(2026, 1, 1, 22, 20))
        assert result.indices["log_ar_night"] is result.indices["dlog_ar"] is None
        assert "hour" in result.reasons["log_ar_night"]

    def test_an_unknown_start_is_asked_for(self):
        assert "started is unknown" in self.result(None).reasons["dlog_ar"]
