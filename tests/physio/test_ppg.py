import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal as waves

from benchmarks.ppg_accuracy import our_pulses, read_record, score
from benchmarks.rhythm_data import rmssd
from hrvstudy.errors import InputError
from hrvstudy.formats import read_recording
from hrvstudy.formats.recording import ReadOptions
from hrvstudy.physio import ppg
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal
from tests.physio.beat_series import pulse_wave, resting_intervals, sine_intervals, with_premature

pytestmark = pytest.mark.filterwarnings("error")

RATE = 125


def beat_times(intervals):
    return 1 + np.append(0, np.cumsum(intervals)) / 1000


BEATS = beat_times(resting_intervals(200))


def detect(wave, rate=RATE):
    return detect_pulses(Signal.from_array(wave, rate))


def series(wave, rate=RATE):
    return correct(detect(wave, rate), AnalysisSettings())


def assert_matches(found, beats_s, within_ms=4):
    assert len(found) == len(beats_s)
    assert np.std(found.time_s - beats_s) * 1000 < within_ms
    assert np.mean(found.label == "N") > 0.97


@pytest.mark.parametrize("rate", [25, 50, 64, 116.99, 250, 1000])
def test_pulses_are_timed_more_finely_than_a_sample(rate):
    assert_matches(detect(pulse_wave(BEATS, rate), rate), BEATS, within_ms=2)


@pytest.mark.parametrize("bpm", [30, 45, 60, 90, 120, 150, 200])
@pytest.mark.parametrize("dicrotic", [0, 0.3, 0.6])
def test_dicrotic_wave_is_no_beat_at_any_heart_rate(bpm, dicrotic):
    beats_s = beat_times(resting_intervals(150, 60000 / bpm))
    found = detect(pulse_wave(beats_s, RATE, dicrotic))
    assert len(found) == len(beats_s)
    if (bpm, dicrotic) != (200, 0.6):  # there the dicrotic wave merges with the next upstroke
        assert_matches(found, beats_s)


@pytest.mark.parametrize("bpm", [50, 75, 100, 120, 140])
def test_retiming_does_not_eat_true_variability(bpm):
    intervals = resting_intervals(300, 60000 / bpm)
    rr = series(pulse_wave(beat_times(intervals), RATE, dicrotic=0.6))
    assert rmssd(rr.rr_ms, rr.is_nn) == pytest.approx(np.sqrt(np.mean(np.diff(intervals) ** 2)), rel=0.05)


@pytest.mark.parametrize("gain", [-1, 1e-9, -1e7])
def test_polarity_and_unit_change_nothing(gain):
    wave = pulse_wave(BEATS, RATE)
    assert detect(gain * (wave + 50)).time_s == pytest.approx(detect(wave).time_s, abs=1e-6)


def test_deep_breathing_is_followed():
    intervals = sine_intervals(0.1, 230, 150, 850)
    rr = series(pulse_wave(beat_times(intervals), RATE, 0.5))
    assert rr.is_nn.all()
    assert rr.rr_ms == pytest.approx(intervals, rel=0.02)


def test_premature_pulses_are_listed():
    beats_s = beat_times(with_premature(resting_intervals(200), [40, 90, 150]))
    found = detect(pulse_wave(beats_s, RATE))
    assert found.time_s - beats_s == pytest.approx(np.median(found.time_s - beats_s), abs=0.03)


def test_a_paced_heart_is_not_taken_for_a_generator():
    beats_s = np.arange(1.0, 100)
    assert_matches(detect(pulse_wave(beats_s, RATE)), beats_s)


def test_hum_and_hiss_on_a_pulse_are_filtered_out():
    wave = pulse_wave(BEATS, 500, noise=0.1)
    assert_matches(detect(wave + np.sin(2 * np.pi * 50 * np.arange(len(wave)) / 500), 500), BEATS)


def test_a_sevenfold_drop_in_gain_costs_few_pulses():
    wave = pulse_wave(BEATS, RATE)
    wave[80 * RATE :] /= 7
    assert series(wave).is_nn.sum() >= len(BEATS) - 8


@pytest.mark.parametrize("start_s", [0, 60])
@pytest.mark.parametrize(
    ("reason", "damage"),
    [
        ("missing", lambda part: part * np.nan),
        ("flat", np.zeros_like),
        ("noise", lambda part: part + np.random.default_rng(2).normal(0, 3, len(part))),
        ("clipped", lambda part: np.clip(50 * np.sin(np.arange(len(part)) / 30), -3, 3)),
    ],
)
def test_no_interval_spans_damage_and_the_rest_is_kept(start_s, reason, damage):
    wave = pulse_wave(BEATS, RATE)
    spoiled = slice(start_s * RATE, (start_s + 20) * RATE)
    wave[spoiled] = damage(wave[spoiled])
    rr = series(wave)
    time_s = rr.beats.time_s
    assert not np.any(rr.is_nn & (time_s[1:] > start_s + 0.5) & (time_s[:-1] < start_s + 19.5))
    assert reason in {stretch.reason for stretch in rr.beats.unusable}
    assert rr.is_nn.sum() >= len(BEATS) - 25 - 8
    true_rmssd = np.sqrt(np.mean(np.diff(BEATS * 1000, 2) ** 2))
    assert rmssd(rr.rr_ms, rr.is_nn) == pytest.approx(true_rmssd, rel=0.05)


