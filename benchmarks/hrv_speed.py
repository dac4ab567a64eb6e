"""Every index and trend of a 24-hour RR list, against NeuroKit2's time and frequency indices alone.

Run `python -m benchmarks.hrv_speed`. It fails if we need over half the time or over 400 MB, or if four
days cost over five times what one does.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import HRVSTUDY, PEER_PYTHON, SHARED_DATA, compare, measure
from hrvstudy.formats import read_recording

_BEATS = 100_000
_PEER = """
import sys
import neurokit2 as nk, numpy as np
ms = np.loadtxt(sys.argv[1])
given = {"RRI": ms, "RRI_Time": np.cumsum(ms) / 1000}
print(nk.hrv_time(given), nk.hrv_frequency(given))
"""


def main() -> int:
    beats = read_recording(SHARED_DATA / "rr" / "nsr2db" / "nsr002.csv.gz").channels[0].beats
    assert beats is not None
    ms = np.resize(np.diff(beats.time_s) * 1000, _BEATS)
    ms *= 86_400_000 / ms.sum()
    with tempfile.TemporaryDirectory() as folder:
        day, days = Path(folder, "day.txt"), Path(folder, "days.txt")
        np.savetxt(day, ms, "%.0f")
        np.savetxt(days, np.tile(ms, 4), "%.0f")
        command = [*HRVSTUDY, "analyze", "--json", "--start", "2026-01-01T09:10"]
        ours, peer = compare([*command, day], [PEER_PYTHON, "-c", _PEER, day])
        with_series, longer = measure([*command, "--series", day]), measure([*command, days])
    print(f"hrvstudy:             {ours}\nNeuroKit2:            {peer}")
    print(f"ratio:                {ours.wall_s / peer.wall_s:.2f} wall, {ours.cpu_s / peer.cpu_s:.2f} CPU")
    print(f"hrvstudy with series: {with_series}")
    print(f"hrvstudy on 4 days:   {longer}; {longer.cpu_s / ours.cpu_s:.1f} times the CPU of one")
    met = ours.wall_s <= peer.wall_s / 2 and ours.peak_mb < 400 and longer.cpu_s <= 5 * ours.cpu_s
    print("The targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
