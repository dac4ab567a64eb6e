import gc
import gzip
import tempfile

import numpy as np
import pytest

from hrvstudy.formats import (
    first_lines,
    group_files,
    is_archive_of_recordings,
    layout_key,
    limits,
    read_recording,
    unpack,
)
from hrvstudy.formats.recording import FormatError
from tests.formats.made import RR_MS, ecg, edf, lines, read, workbook, write, zipped

ECG = ecg()


def test_files_are_grouped_with_the_main_one_first():
    names = [
        "a/101.dat",
        "a/101.hea",
        "a/101.atr",
        "b/101.dat",
        "e/EDA.csv",
        "e/tags.csv",
        "e/BVP.csv",
        "S1_EDA.csv",
    ]
    names += [
        "task-x_physio.json",
        "s/sub-1_task-x_physio.tsv.gz",
        "s/sub-2_task-x_physio.tsv.gz",
        "a/101.beats.csv",
    ]
    assert group_files(names) == [
        ["a/101.hea", "a/101.dat", "a/101.atr"],
        ["b/101.dat"],
        ["e/BVP.csv", "e/EDA.csv", "e/tags.csv"],
        ["S1_EDA.csv"],
        ["s/sub-1_task-x_physio.tsv.gz", "task-x_physio.json"],
        ["s/sub-2_task-x_physio.tsv.gz", "task-x_physio.json"],
        ["a/101.beats.csv"],
    ]


def test_segments_are_grouped_under_their_record():
    names = ["r_0001.dat", "r_0001.hea", "r_layout.hea", "r.hea"]
    assert group_files(names) == [["r.hea", *names[:3]]]


def test_first_lines_hold_no_title_and_no_text(tmp_path):
    rows = ["Patient: Anna Nowak", "# by Dr Who", "who,ECG", *lines(["Nowak"] * 50, range(50))]
    assert first_lines(write(tmp_path, rows), 2) == ["who,ECG", "…,0", "…,1"]
    assert first_lines(write(tmp_path, ["Anna Nowak", *RR_MS]), 2) == ["812", "790"]
    assert first_lines(write(tmp_path, edf(np.zeros(100)))) == []


def test_layout_key_follows_the_shape_and_not_the_data(tmp_path):
    def key(content):
        return layout_key(write(tmp_path, content))

    assert key(["Anna", "a,b", *lines(ECG, ECG)]) == key(
        ["Jan", "A;B", *lines(-ECG[:900], ECG[:900], separator=";")]
    )
    shapes = [
        ["a,b", *lines(ECG, ECG)],
        ["a,c", *lines(ECG, ECG)],
        list(ECG),
        RR_MS,
        edf(np.zeros(100)),
        b"\0\1\2" * 99,
    ]
    assert len(set(map(key, shapes))) == len(shapes)


def test_unpack_skips_litter(tmp_path):
    path = write(
        tmp_path,
        zipped({"v1/a.txt": RR_MS, "__MACOSX/v1/._a.txt": "x", "v1/.DS_Store": "x", "v2\\b.txt": RR_MS}),
    )
    assert is_archive_of_recordings(path)
    assert unpack(path, tmp_path / "out") == [tmp_path / "out/v1/a.txt", tmp_path / "out/v2/b.txt"]
    assert not is_archive_of_recordings(write(tmp_path, workbook([[1]])))
    assert not is_archive_of_recordings(write(tmp_path, RR_MS))


@pytest.mark.parametrize("name", ["../up.txt", "a/../../up.txt", "..\\up.txt", "C:/up.txt"])
def test_nothing_is_unpacked_outside_the_folder(tmp_path, name):
    path = write(tmp_path, zipped({"fine.txt": RR_MS, name: RR_MS}))
    with pytest.raises(FormatError, match="outside its folder"):
        unpack(path, tmp_path / "out")
    assert [found for found in tmp_path.rglob("*") if found.is_file()] == [path]


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_UNPACKED_BYTES", 10**6), ("RATIO_APPLIES_FROM_BYTES", 10**6), ("MAX_ARCHIVE_MEMBERS", 1)],
)
def test_an_archive_past_a_limit_is_refused_unopened(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(FormatError, match="unpacks to|files in it"):
        unpack(write(tmp_path, zipped({"a.txt": "0\n" * 10**6, "b.txt": "0"})), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_gzip_or_plain_file_past_a_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 10**6)
    with pytest.raises(FormatError, match="unpacks to"):
        read(tmp_path, gzip.compress(b"0\n" * 2 * 10**6), rate_hz=100)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(FormatError, match="larger than"):
        read(tmp_path, RR_MS)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"in/a.edf": data})])
def test_a_packed_recording_is_read_and_its_copy_removed(tmp_path, monkeypatch, pack):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    signal = read(tmp_path, pack(edf(np.arange(300)))).channels[0].signal
    gc.collect()
    assert signal.read().tolist() == list(range(300))
    del signal
    gc.collect()
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "xlsx"),
        (bytes(range(256)) * 9, "no known format"),
        ("Dear Anna,\nsee you at nine.\n", "no columns of numbers"),
        ("<?xml version='1.0'?>\n<a>1</a>", "XML"),
        ("01e0849392bce3ffff" * 50, "serial dump"),
        (zipped({"a.txt": RR_MS, "b.txt": RR_MS}), "2 recordings"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_refusal_names_its_cause(tmp_path, content, cause):
    with pytest.raises(FormatError, match=cause):
        read(tmp_path, content)


def test_a_missing_file_names_no_folder(tmp_path):
    with pytest.raises(FormatError, match="no file gone.edf") as caught:
        read_recording(tmp_path / "gone.edf")
    assert tmp_path.name not in str(caught.value)
