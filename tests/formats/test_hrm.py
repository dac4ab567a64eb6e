from datetime import datetime

from tests.formats.made import RR_MS, codes, hrm, intervals, read


def test_intervals_start_and_laps(tmp_path):
    recording = read(tmp_path, hrm(RR_MS))
    assert (intervals(recording).tolist(), recording.start) == (RR_MS, datetime(2026, 3, 2, 9, 30))
    assert [(event.onset_s, event.duration_s) for event in recording.events] == [(0, 4), (4, 5.5)]


def test_averaged_heart_rate_is_no_beats(tmp_path):
    recording = read(tmp_path, hrm(["74\t0\t685"] * 10, interval=5))
    assert (recording.cardiac, recording.duration_s, codes(recording.notices)) == (
        (),
        50,
        ["heart_rate_trend"],
    )
