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


def _setting(default: Any, *described: Any, **details: Any) -> Any:
    return field(default=default, metadata={"info": SettingInfo(*described, **details)})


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

    def changed(self, changes: Mapping[str, object]) -> Self:
        """A copy with some settings changed. Values may be text, as typed."""
        parsed: dict[str, Any] = {name: _parse(name, value) for name, value in changes.items()}
        return replace(self, **parsed)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, object]) -> Self:
        """Settings added since `stored` was written take their defaults."""
        return cls().changed(stored)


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


PRESETS: dict[str, AnalysisSettings] = {"default": AnalysisSettings()}


def preset(name: str) -> AnalysisSettings:
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r}: use one of {', '.join(PRESETS)}.")
    return PRESETS[name]
