import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.artefact_accuracy import errors_from_ecg, our_normal, timing_score
from benchmarks.rhythm_data import as_annotated, expert_nn, read_beats, rmssd
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Stretch
from tests.physio.beat_series import resting_intervals, sine_intervals, with_premature

pytestmark = pytest.mark.filterwarnings("error")

REST = resting_intervals()


def corrected(intervals, **settings):
    return correct(Beats.from_intervals(intervals), AnalysisSettings(**settings))


def flagged(rr):
    return {int(place): Flag(rr.flag[place]) for place in np.flatnonzero(rr.flag)}


def replaced(intervals, start, stop, by):
    return np.concatenate([intervals[:start], by, intervals[stop:]])


def at_128_hz(intervals):
    return np.diff(np.rint(np.cumsum(intervals) * 0.128) / 0.128)


@pytest.mark.parametrize(
    "intervals",
    [
        REST,
        np.full(300, 800.0),
        at_128_hz(np.full(300, 803.0)),
        at_128_hz(resting_intervals(mean_ms=400)),
        resting_intervals(mean_ms=2000),
        resting_intervals(mean_ms=270),
        sine_intervals(0.1, 250),
        *(sine_intervals(hz, size) for hz in (0.06, 0.2, 0.25, 0.3, 0.4) for size in (5, 50, 150)),
        replaced(REST, 100, 100, [760, 700, 650, 1150, 1100, 980, 880]),
    ],
)
def test_sinus_rhythm_is_left_alone(intervals):
    rr = corrected(intervals)
    assert flagged(rr) == {}
    assert rr.corrected_ms[1:] == pytest.approx(intervals)
    assert np.array_equal(rr.corrected_time_s, rr.beats.time_s)


def test_a_premature_beat_is_labelled_and_bridged_by_a_straight_line():
    rr = corrected([800] * 20 + [790, 500, 1120, 820] + [800] * 20)
    assert flagged(rr) == {21: Flag.ECTOPIC, 22: Flag.ECTOPIC}
    assert "".join(rr.beats.label[21:24]) == "NSN"
    assert rr.corrected_ms[21:25] == pytest.approx([790, 800, 810, 820])


def test_a_slightly_early_beat_is_told_by_its_pause():
    intervals = with_premature(resting_intervals(), [100, 200, 300], earliness=0.11)
    rr = correct(Beats.from_intervals(intervals), AnalysisSettings())
    assert np.flatnonzero(~rr.is_nn).tolist() == [100, 101, 200, 201, 300, 301]


def test_a_beat_that_resets_the_sinus_node_moves_no_clock_and_leaves_no_dip():
    rr = corrected([800] * 20 + [500, 850] + [800] * 20)
    assert rr.corrected_ms[1:] == pytest.approx(800)
    assert np.array_equal(rr.corrected_time_s[22:], rr.beats.time_s[22:])


@pytest.mark.parametrize("missing", [1, 2, 4])
def test_missed_beats_are_put_back(missing):
    stop = 101 + missing
    rr = corrected(replaced(REST, 100, stop, [REST[100:stop].sum()]))
    assert flagged(rr) == {100: Flag.MISSED}
    assert rr.corrected_time_s == pytest.approx(Beats.from_intervals(REST).time_s, abs=0.06)
    assert np.nansum(rr.corrected_ms) == pytest.approx(REST.sum())


def test_several_missed_beats_in_a_row_are_put_back():
    rr = corrected(replaced(REST, 100, 116, REST[100:116].reshape(8, 2).sum(axis=1)), max_interpolation_s=15)
    assert flagged(rr) == dict.fromkeys(range(100, 108), Flag.MISSED)
    assert len(rr.corrected_ms) == len(REST) + 1


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.35, 0.65], [0.9, 0.1], [0.1, 0.9], [0.3, 0.3, 0.4]])
def test_extra_beats_are_merged(shares):
    rr = corrected(replaced(REST, 100, 101, REST[100] * np.array(shares)))
    assert flagged(rr) == dict.fromkeys(range(100, 100 + len(shares)), Flag.EXTRA)
    assert rr.beats.label[101] == "Q"
    assert rr.corrected_ms[1:] == pytest.approx(REST)


