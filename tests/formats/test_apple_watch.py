from datetime import datetime

import numpy as np
import pytest

from tests.formats.made import codes, ecg, read, samples

WAVE = np.round(ecg(512, 2) * 1234, 3)
ENGLISH = ("Name", "Date of Birth", "Recorded Date", "Device", "Sample Rate", "Unit")
GERMAN = ("Name", "Geburtstag", "Aufzeichnungsdatum", "Gerät", "Messrate", "Einheit")


@pytest.mark.parametrize(("keys", "decimal"), [(ENGLISH, "."), (GERMAN, ",")])
def test_any_language(tmp_path, keys, decimal):
    values = (
        "Anna Nowak",
        '"Feb 5, 1952"',
        "2026-03-02 09:14:40 -0400",
        '"Watch6,7"',
        f"512{decimal}414 hertz",
        "µV",
    )
    header = [f"{key},{value}" for key, value in zip(keys, values, strict=True)]
    recording = read(tmp_path, [*header, "", *(f"{value:.3f}".replace(".", decimal) for value in WAVE)])
    assert [(c.kind, c.rate_hz, c.unit) for c in recording.channels] == [("ecg", 512.414, "uV")]
    np.testing.assert_array_equal(samples(recording), WAVE)
    assert (recording.start, codes(recording.notices)) == (
        datetime(2026, 3, 2, 9, 14, 40),
        ["identity_in_header"],
    )
    assert "Nowak" not in repr(recording)
