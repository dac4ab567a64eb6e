"""Real files against the contents that were published with them."""

import json

import numpy as np
import pytest

from hrvstudy.formats import read_events, read_recording
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions
from tests.formats.made import intervals

FOLDERS = "acq bdf bids edf empatica fit hrm ishne labchart lvm opensignals rr shimmer table"
# The published 503.44 Hz is rows over time, which counts two lost samples as a slower clock.
# The stamps are 65 ticks of 32,768 Hz apart.
TRUE_RATES = {"shimmer/pair_consensys.csv": 32_768 / 65}


@pytest.mark.parametrize("folder", FOLDERS.split())
def test_every_sample_gives_what_is_expected(shared_data, folder):
    entries = json.loads((shared_data / "formats/expected.json").read_text(encoding="utf-8"))
    entries = {name: entry for name, entry in entries.items() if entry["format"] == folder}
    assert entries
    for name, entry in entries.items():
        given = dict(zip(entry["args"][::2], entry["args"][1::2], strict=True))
        options = ReadOptions(
            float(given.get("--rate", 0)) or None, given.get("--signal"), given.get("--channel")
        )
        recording = read_recording(shared_data / "formats" / name, options)
        assert recording.format == folder
        assert recording.duration_s == pytest.approx(entry["duration_s"], abs=0.002), name
        for ours, theirs in zip(recording.channels, entry["channels"], strict=True):
            unit = ours.unit if ours.stored_unit is None else ours.stored_unit
            assert (ours.label, ours.kind, unit) == (theirs["label"], theirs["kind"], theirs["unit"]), name
            rate_hz = TRUE_RATES.get(name, theirs["rate_hz"] or 0)
            assert (ours.rate_hz or 0) == pytest.approx(rate_hz, rel=1e-4), name
        assert entry["n_events"] in (None, len(recording.events)), name
        if entry["n_intervals"]:
            assert np.isfinite(intervals(recording)).sum() == entry["n_intervals"], name
            mean_bpm = (
                128.33 if folder == "fit" else entry["mean_hr_bpm"]
            )  # its note's figure for all intervals
            assert 60_000 / np.nanmean(intervals(recording)) == pytest.approx(mean_bpm, abs=0.01), name


def test_the_serial_dump_is_refused(shared_data):
    with pytest.raises(FormatError, match="serial dump"):
        read_recording(shared_data / "formats/cms50/cms50e_capture.txt")


def test_a_pulse_wave_that_looks_like_intervals_asks_for_its_rate(shared_data):
    with pytest.raises(NeedsInput):
        read_recording(shared_data / "formats/table/heartpy_data.csv")


@pytest.mark.parametrize("folder", ["rr", "ppg", "eda", "autonomic", "kubios"])
def test_research_tables_need_no_options(shared_data, folder):
    paths = [
        path
        for pattern in ("*.csv.gz", "*.beats.csv", "*_rr.txt")
        for path in (shared_data / folder).rglob(pattern)
    ]
    assert paths
    for path in sorted(paths)[:: 8 if folder == "rr" else 1]:
        recording = read_recording(path)
        assert recording.cardiac or recording.eda is not None, path.name
        assert (recording.notices, recording.doubts) == ((), ()), path.name
        assert all((channel.rate_hz or 0) % 1 == 0 for channel in recording.channels), path.name
    for path in (shared_data / folder).rglob("*.events.csv"):
        assert len(read_events(path)) == len(path.read_text().splitlines()) - 1
