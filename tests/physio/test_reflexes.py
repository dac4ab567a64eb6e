"""Reflex scores against the published recordings' own figures, and against series built to order."""

from dataclasses import replace

import numpy as np
import pytest

from hrvstudy import formats, pipeline
from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.reflexes import Entry, grade, haemodynamics, reflex_test
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Event, Signal, Stretch
from hrvstudy.physio.simulate import simulate_session


def analysed(path, events=None):
    events = events or formats.read_events(path.with_name(path.name.split(".")[0] + ".events.csv"))
    return pipeline.analyse(replace(formats.read_recording(path), events=tuple(events)), AnalysisSettings())


def beats_of(period_ms, seconds):
    times = [0.0]
    while times[-1] < seconds:
        times.append(times[-1] + period_ms(times[-1]) / 1000)
    return np.array(times)


def scored(beats, event, pressure=None, entries=()):
    beats = beats if isinstance(beats, Beats) else Beats.from_times(beats)
    channels = [Channel("RR", "rr", "ms", beats=beats)] + [Channel("BP", "abp", "mmHg", pressure)] * bool(
        pressure
    )
    recording = Recording("rr", beats.time_s[-1], tuple(channels), (event,), cardiac=(0,))
    return pipeline.analyse(recording, AnalysisSettings(), entries=entries)


@pytest.mark.parametrize("source", ["csv.gz", "beats.csv"])
@pytest.mark.parametrize(
    ("subject", "shortest", "longest", "ratio"),
    [
        (1, 446, 1471, 3.30),
        (2, 386, 1131, 2.93),
        (4, 755, 892, 1.18),
        (5, 554, 1190, 2.15),
        (6, 681, 1006, 1.48),
    ],
)
def test_valsalva_ratios_of_real_manoeuvres(shared_data, source, subject, shortest, longest, ratio):
    analysis = analysed(shared_data / f"autonomic/valsalva/Subject_{subject}.{source}")
    [test] = analysis.scored
    assert test.scores["valsalva_ratio"] == pytest.approx(ratio, rel=0.03)
    assert [mark.rr_ms for mark in test.marks] == pytest.approx([shortest, longest], rel=0.03)
    # Correction has not flattened the swing.
    corrected = analysis.series["corrected.ms"]
    assert np.nanmin(corrected) <= 1.03 * shortest and np.nanmax(corrected) >= 0.97 * longest


@pytest.mark.parametrize(
    ("record", "difference", "ratio"),
    [("deep_breathing_1", 34.7, 1.61), ("deep_breathing_2", 32.3, 1.56), ("normal_breathing_1", 12.2, 1.17)],
)
def test_real_deep_breathing(shared_data, record, difference, ratio):
    analysis = analysed(
        shared_data / f"autonomic/deep_breathing/{record}.csv.gz", [Event(0, 60, "deep_breathing")]
    )
    assert analysis.scored[0].scores == pytest.approx(
        {"deep_breathing_bpm": difference, "ei_ratio": ratio}, rel=0.03
    )
    assert "slow_breathing" in [each.code for each in analysis.warnings]


def test_real_standing_and_the_stand_whose_ecg_was_lost(shared_data):
    events = [Event(1557.116, 180, "standing"), Event(2012.284, 180, "standing")]
    lost, clean = analysed(shared_data / "autonomic/tilt_stand/prcp_12726.beats.csv", events).scored
    assert [mark.rr_ms for mark in clean.marks] == [648, 940]
    assert clean.scores["ratio_30_15"] == pytest.approx(1.45, abs=0.005)
    assert lost.scores["ratio_30_15"] is None and lost.reasons["ratio_30_15"]


def valsalva_ms(now):
    return np.interp(now, [0, 60, 75, 82, 110], [900, 900, 750, 1000, 900])


@pytest.mark.parametrize("at_s", [65, 70, 88, 95])
def test_one_ectopic_beat_does_not_become_the_valsalva_ratio(at_s):
    times = beats_of(valsalva_ms, 150)
    early = np.searchsorted(times, at_s)
    times[early] -= 0.35 * (times[early] - times[early - 1])
    assert scored(times, Event(60, 15, "valsalva")).scored[0].scores["valsalva_ratio"] == pytest.approx(
        4 / 3, rel=0.02
    )


