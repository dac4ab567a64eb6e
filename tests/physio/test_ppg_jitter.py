"""Jitter is judged against the times at which the simulated pulses were placed, and against real R peaks."""

import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.reports.methods import describe
from benchmarks.capture_agreement import one_channel
from benchmarks.ppg_accuracy import our_pulses, read_record, score
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.ppg._jitter import measure_jitter
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal
from hrvstudy.pipeline import analyse, load_analysis, save_analysis
from tests.physio.beat_series import pulse_wave, resting_intervals, with_premature

pytestmark = pytest.mark.filterwarnings("error")

RATE = 125
_BEAT = np.arange(300)
RHYTHMS = {
    "resting": resting_intervals(300),
    "erratic": 800 + np.random.default_rng(0).normal(0, 16, 300),
    "alternating": 800 + 8 * (-1) ** _BEAT + 8 * np.sin(_BEAT / 7),
    "three beats a breath": 800 + 12 * np.sin(2 * np.pi * _BEAT / 3.1) + 8 * np.sin(_BEAT / 7),
    "nearly rigid": 800 + 3 * np.sin(1.5 * _BEAT) + 8 * np.sin(_BEAT / 7),
}


def simulated(intervals, noise):
    beats_s = 1 + np.append(0, np.cumsum(intervals)) / 1000
    return beats_s, pulse_wave(beats_s, RATE, noise=noise)


def kept_and_reduced(wave):
    return [detect_pulses(Signal.from_array(wave, RATE), reduce_jitter=each) for each in (False, True)]


def rmssd_ms(time_s):
    return 1000 * np.sqrt(np.mean(np.diff(time_s, 2) ** 2))


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_a_clean_wave_keeps_any_rhythm(rhythm):
    beats_s, wave = simulated(RHYTHMS[rhythm], noise=0.005)
    kept, reduced = kept_and_reduced(wave)
    assert reduced.time_s == pytest.approx(kept.time_s, abs=2e-4)
    assert rmssd_ms(reduced.time_s) == pytest.approx(rmssd_ms(beats_s), rel=0.05)


@pytest.mark.parametrize("rhythm", ["resting", "three beats a breath", "nearly rigid"])
def test_the_pulses_of_a_noisy_wave_come_closer_to_the_truth(rhythm):
    beats_s, wave = simulated(RHYTHMS[rhythm], noise=0.15)
    kept, reduced = (each.time_s for each in kept_and_reduced(wave))
    assert rmssd_ms(reduced - beats_s) < 0.95 * rmssd_ms(kept - beats_s)
    assert abs(rmssd_ms(reduced) - rmssd_ms(beats_s)) < abs(rmssd_ms(kept) - rmssd_ms(beats_s))


@pytest.mark.parametrize("noise", [0.05, 0.15])
def test_the_jitter_that_is_reported_is_the_true_one(noise):
    beats_s, wave = simulated(RHYTHMS["resting"], noise)
    kept, reduced = kept_and_reduced(wave)
    assert kept.jitter_ms == reduced.jitter_ms
    assert kept.jitter_ms == pytest.approx(rmssd_ms(kept.time_s - beats_s) / 6**0.5, rel=0.3)


def test_mains_hum_is_no_jitter():
    wave = simulated(resting_intervals(300, 770), noise=0.005)[1]
    clean, humming = (
        detect_pulses(
            Signal.from_array(wave + height * np.sin(100.2 * np.pi * np.arange(len(wave)) / RATE), RATE)
        )
        for height in (0, 0.5)
    )
    assert humming.jitter_ms == pytest.approx(clean.jitter_ms, rel=0.1)


def test_a_premature_pulse_and_its_neighbours_stay_where_they_are():
    _, wave = simulated(with_premature(RHYTHMS["resting"], [150]), noise=0.1)
    kept, reduced = kept_and_reduced(wave)
    unmoved = [place for place in range(140, 163) if kept.time_s[place] == reduced.time_s[place]]
    assert unmoved == [149, 150, 151, 152, 153]  # interval 150 ends at pulse 151


@given(st.integers(0, 200), st.floats(0, 0.01), st.floats(0, 0.3), st.integers(0, 99))
def test_no_pulse_moves_by_more_than_twice_the_jitter(count, noise_s, lost, seed):
    random = np.random.default_rng(seed)
    time_s = np.cumsum(random.uniform(0.7, 0.9, count))
    landmarks_s = time_s[:, None] + random.normal(0, noise_s, (count, 16))
    steady = 1 + np.flatnonzero(random.random(max(count - 2, 0)) > lost)
    moved_s = np.abs(measure_jitter(time_s, landmarks_s, steady).removed_from(time_s) - time_s)
    assert np.all(moved_s <= 2.5 * noise_s + 1e-12)  # the jitter itself is an estimate
    assert not np.delete(moved_s, steady).any()


def analysed(rhythm, noise, **settings):
    wave = simulated(RHYTHMS[rhythm], noise)[1]
    return analyse(one_channel("ppg", wave, RATE), AnalysisSettings(**settings))


def warning(analysis):
    return {each.code: each.message for each in analysis.warnings}.get("pulse_jitter", "")


def test_jitter_is_pointed_out_only_where_it_rivals_the_variability():
    reduced, kept = (analysed("nearly rigid", 0.15, pulse_jitter=each) for each in ("reduce", "keep"))
    assert "uncertain" in warning(reduced) and "too high" in warning(kept)
    assert reduced.indices["rmssd_ms"] < 0.8 * kept.indices["rmssd_ms"]
    assert reduced.quality.verdict == "fair" and "refit the sensor" in reduced.quality.advice
    for clear in (analysed("nearly rigid", 0.005), analysed("resting", 0.1)):
        assert not warning(clear) and clear.quality.verdict == "good"


def test_a_result_from_before_the_setting_says_that_it_kept_its_jitter():
    saved, earlier = io.BytesIO(), io.BytesIO()
    save_analysis(analysed("resting", 0.05), saved)
    with zipfile.ZipFile(saved) as new, zipfile.ZipFile(earlier, "w") as old:
        described = json.loads(new.read("analysis.json"))
        del described["settings"]["pulse_jitter"], described["jitter_ms"]
        old.writestr("analysis.json", json.dumps(described))
    loaded = [load_analysis(each) for each in (saved, earlier)]
    assert [each.settings.pulse_jitter for each in loaded] == ["reduce", "keep"]
    assert ["Wiener" in str(describe(each)) for each in loaded] == [True, False]


def test_real_pulses_come_closer_to_their_r_peaks(shared_data):
    records = [read_record(path) for path in sorted(shared_data.glob("ppg/bidmc/*.csv.gz"))]
    kept, reduced = (score([(one, our_pulses(one, each)) for one in records]) for each in (False, True))
    assert reduced.step_error_ms < 0.95 * kept.step_error_ms
    assert reduced.same_beats_error_ms < 0.75 * kept.same_beats_error_ms
