import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from hrvstudy.formats.recording import FormatError, NeedsInput
from tests.formats.made import RR_MS, codes, eda, intervals, kinds, lines, read, write

RR_S = [value / 1000 for value in RR_MS]
ENDS_MS = np.cumsum(RR_MS)
LISTS = {
    "milliseconds": RR_MS,
    "seconds": RR_S,
    "decimal comma": [f"{value:.3f}".replace(".", ",") for value in RR_S],
    "decimal comma in milliseconds": ["RR, мс", *(f"{value},0" for value in RR_MS)],
    "thousands with a comma": [f"{value:,}" for value in RR_MS],
    "thousands with a point": ["RR;", *(f"{value:,};".replace(",", ".") for value in RR_MS)],
    "thousands with a space": [f"{value:,}".replace(",", " ") for value in RR_MS],
    "units in the cells": [f"{value} ms" for value in RR_MS],
    "header": ["R-R interval (ms)", *RR_MS],
    "only a unit as header": ["ms", *RR_MS],
    "title and empty rows": ["Morning reading", "", *RR_MS[:4], "", *RR_MS[4:], "", ""],
    "on one line": [",".join(map(str, RR_MS))],
    "on one line with spaces": [" ".join(map(str, RR_S))],
    "beside the heart rate": lines(RR_MS, [round(60_000 / value) for value in RR_MS]),
    "annotation listing": [f"0:{end / 1000:06.3f}  {end // 4}  N  0  0" for end in (0, *ENDS_MS)],
    "numbered": lines(range(1, 13), RR_MS),
    "beat times": [0, *ENDS_MS / 1000],
    "beat times in milliseconds": ["time (ms)", 0, *ENDS_MS],
    "beat times by the clock": ["09:00:00.000", *(f"09:00:{end / 1000:06.3f}" for end in ENDS_MS)],
    "time and interval": lines(ENDS_MS / 1000, RR_S, separator="\t"),
    "time and interval in milliseconds": lines(ENDS_MS, RR_MS),
    "stamped at the beginning": ["time,rr", *lines((ENDS_MS - RR_MS) / 1000, RR_MS)],
    "stamped on arrival": [
        "time,HR,RR",
        *lines([f"09:00:{end // 1000:02}" for end in ENDS_MS], [70] * 12, RR_MS),
    ],
}


@pytest.mark.parametrize("name", LISTS)
def test_every_spelling_gives_the_same_intervals(tmp_path, name):
    recording = read(tmp_path, list(LISTS[name]))
    assert (recording.format, recording.notices, recording.doubts) == ("rr", (), ())
    np.testing.assert_allclose(intervals(recording), RR_MS)


@pytest.mark.parametrize(
    "values", [[800, 810, 820, 830, 840], [0.8, 0.85, 0.9, 0.95, 1.0], [1000] * 5, [1] * 5]
)
def test_five_intervals_are_not_taken_for_times(tmp_path, values):
    expected = [value if value > 5 else value * 1000 for value in values]
    np.testing.assert_allclose(intervals(read(tmp_path, values)), expected)
    np.testing.assert_allclose(intervals(read(tmp_path, ["RR", *values])), expected)


@pytest.mark.parametrize("period", [4, 12, 40, 200])
def test_regular_test_patterns_are_intervals(tmp_path, period):
    beat = np.arange(3000)
    sine = np.round(900 + 50 * np.sin(2 * np.pi * beat / period), 2)
    ectopic = 900 - 300 * (beat % period == 1) + 300 * (beat % period == 2)
    for values in (sine, ectopic):
        np.testing.assert_allclose(intervals(read(tmp_path, list(values))), values)


@pytest.mark.parametrize(
    "rows", [list(eda(50) * 100), list(eda(4) / 5), ["duration,offline", *lines(RR_MS, ["false"] * 12)]]
)
def test_a_column_that_may_be_something_else_is_a_doubt(tmp_path, rows):
    recording = read(tmp_path, rows)
    assert (recording.format, codes(recording.doubts)) == ("rr", ["kind_assumed"])


