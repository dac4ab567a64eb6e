import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.rhythm_accuracy import flagged_shares
from benchmarks.rhythm_data import read_beats
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.rhythm import non_sinus_stretches
from hrvstudy.physio.settings import AnalysisSettings
from tests.physio.beat_series import fibrillating_intervals, resting_intervals, sine_intervals, with_premature

pytestmark = pytest.mark.filterwarnings("error")

REST = resting_intervals(600)


def find(intervals, **settings):
    return non_sinus_stretches(correct(Beats.from_intervals(intervals), AnalysisSettings(**settings)))


@pytest.mark.parametrize("artefacts", ["on", "off"])
@pytest.mark.parametrize("mean_ms", [420, 700, 1100])
def test_an_episode_of_fibrillation_is_found_with_its_ends(mean_ms, artefacts):
    episode = fibrillating_intervals(300, mean_ms)
    (found,) = find([*REST, *episode, *REST], artefacts=artefacts)
    assert found.reason == "irregular"
    assert found.start_s == pytest.approx(REST.sum() / 1000, abs=20)
    assert found.end_s == pytest.approx((REST.sum() + episode.sum()) / 1000, abs=20)


def test_half_a_minute_of_fibrillation_alone_is_found():
    assert [found.reason for found in find(fibrillating_intervals(45))] == ["irregular"]


@pytest.mark.parametrize("every", [2, 3, 4, 8])
def test_frequent_ectopy_is_told_from_fibrillation(every):
    (found,) = find(with_premature(REST, np.arange(200, 400, every)))
    assert found.reason == "ectopy"
    assert (found.start_s, found.end_s) == pytest.approx((160, 320), abs=25)


def test_bigeminy_is_found_without_labels_or_correction():
    found = find(with_premature(REST, np.arange(0, 598, 2)), artefacts="off")
    assert sum(each.duration_s for each in found) > 450


def test_ectopy_known_only_by_shape_is_found():
    beats = Beats.from_intervals(REST)
    beats.label[::5] = "V"
    assert [each.reason for each in non_sinus_stretches(correct(beats, AnalysisSettings()))] == ["ectopy"]


@pytest.mark.parametrize(
    "intervals",
    [
        REST,
        np.full(300, 800.0),
        with_premature(REST, np.arange(10, 590, 30)),
        np.diff(np.delete(np.cumsum(REST), np.arange(5, 600, 7))),
        800 + np.random.default_rng(0).normal(0, 40, 600),
        sine_intervals(0.1, 250),
        *(sine_intervals(hz, 100) for hz in (0.15, 0.25, 0.3, 0.35, 0.4, 0.45)),
    ],
)
def test_breathing_missed_beats_and_occasional_ectopy_are_sinus(intervals):
    assert find(intervals) == ()


@given(st.lists(st.floats(0.001, 5000) | st.floats(400, 1200), max_size=200))
def test_any_series_gives_ordered_stretches(intervals):
    edges = [edge for each in find(intervals) for edge in (each.start_s, each.end_s)]
    assert edges == sorted(edges)


def test_autonomic_tests_are_sinus(shared_data):
    paths = list((shared_data / "autonomic").glob("*/*.beats.csv"))
    assert len(paths) == 9
    assert [path.name for path in paths if find(np.diff(read_beats(path)[0]) * 1000)] == []


@pytest.mark.parametrize(("labelled", "alone"), [(False, True), (True, False)])
def test_fibrillation_floor(shared_data, labelled, alone):
    paths = sorted((shared_data / "rr/afdb").glob("*.csv.gz"))
    assert flagged_shares(paths, labelled, alone)["fibrillation"][0] >= 95


def test_heavy_ectopy_floor(shared_data):
    shares = flagged_shares([shared_data / "rr/chf2db/chf207.csv.gz"], labelled=False, alone=False)
    assert shares["over 20 % ectopic"][0] >= 95


@pytest.mark.parametrize("alone", [False, True])
def test_healthy_ceiling(shared_data, alone):
    paths = sorted((shared_data / "rr").glob("nsr*/*.csv.gz"))[::12]
    assert flagged_shares(paths, False, alone, every=8 if alone else 1)["healthy"][0] <= 2
