"""Warnings that several formats share."""

import re

from hrvstudy.formats import limits
from hrvstudy.formats.recording import FormatError
from hrvstudy.physio.signal import Notice

IDENTITY = Notice(
    "identity_in_header",
    "The file's header seems to hold a person's name or birth date. It is not shown or exported, but it "
    "stays in the original file: de-identify that before sharing it.",
)
HEART_RATE_TREND = Notice(
    "heart_rate_trend",
    "The file holds averaged heart rate, not beat-to-beat intervals, so it gives no HRV. "
    "Record or export RR intervals instead.",
)
FROM_PULSES = Notice(
    "pulse_rate_variability",
    "The device took these intervals from a pulse wave, not from an ECG. Pulse rate variability differs "
    "from HRV, most of all in the short-term indices and during movement.",
)
TRUNCATED = Notice("truncated", "The file ends early. Its intact part was read; copy it again if you can.")

_PLACEHOLDERS = (
    r"x+|anon\w*|unknown|none|null|na|no|not|name|first|last|firstname|lastname|surname|patient|subject|"
    r"participant|test|demo|sample|default|user|id|removed|redacted|male|female|specified|unnamed"
)
_NAME_FIELD = (
    r"(?:(?:patient|subject|participant|first|last|full)[ _]?)?name|patient|subject|participant|surname|"
    r"pacjent|imi[eę]\w*(?: i nazwisko)?|nazwisko|nume|pacient|nom|nombre|nome|фио|имя|фамилия|пациент"
)


def truncated(held: float, claimed: float, unit_s: float) -> Notice:
    """The warning for a file shorter than its header says. Both count pieces of `unit_s` seconds."""
    if claimed * unit_s > limits.MAX_DURATION_S or claimed > limits.MAX_SAMPLES:
        raise FormatError(
            "The header claims far more than the file holds, so it is damaged. Export it again."
        )
    if held <= 0:
        raise FormatError("The header describes a recording, but the file holds no samples. Copy it again.")
    return Notice(
        "truncated",
        f"The file holds only {min(100 * held / claimed, 99.9):.3g} % of what its header describes. "
        "That part was read; copy the file again if you can.",
    )


def seams(count: int) -> Notice:
    return Notice(
        "blocks_joined",
        f"The recording was stopped and restarted. Its {count + 1} parts were put end to end, "
        "and no interval is measured across a join.",
    )


def is_name(field: str) -> bool:
    """Whether a field holds a word that is neither a placeholder nor part of a code such as SUB-012."""
    parts = [part for part in re.split(r"[\s,^]+", field) if not re.search(r"\d", part)]
    found = re.findall(r"[^\W\d_]{2,}", " ".join(parts))
    return any(not re.fullmatch(_PLACEHOLDERS, word.lower()) for word in found)


def identity_in(lines: list[str]) -> tuple[Notice, ...]:
    """The warning, when a title line such as "Patient: ..." holds a name."""
    for line in lines:
        match = re.match(rf"[\W_]*(?:{_NAME_FIELD})\"?\s*[:=,;\t](.*)", line, re.IGNORECASE)
        if match and is_name(match[1].replace(";", " ")):
            return (IDENTITY,)
    return ()
