"""Small recordings whose true values are known from how they are made."""

from datetime import datetime
from functools import cache

import numpy as np

from apps.portal.demo import as_edf
from hrvstudy.physio.simulate import simulate_session


def intervals(mean_ms=800, amplitude_ms=30, seconds=300):
    """A 0.25 Hz sine around the mean."""
    values, now = [], 0.0
    while now < seconds - mean_ms / 1000:
        values.append(mean_ms + amplitude_ms * np.sin(2 * np.pi * 0.25 * now))
        now += values[-1] / 1000
    return np.round(values, 2)


def rr_list(**shape):
    return "\n".join(f"{each:.2f}" for each in intervals(**shape)).encode()


@cache
def simulation(seed=1):
    return simulate_session(30, seed)


@cache
def edf(seed=1):
    """Eight minutes of ECG and skin conductance, begun on 2024-05-06 at 10:15."""
    return as_edf(simulation(seed), datetime(2024, 5, 6, 10, 15))


@cache
def table(header="ECG,EDA", seed=1, seconds=70):
    """ECG and skin conductance at 250 Hz, without a time column."""
    made = simulation(seed)
    columns = zip(made.ecg_mv[: seconds * 500 : 2], np.repeat(made.eda_us, 5), strict=False)
    return "\n".join([header, *(f"{ecg:.4f},{eda:.4f}" for ecg, eda in columns)]).strip().encode()


def true_heart_rate(seed=1, seconds=480):
    beats = simulation(seed).beat_times_s
    return 60 / np.diff(beats[beats < seconds]).mean()
