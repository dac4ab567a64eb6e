import numpy as np
import pytest

from tests.formats.made import ecg, kinds, lines, read, samples

NAMES = (
    "Timestamp_CAL",
    "ECG_EMG_Status1_CAL",
    "ECG_LL-RA_24BIT_CAL",
    "GSR_Range_CAL",
    "GSR_Skin_Resistance_CAL",
)


@pytest.mark.parametrize(("unit", "step"), [("ms", 1000 / 256), ("no_units", 128)])
def test_only_the_signals_get_a_kind(tmp_path, unit, step):
    wave = ecg(256, 4)
    header = [
        '"sep=\t"',
        "\t".join(f"Shimmer_{name}" for name in NAMES) + "\t",
        f"{unit}\tno_units\tmV\tno_units\tkOhms\t",
    ]
    rows = lines(
        5000 + np.arange(1024) * step, [128] * 1024, wave, [1] * 1024, ["250\t"] * 1024, separator="\t"
    )
    recording = read(tmp_path, header + rows)
    assert (recording.format, kinds(recording)) == ("shimmer", ["other", "ecg", "other", "eda"])
    assert (recording.channels[1].rate_hz, samples(recording, 3)[0], recording.doubts) == (256, 4, ())
