"""Numbers and times as people read them."""

import math

EMPTY = "–"
_DAY_S = 86400


def number(value: float | None, decimals: int = 0) -> str:
    """A value that would round to zero gets two more decimals."""
    if value is None or not math.isfinite(value):
        return EMPTY
    if round(value, decimals) == 0 != round(value, decimals + 2):
        decimals += 2
    return f"{value:z.{decimals}f}".replace("-", "−")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return EMPTY
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{minutes} min {rest} s".removesuffix(" 0 s") if minutes else f"{seconds:.3g} s"


def elapsed(seconds: float, decimals: int = 0) -> str:
    """m:ss, or h:mm:ss from one hour on."""
    minutes, rest = divmod(round(abs(seconds), decimals), 60)
    tail = f"{rest:0{3 + decimals if decimals else 2}.{decimals}f}"
    whole = int(minutes)
    sign = "−" if round(seconds, decimals) < 0 else ""
    return sign + (f"{whole // 60}:{whole % 60:02d}:{tail}" if whole >= 60 else f"{whole}:{tail}")


def clock(seconds_from_midnight: float, with_seconds: bool = False) -> str:
    minutes, rest = divmod(round(seconds_from_midnight) % _DAY_S, 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{rest:02d}" if with_seconds else "")


def parse_elapsed(text: str) -> float:
    """Seconds from "90", "1:30" or "0:01:30". Raises ValueError."""
    parts = [float(part) for part in text.strip().replace(",", ".").split(":")]
    if len(parts) > 3 or not all(0 <= part < 1e9 for part in parts):
        raise ValueError(text)
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))
