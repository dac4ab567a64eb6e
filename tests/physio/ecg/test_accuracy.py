"""Floors on recordings that experts annotated, and heart rates of recordings from other devices."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks import ecg_records as data
from hrvstudy.formats import read_recording
from hrvstudy.formats.recording import ReadOptions
from hrvstudy.physio.ecg import _detector, detect_beats
from hrvstudy.physio.unusable import inside
from tests.physio.ecg.synthetic import detect

pytestmark = pytest.mark.usefixtures("shared_data")


@cache
def found(name, lead_count=None):
    return [record.detect(lead_count) for record in data.database(name)]


def times(beats):
    return [each.time_s for each in beats]


@pytest.mark.parametrize("lead_count", [None, 1])
@pytest.mark.parametrize(("name", "least_pct"), [("mitdb", 99.7), ("nstdb", 96), ("cinc2014", 95)])
def test_f1(name, least_pct, lead_count):
    assert data.f1_pct(data.database(name), times(found(name, lead_count))) >= least_pct


@pytest.mark.parametrize("epoch_s", [130.0, 1000.0])
def test_the_epochs_length_leaves_a_real_sinus_rhythm_as_it_is(monkeypatch, epoch_s):
    usual = zip(data.database("mitdb"), found("mitdb", None), strict=True)
    monkeypatch.setattr(_detector, "_EPOCH_S", epoch_s)
    for record, expected in usual:
        if record.name in ("112", "115", "122"):
            beats = record.detect()
            assert np.diff(beats.time_s) == pytest.approx(np.diff(expected.time_s), abs=0.002)
            assert data.our_rmssd_ms(beats) == pytest.approx(data.our_rmssd_ms(expected), rel=0.002)


def test_the_second_lead_helps_in_noise():
    assert data.f1_pct(data.database("nstdb"), times(found("nstdb"))) >= 99.5


@pytest.mark.parametrize(
    ("copy", "least_pct"), [(data.as_holter, 99.7), (data.second_lead, 97.5), (data.with_muscle_noise, 98)]
)
def test_f1_on_harder_copies(copy, least_pct):
    records = [copy(record) for record in data.database("mitdb")]
    assert data.f1_pct(records, [record.detect(1).time_s for record in records]) >= least_pct


@pytest.mark.parametrize("lead_count", [None, 1])
def test_jitter(lead_count):
    assert data.jitter_ms(data.database("mitdb"), times(found("mitdb", lead_count))) <= 1.15


@pytest.mark.parametrize("lead_count", [None, 1])
def test_rmssd_through_artefact_correction(lead_count):
    errors = [
        data.rmssd_error_pct(record, data.our_rmssd_ms(beats))
        for record, beats in zip(data.database("mitdb"), found("mitdb", lead_count), strict=True)
        if data.is_mostly_normal(record)
    ]
    assert len(errors) == 11
    assert np.median(errors) <= 5


def test_labels():
    assert data.label_shares_pct(data.database("mitdb"), found("mitdb"), "NLR")["N"] >= 98.5
    assert data.label_shares_pct(data.database("mitdb"), found("mitdb"), "V")["V"] >= 85


def test_the_clean_start_of_a_noise_stress_record_is_usable_and_its_worst_noise_is_not():
    unusable = found("nstdb", 1)[0].unusable
    assert not inside(np.arange(1.0, 295), unusable).any()
    assert inside(np.arange(300.0, 420), unusable).mean() > 0.5


@pytest.mark.parametrize(
    "folder", ["autonomic/valsalva", "autonomic/deep_breathing", "ppg/bidmc", "ppg/troika"]
)
def test_other_recorders_agree_with_their_beat_lists(shared_data, folder):
    lists = sorted((shared_data / folder).glob("*.beats.csv"))
    assert lists
    for path in lists:
        table = pd.read_csv(str(path).replace("beats.csv", "csv.gz"), usecols=["time_s", "ecg"])
        beats = detect(table.ecg.to_numpy(), rate=round(1 / table.time_s.diff().mean()))
        marks_s = pd.read_csv(path).time_s.to_numpy()
        assert len(data.pairs(marks_s, beats.time_s)[0]) == len(marks_s) >= len(beats) - 1
        assert np.mean(beats.label == "N") > 0.98


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [
        ("acq/physio-5.0.1-c.acq", None),
        ("edf/actiwave_ecg.edf", None),
        ("ishne/holter.ecg", None),
        ("table/apple_watch_samples.csv", 512),
        ("table/polar_h10_ecg.txt", 130),
    ],
)
def test_heart_rates_of_other_devices(shared_data, name, rate_hz):
    expected = json.loads((shared_data / "formats" / "expected.json").read_text())[name]["mean_hr_bpm"]
    beats = beats_of(shared_data / "formats" / name, ReadOptions(rate_hz, "ecg" if rate_hz else None))
    assert 60000 / np.nanmean(beats.intervals_ms()) == pytest.approx(expected, rel=0.01)
    assert np.mean(beats.label == "N") > 0.95


@pytest.mark.parametrize("name", ["bdf/generator.bdf", "edf/generator_discontinuous.edf"])
def test_a_generators_ecg_has_no_beats(shared_data, name):
    beats = beats_of(shared_data / "formats" / name, ReadOptions())
    assert "N" not in beats.label
    assert "artificial" in {stretch.reason for stretch in beats.unusable}


def beats_of(path, options):
    recording = read_recording(path, options)
    return detect_beats([recording.channels[index].signal for index in recording.cardiac])