@pytest.mark.parametrize(
    ("beats", "event", "why"),
    [
        (beats_of(valsalva_ms, 85), Event(60, 15, "valsalva"), "less than 20 s after release"),
        (beats_of(valsalva_ms, 200), Event(60, 100, "valsalva"), "mark the strain alone"),
        (beats_of(valsalva_ms, 150), Event(500, 15, "valsalva"), "outside the recording"),
        (
            Beats.from_times(beats_of(valsalva_ms, 150), (Stretch(80, 84, "noise"),)),
            Event(60, 15, "valsalva"),
            "unusable",
        ),
        (np.delete(beats_of(valsalva_ms, 150), range(90, 95)), Event(60, 15, "valsalva"), "Too many beats"),
        (beats_of(valsalva_ms, 150), Event(0, 20, "deep_breathing"), "Only 2 breaths"),
        (beats_of(valsalva_ms, 150), Event(140, 60, "standing"), "Fewer than 39"),
        (np.cumsum(np.random.default_rng(1).uniform(0.4, 1.1, 400)), Event(60, 15, "valsalva"), "irregular"),
    ],
)
def test_a_test_that_cannot_be_scored_says_why(beats, event, why):
    [test] = scored(beats, event).scored
    name = next(iter(test.scores))
    assert test.scores[name] is None and why in test.reasons[name]


def test_a_pause_is_scored_although_correction_calls_it_a_missed_beat():
    times = np.concatenate([np.arange(0, 100.0), 102.6 + np.arange(0, 60.0)])
    analysis = scored(times, Event(97, 10, "Carotid pressure"))
    assert analysis.scored[0].scores == pytest.approx({"longest_rr_ms": 3600, "hr_fall_bpm": 60 - 60 / 3.6})
    assert "long_interval" in [each.code for each in analysis.warnings]


def test_a_pause_in_a_clean_ecg_is_pointed_out_without_any_test():
    made = simulate_session(30, seed=1)
    ecg, (before, after) = made.ecg_mv[:60_000].copy(), made.beat_times_s[[50, 56]]
    quiet = slice(round(500 * (before + 0.5)), round(500 * (after - 0.3)))
    ecg[quiet] = np.linspace(*ecg[[quiet.start, quiet.stop]], quiet.stop - quiet.start)
    ecg[quiet] += np.random.default_rng(0).normal(0, 0.01, quiet.stop - quiet.start)
    recording = Recording(
        "edf", 120, (Channel("ECG", "ecg", "mV", Signal.from_array(ecg, 500)),), cardiac=(0,)
    )
    warnings = {each.code: each.message for each in pipeline.analyse(recording, AnalysisSettings()).warnings}
    assert f"lasts {after - before:.1f} s" in warnings["long_pause"]


def test_labels_name_a_test_in_the_usual_spellings():
    spellings = (
        "Valsalva 1",
        "valsalva_2",
        "Valsalva manoeuvre",
        "VALSALVA #3",
        "after valsalva",
        "valsalva recovery",
    )
    assert [reflex_test(label) is not None for label in spellings] == [True] * 4 + [False] * 2


def test_deep_breathing_marked_far_too_long_is_not_averaged_with_rest():
    times = beats_of(
        lambda now: 900 + (120 * np.sin(0.2 * np.pi * now) if now < 80 else 10 * np.sin(1.5 * now)), 220
    )
    assert (
        "paced breathing alone"
        in scored(times, Event(20, 180, "deep_breathing")).scored[0].reasons["ei_ratio"]
    )
    assert scored(times, Event(20, 60, "deep_breathing")).scored[0].scores["ei_ratio"] == pytest.approx(
        1020 / 780, rel=0.01
    )


def pulse_wave(systolic, diastolic):
    time_s = np.arange(0, 300, 0.01)
    return Signal.from_array(
        diastolic(time_s) + (systolic(time_s) - diastolic(time_s)) * np.sin(np.pi * time_s) ** 2, 100
    )


