import numpy as np
import pytest

from hrvstudy.formats import is_archive_of_recordings, read_recording
from hrvstudy.formats.recording import ReadOptions
from tests.formats.made import codes, intervals, kinds, ppg, read, samples, write, zipped

FILES = {
    "BVP.csv": ["1700000000.00", "64.000000", *ppg(64)],
    "EDA.csv": ["1700000002.000000", "4.000000", 0.0, *[1.5] * 40],
    "TEMP.csv": ["1700000000.000000", "4.000000", *[31.5] * 40],
    "IBI.csv": ["1700000000.000000, IBI", "3.0,0.75", "3.8,0.8", "9.5,0.9"],
    "tags.csv": ["1700000004.25"],
}


def assert_is_the_download(recording):
    assert (kinds(recording), recording.cardiac, recording.eda) == (["ppg", "eda", "rr", "other"], (0,), 1)
    assert np.isnan(samples(recording, 1)).sum() == 8  # it starts two seconds after the others
    assert [event.onset_s for event in recording.events] == [4.25]


def test_a_zip_is_one_recording(tmp_path):
    path = write(tmp_path, zipped({f"1700_A01/{name}": rows for name, rows in FILES.items()}))
    assert not is_archive_of_recordings(path)
    assert_is_the_download(read_recording(path))


def test_a_zip_of_two_downloads_is_an_archive(tmp_path):
    both = {f"{folder}/{name}": rows for folder in "ab" for name, rows in FILES.items()}
    assert is_archive_of_recordings(write(tmp_path, zipped(both)))


def test_loose_files_are_joined_only_in_a_folder_of_their_own(tmp_path):
    for name, rows in FILES.items():
        write(tmp_path, rows, name)
    first = tmp_path / "BVP.csv"
    assert kinds(read_recording(first)) == ["ppg"]
    assert_is_the_download(read_recording(first, ReadOptions(own_folder=True)))


@pytest.mark.parametrize(("name", "kind"), [("BVP.csv", "ppg"), ("EDA.csv", "eda"), ("TEMP.csv", "other")])
def test_a_renamed_file_is_known_by_its_content(tmp_path, name, kind):
    assert kinds(read(tmp_path, FILES[name])) == [kind]


def test_missing_beats_are_a_hole(tmp_path):
    recording = read(tmp_path, FILES["IBI.csv"])
    np.testing.assert_allclose(intervals(recording), [750, 800, np.nan, 900])
    assert codes(recording.notices) == ["pulse_rate_variability"]
    assert recording.channels[0].beats.time_s == pytest.approx([2.25, 3.0, 3.8, 8.6, 9.5])
