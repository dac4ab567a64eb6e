from datetime import datetime

import numpy as np
import pytest
import wfdb

from hrvstudy.formats import read_recording
from hrvstudy.formats.recording import FormatError, ReadOptions
from tests.formats.made import codes, kinds, read, samples, write

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # wfdb's own use of pandas

COUNTS = np.random.default_rng(0).integers(-120, 120, (1001, 3))
NAMES = ["V5", "MLII", "Resp"]


def record(folder, storage="212", name="rec", counts=COUNTS, names=NAMES):
    n = len(names)
    wfdb.wrsamp(
        name, 250, ["mV"] * n, names, d_signal=counts, fmt=[storage] * n, adc_gain=[200.0] * n,
        baseline=[10] * n, base_datetime=datetime(2026, 3, 2, 9, 30), write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"


@pytest.mark.parametrize("storage", ["16", "212", "24", "32", "80", "516"])
def test_storage_formats_as_wfdb_writes_them(tmp_path, storage):
    recording = read_recording(record(tmp_path, storage))
    for at in range(3):
        np.testing.assert_allclose(samples(recording, at), (COUNTS[:, at] - 10) / 200)
    np.testing.assert_allclose(recording.channels[2].signal.read(333, 778), (COUNTS[333:778, 2] - 10) / 200)
    assert (kinds(recording), recording.cardiac) == (["ecg", "ecg", "resp"], (1, 0))
    assert (recording.format, recording.start, recording.notices) == ("wfdb", datetime(2026, 3, 2, 9, 30), ())


@pytest.mark.parametrize("name", ["mitdb/101", "cinc2014/1019", "nstdb/118e00"])
def test_real_records_equal_wfdb(shared_data, name):
    ours = read_recording(shared_data / "ecg" / f"{name}.hea")
    theirs = wfdb.rdrecord(str(shared_data / "ecg" / name)).p_signal
    for at in range(theirs.shape[1]):
        np.testing.assert_allclose(samples(ours, at), theirs[:, at], atol=1e-9)


def test_the_invalid_count_is_a_gap(tmp_path):
    counts = COUNTS.copy()
    counts[5, 1] = -2048
    assert np.flatnonzero(np.isnan(samples(read_recording(record(tmp_path, counts=counts)), 1))).tolist() == [
        5
    ]


def test_several_samples_a_frame(tmp_path):
    write(tmp_path, np.arange(30, dtype="<i2").tobytes(), "rec.dat")
    recording = read(
        tmp_path, ["rec 2 100 10", "rec.dat 16x2 1 12 0 0 0 0 ECG", "rec.dat 16 1 12 0 0 0 0 ABP"], "rec.hea"
    )
    assert [channel.rate_hz for channel in recording.channels] == [200, 100]
    assert (samples(recording)[:4].tolist(), samples(recording, 1)[:2].tolist()) == ([0, 1, 3, 4], [2, 5])


def test_segments_with_a_gap(tmp_path):
    record(tmp_path, "16", "rec_0001")
    record(tmp_path, "16", "rec_0002", COUNTS[:, 1:2], ["MLII"])
    recording = read(tmp_path, ["rec/3 3 250 2502", "rec_0001 1001", "~ 500", "rec_0002 1001"], "rec.hea")
    lead = (COUNTS[:, 1] - 10) / 200
    np.testing.assert_allclose(samples(recording, 1), np.concatenate([lead, np.full(500, np.nan), lead]))
    assert np.isnan(samples(recording, 0)[1001:]).all()


def annotate(folder):
    places, notes = np.array([10, 200, 400, 410, 600, 90_000]), ["", "", "", "(AFIB", "", ""]
    wfdb.wrann("rec", "atr", places, list("NLV+AN"), aux_note=notes, fs=250, write_dir=str(folder))


def test_beat_annotations_are_used_only_when_chosen(tmp_path):
    annotate(tmp_path)
    recording = read_recording(record(tmp_path))
    beats = recording.channels[3].beats
    assert (beats.time_s.tolist(), "".join(beats.label), beats.annotated) == (
        [0.04, 0.8, 1.6, 2.4, 360],
        "NNVSN",
        True,
    )
    assert [(event.onset_s, event.label) for event in recording.events] == [(1.64, "AFIB")]
    assert (recording.cardiac, recording.notices) == ((1, 0), ())
    assert read_recording(tmp_path / "rec.hea", ReadOptions(signal="rr")).cardiac == (3,)


def test_a_record_of_annotations_alone(tmp_path):
    annotate(tmp_path)
    recording = read(tmp_path, ["rec 0 250"], "rec.hea")
    assert (kinds(recording), recording.cardiac, recording.duration_s) == (["rr"], (0,), 360)


def test_the_signal_file_may_be_named_instead(tmp_path):
    assert read_recording(record(tmp_path).with_suffix(".dat")).format == "wfdb"


def test_a_cut_or_missing_signal_file(tmp_path):
    header = record(tmp_path, "16")
    data = header.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:3001])
    recording = read_recording(header)
    assert (recording.duration_s, codes(recording.notices)) == (2, ["truncated"])
    data.unlink()
    with pytest.raises(FormatError, match="signal file rec.dat is missing"):
        read_recording(header)


def test_a_header_cannot_lead_out_of_its_folder(tmp_path):
    record(tmp_path)
    with pytest.raises(FormatError, match="is missing"):
        read(tmp_path, ["rec 1 250", "../rec.dat 16"], "inner/rec.hea")
