import numpy as np

from tests.formats.made import RR_MS, codes, fit, intervals, read

FIRST, SECOND = ("hrv", *RR_MS[:3]), ("hrv", *RR_MS[3:8])


def test_padding_is_dropped(tmp_path):
    np.testing.assert_allclose(intervals(read(tmp_path, fit(FIRST, SECOND))), RR_MS[:8])


def test_a_pause_is_a_hole(tmp_path):
    recording = read(tmp_path, fit(("timer", 0, 0), FIRST, ("timer", 3, 4), ("timer", 63, 0), SECOND))
    np.testing.assert_allclose(intervals(recording), [*RR_MS[:3], np.nan, *RR_MS[3:8]])
    assert round(recording.channels[0].beats.unusable[0].duration_s) == 60


def test_a_cut_file_gives_its_whole_messages(tmp_path):
    recording = read(tmp_path, fit(FIRST, SECOND)[:-6])
    assert (intervals(recording).tolist(), codes(recording.notices)) == (RR_MS[:3], ["truncated"])


def test_without_intervals_it_says_what_to_switch_on(tmp_path):
    recording = read(tmp_path, fit(("timer", 0, 0)))
    assert recording.channels == ()
    assert "HRV logging" in recording.notices[0].message