def test_intervals_that_do_not_fill_their_clock_are_a_doubt(tmp_path):
    every_other = ["time_s,rr", *lines(np.cumsum(RR_MS * 5)[::2] // 1000, (RR_MS * 5)[::2])]
    assert codes(read(tmp_path, every_other).doubts) == ["intervals_disagree_with_clock"]


@pytest.mark.parametrize("cell", ["NaN", '""', "0", "about 900"])
def test_no_interval_is_measured_across_an_empty_cell(tmp_path, cell):
    recording = read(tmp_path, [*RR_MS[:5], cell, *RR_MS[5:]])
    np.testing.assert_allclose(intervals(recording), [*RR_MS[:5], np.nan, *RR_MS[5:]])
    assert [stretch.reason for stretch in recording.channels[0].beats.unusable] == ["missing"]


@pytest.mark.parametrize("decimals", [3, 0])
def test_lost_intervals_show_in_the_time_column(tmp_path, decimals):
    ends = np.round((ENDS_MS + 30_000 * (np.arange(12) >= 6)) / 1000, decimals)
    recording = read(tmp_path, ["time_s,rr_ms", *lines(ends, RR_MS)])
    np.testing.assert_allclose(intervals(recording), [*RR_MS[:6], np.nan, *RR_MS[6:]])
    assert recording.channels[0].beats.unusable[0].duration_s == pytest.approx(30, abs=1)


def test_labels_are_mapped_and_other_marks_dropped(tmp_path):
    marks = "NLRAV+FQ/N"
    beats = read(tmp_path, ["time_s,label", *lines(ENDS_MS[:10] / 1000, marks)]).channels[0].beats
    assert ("".join(beats.label), beats.annotated) == ("NNNSVVQVN", True)
    assert beats.time_s[0] == 0.812


@pytest.mark.parametrize("marks", [["beat"] * 12, ["beat"] * 11 + ["uncertain"], ["A"] * 12])
def test_a_label_that_says_nothing_is_no_annotation(tmp_path, marks):
    assert not read(tmp_path, ["time_s,label", *lines(ENDS_MS / 1000, marks)]).channels[0].beats.annotated


def test_a_label_belongs_to_the_beat_that_ends_its_interval(tmp_path):
    beats = read(tmp_path, ["RR,type", *lines(RR_MS[:5], "NNVNN")]).channels[0].beats
    assert "".join(beats.label) == "NNNVNN"


def test_beats_as_sample_numbers_need_the_rate(tmp_path):
    rows = ["R peak sample", 0, *ENDS_MS // 2]
    with pytest.raises(NeedsInput):
        read(tmp_path, rows)
    np.testing.assert_allclose(intervals(read(tmp_path, rows, rate_hz=500)), RR_MS, atol=1)
    assert codes(read(tmp_path, rows[1:]).doubts) == ["unit_assumed"]
    np.testing.assert_allclose(intervals(read(tmp_path, [0, *ENDS_MS // 8], rate_hz=125)), RR_MS, atol=8)


def test_beat_times_out_of_order_name_the_row(tmp_path):
    times = np.arange(40) * 0.8
    times[20] = 3
    with pytest.raises(FormatError, match="row 21"):
        read(tmp_path, list(times))


TREND = [70 + at % 7 for at in range(60)]


@pytest.mark.parametrize("rows", [TREND, ["HR", *TREND], ["RR", *TREND]])
def test_a_bare_heart_rate_is_not_taken_for_beats(tmp_path, rows):
    with pytest.raises(FormatError, match="heart rate"):
        read(tmp_path, rows)


@pytest.mark.parametrize(
    "rows",
    [
        ["time,Heart rate (bpm)", *lines(range(60), TREND)],
        ["time_s,pulse", *lines(range(0, 300, 5), TREND)],
        ["time_s,RR", *lines(np.arange(60) / 4, [60_000 // rate for rate in TREND])],
        ["time_s,RR", *lines(range(60), [60_000 // rate for rate in TREND])],
    ],
)
def test_a_timed_trend_is_not_taken_for_beats(tmp_path, rows):
    recording = read(tmp_path, rows)
    assert (recording.cardiac, codes(recording.notices)) == ((), ["heart_rate_trend"])


def test_intervals_beside_a_faster_signal(tmp_path):
    column = [""] * 1200
    for end, value in zip(ENDS_MS, RR_MS, strict=True):
        column[round(end / 10)] = value
    recording = read(tmp_path, ["time_s,EDA (uS),IBI", *lines(np.arange(1200) / 100, eda(100, 12), column)])
    assert kinds(recording) == ["eda", "rr"]
    np.testing.assert_allclose(intervals(recording), RR_MS)


def test_elite_hrv_start_comes_from_the_name(tmp_path):
    assert read(tmp_path, RR_MS, "2026-03-02 07-15-09.txt").start == datetime(2026, 3, 2, 7, 15, 9)


def test_reading_imports_no_heavy_library(tmp_path):
    script = (
        "import sys, pathlib, hrvstudy.formats as f; f.read_recording(pathlib.Path(sys.argv[1]));"
        "print(*{'pandas', 'scipy', 'wfdb', 'openpyxl', 'bioread', 'fitdecode', 'django'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, write(tmp_path, RR_MS)]).strip() == b""
