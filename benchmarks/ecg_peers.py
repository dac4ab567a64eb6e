"""Run by the peers' interpreter: reads ECGs from one pickle and writes each peer's beat times to another."""

import pickle
import sys
import warnings
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect


def with_neurokit(ecg: np.ndarray, rate: int, corrected: bool = False) -> np.ndarray:
    cleaned = neurokit2.ecg_clean(ecg, sampling_rate=rate)
    return neurokit2.ecg_peaks(cleaned, sampling_rate=rate, correct_artifacts=corrected)[1]["ECG_R_Peaks"]


PEERS = {
    "NeuroKit2": with_neurokit,
    "NeuroKit2, corrected": lambda ecg, rate: with_neurokit(ecg, rate, corrected=True),
    "SleepECG": sleepecg.detect_heartbeats,
    "WFDB XQRS": lambda ecg, rate: xqrs_detect(ecg, rate, verbose=False),
}


def main(source: str, target: str) -> None:
    warnings.simplefilter("ignore")
    leads = [
        (np.nan_to_num(np.frombuffer(ecg)), rate) for ecg, rate in pickle.loads(Path(source).read_bytes())
    ]
    found = {
        name: [(np.asarray(detect(ecg, rate)) / rate).tolist() for ecg, rate in leads]
        for name, detect in PEERS.items()
    }
    Path(target).write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
