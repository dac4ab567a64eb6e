"""What is no ECG gives no beats and a reason; what is damaged costs only the damaged stretch."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sawtooth

from hrvstudy.physio.signal import Stretch
from hrvstudy.physio.unusable import inside
from tests.physio.ecg.synthetic import (
    RATE,
    WIDE,
    assert_all_found,
    clock,
    coloured_noise,
    detect,
    ecg,
    errors_ms,
    rhythm,
    rmssd,
    rmssd_after_correction,
    span,
)

pytestmark = pytest.mark.filterwarnings("error")

TIMES = rhythm()
TIME = clock()
COUNT = len(TIME)
HISS = coloured_noise(COUNT, 0)
TRIGGER = inside(TIME, [Stretch(time, time + 0.1) for time in TIMES]) * 1.0


def filtered(samples, band_hz, kind, order=1):
    return lfilter(*butter(order, band_hz, kind, fs=RATE), samples)


def pulses(width_s, period_s=1.0):
    return ((TIME + 0.3) % period_s < width_s) * 1.0


def main_reason(beats):
    return max(beats.unusable, key=lambda stretch: stretch.duration_s).reason


def assert_nothing_usable(beats, duration_s=120):
    assert set(beats.label) <= {"Q"}
    assert sum(stretch.duration_s for stretch in beats.unusable) == pytest.approx(duration_s)


NO_ECG = {
    "zeros": (np.zeros(COUNT), "flat"),
    "constant": (np.full(COUNT, 512.3), "flat"),
    "empty": (np.full(COUNT, np.nan), "missing"),
    "white noise": (HISS, "noise"),
    "pink noise": (coloured_noise(COUNT, 1), "noise"),
    "brown noise": (coloured_noise(COUNT, 2), "noise"),
    "blue noise": (coloured_noise(COUNT, -1), "noise"),
    "noise in the QRS band": (filtered(HISS, (8, 20), "bandpass", 2), "noise"),
    "noise in bursts": (HISS * (0.1 + pulses(0.15, 0.83)), "noise"),
    "crackle": (np.random.default_rng(2).standard_cauchy(COUNT), "noise"),
    "last-bit noise": (np.round(0.3 * HISS), "noise"),
    "electrode pops": (np.cumsum(HISS * (np.roll(HISS, 9) > 2.6)) + 0.01 * HISS, "noise"),
    "50 Hz": (np.sin(2 * np.pi * 50 * TIME), "mains"),
    "quantised 50.02 Hz": (np.round(100 * np.sin(2 * np.pi * 50.02 * TIME)), "mains"),
    "60 Hz and noise": (np.sin(2 * np.pi * 60 * TIME) + 0.05 * HISS, "mains"),
    "square wave": (pulses(0.5), "artificial"),
    "fast square wave": (pulses(0.1, 0.2), "artificial"),
    "noisy square wave": (pulses(0.41, 0.83) + 0.02 * HISS, "artificial"),
    "square wave through an amplifier": (
        filtered(pulses(0.5), (0.7, 40), "bandpass") + 0.005 * HISS,
        "artificial",
    ),
    "calibration pulse": (pulses(0.2), "artificial"),
    "noisy calibration pulse": (pulses(0.1) + 0.02 * HISS, "artificial"),
    "narrow pulse off the sample grid": (pulses(0.04, 0.857) + 0.01 * HISS, "artificial"),
    "pulses of changing height": (pulses(0.08) * (1 + 0.05 * np.sin(TIME)) + 0.01 * HISS, "artificial"),
    "trigger pulses": (TRIGGER, "artificial"),
    "noisy trigger pulses": (TRIGGER + 0.01 * HISS, "artificial"),
    "filtered pulse": (filtered(pulses(0.02), (3, 30), "bandpass"), "artificial"),
    "1.2 Hz sine": (np.sin(2 * np.pi * 1.2 * TIME), "artificial"),
    "quantised 1 Hz sine": (np.round(500 * np.sin(2 * np.pi * TIME)), "artificial"),
    "10 Hz sine": (np.sin(2 * np.pi * 10 * TIME), "artificial"),
    "sawtooth": (sawtooth(2 * np.pi * TIME), "artificial"),
    "triangle": (sawtooth(2 * np.pi * TIME, 0.5), "artificial"),
}


@pytest.mark.parametrize("kind", NO_ECG)
def test_no_heartbeat_gives_no_usable_beat_and_a_reason(kind):
    samples, reason = NO_ECG[kind]
    beats = detect(samples)
    assert_nothing_usable(beats)
    assert main_reason(beats) == reason


@pytest.mark.parametrize("duration_s", [3, 10, 30])
@pytest.mark.parametrize("slope", [0, 1, 2])
def test_short_noise_is_not_mistaken_for_beats_by_chance(slope, duration_s):
    for seed in range(15):
        assert_nothing_usable(detect(coloured_noise(duration_s * RATE, slope, seed)), duration_s)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_half_an_hour_without_a_beat(noise):
    times = rhythm(1920)
    times = times[(times < 60) | (times > 1860)]
    beats = detect(ecg(times, 1920, noise=noise))
    assert beats.time_s[beats.label == "N"] == pytest.approx(times, abs=0.002)
    assert inside(np.arange(61.0, 1860), beats.unusable).all()


DAMAGE = {
    "empty cells": (lambda part: np.nan * part, "missing"),
    "zeros": (lambda part: 0 * part, "flat"),
    "rail": (lambda part: 0 * part + 8, "flat"),
    "clipping": (lambda part: np.clip(part + 20 * np.sin(np.arange(len(part)) / 60), -3, 3), "clipped"),
    "loud noise": (lambda part: part + 3 * HISS[: len(part)], "noise"),
    "deafening noise": (lambda part: part + 1e4 * HISS[: len(part)], "noise"),
    "movement": (lambda part: part + 2 * filtered(HISS, (1, 15), "bandpass", 2)[: len(part)] * 3, "noise"),
    "lead off": (lambda part: 0.001 * HISS[: len(part)], "no_beats"),
    "lead off with hum": (lambda part: np.sin(2 * np.pi * 50 * TIME[: len(part)]), "mains"),
    "calibration": (lambda part: pulses(0.1)[: len(part)] + 0.01 * HISS[: len(part)], "artificial"),
}


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 20), (50, 56), (40, 80), (0, 80), (105, 120)])
@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_costs_only_its_own_stretch(kind, start_s, end_s):
    damage, reason = DAMAGE[kind]
    samples = ecg(TIMES) + 0.4
    samples[span(start_s, end_s)] = damage(samples[span(start_s, end_s)])
    beats = detect(samples)

    intact = TIMES[(start_s - 2 > TIMES) | (end_s + 2 < TIMES)]
    assert errors_ms(beats.time_s[beats.label == "N"], intact).max() < 2
    assert inside(np.arange(start_s + 1, end_s - 1, 0.1), beats.unusable).all()
    assert main_reason(beats) == reason
    assert np.nanmax(beats.intervals_ms()) < 1000
    assert rmssd_after_correction(beats) == pytest.approx(rmssd(TIMES), rel=0.05)


@pytest.mark.parametrize("value", [np.nan, 0])
def test_no_interval_spans_a_hole_of_half_a_second(value):
    samples = ecg(TIMES)
    samples[span(TIMES[50] - 0.25, TIMES[50] + 0.25)] = value
    beats = detect(samples)
    assert beats.time_s == pytest.approx(np.delete(TIMES, 50), abs=0.002)
    assert np.flatnonzero(np.isnan(beats.intervals_ms())).tolist() == [49]


def test_scattered_empty_cells_cost_nothing():
    samples = ecg(TIMES, rate=500)
    samples[::97] = np.nan
    assert_all_found(detect(samples, rate=500), TIMES)


@pytest.mark.parametrize("rail", [0.8, 0.5])
def test_clipped_r_waves_stay_usable(rail):
    assert_all_found(detect(np.minimum(ecg(TIMES), rail)), TIMES)


def test_an_overdriven_stretch_leaves_rmssd_alone():
    samples = ecg(TIMES)
    samples[span(40, 80)] = np.clip(20 * samples[span(40, 80)], -1.2, 1.2)
    assert rmssd_after_correction(detect(samples)) == pytest.approx(rmssd(TIMES), rel=0.05)


@pytest.mark.parametrize("noise", [0, 0.01, 0.04])
@pytest.mark.parametrize("pause_s", [3, 5, 8])
def test_a_sinus_pause_is_an_interval(pause_s, noise):
    times = np.concatenate([TIMES[:60], TIMES[60:120] - TIMES[60] + TIMES[59] + pause_s])
    assert_all_found(detect(np.round(ecg(times, times[-1] + 1, noise=noise), 3)), times, within_ms=3)


def test_p_waves_without_conduction_are_not_beats():
    blocked = np.arange(60, 66)
    samples = ecg(np.delete(TIMES, blocked)) + ecg(TIMES[blocked], waves=[(-0.17, 0.02, 0.2)], noise=0)
    assert_all_found(detect(samples), np.delete(TIMES, blocked))


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("bpm", [40, 60, 73, 120, 180])
def test_a_perfectly_regular_heart_is_no_calibration_wave(bpm, noise):
    times = rhythm(bpm=bpm, swing=0)
    assert_all_found(detect(ecg(times, noise=noise, bpm=bpm)), times)


def test_a_paced_heart_is_no_calibration_wave():
    times = rhythm(bpm=60, swing=0)
    samples = ecg(times, waves=WIDE)
    samples[np.rint((times - 0.07) * RATE).astype(int)] += 4
    assert_all_found(detect(samples), times)
