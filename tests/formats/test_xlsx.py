from datetime import datetime, timedelta

import numpy as np
import pytest

from hrvstudy.formats import first_lines
from hrvstudy.formats.recording import NeedsInput
from tests.formats.made import RR_MS, codes, ecg, intervals, read, samples, workbook, write

ECG = ecg(100, 12)
START = datetime(2026, 3, 2, 23, 59, 55)
LIST = [["RR (ms)"], *([value] for value in RR_MS * 3)]


def test_the_data_sheet_is_found_behind_a_cover(tmp_path):
    rows = [[None, START + timedelta(seconds=at / 100), None if at == 9 else x] for at, x in enumerate(ECG)]
    recording = read(
        tmp_path, workbook([["Study"], ["Age", 41]], [["Export"], [], [None, "Czas", "EKG"], *rows])
    )
    assert (recording.format, recording.start, recording.channels[0].rate_hz) == ("xlsx", START, 100)
    np.testing.assert_array_equal(samples(recording), np.where(np.arange(1200) == 9, np.nan, ECG))
    assert recording.doubts == ()


def test_numbers_stored_as_text(tmp_path):
    rows = [[f"{value / 1000}".replace(".", ",")] for value in RR_MS]
    assert intervals(read(tmp_path, workbook(rows))).tolist() == RR_MS


def test_a_second_sheet_of_numbers_is_a_doubt(tmp_path):
    assert codes(read(tmp_path, workbook(LIST, LIST)).doubts) == ["sheets_left_out"]


def test_a_missing_rate_is_asked_for_with_a_preview(tmp_path):
    data = workbook([["ECG"], *([value] for value in ECG)])
    with pytest.raises(NeedsInput):
        read(tmp_path, data)
    assert first_lines(write(tmp_path, data), 2) == ["ECG", "0", "0"]
