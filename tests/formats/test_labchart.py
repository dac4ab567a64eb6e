from datetime import datetime

import numpy as np
import pytest

from tests.formats.made import codes, kinds, labchart, read, samples

VALUES = np.arange(200) / 8


@pytest.mark.parametrize("decimal", [".", ","])
def test_units_comments_and_start(tmp_path, decimal):
    rows = [row.replace(".", decimal) for row in labchart(VALUES, comment="\t#* stand up #2 cough ")]
    recording = read(tmp_path, rows, encoding="cp1252")
    assert [(c.kind, c.unit, c.rate_hz) for c in recording.channels] == [
        ("ecg", "mV", 100),
        ("eda", "uS", 100),
    ]
    np.testing.assert_array_equal(samples(recording), VALUES)
    assert [(event.onset_s, event.label) for event in recording.events] == [(0.3, "stand up"), (0.3, "cough")]
    assert recording.start == datetime(2026, 3, 2, 9)


def test_blocks_are_joined_with_a_gap_at_the_seam(tmp_path):
    recording = read(tmp_path, labchart(VALUES) + labchart(VALUES, comment="\t#* go"))
    assert (recording.duration_s, recording.events[0].onset_s, codes(recording.notices)) == (
        4,
        2.3,
        ["blocks_joined"],
    )
    assert np.flatnonzero(np.isnan(samples(recording))).tolist() == list(range(150, 200))


def test_blocks_of_another_rate_are_not_mixed_in(tmp_path):
    recording = read(tmp_path, labchart(VALUES, "1 ms") + labchart(VALUES))
    assert (recording.duration_s, kinds(recording), codes(recording.notices)) == (
        2,
        ["ecg", "eda"],
        ["blocks_left_out"],
    )
