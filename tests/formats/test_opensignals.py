from datetime import datetime

import numpy as np

from tests.formats.made import kinds, opensignals, read, samples

ROWS = [(at % 16, 500 + at, 512) for at in range(40)]


def test_counts_of_skin_conductance_become_microsiemens(tmp_path):
    recording = read(tmp_path, opensignals(ROWS))
    assert (kinds(recording), recording.start) == (["ecg", "eda"], datetime(2026, 3, 2, 9, 3, 7, 500_000))
    np.testing.assert_allclose(samples(recording, 1), 512 / 1024 * 3.3 / 0.132)
    assert (recording.channels[1].unit, recording.channels[1].stored_unit) == ("uS", "")


def test_counts_of_an_unknown_sensor_stay_counts(tmp_path):
    recording = read(tmp_path, opensignals(ROWS, "EDABIT"))
    assert (samples(recording, 1)[0], recording.channels[1].unit) == (512, "")


def test_lost_packets_are_a_gap(tmp_path):
    values = samples(read(tmp_path, opensignals(ROWS[:14] + ROWS[19:])))
    assert np.flatnonzero(values != 500 + np.arange(40)).tolist() == [14, 15, 16, 17, 18]
