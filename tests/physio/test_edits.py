import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy import pipeline
from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.ecg import detect_beats
from hrvstudy.physio.edits import Edits, apply_edits
from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal, Stretch
from hrvstudy.physio.simulate import simulate_session
from hrvstudy.physio.snapping import snap


def edited(times, edits, **settings):
    beats = times if isinstance(times, Beats) else Beats.from_times(times)
    recording = Recording("rr", beats.time_s[-1], (Channel("RR", "rr", "ms", beats=beats),), cardiac=(0,))
    return pipeline.analyse(recording, AnalysisSettings(**settings), edits=edits)


def test_a_beat_called_normal_counts_whatever_its_timing():
    times = np.arange(100.0)
    times[50] = 49.6
    assert edited(times, Edits()).indices["rmssd_ms"] == 0
    # The differences are -400, 800 and -400 ms, among 98.
    assert edited(times, Edits().placing(49.6, "N")).indices["rmssd_ms"] == pytest.approx(
        np.sqrt(960_000 / 98)
    )


def test_a_beat_called_ectopic_is_left_out_even_with_correction_off():
    analysis = edited(np.arange(100.0), Edits().placing(50, "V"), artefacts="off")
    assert np.flatnonzero(analysis.series["rr.flag"]).tolist() == [49, 50]


def test_adding_a_missed_beat_and_removing_an_extra_one_leaves_nothing_to_correct():
    times = np.sort([*np.delete(np.arange(100.0), 30), 60.4])
    analysis = edited(times, Edits().placing(30, "N").removing(60.41))
    assert (analysis.indices["n_nn"], analysis.indices["corrected_pct"]) == (99, 0)


def test_one_added_beat_does_not_make_the_rest_of_a_gap_normal():
    analysis = edited(np.delete(np.arange(100.0), [30, 31]), Edits().placing(30, "N"))
    assert analysis.indices["sdnn_ms"] == 0 and analysis.series["rr.flag"][30] != Flag.NORMAL


def test_an_excluded_stretch_counts_nowhere_and_can_be_put_back():
    times = np.cumsum([0] + [1.0] * 100 + [0.9] * 50)
    edits = Edits().excluding(99.9, 120).excluding(110, 150)
    assert edited(times, edits).indices["mean_nn_ms"] == 1000
    assert edits.including(105, 115).excluded == ((99.9, 105), (115, 150))


def test_beats_placed_side_by_side_reclaim_an_unusable_stretch():
    beats = Beats.from_times(np.arange(20.0), (Stretch(4.5, 12.5, "noise"),))
    reclaimed, _ = apply_edits(beats, Edits().placing(7, "N").placing(8, "N"))
    assert np.flatnonzero(np.isnan(reclaimed.intervals_ms())).tolist() == [4, 5, 6, 8, 9, 10, 11, 12]


@given(st.lists(st.tuples(st.booleans(), st.floats(0, 20), st.sampled_from("NSVQ")), max_size=25))
def test_any_edits_leave_the_beats_in_order_and_the_last_one_standing(changes):
    edits = Edits()
    for places, time_s, label in changes:
        edits = edits.placing(time_s, label) if places else edits.removing(time_s)
    beats, is_placed = apply_edits(Beats.from_times(np.arange(21.0)), edits)
    assert (np.diff(beats.time_s) > 0.05).all() and is_placed.sum() == len(edits.placed)
    for places, time_s, label in changes[-1:]:
        assert beats.label[np.abs(beats.time_s - time_s) < 0.049].tolist() == [label] * places


@pytest.mark.parametrize("sign", [1, -1])
def test_a_click_near_an_r_wave_snaps_to_where_the_beat_was_simulated(sign):
    made = simulate_session(30, seed=3)
    samples, true_s = sign * made.ecg_mv[:15000], made.beat_times_s[15]
    found = detect_beats([Signal.from_array(samples, 500)]).time_s
    neighbours = found[np.abs(found - true_s) > 0.1]
    for miss_s in (-0.06, 0, 0.05):
        assert snap(np.arange(15000) / 500, samples, true_s + miss_s, neighbours, "ecg") == pytest.approx(
            true_s, abs=0.002
        )


def test_a_click_on_a_pulse_snaps_to_the_detectors_own_point():
    time_s = np.arange(3000) / 100
    wave = sum(
        np.exp(-(((time_s - at) / np.where(time_s < at, 0.09, 0.25)) ** 2)) for at in np.arange(0.5, 30, 0.93)
    )
    found = detect_pulses(Signal.from_array(wave, 100)).time_s
    assert snap(time_s, wave, found[12] + 0.1, np.delete(found, 12), "ppg") == pytest.approx(
        found[12], abs=0.003
    )


def test_a_click_on_a_flat_line_stays_where_it_is():
    assert snap(np.arange(1000) / 100, np.zeros(1000), 4.2, np.array([3.0]), "ecg") == 4.2
