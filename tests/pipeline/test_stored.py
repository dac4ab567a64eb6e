"""What is done with an analysis after it was made."""

import io
import json
import zipfile
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from benchmarks.hrv_series import analysed, lifelike
from hrvstudy.errors import InputError
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.signal import Event, Stretch
from hrvstudy.pipeline import hourly, load_analysis, measure, nights, sample_views, save_analysis

INTERVALS = lifelike(5400)


@pytest.fixture(scope="module")
def result():
    events = [Event(100, 300, "покой"), Event(500, 0, "bell")]
    return analysed(INTERVALS, events=events, start=datetime(2026, 3, 1, 23, 40))


def saved(analysis):
    file = io.BytesIO()
    save_analysis(analysis, file)
    return file.getvalue()


def rewritten(stored, change, without=""):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(stored)) as old, zipfile.ZipFile(file, "w") as new:
        described = json.loads(old.read("analysis.json"))
        change(described)
        new.writestr("analysis.json", json.dumps(described))
        for name in set(old.namelist()) - {"analysis.json", without}:
            new.writestr(name, old.read(name))
    return file


def test_storage_loses_nothing_and_always_gives_the_same_bytes(result):
    loaded = load_analysis(io.BytesIO(saved(result)))
    assert replace(loaded, series={}) == replace(result, series={})
    np.testing.assert_equal(loaded.series, result.series)
    assert saved(loaded) == saved(result)
    assert {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(saved(result))).infolist()} == {1980}
    np.testing.assert_equal(np.load(io.BytesIO(saved(result)))["rr.ms"], result.series["rr.ms"])


def test_a_file_of_another_release_opens(result):
    def change(described):
        del described["indices"]["par"], described["settings"]["ar_order"], described["hours"]
        described["novelty"] = described["indices"]["novelty"] = described["quality"]["novelty"] = 1

    loaded = load_analysis(rewritten(saved(result), change, without="trend.par.npy"))
    assert list(loaded.indices) == list(INDICES)
    assert "again" in loaded.reasons["par"]
    assert np.isnan(loaded.series["trend.par"]).sum() == len(loaded.series["trend.time_s"])
    assert loaded.settings == result.settings


def test_a_newer_format_is_refused(result):
    with pytest.raises(InputError, match="upgrade"):
        load_analysis(rewritten(saved(result), lambda described: described.update(storage_format=2)))


def test_a_damaged_file_is_refused(result):
    stored = saved(result)
    middle = len(stored) // 2
    for damaged in (b"", stored[:middle], stored[:middle] + b"12345678" + stored[middle + 8 :]):
        with pytest.raises(InputError, match="damaged"):
            load_analysis(io.BytesIO(damaged))


def test_a_stored_result_measures_as_the_pipeline_did(result):
    loaded = load_analysis(io.BytesIO(saved(result)))
    assert measure(loaded, 0, loaded.duration_s).indices == pytest.approx(result.indices)
    assert measure(loaded, 100, 400, "покой") == result.phases[0]


def test_a_stretch_holds_the_intervals_that_end_in_it(result):
    ends_s = INTERVALS.cumsum() / 1000
    chosen = INTERVALS[(ends_s > 1000) & (ends_s <= 1300)]
    indices = measure(result, 1000, 1300).indices
    assert (indices["n_beats"], indices["sdnn_ms"]) == pytest.approx((len(chosen), chosen.std()))
    assert indices["usable_pct"] == pytest.approx(100, abs=0.5)


def test_a_stretch_beyond_the_end_says_so(result):
    assert [warning.code for warning in measure(result, 5200, 9000).warnings] == ["cut_short"]


@pytest.mark.parametrize("limits", [(10, 5), (0, np.nan), (-np.inf, 5)])
def test_improper_limits_are_refused(result, limits):
    for function in (measure, sample_views):
        with pytest.raises(InputError):
            function(result, *limits)


def test_a_trend_point_is_the_measure_of_its_sample(result):
    middle_s = result.series["trend.time_s"][20]
    indices = measure(result, middle_s - 150, middle_s + 150).indices
    for name in (name for name, index in INDICES.items() if index.trend):
        expected = np.nan if indices[name] is None else indices[name]
        assert result.series[f"trend.{name}"][20] == pytest.approx(expected, nan_ok=True)


def test_the_sliding_sample_is_a_setting():
    time_s = analysed(lifelike(), trend_window_s=100, trend_step_s=50).series["trend.time_s"]
    assert time_s.tolist() == [50, 100, 150, 200, 250]


def test_hours_and_nights_follow_the_clock(result):
    hours = [(hour.label, hour.start_s) for hour in hourly(result)]
    assert hours == [("23:00", 0), ("00:00", 1200), ("01:00", 4800)]
    assert nights(result) == (Stretch(1200, result.duration_s, "night"),)


def test_without_a_start_hours_are_elapsed():
    result = analysed(INTERVALS, trend_step_s=3600)
    assert [(hour.label, hour.start_s) for hour in hourly(result)] == [("Hour 1", 0), ("Hour 2", 3600)]
    assert nights(result) == ()


def test_views_show_what_the_indices_say(result):
    views, indices = sample_views(result, 100, 400), result.phases[0].indices
    assert 100 * views.histogram.counts.max() / views.histogram.counts.sum() == indices["amo_pct"]
    assert np.std(views.poincare.y_ms - views.poincare.x_ms) / 2**0.5 == pytest.approx(indices["sd1_ms"])
    low, high = views.bands["HF"]
    for spectrum, name in ((views.welch, "hf_ms2"), (views.burg, "burg_hf_ms2")):
        band = (spectrum.frequency_hz >= low) & (spectrum.frequency_hz <= high)
        area = np.trapezoid(spectrum.power[band], spectrum.frequency_hz[band])
        assert area == pytest.approx(indices[name], rel=0.005)
    brief = sample_views(result, 100, 130)
    assert brief.welch is brief.burg is None
    assert brief.histogram is not None


def test_the_spectrogram_finds_the_breathing(result):
    frequency_hz, power = result.series["spectrogram.frequency_hz"], result.series["spectrogram.power"]
    above = frequency_hz > 0.15
    assert frequency_hz[above][power[:, above].argmax(axis=1)] == pytest.approx(0.25, abs=0.011)
