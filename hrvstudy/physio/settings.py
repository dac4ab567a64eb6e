"""Analysis settings: one validated object, stored whole with each result."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self

from hrvstudy.errors import InputError


@dataclass(frozen=True)
class SettingInfo:
    """What the form, the command line and the docs say about a setting."""

    group: str
    label: str
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()


def _setting(default: Any, *described: Any, kw_only: bool = False, **details: Any) -> Any:
    """A new setting is `kw_only`, so that the others keep their places as arguments."""
    return field(default=default, kw_only=kw_only, metadata={"info": SettingInfo(*described, **details)})


@dataclass(frozen=True)
class AnalysisSettings:
    artefacts: str = _setting(
        "on",
        "Artefacts",
        "Artefact correction",
        "Find missed, extra and ectopic beats. Turn off only for intervals that are already corrected.",
        choices=("on", "off"),
    )
    max_interpolation_s: float = _setting(
        10.0,
        "Artefacts",
        "Longest interpolated run",
        "A longer disturbed run becomes a gap.",
        unit="s",
        limits=(0, 60),
    )
    rr_min_ms: float = _setting(
        240.0,
        "Artefacts",
        "Shortest interval",
        "Shorter ones are out of range.",
        unit="ms",
        limits=(100, 600),
    )
    rr_max_ms: float = _setting(
        2200.0,
        "Artefacts",
        "Longest interval",
        "Longer ones are out of range.",
        unit="ms",
        limits=(1000, 10000),
    )
    max_interpolated_pct: float = _setting(
        20.0,
        "Artefacts",
        "Most interpolation allowed",
        "A stretch with more of its time interpolated gives no spectrum, PTA, WS, DFA or entropy.",
        unit="%",
        limits=(0, 100),
    )
    non_sinus: str = _setting(
        "exclude",
        "Artefacts",
        "Rhythm that is not sinus",
        "Exclude: fibrillation is left out of statistics and spectra, and frequent ectopy out of spectra. "
        "With include, or with correction off, they count. PTA and WS never use them.",
        choices=("exclude", "include"),
    )
    pulse_jitter: str = _setting(
        "reduce",
        "Artefacts",
        "Jitter of a pulse wave",
        "Noise moves each pulse a little, which raises RMSSD and HF. Reduce takes out as much as the wave's "
        "own noise accounts for; keep leaves the times as measured. An ECG or RR list is not affected.",
        choices=("reduce", "keep"),
        kw_only=True,
    )
    nn_intervals: str = _setting(
        "measured",
        "Statistics",
        "Intervals for statistics",
        "Measured uses normal intervals only. Corrected adds the interpolated ones, as Kubios does.",
        choices=("measured", "corrected"),
    )
    sd_divisor: str = _setting(
        "n",
        "Statistics",
        "Divisor of standard deviations",
        "Most other programs divide by n-1. It matters only in very short samples.",
        choices=("n", "n-1"),
    )
    detrend: str = _setting(
        "none",
        "Statistics",
        "Detrending",
        "Smoothness priors remove slow changes before SDNN, RMSSD, pNN50, Poincaré, DFA, entropy and "
        "spectra. SDNN and VLF then fall, and no longer compare with undetrended reference values.",
        choices=("none", "smoothness_priors"),
    )
    detrend_lambda: float = _setting(
        500.0,
        "Statistics",
        "Smoothness (lambda)",
        "Used only with detrending. 500 removes changes slower than about 0.035 Hz; a smaller value removes"
        " faster ones too.",
        limits=(10, 100000),
    )
    bin_width_ms: float = _setting(
        50.0,
        "Statistics",
        "Histogram bin width",
        "Mo, AMo, SIM, PAR and the stress index depend on it: compare only results of one width.",
        unit="ms",
        limits=(1, 200),
    )
    lf_low_hz: float = _setting(
        0.04,
        "Spectra",
        "LF band from",
        "VLF lies below this.",
        unit="Hz",
        limits=(0.02, 0.1),
    )
    hf_low_hz: float = _setting(
        0.15,
        "Spectra",
        "HF band from",
        "The LF band ends here.",
        unit="Hz",
        limits=(0.08, 0.4),
    )
    hf_high_hz: float = _setting(
        0.4,
        "Spectra",
        "HF band to",
        "Raise it to 0.5 or more when breathing is fast, as in exercise. PTA and WS keep their own bands.",
        unit="Hz",
        limits=(0.2, 1),
    )
    welch_window_s: float = _setting(
        128.0,
        "Spectra",
        "Welch window",
        "A longer window shows finer detail but gives a noisier spectrum.",
        unit="s",
        limits=(120, 1024),
    )
    welch_overlap: str = _setting(
        "spread",
        "Spectra",
        "Welch overlap",
        "Spread overlaps the windows by half or more, so that they cover the whole sample. Half is exactly "
        "50 % and drops what is left at the end, as Kubios does.",
        choices=("spread", "half"),
    )
    spline_loss: str = _setting(
        "restore",
        "Spectra",
        "Power lost in resampling",
        "Resampling weakens fast oscillations, by 7 % at 0.3 Hz and 60 bpm. Restore makes up for that; most"
        " other programs ignore it.",
        choices=("restore", "ignore"),
    )
    ar_order: int = _setting(
        16,
        "Spectra",
        "Order of the Burg model",
        "A higher order separates more peaks, and may show false ones.",
        limits=(4, 40),
    )
    burg_input: str = _setting(
        "fluctuations",
        "Spectra",
        "Series for the Burg model",
        "Fluctuations are the series without its trend below 0.019 Hz. Tachogram is the very series that "
        "Welch's method gets, as in Kubios.",
        choices=("fluctuations", "tachogram"),
    )
    burg_total_low_hz: float = _setting(
        0.033,
        "Spectra",
        "Burg total power from",
        "The total runs from here to the top of the HF band.",
        unit="Hz",
        limits=(0, 0.1),
    )
    pta_filter_order: int = _setting(
        4,
        "PTA and balance",
        "Order of the PTA filter",
        "Of the zero-phase Butterworth filter that keeps 0.15 to 0.5 Hz. Higher has sharper edges.",
        limits=(2, 8),
    )
    ws_transform: str = _setting(
        "decimated",
        "PTA and balance",
        "Wavelet transform",
        "Decimated is the published method, but its curve depends on the moment at which the recording "
        "began. Stationary does not.",
        choices=("decimated", "stationary"),
    )
    ws_window_s: float = _setting(
        1.56,
        "PTA and balance",
        "WS averaging window",
        "LF and HF power are averaged over this long. A longer window gives a calmer, slower curve.",
        unit="s",
        limits=(0.4, 120),
    )
    ws_rise_pct: float = _setting(
        5.0,
        "PTA and balance",
        "Smallest WS rise",
        "WS has risen when it is this many points higher in the 10 s after a stimulus than in the 10 s "
        "before.",
        unit="points",
        limits=(1, 50),
    )
    rebalance_hold_s: float = _setting(
        3.0,
        "PTA and balance",
        "Balance regained after",
        "After a stimulus, WP must be at least WS for this long on end.",
        unit="s",
        limits=(0.5, 60),
    )
    day_start_h: float = _setting(
        9.0,
        "Long recordings and trends",
        "Day from",
        "Clock time for logAR day; 9.5 is 09:30.",
        unit="h",
        limits=(0, 24),
    )
    day_end_h: float = _setting(
        21.0,
        "Long recordings and trends",
        "Day to",
        "Day and night may not overlap.",
        unit="h",
        limits=(0, 24),
    )
    night_start_h: float = _setting(
        0.0,
        "Long recordings and trends",
        "Night from",
        "Clock time for logAR night and the shading of plots.",
        unit="h",
        limits=(0, 24),
    )
    night_end_h: float = _setting(
        6.0,
        "Long recordings and trends",
        "Night to",
        "The night may span midnight, as from 23 to 6.",
        unit="h",
        limits=(0, 24),
    )
    segment_above_s: float = _setting(
        600.0,
        "Long recordings and trends",
        "Use segments above",
        "In a longer sample, spectra, DFA and entropy are averaged over segments of about 5 minutes.",
        unit="s",
        limits=(300, 3600),
    )
    trend_window_s: float = _setting(
        0.0,
        "Long recordings and trends",
        "Sliding sample",
        "Length of the sample behind each point of a trend, 30 s or more. 0 chooses 5 minutes, or 2 minutes"
        " in a recording shorter than 15.",
        unit="s",
        limits=(0, 3600),
    )
    trend_step_s: float = _setting(
        0.0,
        "Long recordings and trends",
        "Sliding step",
        "Time between the points of a trend, 1 s or more. 0 chooses 10 s, 30 s or 1 minute to suit the "
        "recording's length.",
        unit="s",
        limits=(0, 3600),
    )
    eda_threshold_us: float = _setting(
        0.05,
        "Skin conductance",
        "Smallest response",
        "A smaller rise in skin conductance is not counted.",
        unit="µS",
        limits=(0.001, 5),
    )
    eda_tonic_hz: float = _setting(
        0.03,
        "Skin conductance",
        "Tonic limit",
        "Changes slower than about this form the tonic level.",
        unit="Hz",
        limits=(0.005, 0.2),
    )

    def __post_init__(self) -> None:
        for name, info in SETTING_INFO.items():
            value = getattr(self, name)
            if info.choices and value not in info.choices:
                raise InputError(f"{name} cannot be {value!r}: choose one of {', '.join(info.choices)}.")
            if info.limits and not info.limits[0] <= value <= info.limits[1]:
                low, high = info.limits
                raise InputError(f"{name} cannot be {value:g}: give a value from {low:g} to {high:g}.")
        self._check_together()

    def _check_together(self) -> None:
        for lower, higher in (("lf_low_hz", "hf_low_hz"), ("hf_low_hz", "hf_high_hz")):
            if getattr(self, lower) >= getattr(self, higher):
                raise InputError(f"{lower} must be below {higher}: change one, so that no band is empty.")
        if self.burg_total_low_hz > self.lf_low_hz:
            raise InputError(
                "burg_total_low_hz is above lf_low_hz: lower it, so that the total holds all LF."
            )
        day_h = (self.day_end_h - self.day_start_h) % 24
        night_h = (self.night_end_h - self.night_start_h) % 24
        for name, hours in (("day", day_h), ("night", night_h)):
            if hours < 1:
                raise InputError(
                    f"The {name} is too short: set {name}_end_h an hour or more after its start."
                )
        if not day_h - 1e-9 <= (self.night_start_h - self.day_start_h) % 24 <= 24 - night_h + 1e-9:
            raise InputError(
                "Day and night overlap: change day_start_h, day_end_h, night_start_h or night_end_h."
            )
        for name, least in (("trend_window_s", 30), ("trend_step_s", 1)):
            if 0 < getattr(self, name) < least:
                raise InputError(f"{name} is too short: give {least} or more, or 0 to have it chosen.")

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {
            "VLF": (0.0, self.lf_low_hz),
            "LF": (self.lf_low_hz, self.hf_low_hz),
            "HF": (self.hf_low_hz, self.hf_high_hz),
        }

    def changed(self, changes: Mapping[str, object]) -> Self:
        """A copy with some settings changed. Values may be text, as typed."""
        parsed: dict[str, Any] = {name: _parse(name, value) for name, value in changes.items()}
        return replace(self, **parsed)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, object]) -> Self:
        """Settings added since `stored` was written take their defaults; unknown ones are dropped."""
        return cls().changed({name: value for name, value in stored.items() if name in SETTING_INFO})


SETTING_INFO: dict[str, SettingInfo] = {each.name: each.metadata["info"] for each in fields(AnalysisSettings)}
SETTING_TYPES: dict[str, Any] = {each.name: each.type for each in fields(AnalysisSettings)}


def _parse(name: str, value: object) -> str | float | int:
    if name not in SETTING_INFO:
        raise InputError(f"There is no setting {name!r}: use one of {', '.join(SETTING_INFO)}.")
    kind = SETTING_TYPES[name]
    if kind is str:
        return str(value).strip().lower()
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        wanted = "a whole number" if kind is int else "a number, with a decimal point if need be"
        raise InputError(f"{name} cannot be {value!r}: give {wanted}.")
    return kind(number)


PRESETS: dict[str, AnalysisSettings] = {
    "default": AnalysisSettings(),
    "kubios": AnalysisSettings(
        nn_intervals="corrected",
        sd_divisor="n-1",
        detrend="smoothness_priors",
        welch_window_s=256.0,
        welch_overlap="half",
        spline_loss="ignore",
        burg_input="tachogram",
        burg_total_low_hz=0.0,
        segment_above_s=3600.0,
    ),
}


def preset(name: str) -> AnalysisSettings:
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r}: use one of {', '.join(PRESETS)}.")
    return PRESETS[name]
