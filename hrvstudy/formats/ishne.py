"""ISHNE Holter files: a fixed header, then interleaved 16-bit leads."""

import struct

from hrvstudy.formats import cells, notices
from hrvstudy.formats.binary import frame_reader, picker
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.text import TextFile, decode
from hrvstudy.physio.signal import Signal

_HEADER_BYTES = 522
_LEADS = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), 2))  # noqa: SIM905
_LEAD_FAULT = -32768


def recognises(file: TextFile) -> bool:
    return file.head_bytes.startswith(b"ISHNE1.0")


def read(file: TextFile, options: ReadOptions) -> Recording:
    head = file.head_bytes.ljust(_HEADER_BYTES, b"\0")
    claimed, _, offset = struct.unpack_from("<3i", head, 14)
    day, month, year, _, _, _, hour, minute, second, n_leads = struct.unpack_from("<10h", head, 138)
    codes, nanovolts = struct.unpack_from("<12h", head, 158), struct.unpack_from("<12h", head, 206)
    rate_hz = options.rate_hz or struct.unpack_from("<h", head, 272)[0]
    if not 1 <= n_leads <= 12 or rate_hz <= 0 or offset < _HEADER_BYTES:
        raise FormatError("The ISHNE header is damaged. Export the recording from the Holter program again.")
    held = (file.path.stat().st_size - offset) // (2 * n_leads)
    # Programs differ on whether the count is of one lead's samples, of all leads' or of bytes.
    whole = held > 0 and (claimed <= held or claimed in (held * n_leads, 2 * held * n_leads))
    warnings = [] if whole else [notices.truncated(held, claimed, 1 / rate_hz)]
    channels = []
    for at in range(n_leads):
        gain, unit = (nanovolts[at] / 1e6, "mV") if nanovolts[at] > 0 else (1.0, "")
        reader = frame_reader(
            file.path, offset, 2 * n_leads, 1, picker(2 * at, 1, "<i2"), gain, 0, _LEAD_FAULT
        )
        label = f"Lead {_LEADS.get(codes[at], at + 1)}"
        channels.append(Channel(label, "ecg", unit, Signal(float(rate_hz), held, reader)))
    if any(notices.is_name(decode(head[at : at + 40].split(b"\0")[0])) for at in (28, 68)):
        warnings.append(notices.IDENTITY)
    start = cells.moment(cells.day_of(f"{year:04}-{month}-{day}"), hour * 3600 + minute * 60 + second)
    return Recording.of("ishne", channels, (), start, warnings)
