"""Run by the peers' interpreter: reads waves from one pickle and writes pulse times to another."""

import pickle
import sys
import time
import warnings
from pathlib import Path

import heartpy
import neurokit2
import numpy as np


def with_neurokit(wave: np.ndarray, rate: float) -> np.ndarray:
    cleaned = neurokit2.ppg_clean(wave, sampling_rate=rate)
    return np.asarray(neurokit2.ppg_findpeaks(cleaned, sampling_rate=rate)["PPG_Peaks"]) / rate


def with_heartpy(wave: np.ndarray, rate: float) -> np.ndarray:
    filtered = heartpy.filter_signal(wave, [0.7, 3.5], rate, order=3, filtertype="bandpass")
    try:
        return np.asarray(heartpy.process(filtered, rate)[0]["peaklist"]) / rate
    except heartpy.exceptions.BadSignalWarning:
        return np.empty(0)


def main(source: str, target: str) -> None:
    warnings.simplefilter("ignore")
    waves = [(np.array(wave), rate) for wave, rate in pickle.loads(Path(source).read_bytes())]
    found = {}
    for name, detect in {"NeuroKit2": with_neurokit, "HeartPy, band-passed": with_heartpy}.items():
        began = time.process_time()
        found[name] = [detect(wave, rate).tolist() for wave, rate in waves], time.process_time() - began
    Path(target).write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
