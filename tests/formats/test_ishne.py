from datetime import datetime

import numpy as np
import pytest

from hrvstudy.formats.recording import FormatError
from tests.formats.made import codes, ishne, read, samples

LEADS = [[400, -32768, -400, 0], [800, 0, 4, -4]]


@pytest.mark.parametrize("claimed", [4, 8])
def test_leads_scale_and_start(tmp_path, claimed):
    recording = read(tmp_path, ishne(LEADS, claimed=claimed))
    assert [(c.label, c.rate_hz, c.unit) for c in recording.channels] == [
        ("Lead V5", 200, "mV"),
        ("Lead II", 200, "mV"),
    ]
    np.testing.assert_allclose(samples(recording), [1, np.nan, -1, 0])
    assert (recording.cardiac, recording.start, recording.notices) == (
        (1, 0),
        datetime(2026, 3, 2, 9, 30),
        (),
    )


def test_a_name_and_a_cut(tmp_path):
    recording = read(tmp_path, ishne(LEADS, b"Nowak")[:-3])
    assert (codes(recording.notices), len(samples(recording))) == (["truncated", "identity_in_header"], 3)
    assert "Nowak" not in repr(recording)
    with pytest.raises(FormatError, match="claims far more"):
        read(tmp_path, ishne(LEADS, claimed=2**31 - 1))