def test_the_fall_on_standing_ignores_the_first_dip_and_typed_values_go_first():
    wave = pulse_wave(lambda t: np.interp(t, [60, 70, 85, 110], [130, 85, 125, 106]), lambda t: 60 + 0 * t)
    standing = Event(60, 180, "standing")
    assert scored(np.arange(300.0), standing, wave).scored[0].scores["systolic_fall_mmhg"] == pytest.approx(
        24, abs=0.1
    )
    typed = [Entry(60, "standing", systolic_before=140, systolic=132)]
    assert scored(np.arange(300.0), standing, wave, typed).scored[0].scores["systolic_fall_mmhg"] == 8
    assert (
        "No systolic pressure" in scored(np.arange(300.0), standing).scored[0].reasons["systolic_fall_mmhg"]
    )


def test_cold_and_handgrip_responses():
    wave = pulse_wave(
        lambda t: np.interp(t, [100, 130], [120, 150]), lambda t: np.interp(t, [100, 130], [70, 88])
    )
    assert scored(np.arange(300.0), Event(100, 60, "handgrip"), wave).scored[0].scores == pytest.approx(
        {"diastolic_rise_mmhg": 18}, abs=0.1
    )
    quickening = beats_of(lambda now: np.interp(now, [97, 100], [1000, 900]), 200)
    cold = scored(quickening, Event(100, 60, "cold_pressor")).scored[0].scores
    assert cold["cold_hr_bpm"] == pytest.approx(60000 / 900 - 60, abs=0.2)
    cold = scored(np.arange(300.0), Event(100, 60, "cold_pressor"), wave).scored[0].scores
    assert (cold["cold_systolic_mmhg"], cold["cold_diastolic_mmhg"]) == pytest.approx((30, 18), abs=0.1)


@pytest.mark.parametrize(
    ("volume", "rate", "pressure", "output", "resistance_pa"),
    [(70, 71, 100, 5.0, 1.6e8), (100, 150, 150, 15, 8.0e7)],
)
def test_haemodynamics_of_the_textbook_examples(volume, rate, pressure, output, resistance_pa):
    found = haemodynamics(Entry(mean_pressure=pressure, stroke_volume_ml=volume), rate)
    assert (found["cardiac_output_l_min"], found["resistance_mpa_s_m3"] * 1e6) == pytest.approx(
        (output, resistance_pa), rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("valsalva_ratio", (1.21, 1.20, 1.11, 1.10)),
        ("deep_breathing_bpm", (15, 14, 11, 10)),
        ("ratio_30_15", (1.04, 1.03, 1.01, 1.00)),
        ("systolic_fall_mmhg", (10, 11, 29, 30)),
        ("diastolic_rise_mmhg", (16, 15, 11, 10)),
    ],
)
def test_ewings_limits(name, values):
    assert [grade(name, value) for value in values] == ["normal", "borderline", "borderline", "abnormal"]


def test_the_ei_limit_goes_by_age():
    grades = [grade("ei_ratio", 1.12, age) for age in (None, 19, 20, 34.9, 35, 75, 76)]
    assert grades == ["", "", "abnormal", "abnormal", "normal", "normal", ""]


def test_scores_reach_the_json_and_a_missing_length_is_the_usual_one():
    described = pipeline.to_json(scored(beats_of(valsalva_ms, 150), Event(60, 0, "valsalva")), series=False)
    [phase] = described["phases"]
    assert (phase["end_s"], phase["indices"]["valsalva_ratio"]) == (75, pytest.approx(4 / 3, rel=0.02))
    assert described["indices"]["valsalva_ratio"] == phase["indices"]["valsalva_ratio"]
    assert "test_length_assumed" in [each["code"] for each in described["warnings"]]


def test_pta_drops_when_the_breathing_swing_gives_way_to_a_slow_one():
    def period_ms(now):
        return 800 + 30 * np.sin(2 * np.pi * (0.25 if now < 280 else 0.06) * now)

    calm, stirred = (scored(beats_of(period_ms, 450), Event(at, 0, "noise")).stimuli[0] for at in (130, 280))
    # PTA is about 88 for a sine in the breathing band, and 9.4 for one of 0.06 Hz.
    assert calm.pta_drop == pytest.approx(0, abs=2) and stirred.pta_drop == pytest.approx(88 - 9.4, abs=4)
