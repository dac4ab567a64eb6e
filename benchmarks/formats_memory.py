"""Peak memory and time to read every sample of very large files. Fails above the 1 GB limit.

Needs about 4 GB of free space in the temporary folder, and leaves nothing there.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import HRVSTUDY, measure

LIMIT_MB = 1000
RATE_HZ = 500
READ_ALL = """
import pathlib, sys
from hrvstudy.formats import read_recording
recording = read_recording(pathlib.Path(sys.argv[1]))
assert recording.duration_s == float(sys.argv[2]), recording.duration_s
for channel in recording.channels:
    for start in range(0, channel.signal.n_samples, 300_000):
        channel.signal.read(start, start + 300_000)
"""


def simulated_seconds() -> np.ndarray:
    """Ten seconds of ECG in microvolts, a row a second, with twelve unevenly spaced beats."""
    time = np.arange(10 * RATE_HZ) / RATE_HZ
    beats = (np.arange(12) + 0.5) * 10 / 12 + 0.03 * np.sin(np.arange(12) * np.pi / 2)
    since = time[:, None] - beats
    wave = 1000 * np.exp(-((since / 0.015) ** 2)) + 250 * np.exp(-(((since - 0.25) / 0.06) ** 2))
    noise = np.random.default_rng(0).normal(0, 10, len(time))
    return (wave.sum(axis=1) + noise).astype("<i2").reshape(10, RATE_HZ)


def write_table(path: Path, n_bytes: float) -> int:
    templates = [
        "".join(f"@.{2 * at:03},{x / 1000:.4f},{5 + second / 100:.4f}\n" for at, x in enumerate(row)).encode()
        for second, row in enumerate(simulated_seconds())
    ]
    with path.open("wb") as file:
        file.write(b"time_s,ecg_mV,eda_uS\n")
        seconds = 0
        while file.tell() < n_bytes:
            file.write(templates[seconds % 10].replace(b"@", b"%d" % seconds))
            seconds += 1
    return seconds


def write_edf(path: Path, days: float) -> int:
    seconds = round(days * 8640) * 10
    fixed = ("0", "X", "X", "02.03.26", "09.30.00", 512, "", seconds, 1, 1)
    signal = ("ECG", "", "uV", -32768, 32767, -32768, 32767, "", RATE_HZ, "")
    widths = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4, 16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    block = simulated_seconds().tobytes()
    with path.open("wb") as file:
        file.write("".join(map(str.ljust, map(str, fixed + signal), widths)).encode())
        file.writelines(block for _ in range(seconds // 10))
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=2, help="size of the table")
    parser.add_argument("--days", type=float, default=7, help="length of the EDF")
    parser.add_argument("--analyze", action="store_true", help="also run the whole analysis on each")
    given = parser.parse_args()
    peaks = []
    for name, write, size in (("EDF", write_edf, given.days), ("table", write_table, given.gigabytes * 1e9)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            seconds = write(path, size)
            print(f"{name}: {path.stat().st_size / 1e9:.2f} GB, {seconds / 3600:.0f} h at {RATE_HZ} Hz")
            commands: dict[str, list[str | Path]] = {
                "read": [sys.executable, "-c", READ_ALL, path, str(seconds)]
            }
            if given.analyze:
                commands["analyze"] = [*HRVSTUDY, "analyze", path, "--json"]
            for step, command in commands.items():
                cost = measure(command)
                peaks.append(cost.peak_mb)
                print(f"  {step}: {cost}", flush=True)
    return int(max(peaks) >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
