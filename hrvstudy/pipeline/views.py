"""What the plots of one moment or one stretch are drawn from."""

from dataclasses import dataclass

from hrvstudy.physio.signal import FloatArray, IntArray


@dataclass(frozen=True)
class PtaWindow:
    """The 512 points of one window: the normalised, band-passed series, its envelopes and four areas."""

    time_s: FloatArray
    normalised: FloatArray
    upper: FloatArray
    lower: FloatArray
    areas: tuple[float, ...]
    pta: float


@dataclass(frozen=True)
class Histogram:
    edges_ms: FloatArray
    counts: IntArray
    width_ms: float


@dataclass(frozen=True)
class Poincare:
    """Each interval against the next: of NN intervals (perhaps none), and of all that were measured."""

    x_ms: FloatArray
    y_ms: FloatArray
    all_x_ms: FloatArray
    all_y_ms: FloatArray


@dataclass(frozen=True)
class Spectrum:
    """`power` is in ms²/Hz."""

    frequency_hz: FloatArray
    power: FloatArray


@dataclass(frozen=True)
class SampleViews:
    """A view that the stretch cannot support is None. `bands` gives the limits of VLF, LF and HF in Hz."""

    histogram: Histogram | None
    poincare: Poincare | None
    welch: Spectrum | None
    burg: Spectrum | None
    bands: dict[str, tuple[float, float]]