@pytest.mark.parametrize("every", [2, 3, 4])
def test_frequent_ectopy_does_not_hide_itself(every):
    places = np.arange(100, 300, every)
    rr = corrected(with_premature(REST, places))
    assert list(np.flatnonzero(rr.beats.label == "S")) == list(places + 1)


@pytest.mark.parametrize("length", [2, 3, 15])
def test_a_burst_of_premature_beats_is_found(length):
    rr = corrected(replaced(REST, 100, 100, [480] * length + [1000]))
    assert set(flagged(rr)) == set(range(100, 101 + length))


@pytest.mark.parametrize("outlier", [20, 300, 1500, 5000, 60000])
def test_outliers_at_either_end_leave_no_nan(outlier):
    rr = corrected([outlier, *REST, outlier])
    assert not rr.is_nn[0] and not rr.is_nn[-1] and rr.is_nn[2:-2].all()
    assert np.all((rr.corrected_ms[1:] > 700) & (rr.corrected_ms[1:] < 900))


def test_a_long_run_is_a_gap_and_the_limit_is_a_setting():
    intervals = replaced(REST, 100, 100, [12000])
    assert [len(part) for part in corrected(intervals).unbroken_stretches()] == [101, 301]
    assert len(corrected(intervals, max_interpolation_s=15).unbroken_stretches()) == 1


@pytest.mark.parametrize("artefacts", ["on", "off"])
def test_an_unusable_stretch_is_never_bridged(artefacts):
    beats = Beats.from_times(np.arange(100) * 0.8, (Stretch(40.1, 40.5, "noise"),))
    rr = correct(beats, AnalysisSettings(artefacts=artefacts))
    assert flagged(rr) == {50: Flag.GAP} and np.isnan(rr.rr_ms[50])
    assert [len(part) for part in rr.unbroken_stretches()] == [51, 49]


def test_shape_labels_count_even_when_the_beat_is_on_time():
    beats = Beats.from_intervals(REST)
    beats.label[[50, 90]] = ["V", "Q"]
    expected = {49: Flag.ECTOPIC, 50: Flag.ECTOPIC, 89: Flag.DOUBTFUL, 90: Flag.DOUBTFUL}
    assert flagged(correct(beats, AnalysisSettings())) == expected


def test_labels_from_the_file_are_not_judged_again():
    beats = Beats.from_intervals(replaced(with_premature(REST, [20]), 60, 62, [1600, 2100, 200]))
    beats.label[100] = "S"
    rr = correct(Beats(beats.time_s, beats.label, annotated=True), AnalysisSettings())
    assert flagged(rr) == {61: Flag.DOUBTFUL, 62: Flag.OUT_OF_RANGE, 99: Flag.ECTOPIC, 100: Flag.ECTOPIC}
    assert np.array_equal(rr.beats.label, beats.label)


def test_labels_that_are_all_normal_say_nothing_and_timing_decides():
    beats = Beats.from_intervals(with_premature(REST, [20]))
    rr = correct(Beats(beats.time_s, beats.label, annotated=True), AnalysisSettings())
    assert flagged(rr) == {20: Flag.ECTOPIC, 21: Flag.ECTOPIC}
    assert not rr.beats.annotated


def test_with_correction_off_every_interval_is_normal():
    intervals = [750, 100, 828, 30000, 625]
    rr = corrected(intervals, artefacts="off")
    assert rr.is_nn.all() and list(rr.corrected_ms[1:]) == intervals


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_next_to_no_beats(count):
    rr = correct(Beats.from_times(np.arange(count) * 0.8), AnalysisSettings())
    assert rr.is_nn.sum() == max(count - 1, 0)
    assert len(rr.corrected_time_s) == (count if count > 1 else 0)


