"""Damaged files give a FormatError or a sound result, and nothing else."""

import gzip
import os
import random
import re

import numpy as np
import pytest

from hrvstudy import formats
from hrvstudy.formats.recording import FormatError, ReadOptions
from tests.formats import made
from tests.formats.made import RR_MS, lines, write

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
WAVE = made.ecg(100, 1)
TIME = np.arange(100) / 100
TABLE = ["Time (s),ECG (mV),GSR (kOhm),event", *lines(TIME, WAVE, WAVE + 200, ["rest"] * 100)]
SEEDS = {
    "table": lambda: TABLE,
    "stamps": lambda: [
        "czas;ekg",
        *lines([f"2026-03-02 09:00:{t:06.3f}" for t in TIME], WAVE, separator=";"),
    ],
    "gzip": lambda: gzip.compress("\n".join(TABLE).encode(), mtime=0),
    "rr": lambda: RR_MS,
    "timed rr": lambda: ["time,rr,label", *lines(np.cumsum(RR_MS), RR_MS, "NNVNNNANNNNN")],
    "beats": lambda: ["time_s,label", *lines(np.cumsum(RR_MS) / 1000, "NNVNNNANNNNN")],
    "events": lambda: ["onset_s,duration_s,label", "1,0,tone", "2.5,10,rest"],
    "edf": lambda: made.edf(np.arange(60), 20, [0, 1, 5], {1: "+1.5\x152\x14go\x14\0"}),
    "wfdb": lambda: ["file 2 100 30 09:30:00 02/03/2026", *["rec.dat 212 200(3)/mV 12 0 0 0 0 II"] * 2],
    "ishne": lambda: made.ishne([range(20), range(20)]),
    "fit": lambda: made.fit(("timer", 0, 0), ("hrv", *RR_MS[:5]), ("timer", 9, 4), ("hrv", 800)),
    "hrm": lambda: made.hrm(RR_MS),
    "opensignals": lambda: made.opensignals([(at % 16, 500, 400) for at in range(30)]),
    "labchart": lambda: made.labchart(WAVE[:40], comment="\t#* go") * 2,
    "acq text": lambda: made.acq_text(WAVE[:30]),
    "lvm": lambda: made.lvm(lines(TIME[:30], WAVE[:30], separator="\t")),
    "empatica": lambda: ["1700000000.0, IBI", *lines(np.cumsum(RR_MS) / 1000, np.array(RR_MS) / 1000)],
    "apple": lambda: ["Name,X", "Sample Rate,512 hertz", "Unit,µV", "", *WAVE[:30]],
    "mat": lambda: made.matlab({"s": {"ecg": WAVE[:20], "fs": 100, "labels": "ECG"}}),
    "packed mat": lambda: made.matlab({"ecg": WAVE, "fs": 100}, do_compression=True),
    "zip": lambda: made.zipped({"EDA.csv": ["1700000000", "4.0", *WAVE], "tags.csv": ["1700000001"]}),
}
ODDITIES = [
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"1e-300",
    b"nan",
    b"",
    b"\xff\xff\xff\x7f",
    b'"',
    b",",
    b"\n",
    b"\0",
]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at, odd = chance.randrange(len(data) + 1), chance.choice(ODDITIES)
        numbers = list(re.finditer(rb"[\d.]+", bytes(data)))
        match chance.randrange(5):
            case 0:
                del data[at:]
            case 1:
                data[at : at + 1] = chance.randbytes(1)
            case 2:
                data[at : at + len(odd)] = odd
            case 3 if numbers:
                start, end = chance.choice(numbers).span()
                data[start:end] = odd
            case _:
                data[at:at] = data[at : at + chance.randrange(40)]
    return bytes(data)


def assert_sound(recording):
    assert 0 <= recording.duration_s < np.inf
    assert all(np.isfinite(event.onset_s) and event.duration_s >= 0 for event in recording.events)
    for channel in recording.channels:
        if channel.signal:
            count = channel.signal.n_samples
            for start in (0, max(count - 500, 0)):
                values = channel.signal.read(start, start + 500)
                assert len(values) == min(500, count)
                assert not np.isinf(values).any()
        else:
            assert (np.diff(channel.beats.time_s) > 0).all()
            assert len(channel.beats.label) == len(channel.beats) > 1


def try_everything(path, options):
    for attempt in (
        lambda: assert_sound(formats.read_recording(path, options)),
        lambda: formats.read_events(path),
    ):
        try:
            attempt()
        except FormatError as error:
            assert "\n" not in str(error)
            assert path.parent.name not in str(error)
    assert isinstance(formats.first_lines(path), list)


@pytest.mark.parametrize("name", SEEDS)
def test_made_files(tmp_path, name):
    write(tmp_path, bytes(range(90)), "rec.dat")
    chance, whole = random.Random(name), write(tmp_path, SEEDS[name]()).read_bytes()
    for _ in range(ROUNDS):
        options = chance.choice([ReadOptions(), ReadOptions(), ReadOptions(100.0), ReadOptions(signal="rr")])
        try_everything(write(tmp_path, damaged(whole, chance)), options)


def test_wfdb_annotations(tmp_path):
    chance, header = random.Random(0), write(tmp_path, ["rec 0 250"], "rec.hea")
    for _ in range(ROUNDS):
        write(tmp_path, chance.randbytes(chance.randrange(200)), "rec.atr")
        try_everything(header, ReadOptions())


def test_acq_headers(shared_data, tmp_path):
    chance, whole = random.Random(0), (shared_data / "formats/acq/nojournal-3.8.1.acq").read_bytes()
    for _ in range(ROUNDS // 5):
        try_everything(write(tmp_path, damaged(whole[:3000], chance) + whole[3000:]), ReadOptions())
