import tracemalloc
from datetime import datetime

import edfio
import numpy as np
import pytest

from hrvstudy.formats import binary, read_recording
from hrvstudy.formats.recording import FormatError
from tests.formats.made import codes, edf, read, samples, write

COUNTS = np.random.default_rng(0).integers(-30_000, 30_000, 500)


@pytest.mark.parametrize("name", ["edf/actiwave_ecg.edf", "edf/plux_eda.edf", "bdf/generator.bdf"])
def test_samples_and_annotations_equal_edfio(shared_data, name):
    path = shared_data / "formats" / name
    theirs = (edfio.read_bdf if name.startswith("bdf") else edfio.read_edf)(path)
    ours = read_recording(path)
    for at, signal in enumerate(theirs.signals):
        np.testing.assert_allclose(samples(ours, at), signal.data, atol=1e-8)
    assert [(e.onset_s, e.label) for e in ours.events] == [(a.onset, a.text) for a in theirs.annotations]


def test_any_range_can_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "_BLOCK_BYTES", 600)
    signal = read(tmp_path, edf(COUNTS)).channels[0].signal
    for start, stop in [(0, 500), (99, 101), (150, 499), (499, 900), (7, 7)]:
        np.testing.assert_array_equal(signal.read(start, stop), COUNTS[start:stop])


def test_start_and_annotations(tmp_path):
    recording = read(tmp_path, edf(COUNTS, notes={1: "+1.5\x152\x14wdech głęboki\x14tone\x14\0"}))
    assert recording.start == datetime(2026, 3, 2, 9, 30)
    assert [(e.onset_s, e.duration_s, e.label) for e in recording.events] == [
        (1.5, 2, "wdech głęboki"),
        (1.5, 2, "tone"),
    ]
    assert (recording.notices, recording.doubts) == ((), ())


def test_gaps_of_a_discontinuous_file_stay_gaps(tmp_path):
    recording = read(
        tmp_path, edf(COUNTS, onsets=[0.25, 1.25, 4.75, 5.75, 9.25], notes={2: "+5.25\x14go\x14\0"})
    )
    expected = np.full(1000, np.nan)
    expected[np.r_[0:200, 450:650, 900:1000]] = COUNTS
    np.testing.assert_array_equal(samples(recording), expected)
    np.testing.assert_array_equal(recording.channels[0].signal.read(300, 950), expected[300:950])
    assert (recording.events[0].onset_s, recording.start.microsecond) == (5, 250_000)


@pytest.mark.parametrize("flaw", [{"n_records": -1}, {"n_records": 3}, {"length": 512}])
def test_a_repairable_flaw_is_a_warning(tmp_path, flaw):
    recording = read(tmp_path, edf(COUNTS, **flaw))
    assert codes(recording.notices) == ["header_repaired"]
    np.testing.assert_array_equal(samples(recording), COUNTS)


def test_a_channel_without_a_scale_has_no_unit(tmp_path):
    recording = read(tmp_path, edf(COUNTS, top=-32768))
    assert (recording.channels[0].unit, codes(recording.notices)) == ("", ["header_repaired"])


def test_an_impossible_date_is_no_start(tmp_path):
    assert read(tmp_path, edf(COUNTS, day="00.00.00")).start is None


def test_a_cut_file_gives_its_whole_records(tmp_path):
    recording = read(tmp_path, edf(COUNTS)[:-300])
    assert codes(recording.notices) == ["truncated"]
    np.testing.assert_array_equal(samples(recording), COUNTS[:300])


@pytest.mark.parametrize(
    "data", [edf(COUNTS, n_records=99_999_999), edf(COUNTS)[:768], edf(COUNTS)[:400]], ids=len
)
def test_a_header_that_claims_far_too_much_is_refused(tmp_path, data):
    with pytest.raises(FormatError, match="than the file holds|holds no samples"):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("patient", "named"),
    [
        ("MCH-0234567 F 02-MAY-1951 Haagse_Harry", True),
        ("Anna Nowak", True),
        ("S012 F X X", False),
        ("X X X Anonymous", False),
    ],
)
def test_a_name_is_pointed_out_and_not_repeated(tmp_path, patient, named):
    recording = read(tmp_path, edf(COUNTS, patient=patient))
    assert codes(recording.notices) == ["identity_in_header"] * named
    assert patient.split()[-1] not in repr(recording)


def test_a_window_costs_no_more_memory_than_itself(tmp_path):
    path = write(tmp_path, edf(np.zeros(10_000_000, np.int16), per_record=10_000))
    signal = read_recording(path).channels[0].signal
    tracemalloc.start()
    signal.read(5_000_000, 5_100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 8 * 100_000


def test_a_file_that_has_gone_is_a_clean_error(tmp_path):
    signal = read(tmp_path, edf(COUNTS)).channels[0].signal
    (tmp_path / "file.txt").unlink()
    with pytest.raises(FormatError) as caught:
        signal.read()
    assert tmp_path.name not in str(caught.value)
