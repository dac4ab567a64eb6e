from datetime import datetime, timedelta

import numpy as np

from tests.formats.made import RR_MS, ecg, intervals, kinds, lines, ppg, read, samples

START = datetime(2026, 3, 2, 9, 30)


def phone(seconds):
    return [(START + timedelta(seconds=float(at))).isoformat(timespec="milliseconds") for at in seconds]


def test_ecg_is_timed_by_the_sensor(tmp_path):
    wave = (ecg(130) * 1000).astype(int)
    row = np.arange(len(wave))
    columns = phone(row // 73 * 73 / 130), 599_616_000_000_000_000 + row * 7_692_308, row * 7.692308, wave
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    recording = read(tmp_path, [header, *lines(*columns, separator=";")])
    assert [(c.kind, c.rate_hz, c.unit) for c in recording.channels] == [("ecg", 130, "uV")]
    np.testing.assert_array_equal(samples(recording), wave)
    assert (recording.format, recording.start, recording.doubts) == ("polar_logger", START, ())


def test_optical_channels_are_ppg(tmp_path):
    wave, row = ppg(55), np.arange(1100)
    header = "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;ambient"
    rows = lines(phone(row / 55), row * 18_181_818, wave, wave, wave, separator=";")
    assert kinds(read(tmp_path, [header, *rows])) == ["ppg", "ppg", "other"]


def test_intervals_come_from_their_column(tmp_path):
    rows = lines(phone(np.cumsum(RR_MS) // 2000 * 2), RR_MS, separator=";")
    assert intervals(read(tmp_path, ["Phone timestamp;RR-interval [ms]", *rows])).tolist() == RR_MS


def test_blocked_pulse_intervals_are_left_out(tmp_path):
    header = "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    flags = [f"10;{int(at == 4)};1;1;66" for at in range(12)]
    recording = read(
        tmp_path, [header, *lines(phone(np.cumsum(RR_MS) // 5000 * 5), RR_MS, flags, separator=";")]
    )
    np.testing.assert_array_equal(intervals(recording), [*RR_MS[:4], np.nan, *RR_MS[5:]])