def test_overdriven_pulses_are_called_clipped_rather_than_artificial():
    wave = pulse_wave(BEATS, RATE, dicrotic=0)
    wave = np.clip(40 * (wave - 0.3 * np.sin(0.9 * np.arange(len(wave)) / RATE) - 0.2), -1, 1)
    found = detect(wave + np.random.default_rng(4).normal(0, 0.002, len(wave)))
    assert {stretch.reason for stretch in found.unusable} == {"clipped"}


def test_a_single_lost_sample_breaks_no_interval():
    wave = pulse_wave(BEATS, RATE)
    wave[500::700] = np.nan
    assert_matches(detect(wave), BEATS)


def band_noise(noise, rate, band):
    return waves.sosfiltfilt(waves.butter(2, band, "band", fs=rate, output="sos"), noise)


NO_PULSE = {
    "white": ("noise", lambda phase, noise, rate: noise),
    "drift": ("noise", lambda phase, noise, rate: noise.cumsum()),
    "pulse band": ("noise", lambda phase, noise, rate: band_noise(noise, rate, [0.7, 3])),
    "narrow band": ("noise", lambda phase, noise, rate: band_noise(noise, rate, [1, 1.6])),
    "hum": ("mains", lambda phase, noise, rate: np.sin(50 * phase) + 0.01 * noise),
    "sine": ("artificial", lambda phase, noise, rate: np.sin(1.2 * phase) + 0.05 * noise),
    "square": ("artificial", lambda phase, noise, rate: waves.square(phase) + 0.03 * noise),
    "calibration": ("artificial", lambda phase, noise, rate: waves.square(phase, 0.1) + 0.01 * noise),
    "sawtooth": ("artificial", lambda phase, noise, rate: waves.sawtooth(1.3 * phase)),
    "triangle": ("artificial", lambda phase, noise, rate: waves.sawtooth(phase, 0.5)),
    "flat": ("flat", lambda phase, noise, rate: np.full(len(phase), 3.0)),
}


@pytest.mark.parametrize("rate", [64, 250])
@pytest.mark.parametrize("kind", NO_PULSE)
def test_a_channel_without_a_pulse_gives_no_beats_and_the_reason(kind, rate):
    reason, make = NO_PULSE[kind]
    phase = 2 * np.pi * np.arange(200 * rate) / rate
    found = detect(make(phase, np.random.default_rng(3).normal(size=len(phase)), rate), rate)
    assert len(found) == 0
    assert max(found.unusable, key=lambda stretch: stretch.duration_s).reason == reason


def test_block_size_changes_nothing(monkeypatch):
    wave = pulse_wave(beat_times(resting_intervals(500)), RATE)
    whole = detect(wave)
    monkeypatch.setattr(ppg, "_BLOCK_S", 70)
    shares = []

    in_blocks = detect_pulses(Signal.from_array(wave, RATE), shares.append)
    assert in_blocks.time_s == pytest.approx(whole.time_s, abs=1e-4)
    assert list(in_blocks.label) == list(whole.label)
    assert shares == sorted(shares) and shares[-1] == 1


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="sampling rate"):
        detect(np.zeros(100), 4)


@given(arrays(float, st.integers(0, 600)), st.sampled_from([25, 64, 333.3]))
def test_any_samples_give_ordered_beats_and_stretches(samples, rate):
    found = detect(samples, rate)
    assert np.all(np.diff(found.time_s) > 0)
    edges = [edge for stretch in found.unusable for edge in (stretch.start_s, stretch.end_s)]
    assert edges == sorted(edges)


def pooled(folder):
    return score(
        [(record, our_pulses(record)) for record in map(read_record, sorted(folder.glob("*.csv.gz")))]
    )


def test_bidmc_floor(shared_data):
    assert pooled(shared_data / "ppg/bidmc").f1_pct >= 98


def test_capnobase_floors(shared_data):
    result = pooled(shared_data / "ppg/capnobase_test_only")
    assert result.f1_pct >= 99.85
    assert result.rmssd_error_ms <= 4


def test_running_gives_its_clean_stretches_only(shared_data):
    result = pooled(shared_data / "ppg/troika")
    assert result.nn_count > 30
    assert result.wrong_nn_pct < 2


@pytest.mark.parametrize(
    "name",
    [
        "bids/sub-01_task-rest_run-01_physio.tsv.gz",
        "empatica/long/BVP.csv",
        "opensignals/SamplePulseSensor.txt",
        "opensignals/bvp_sample.txt",
        "table/heartpy_data.csv",
        "table/heartpy_data2.csv",
    ],
)
def test_heart_rate_of_other_devices(shared_data, name):

    expected = json.loads((shared_data / "formats/expected.json").read_text())[name]
    rate = expected["channels"][0]["rate_hz"] if "--rate" in expected["args"] else None
    recording = read_recording(shared_data / "formats" / name, ReadOptions(rate_hz=rate, signal="ppg"))
    rr = correct(detect_pulses(recording.channels[recording.cardiac[0]].signal), AnalysisSettings())
    assert 60000 / rr.rr_ms[rr.is_nn].mean() == pytest.approx(expected["mean_hr_bpm"], rel=0.03)
