"""Beats are found and timed whatever the recorder and the heart."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hrvstudy.errors import InputError
from hrvstudy.physio.beats import BEAT_LABELS, UNUSABLE_REASONS
from hrvstudy.physio.ecg import _detector, detect_beats
from hrvstudy.physio.signal import Signal
from tests.physio.ecg.synthetic import (
    RATE,
    SINUS,
    WIDE,
    P,
    Q,
    R,
    S,
    T,
    assert_all_found,
    clock,
    coloured_noise,
    detect,
    ecg,
    errors_ms,
    rhythm,
    rmssd,
    span,
)

TIMES = rhythm()


@pytest.mark.parametrize("rate", [100, 128, 130, 250, 256.41, 360, 500, 999.99926, 1024, 2000])
def test_timing_is_far_finer_than_a_sample(rate):
    beats = detect(ecg(TIMES, rate=rate, noise=0.002), rate=rate)
    assert_all_found(beats, TIMES, within_ms=0.4)
    assert np.abs(beats.time_s - TIMES).max() < 1.5


@pytest.mark.parametrize("rate", [100, 500])
@pytest.mark.parametrize("bpm", [30, 45, 100, 160, 200, 240])
def test_heart_rates(bpm, rate):
    times = rhythm(bpm=bpm, swing=0.02)
    assert_all_found(detect(ecg(times, rate=rate, bpm=bpm), rate=rate), times)


def test_a_rate_that_triples_and_halves_within_seconds():
    intervals = np.concatenate(
        [np.full(20, 1.0), np.linspace(1, 0.35, 25), [0.5, 0.9, 1.5, 1.4], np.full(20, 1.1)]
    )
    times = np.cumsum(intervals)
    assert_all_found(detect(ecg(times, times[-1] + 1, bpm=140)), times)


def test_an_irregular_rhythm_is_not_made_regular():
    times = np.cumsum(np.random.default_rng(3).uniform(0.3, 1.3, 140))
    fibrillation = 0.05 * np.sin(2 * np.pi * 6 * clock(times[-1] + 1))
    assert_all_found(detect(ecg(times, times[-1] + 1, waves=(Q, R, S, T), bpm=110) + fibrillation), times)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1e9, 0), (200, 2**23), (-1e-3, 5)])
def test_unit_offset_and_polarity_change_nothing(gain, offset):
    samples = ecg(TIMES)
    assert detect(gain * samples + offset).time_s == pytest.approx(detect(samples).time_s, abs=1e-5)


@pytest.mark.parametrize(
    "waves",
    [
        pytest.param((P, Q, R, S, (0.28, 0.05, 1.5)), id="tall T"),
        pytest.param((P, Q, R, S, (0.26, 0.03, 2.0)), id="peaked T twice the R"),
        pytest.param((P, Q, R, S, (0.4, 0.045, -2.5)), id="late deep T"),
        pytest.param(((-0.2, 0.018, 0.6), Q, R, S, T), id="tall P"),
        pytest.param((P, R, (0.032, 0.011, -1), T), id="R and S alike"),
        pytest.param((P, (0, 0.016, 0.9), (0.05, 0.016, 0.9), (0.3, 0.06, -0.4)), id="notched"),
        pytest.param(WIDE, id="bundle-branch block"),
        pytest.param((R,), id="R waves alone"),
    ],
)
def test_shapes(waves):
    assert_all_found(detect(ecg(TIMES, waves=waves)), TIMES, within_ms=3)


@pytest.mark.parametrize("rate", [128, 250, 500, 1000])
@pytest.mark.parametrize("delays_s", [(-0.045,), (-0.2,), (-0.2, -0.045)])
def test_pacing_spikes(delays_s, rate):
    samples = ecg(TIMES, rate=rate)
    for delay_s in delays_s:
        for sample in range(max(round(0.002 * rate), 1)):
            samples[np.rint((TIMES + delay_s) * rate).astype(int) + sample] += 5 if rate > 200 else 1.5
    beats = detect(samples, rate=rate)
    assert_all_found(beats, TIMES, within_ms=2 if rate > 200 else 5)


@pytest.mark.parametrize("rate", [100, 128, 200])
@pytest.mark.parametrize("every", [1, 3])
def test_tall_pacing_spikes_at_a_low_rate_are_not_timed_as_beats(every, rate):
    samples = ecg(TIMES, rate=rate)
    samples[np.rint((TIMES[::every] - 0.16) * rate).astype(int)] += 5
    assert_all_found(detect(samples, rate=rate), TIMES)


@pytest.mark.parametrize("rate", [100, 128])
def test_a_narrow_r_wave_at_a_low_rate_is_no_spike(rate):
    beats = detect(ecg(TIMES, rate=rate, waves=[(0, 0.004, 1), (0.28, 0.05, 0.2)]), rate=rate)
    assert len(beats) == len(TIMES)
    assert errors_ms(beats.time_s, TIMES).max() < 3


def test_pacing_spikes_that_keep_their_own_time():
    samples = ecg(TIMES, rate=500)
    samples[100::500] += 6
    assert_all_found(detect(samples, rate=500), TIMES, within_ms=3)


@pytest.mark.parametrize("gain", [1 / 7, 7, 1 / 30, -1])
@pytest.mark.parametrize(("start_s", "end_s"), [(60, 120), (40, 55), (0, 20)])
def test_a_sudden_change_of_gain_loses_no_beat(gain, start_s, end_s):
    samples = ecg(TIMES)
    samples[span(start_s, end_s)] *= gain
    beats = detect(samples)
    assert len(beats) == len(TIMES)
    assert errors_ms(beats.time_s, TIMES)[beats.label == "N"].max() < 3
    assert np.sum(beats.label != "N") <= 2


@pytest.mark.parametrize("rate", [100, 128, 500])
@pytest.mark.parametrize("mains_hz", [49.8, 60.1])
def test_mains_and_drift_larger_than_the_beats(mains_hz, rate):
    phase = 2 * np.pi * clock(rate=rate)
    samples = ecg(TIMES, rate=rate) + 2 * np.sin(mains_hz * phase) + 3 * np.sin(0.3 * phase)
    assert_all_found(detect(samples, rate=rate), TIMES)


def test_muscle_noise():
    beats = detect(ecg(TIMES, rate=500, noise=0.15), rate=500)
    assert_all_found(beats, TIMES, within_ms=5)
    assert rmssd(beats.time_s) == pytest.approx(rmssd(TIMES), rel=0.02)


@pytest.mark.parametrize("every", [2, 3, 10])
def test_ventricular_beats_are_told_by_shape(every):
    times, ectopic = TIMES.copy(), np.arange(len(TIMES)) % every == 1
    times[ectopic] -= 0.3
    beats = detect(ecg(times[~ectopic]) + ecg(times[ectopic], waves=WIDE))
    assert beats.label.tolist() == np.where(ectopic, "V", "N").tolist()


@pytest.mark.parametrize("coupling_s", [0.34, 0.42, 0.5])
def test_bigeminy_at_a_fixed_coupling_does_not_halve_the_rate(coupling_s):
    times = rhythm(119, bpm=50)
    ventricular = [(0, 0.018, -1.3), (0.05, 0.02, 0.5), (0.25, 0.05, 0.5)]
    beats = detect(ecg(times, bpm=100) + ecg(times + coupling_s, waves=ventricular))
    assert "".join(beats.label) == "NV" * len(times)


def test_the_t_wave_of_an_outsize_ventricular_beat_is_no_beat():
    times, ectopic = TIMES.copy(), np.arange(len(TIMES)) % 4 == 1
    times[ectopic] -= 0.3
    giant = [(0, 0.022, 6), (0.3, 0.04, -3)]
    beats = detect(ecg(times[~ectopic]) + ecg(times[ectopic], waves=giant))
    assert beats.label.tolist() == np.where(ectopic, "V", "N").tolist()


def test_a_ventricular_beat_that_is_on_time_is_not_normal():
    beats = detect(ecg(np.delete(TIMES, 50)) + ecg(TIMES[50:51], waves=WIDE))
    assert np.flatnonzero(beats.label != "N").tolist() == [50]


def test_a_premature_beat_of_the_usual_shape_is_left_to_the_timing_rules():
    times = TIMES.copy()
    times[50] -= 0.3
    assert_all_found(detect(ecg(times)), times)


def test_a_lasting_new_shape_is_normal_and_no_interval_joins_the_two():
    beats = detect(ecg(TIMES[:80]) + ecg(TIMES[80:], waves=WIDE))
    assert len(beats) == len(TIMES)
    assert np.flatnonzero(beats.label != "N").tolist() == [80]


@pytest.mark.parametrize("fault", ["missing", "flat", "noise", "off"])
def test_a_further_lead_of_another_rate_takes_over(fault):
    first = ecg(TIMES)
    noise = coloured_noise(40 * RATE, 1)
    first[span(40, 80)] = {"missing": np.nan, "flat": 0, "noise": 5 * noise, "off": 0.002 * noise}[fault]
    second = -300 * ecg(TIMES + 0.016, rate=128, seed=5)
    beats = detect_beats([Signal.from_array(first, RATE), Signal.from_array(second, 128)])
    assert_all_found(beats, TIMES)


def test_leads_of_different_lengths():
    assert_all_found(detect(ecg(TIMES)[span(0, 50)], ecg(TIMES, seed=1), np.empty(0)), TIMES)


@pytest.mark.parametrize("position", [0, 4])
def test_one_good_lead_among_useless_ones(position):
    count = 120 * RATE
    leads = [coloured_noise(count, 0), np.zeros(count), (clock() % 1 < 0.1) * 1.0, np.full(count, np.nan)]
    leads.insert(position, ecg(TIMES))
    assert_all_found(detect(*leads), TIMES)


def test_further_leads_are_not_read_while_the_first_is_clean():
    unreadable = Signal(RATE, 120 * RATE, lambda start, stop: pytest.fail("the second lead was read"))
    assert_all_found(detect_beats([Signal.from_array(ecg(TIMES), RATE), unreadable]), TIMES)


@pytest.mark.parametrize("epoch_s", [47.0, 130.0, 1000.0])
def test_results_do_not_depend_on_the_block_size(monkeypatch, epoch_s):
    times = rhythm(700)
    samples = ecg(np.delete(times, [100, 350]), 700) + ecg(times[[100, 350]] - 0.25, 700, waves=WIDE)
    samples[span(250, 285)] = np.nan
    samples[span(590, 610)] = 0
    expected = detect(samples)
    monkeypatch.setattr(_detector, "_EPOCH_S", epoch_s)
    beats = detect(samples)
    assert beats.time_s == pytest.approx(expected.time_s, abs=1e-5)
    assert beats.label.tolist() == expected.label.tolist()
    assert [(each.reason, each.start_s, each.end_s) for each in beats.unusable] == [
        (each.reason, pytest.approx(each.start_s, abs=1e-5), pytest.approx(each.end_s, abs=1e-5))
        for each in expected.unusable
    ]


def test_a_long_recording_is_read_once_in_bounded_blocks():
    times, lengths, shares = rhythm(1800), [], []
    samples = ecg(times, 1800)

    def reader(start, stop):
        lengths.append(stop - start)
        return samples[start:stop].copy()

    assert_all_found(detect_beats([Signal(RATE, len(samples), reader)], shares.append), times)
    assert max(lengths) <= 320 * RATE
    assert sum(lengths) < 1.2 * len(samples)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_three_seconds():
    times = np.array([0.5, 1.35, 2.17])
    assert_all_found(detect(ecg(times, 3)), times)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="10 Hz"):
        detect(np.zeros(1000), rate=10)


def assert_well_formed(beats, duration_s):
    assert np.all(np.diff(beats.time_s) > 0)
    assert np.all((beats.time_s >= 0) & (beats.time_s <= duration_s))
    assert set(beats.label) <= set(BEAT_LABELS)
    bounds = [time for stretch in beats.unusable for time in (stretch.start_s, stretch.end_s)]
    assert bounds == sorted(bounds)
    assert {stretch.reason for stretch in beats.unusable} <= set(UNUSABLE_REASONS)


@pytest.mark.filterwarnings("error")
@given(arrays(np.float64, st.integers(0, 1500)), st.sampled_from([50, 100, 257.3, 1000]))
def test_any_samples_give_an_answer(samples, rate):
    assert_well_formed(detect(samples, rate=rate), len(samples) / rate)


@pytest.mark.filterwarnings("error")
@given(st.floats(0.5, 30), st.lists(st.tuples(st.floats(0, 30), st.floats(0, 8), st.floats()), max_size=4))
def test_any_damage_gives_an_answer(duration_s, patches):
    samples = ecg(rhythm(30), duration_s, waves=SINUS)
    for start_s, length_s, value in patches:
        samples[span(start_s, start_s + length_s)] = value
    assert_well_formed(detect(samples, samples[::-1]), len(samples) / RATE)
