"""From the file's unit to microsiemens."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.signal import FloatArray

_PREFIXES = {"": 1.0, "n": 1e-9, "nano": 1e-9, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "m": 1e-3, "milli": 1e-3}
_RESISTANCE_PREFIXES = {"": 1.0, "k": 1e3, "kil": 1e3, "kilo": 1e3, "m": 1e6, "meg": 1e6, "mega": 1e6}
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


def is_stated(unit: str) -> bool:
    return _plain(unit) not in _NOT_STATED


def _plain(unit: str) -> str:
    # "Â" is what precedes "µ" when UTF-8 is read as Latin-1.
    return re.sub(r"[\s_.()\[\]-]", "", unicodedata.normalize("NFKC", unit.replace("Â", "")).lower())
