"""From raw samples to the level on an even grid, its low-passed form and its tonic part."""

import math

import numpy as np
import pywt

from hrvstudy.physio.eda._units import Conversion
from hrvstudy.physio.signal import FloatArray, Signal

_BLOCK_S = 600
_WAVELET = "db6"


def grid_rate_hz(signal: Signal) -> int:
    return 8 if signal.rate_hz >= 8 else 4


def read_level(signal: Signal, conversion: Conversion) -> FloatArray:
    """The converted signal at the grid rate, read in blocks; NaN where a sample is missing."""
    grid_hz = grid_rate_hz(signal)
    level = np.empty(max(math.floor((signal.n_samples - 1) / signal.rate_hz * grid_hz) + 1, 0))
    down = max(int(signal.rate_hz // 32), 1)
    rate = signal.rate_hz / down
    triangle = np.bartlett(2 * round(rate / grid_hz) + 1) if rate >= 2 * grid_hz else np.ones(1)
    for start in range(0, len(level), _BLOCK_S * grid_hz):
        time_s = np.arange(start, min(start + _BLOCK_S * grid_hz, len(level))) / grid_hz
        first = max(math.floor((time_s[0] - 1) * rate) - 1, 0) * down
        raw = signal.read(first, (math.ceil((time_s[-1] + 1) * rate) + 2) * down)
        raw[~(np.abs(raw) < 1e30)] = np.nan
        samples = np.pad(conversion.to_microsiemens(raw), (0, -len(raw) % down), mode="edge")
        samples = np.pad(samples.reshape(-1, down).mean(axis=1), len(triangle) // 2, mode="edge")
        samples = np.convolve(samples, triangle / triangle.sum(), "valid")
        at_s = (first + (down - 1) / 2) / signal.rate_hz + np.arange(len(samples)) / rate
        level[start : start + len(time_s)] = np.interp(time_s, at_s, samples)
    return level


def low_pass_kernel(cutoff_hz: float, rate_hz: float) -> FloatArray:
    """The response of a second-order Butterworth filter run forwards and backwards."""
    reach = round(2 * rate_hz / cutoff_hz)
    response = np.fft.irfft(1 / (1 + (np.fft.rfftfreq(8 * reach, 1 / rate_hz) / cutoff_hz) ** 4))
    kernel = np.roll(response, reach)[: 2 * reach + 1]
    return kernel / kernel.sum()


def low_passed(level: FloatArray, kernel: FloatArray) -> FloatArray:
    # Mirroring through the end points keeps a rise that is cut off from looking like a whole one.
    return np.convolve(np.pad(level, len(kernel) // 2, mode="reflect", reflect_type="odd"), kernel, "valid")


def tonic_part(level: FloatArray, rate_hz: float, below_hz: float) -> FloatArray:
    """The wavelet approximation whose upper edge is nearest to `below_hz`."""
    lengths = []
    for _ in range(round(math.log2(rate_hz / below_hz)) - 1):
        lengths.append(len(level))
        level = pywt.dwt(level, _WAVELET, "symmetric")[0]
    for length in reversed(lengths):
        level = pywt.idwt(level, None, _WAVELET, "symmetric")[:length]
    return level
