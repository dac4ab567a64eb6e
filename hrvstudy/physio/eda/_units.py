"""From the file's unit to microsiemens."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.signal import FloatArray, Notice, Signal

_PREFIXES = {"": 1.0, "n": 1e-9, "nano": 1e-9, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "m": 1e-3, "milli": 1e-3}
_RESISTANCE_PREFIXES = {"": 1.0, "k": 1e3, "kil": 1e3, "kilo": 1e3, "m": 1e6, "meg": 1e6, "mega": 1e6}
_PLAUSIBLE_US = (0.01, 100.0)
_NOT_STATED = {"", "au", "arbitraryunits", "na", "n/a", "none", "nounit", "nounits", "unknown", "nu", "?"}


@dataclass(frozen=True)
class Conversion:
    factor: float
    is_resistance: bool = False

    def to_microsiemens(self, values: FloatArray) -> FloatArray:
        if not self.is_resistance:
            return values * self.factor
        return np.divide(self.factor, values, out=np.full(len(values), np.nan), where=values > 1e-9)


def conversion_for(unit: str) -> Conversion | None:
    """None when `unit` is no unit of conductance or resistance. Case is ignored: skin has no milliohms."""
    name = _plain(unit)
    if (match := re.fullmatch(r"(.*?)(?:siemens|siemen|mhos?|s)", name)) and match[1] in _PREFIXES:
        return Conversion(_PREFIXES[match[1]] / 1e-6)
    if (match := re.fullmatch(r"(.*?)(?:ohms?|ω)", name)) and match[1] in _RESISTANCE_PREFIXES:
        return Conversion(1e6 / _RESISTANCE_PREFIXES[match[1]], is_resistance=True)
    return None


def settle_unit(unit: str, level: FloatArray, signal: Signal) -> tuple[bool, tuple[Notice, ...]]:
    """Whether `level`, converted as far as `unit` allows, may be reported in µS, and what to say."""
    present = level[np.isfinite(level) & (level != 0)]
    low, usual, high = np.quantile(present, [0.1, 0.5, 0.99]) if len(present) else (0.0, 0.0, 0.0)
    remedy = "so no value in µS is given. Set the channel's unit, or export it in µS."
    if conversion_for(unit):
        if -_PLAUSIBLE_US[0] < usual < 2 * _PLAUSIBLE_US[1]:
            return True, ()
        message = (
            f"Skin conductance of about {usual:.3g} µS cannot be right: the unit {unit} is in doubt, {remedy}"
        )
    elif _plain(unit) not in _NOT_STATED:
        message = f"The skin conductance is in {unit}, which cannot be converted, {remedy}"
    elif low > 0 and usual >= _PLAUSIBLE_US[0] and high <= _PLAUSIBLE_US[1] and not _holds_counts(signal):
        message = (
            f"The file gives no unit for the skin conductance. Its values (about {usual:.3g}) fit µS, "
            "so µS was assumed. Set the channel's unit if that is wrong."
        )
        return True, (Notice("eda_unit_assumed", message),)
    else:
        message = (
            f"The file gives no unit for the skin conductance and its values do not look like µS, {remedy}"
        )
    return False, (Notice("eda_unit_unknown", message),)


def _holds_counts(signal: Signal) -> bool:
    starts = np.linspace(0, signal.n_samples, 8, endpoint=False).astype(int).tolist()
    samples = np.concatenate([signal.read(start, start + 1000) for start in starts])
    samples = samples[np.isfinite(samples)]
    return bool(np.all(samples == np.rint(samples)))


def _plain(unit: str) -> str:
    # "Â" is what precedes "µ" when UTF-8 is read as Latin-1.
    return re.sub(r"[\s_.()\[\]-]", "", unicodedata.normalize("NFKC", unit.replace("Â", "")).lower())
