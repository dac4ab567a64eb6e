import numpy as np
import pytest

from tests.formats.made import acq_text, ecg, read, samples


@pytest.mark.parametrize("timed", [True, False])
def test_with_and_without_a_time_column(tmp_path, timed):
    recording = read(tmp_path, acq_text(ecg(), timed))
    assert [(c.kind, c.rate_hz, c.unit) for c in recording.channels] == [
        ("ecg", 250, "mV"),
        ("eda", 250, "microsiemens"),
    ]
    np.testing.assert_array_equal(samples(recording), ecg())
