import numpy as np
import pytest

from hrvstudy.formats.recording import FormatError, NeedsInput
from tests.formats.made import RR_MS, codes, ecg, eda, intervals, kinds, matlab, read, samples

ECG, EDA = ecg(), eda()
BOTH = np.column_stack([ECG, EDA])
FILES = {
    "vectors": {"ecg": ECG, "eda": EDA, "Fs": 250},
    "time vector": {"t": np.arange(len(ECG)) / 250, "ECG": ECG, "GSR": EDA.astype("f4")},
    "struct": {"rec": {"note": "rest", "ecg": ECG, "eda": EDA, "sampling_rate": np.uint8(250)}},
    "AcqKnowledge": {
        "data": BOTH,
        "labels": ["ECG ", "EDA1"],
        "units": ["mV", "uS"],
        "isi": 4,
        "isi_units": "ms",
    },
    "channels in rows": {"x": BOTH.T, "channels": np.array(["ECG", "EDA"], object), "fs": 250},
    "unnamed": {"data": BOTH, "fs": 250},
}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_files_that_scipy_writes(tmp_path, name, compressed):
    recording = read(tmp_path, matlab(FILES[name], do_compression=compressed))
    assert (recording.format, kinds(recording), recording.duration_s) == ("mat", ["ecg", "eda"], 20)
    np.testing.assert_array_equal(samples(recording), ECG)
    np.testing.assert_allclose(recording.channels[1].signal.read(17, 4000), EDA[17:4000], rtol=1e-6)


def test_level_4_and_intervals(tmp_path):
    assert intervals(read(tmp_path, matlab({"note": "x", "RR": RR_MS}, format="4"))).tolist() == RR_MS


def test_a_rate_is_never_picked_from_several(tmp_path):
    with pytest.raises(NeedsInput):
        read(tmp_path, matlab({"ecg": ECG, "fs": 250, "srate": 500}))


def test_variables_of_another_length_are_named(tmp_path):
    data = matlab({"ecg": ECG, "eda": EDA[::50], "fs_ecg": 250, "fs_eda": 5, "name": "Anna Nowak"})
    assert codes(read(tmp_path, data).notices) == ["columns_left_out", "identity_in_header"]
    assert read(tmp_path, data, channel="eda").channels[0].rate_hz == 5


def test_a_cut_file_gives_its_start(tmp_path):
    recording = read(tmp_path, matlab({"fs": 250, "ecg": ECG})[:-8000])
    assert (recording.duration_s, codes(recording.notices)) == (16, ["truncated"])


def test_hdf5_says_how_to_save(tmp_path):
    with pytest.raises(FormatError, match="-v7"):
        read(tmp_path, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
