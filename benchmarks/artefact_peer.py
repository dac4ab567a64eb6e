"""Run by the peers' interpreter: NeuroKit2's Lipponen-Tarvainen detector on each list of beat times."""

import pickle
import sys
import time
import warnings
from pathlib import Path

import neurokit2
import numpy as np


def main(source: str, target: str) -> None:
    warnings.simplefilter("ignore")
    records = pickle.loads(Path(source).read_bytes())
    found, began = [], time.process_time()
    for time_s in records:
        peaks = np.rint(np.array(time_s) * 1000).astype(int)
        kinds, _ = neurokit2.signal_fixpeaks(peaks, sampling_rate=1000, iterative=False, method="Kubios")
        found.append(
            [int(beat) for kind in ("ectopic", "missed", "extra", "longshort") for beat in kinds[kind]]
        )
    Path(target).write_bytes(pickle.dumps((found, time.process_time() - began)))


if __name__ == "__main__":
    main(*sys.argv[1:])
