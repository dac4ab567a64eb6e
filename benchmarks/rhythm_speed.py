"""CPU time and peak memory as the recording grows: python -m benchmarks.rhythm_speed

Each row is timed for one day and for four. Work that is linear in the length has a ratio of about 4.
The benchmarks of accuracy time the peers on the same recordings.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED_DATA
from benchmarks.rhythm_data import read_beats
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.eda import analyse_eda
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.rhythm import non_sinus_stretches
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal

SETTINGS = AnalysisSettings()


def looped(name: str, column: str, rate_hz: float, days: int) -> Signal:
    values = pd.read_csv(SHARED_DATA / name)[column].to_numpy()
    return Signal(rate_hz, round(days * 86400 * rate_hz), lambda a, b: values[np.arange(a, b) % len(values)])


def jobs(days: int) -> dict[str, Callable[[], object]]:
    intervals = np.diff(read_beats(SHARED_DATA / "rr/nsr2db/nsr017.csv.gz")[0]) * 1000
    beats = Beats.from_intervals(np.resize(intervals, 100_000 * days))
    rr = correct(beats, SETTINGS)
    pulse = looped("ppg/bidmc/bidmc_01.csv.gz", "ppg", 125, days)
    skin = looped("eda/ledapy/EDA1_long_100Hz.csv.gz", "eda_uS", 100, days)
    return {
        "Artefacts, 100,000 beats a day": lambda: correct(beats, SETTINGS),
        "Rhythm, 100,000 beats a day": lambda: non_sinus_stretches(rr),
        "Pulses, 125 Hz": lambda: detect_pulses(pulse),
        "Skin conductance, 100 Hz": lambda: analyse_eda(skin, "uS", [], SETTINGS),
    }


def cpu_s(job: Callable[[], object]) -> float:
    began = time.thread_time()
    job()
    return time.thread_time() - began


def peak_mb(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    print(
        "| Step | CPU for a day, s | Peak for a day, MB | CPU for four days, as a ratio |\n|---|---|---|---|"
    )
    longer = jobs(4)
    for name, job in jobs(1).items():
        memory, day_s = peak_mb(job), cpu_s(job)
        print(f"| {name} | {day_s:.2f} | {memory:.0f} | {cpu_s(longer[name]) / day_s:.1f} |")


if __name__ == "__main__":
    main()