@given(st.lists(st.floats(0.001, 20000) | st.floats(700, 900), max_size=120), st.data())
def test_any_series_keeps_its_clock(intervals, data):
    time_s = Beats.from_intervals(intervals).time_s
    label = data.draw(st.lists(st.sampled_from("NNNNVQ"), min_size=len(time_s), max_size=len(time_s)))
    rr = correct(Beats(time_s, np.array(label)), AnalysisSettings())
    assert np.all(np.diff(rr.corrected_time_s) > 0)
    assert np.isin(time_s[1:][rr.is_nn], rr.corrected_time_s).all()
    assert np.isin(time_s[:-1][rr.is_nn], rr.corrected_time_s).all()
    assert not np.any(rr.corrected_ms <= 0)


def test_rmssd_from_the_ecg_is_within_five_percent_of_the_experts(shared_data):
    errors = errors_from_ecg(shared_data / "ecg/mitdb")
    assert len(errors) == 11
    assert np.median(np.abs(list(errors.values()))) <= 5


def test_valsalva_and_deep_breathing_are_left_alone(shared_data):
    paths = [
        path for path in (shared_data / "autonomic").glob("*/*.beats.csv") if "tilt" not in path.parent.name
    ]
    assert len(paths) == 8
    for path in paths:
        assert flagged(correct(Beats.from_times(read_beats(path)[0]), AnalysisSettings())) == {}, path.name


@pytest.mark.parametrize("subject", [1, 2, 4, 5, 6])
def test_a_doubtful_beat_near_a_valsalvas_longest_interval_costs_only_its_own(shared_data, subject):
    time_s = read_beats(shared_data / f"autonomic/valsalva/Subject_{subject}.beats.csv")[0]
    longest = int(np.diff(time_s).argmax())
    for place in range(longest - 2, longest + 4):
        beats = Beats.from_times(time_s)
        beats.label[place] = "Q"
        assert list(flagged(correct(beats, AnalysisSettings()))) == [place - 1, place]


def test_24_hour_values_of_the_young_match_the_published_table(shared_data):
    subjects = pd.read_csv(shared_data / "rr/subjects.csv", dtype={"record": str})
    values, hidden = [], []
    for subject in subjects[subjects.db.str.startswith("nsr") & (subjects.age < 40)].itertuples():
        time_s, label = read_beats(shared_data / "rr" / subject.db / f"{subject.record}.csv.gz")
        rr = correct(as_annotated(time_s, label), AnalysisSettings())
        values.append([rr.rr_ms[rr.is_nn].mean(), rr.rr_ms[rr.is_nn].std(), rmssd(rr.rr_ms, rr.is_nn)])
        night = slice(50000, 80000)
        hidden.append(np.mean(~our_normal(time_s[night])[expert_nn(time_s[night], label[night])]))
    assert np.mean(values, axis=0) == pytest.approx([790, 142, 47.1], rel=0.002)
    assert np.median(hidden) < 0.001


def test_floors_against_the_experts_labels(shared_data):
    records = [read_beats(shared_data / f"rr/nsr2db/nsr{number:03}.csv.gz") for number in range(1, 55, 6)]
    result = timing_score(records, [our_normal(time_s) for time_s, _ in records])
    assert result.isolated_pct > 88
    assert result.specificity_pct > 99.8


@pytest.mark.parametrize("by_ms", [-130, 130])
@pytest.mark.parametrize("noise", ["gap", "doubtful beat"])
@pytest.mark.parametrize(("misplaced", "spoiled"), [(99, 98), (101, 101)])
def test_a_misplaced_beat_beside_noise_gives_no_normal_interval(misplaced, spoiled, noise, by_ms):
    def is_nn(by_ms):
        beats = Beats.from_intervals(sine_intervals(0.1, 15))
        beats.time_s[misplaced] += by_ms / 1000
        if noise == "gap":
            gap = Stretch(beats.time_s[100] - 0.3, beats.time_s[100] + 0.3, "noise")
            beats = Beats(beats.time_s, beats.label, (gap,))
        else:
            beats.label[100] = "Q"
        return correct(beats, AnalysisSettings()).is_nn

    assert list(np.flatnonzero(~is_nn(0))) == [99, 100]
    # A short interval may also pass for a premature beat's, which costs the one after it too.
    assert {99, 100, spoiled} <= set(np.flatnonzero(~is_nn(by_ms))) <= {99, 100, spoiled, spoiled + 1}
