from datetime import datetime

import numpy as np
import pytest

from hrvstudy.formats.recording import NeedsInput
from tests.formats.made import ecg, lvm, read, samples

ECG = ecg(seconds=4)
UNTIMED = [f"\t{value}" for value in ECG]
TIMED = [f"{at / 250}\t{value}" for at, value in enumerate(ECG)]
FILES = {
    "no time column": lvm(UNTIMED),
    "decimal comma": lvm([row.replace(".", ",") for row in TIMED], "0,004000"),
    "commas": [row.replace("00,5", "00.5").replace("\t", ",") for row in lvm(TIMED)],
    "a header for each segment": lvm(TIMED[:500]) + lvm(TIMED[500:])[3:],
    "time only in its column": lvm(TIMED, "1.000000"),
}


@pytest.mark.parametrize("name", FILES)
def test_layouts(tmp_path, name):
    recording = read(tmp_path, FILES[name])
    assert [(c.kind, c.rate_hz, c.unit) for c in recording.channels] == [("ecg", 250, "V")]
    np.testing.assert_array_equal(samples(recording), ECG)
    assert (recording.start, recording.notices) == (datetime(2026, 3, 2, 9, 30, 0, 500_000), ())


def test_the_default_step_is_no_rate(tmp_path):
    with pytest.raises(NeedsInput):
        read(tmp_path, lvm(UNTIMED, "1.000000"))


def test_comments_are_events(tmp_path):
    events = read(tmp_path, lvm([*TIMED[:250], TIMED[250] + "\tcough", *TIMED[251:]])).events
    assert [(event.onset_s, event.label) for event in events] == [(1, "cough")]
