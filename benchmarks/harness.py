"""Times whole processes, ours and a peer's in turn."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PEER_PYTHON = os.environ.get("PEER_PYTHON", sys.executable)
HRVSTUDY = [sys.executable, "-m", "hrvstudy"]

# A child's peak memory starts at its parent's, so a small process of its own launches each command.
_LAUNCHER = """
import os, resource, subprocess, sys
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed program has its bytecode.
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10))
"""


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.2f} s wall, {self.cpu_s:.2f} s CPU, {self.peak_mb:.0f} MB"


def measure(command: Sequence[str | Path]) -> Cost:
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], text=True)
    cpu_s, peak_mb = map(float, printed.split())
    return Cost(time.perf_counter() - began, cpu_s, peak_mb)


def compare(ours: Sequence[str | Path], peer: Sequence[str | Path], runs: int = 3) -> tuple[Cost, Cost]:
    """The median cost of each command, after one run of each that warms the file cache."""
    pairs = [(measure(ours), measure(peer)) for _ in range(runs + 1)][1:]
    return _median([pair[0] for pair in pairs]), _median([pair[1] for pair in pairs])


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.wall_s for cost in costs),
        statistics.median(cost.cpu_s for cost in costs),
        statistics.median(cost.peak_mb for cost in costs),
    )
