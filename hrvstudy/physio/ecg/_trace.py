"""One lead over one epoch, correlated with the wavelets.

Whatever the sampling rate, one Fourier transform brings the lead to ticks of 4 ms. The wavelets pass
nothing that is lost by that, so a parabola through three ticks times a beat as the full rate would.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.ecg._arrays import TINY, Values, median, windows
from hrvstudy.physio.ecg._cleaning import fill_holes, remove_spikes
from hrvstudy.physio.signal import FloatArray, IntArray, Signal, Stretch

TICK_HZ = 250
CELL = 32  # ticks that share one value of whatever changes slowly, such as the noise
PADDING_S = 1  # at each end, since the transform joins the ends

_R_WAVE_HZ = 16.0  # centre frequencies of the wavelets
_BROAD_HZ = 7.0
_MATCHED_HZ = (12.0, 28.0)  # movement spoils the first, muscle noise the second
_SHAPE_BAND_HZ = (4.0, 35.0)
_NOTCH_HZ = 3.0
_SIDE = 28  # quarters of a cell, 0.9 s


def ticks(seconds: float) -> int:
    return round(seconds * TICK_HZ)


def mains_hz(rate_hz: float) -> list[float]:
    """Where 50 and 60 Hz appear at this sampling rate."""
    return [abs(hz - rate_hz * round(hz / rate_hz)) for hz in (50, 60)]


def floors(size: Values) -> tuple[Values, Values]:
    """For each cell, the median of a size (given for every second tick) just before and just after it."""
    means = size[::4] + size[1::4] + size[2::4] + size[3::4]
    padded = np.concatenate([means[-_SIDE:], means, means[:_SIDE]])
    sides = np.sort(windows(padded, _SIDE)[::4])[:, _SIDE // 2] / 4 + TINY
    apart = _SIDE // 4 + 1
    return sides[:-apart], sides[apart:]


@dataclass(frozen=True)
class _Filters:
    fine: NDArray[np.complex64]  # the R wavelet, and the band in which shapes are compared
    coarse: NDArray[np.complex64]  # the even and odd wavelets of the two envelopes
    matched: Values


@lru_cache(maxsize=4)
def _filters(span_s: int, rate_hz: float) -> _Filters:
    hz = np.arange(span_s * TICK_HZ // 2 + 1) / span_s

    def gaussian(width_hz: float) -> Values:
        return np.exp(-np.minimum((hz / width_hz) ** 2, 25))

    # A soft edge at half the sampling rate keeps the wavelets from ringing at low rates.
    passed = np.sin(np.pi / 2 * np.clip((rate_hz / 2 - hz) / 8, 0, 1)) ** 2
    for hum_hz in mains_hz(rate_hz):
        if hum_hz > 30:
            passed *= 1 - np.exp(-np.minimum(((hz - hum_hz) / _NOTCH_HZ) ** 4, 25))

    def mexican_hat(centre_hz: float) -> Values:
        return np.e * (hz / centre_hz) ** 2 * gaussian(centre_hz) * passed

    sharp, broad = mexican_hat(_R_WAVE_HZ), mexican_hat(_BROAD_HZ)
    shape = (gaussian(_SHAPE_BAND_HZ[1]) - gaussian(_SHAPE_BAND_HZ[0])) * passed
    coarse = np.array([sharp, 1j * sharp, broad, 1j * broad])[:, : span_s * TICK_HZ // 4 + 1] / 2
    matched = np.array([mexican_hat(centre_hz) ** 2 for centre_hz in _MATCHED_HZ])[:, : coarse.shape[1]]
    matched[matched < 1e-9] = 0  # spares the slow arithmetic of denormal numbers
    return _Filters(
        np.array([sharp, shape], dtype=np.complex64), coarse.astype(np.complex64), matched.astype(np.float32)
    )


class Trace:
    """A lead from `start_s` on, padded to `span_s` seconds, a multiple of 16.

    `wave` (the R wavelet's response) and `shape` (the band-passed ECG) have a value for each tick. The
    envelopes `sharp` and `broad`, which ignore polarity, have one for every second tick. `noise` and
    `floor`, the sharp envelope between beats on the worse side and on both sides, have one for each cell.
    """

    def __init__(self, lead: Signal, start_s: float, span_s: int) -> None:
        self.rate_hz = rate = lead.rate_hz
        length, padding = round(span_s * rate), round(PADDING_S * rate)
        first = round(start_s * rate)
        samples = lead.read(first, first + length - 2 * padding)
        self.start_s, self.end_s = first / rate, (first + len(samples)) / rate
        self._origin_s = (first - padding) / rate
        self._tick_s = length / rate / (span_s * TICK_HZ)
        self.holes: list[Stretch] = fill_holes(samples, rate, first)
        self._padded = _padded(samples, padding, length)
        remove_spikes(self._padded, rate)

        self._filters = _filters(span_s, rate)
        self._spectrum = np.zeros(span_s * TICK_HZ // 2 + 1, dtype=np.complex64)
        spectrum = np.fft.rfft(self._padded, norm="forward")[: len(self._spectrum)]
        self._spectrum[: len(spectrum)] = spectrum * (span_s * TICK_HZ)
        self.wave, self.shape = np.fft.irfft(self._filters.fine * self._spectrum)
        power = np.fft.irfft(self._filters.coarse * self._spectrum[: self._filters.coarse.shape[1]]) ** 2
        self.sharp, self.broad = np.sqrt(power[::2] + power[1::2])
        before, after = floors(self.sharp)
        self.noise, self.floor = np.maximum(before, after), np.sqrt(before * after)

    def matched(self, shape: Values) -> Values:
        """The correlation with a shape at every second tick, in a low and in a high band."""
        # So short a shape has a smooth spectrum: eight points to the hertz describe it.
        half, bins = len(shape) // 2, self._filters.matched.shape[1]
        beat = np.zeros(8 * TICK_HZ)
        beat[np.arange(-half, half + 1)] = shape * np.sqrt(np.hanning(len(shape)))
        spectrum = np.fft.rfft(beat)[: 2 * TICK_HZ + 1].conj().astype(np.complex64)
        spectrum = spectrum.repeat(len(self.wave) // len(beat))[:bins]
        return np.fft.irfft(self._filters.matched * (self._spectrum[:bins] * spectrum))

    def time_s(self, tick: IntArray | Values) -> FloatArray:
        return self._origin_s + tick.astype(np.float64) * self._tick_s

    def tick(self, time_s: float) -> int:
        return round((time_s - self._origin_s) / self._tick_s)

    def samples(self, start_s: float, end_s: float) -> Values:
        """The unfiltered samples between two times, in the scale of the responses."""
        start, stop = (max(round((time - self._origin_s) * self.rate_hz), 0) for time in (start_s, end_s))
        return self._padded[start:stop]

    def samples_around(self, tick: IntArray, before_s: float, after_s: float) -> Values:
        """One row of unfiltered samples for each tick."""
        offsets = np.arange(-round(before_s * self.rate_hz), round(after_s * self.rate_hz) + 1)
        centres = np.rint(tick * self._tick_s * self.rate_hz).astype(np.int64)
        return self._padded.take(centres[:, None] + offsets, mode="clip")


def _padded(samples: FloatArray, padding: int, length: int) -> Values:
    """The samples scaled to about 1, with a line from the last one round to the first."""
    padded = np.zeros(length, dtype=np.float32)
    if not len(samples):
        return padded
    few = np.sort(samples[:: len(samples) // 1000 + 1])
    centre, trim = few[len(few) // 2], len(few) // 100
    spread = float(few[-1 - trim] - few[trim]) or float(np.ptp(samples))
    if spread < 1e-100:
        return padded
    np.clip(samples, centre - 1e4 * spread, centre + 1e4 * spread, out=samples)
    samples -= centre
    body = padded[padding : padding + len(samples)]
    np.multiply(samples, 1 / spread, out=body, casting="same_kind")
    edge = min(max(padding // 10, 1), len(body))
    line = np.linspace(median(body[-edge:]), median(body[:edge]), length - len(body))
    padded[padding + len(body) :], padded[:padding] = line[:-padding], line[-padding:]
    return padded
