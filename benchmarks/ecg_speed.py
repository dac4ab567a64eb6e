"""`hrvstudy analyze` on long ECGs, as whole processes beside the peers: python -m benchmarks.ecg_speed

The files repeat MIT-BIH records at 500 Hz, and take 1 GB of temporary space. It fails if a target is missed.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np
from scipy.signal import resample_poly

from benchmarks.ecg_records import database
from benchmarks.harness import HRVSTUDY, PEER_PYTHON, Cost, compare, measure

_RATE_HZ = 500
_HALF_HOUR_S = 1800
_RECORD_COUNT = slice(236, 244)  # in an EDF header
_HEADER_BYTES = 512
_SLEEPECG = """
import sys, edfio, sleepecg
ecg = edfio.read_edf(sys.argv[1]).signals[0]
print(len(sleepecg.detect_heartbeats(ecg.data, ecg.sampling_frequency)))
"""
_NEUROKIT = """
import sys, warnings, edfio, neurokit2 as nk
warnings.simplefilter("ignore")
_, peaks = nk.ecg_process(edfio.read_edf(sys.argv[1]).signals[0].data, sampling_rate=500)
print(nk.hrv(peaks, sampling_rate=500))
"""


def write_edf(path: Path, names: Sequence[str], hours: float) -> Path:
    """The first half hour of each record's first lead in turn, until the time is filled."""
    leads = {record.name: record.leads[0][: _HALF_HOUR_S * record.rate_hz] for record in database("mitdb")}
    pieces = []
    for name in names:
        ecg = resample_poly(leads[name] - np.median(leads[name]), 25, 18)
        signal = edfio.EdfSignal(
            ecg, _RATE_HZ, label="ECG", physical_dimension="mV", physical_range=(-10, 10)
        )
        edfio.Edf([signal]).write(path)
        pieces.append(path.read_bytes())
    header = bytearray(pieces[0][:_HEADER_BYTES])
    header[_RECORD_COUNT] = f"{round(3600 * hours):<8}".encode()
    with path.open("wb") as file:
        file.write(header)
        for index in range(round(2 * hours)):
            file.write(pieces[index % len(pieces)][_HEADER_BYTES:])
    return path


def beside(title: str, peer: str, script: str, path: Path, runs: int) -> tuple[Cost, float]:
    ours, theirs = compare([*HRVSTUDY, "analyze", "--json", path], [PEER_PYTHON, "-c", script, path], runs)
    ratio = ours.wall_s / theirs.wall_s
    print(f"{title}\n  hrvstudy: {ours}\n  {peer}: {theirs}")
    print(f"  ratio: {ratio:.2f} wall, {ours.cpu_s / theirs.cpu_s:.2f} CPU", flush=True)
    return ours, ratio


def main() -> int:
    sinus, every = ["101", "112", "115", "122"], [record.name for record in database("mitdb")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ecg.edf")
        day, ratio = beside("24 hours, sinus rhythm", "SleepECG", _SLEEPECG, write_edf(path, sinus, 24), 3)
        met = ratio <= 2 and day.peak_mb < 500
        hard, ratio = beside("24 hours, every record", "SleepECG", _SLEEPECG, write_edf(path, every, 24), 3)
        met &= ratio <= 2 and hard.peak_mb < 500
        days = measure([*HRVSTUDY, "analyze", "--json", write_edf(path, sinus, 240)])
        print(f"10 days\n  hrvstudy: {days}; {days.cpu_s / day.cpu_s:.1f} times the CPU of one", flush=True)
        met &= days.peak_mb < 1000 and days.cpu_s <= 11 * day.cpu_s
        _, ratio = beside("30 minutes", "NeuroKit2", _NEUROKIT, write_edf(path, sinus, 0.5), 1)
        met &= ratio <= 0.1
    print("The targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
