"""Small recordings made for the tests, with known contents."""

import io
import struct
import zipfile

import numpy as np

from hrvstudy.formats import read_recording
from hrvstudy.formats.recording import ReadOptions

RR_MS = [812, 790, 1012, 845, 903, 998, 1104, 870, 799, 931, 856, 1020]


def ecg(rate_hz=250, seconds=20, bpm=72):
    phase = (np.arange(round(rate_hz * seconds)) / rate_hz) % (60 / bpm)
    waves = ((0.3, 0.012, 1.0), (0.33, 0.012, -0.25), (0.55, 0.05, 0.25), (0.14, 0.025, 0.1))
    return np.round(sum(size * np.exp(-(((phase - at) / width) ** 2) / 2) for at, width, size in waves), 4)


def ppg(rate_hz=100, seconds=20):
    phase = (np.arange(round(rate_hz * seconds)) / rate_hz) % 0.9
    return np.round(
        500 + 300 * np.exp(-(((phase - 0.25) / 0.09) ** 2)) + 120 * np.exp(-(((phase - 0.5) / 0.17) ** 2))
    )


def eda(rate_hz=250, seconds=20):
    time = np.arange(round(rate_hz * seconds)) / rate_hz
    return np.round(5 + 0.02 * time + 0.4 * np.exp(-(((time - 9) / 3) ** 2)), 4)


def lines(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


def write(folder, content, name="file.txt", encoding="utf-8"):
    if isinstance(content, list):
        content = "\n".join(map(str, content)) + "\n"
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def read(folder, content, name="file.txt", encoding="utf-8", **options):
    return read_recording(write(folder, content, name, encoding), ReadOptions(**options))


def samples(recording, at=0):
    return recording.channels[at].signal.read()


def intervals(recording):
    return recording.channels[recording.cardiac[0]].beats.intervals_ms()


def codes(notices):
    return [notice.code for notice in notices]


def kinds(recording):
    return [channel.kind for channel in recording.channels]


def edf(counts, per_record=100, onsets=None, notes=None, patient="X X X X", n_records=None, **fields):
    """One ECG channel of 1-s records, a count being 1 uV. With `onsets` it is EDF+D."""
    records = np.asarray(counts, "<i2").reshape(-1, per_record)
    signals = [("ECG", "", "uV", -32768, fields.get("top", 32767), -32768, 32767, "", per_record, "")]
    signals.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 30, ""))
    fixed = (
        ("0", 8), (patient, 80), ("Startdate 02-MAR-2026 X X X", 80), (fields.get("day", "02.03.26"), 8),
        ("09.30.00", 8), (fields.get("length", 768), 8), ("EDF+D" if onsets else "EDF+C", 44),
        (len(records) if n_records is None else n_records, 8), (1, 8), (2, 4),
    )  # fmt: skip
    header = "".join(str(value).ljust(width) for value, width in fixed)
    for at, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        header += "".join(str(signal[at]).ljust(width) for signal in signals)
    body = bytearray()
    for at, record in enumerate(records):
        track = f"+{onsets[at] if onsets else at}\x14\x14\0{(notes or {}).get(at, '')}"
        body += record.tobytes() + track.encode().ljust(60, b"\0")
    return header.encode("latin-1") + body


def ishne(leads, name=b"", claimed=None):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, len(leads[0]) if claimed is None else claimed, 522, 522)
    header[68 : 68 + len(name)] = name
    struct.pack_into("<10h", header, 138, 2, 3, 2026, 0, 0, 0, 9, 30, 0, len(leads))
    struct.pack_into("<2h", header, 158, 15, 6)
    struct.pack_into("<2h", header, 206, 2500, 2500)
    struct.pack_into("<h", header, 272, 200)
    return bytes(header) + np.array(leads, "<i2").T.tobytes()


def fit(*messages):
    """Each message is ("hrv", milliseconds...) or ("timer", seconds, 0 for start or 4 for stop)."""
    from fitdecode.utils import compute_crc

    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 78, 1, 0, 10, 0x84)
    body += struct.pack("<BBBHB9B", 0x41, 0, 0, 21, 3, 253, 4, 0x86, 0, 1, 0, 1, 1, 0)
    for name, *values in messages:
        if name == "hrv":
            body += struct.pack("<B5H", 0, *values, *[0xFFFF] * (5 - len(values)))
        else:
            body += struct.pack("<BIBB", 1, 1_000_000_000 + values[0], 0, values[1])
    data = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def opensignals(rows, sensor="EDABITREV"):
    header = (
        f'# {{"20:16": {{"sensor": ["ECG", "{sensor}"], "column": ["nSeq", "I1", "A1", "A2"], '
        '"time": "9:3:7.5", '
        '"date": "2026-3-2", "device": "bitalino_rev", "sampling rate": 100, "label": ["A1", "A2"], '
        '"resolution": [4, 1, 10, 10]}}'
    )
    return [
        "# OpenSignals Text File Format",
        header,
        "# EndOfHeader",
        *(f"{n}\t0\t{a}\t{b}\t" for n, a, b in rows),
    ]


def labchart(values, interval="0.01 s", comment=""):
    header = [
        f"Interval=\t{interval}",
        "ExcelDateTime=\t4.6083375e+004\t3/2/2026 9:00:00",
        "ChannelTitle=\tECG\tGSR",
    ]
    header += ["Range=\t2.000 mV\t10.000 V", "UnitName=\t*\tµS"]
    return header + [f"{at / 100}\t{value}\t4.5" + comment * (at == 30) for at, value in enumerate(values)]


def lvm(rows, step="0.004000", names="X_Value\tECG\tComment"):
    header = ["LabVIEW Measurement\t", "Separator\tTab", "***End_of_Header***", "", "Channels\t1"]
    header += ["Date\t2026/03/02", "Time\t09:30:00,5", "Y_Unit_Label\tVolts", f"Delta_X\t{step}"]
    return [*header, "***End_of_Header***\t", names, *rows]


def hrm(values, interval=238):
    params = ["[Params]", "Date=20260302", "StartTime=09:30:00.0", f"Interval={interval}", ""]
    return [*params, "[IntTimes]", "00:00:04.0\t80", "0\t0", "00:00:09.5\t80", "", "[HRData]", *values]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(
                name, "\n".join(map(str, content)) + "\n" if isinstance(content, list) else content
            )
    return buffer.getvalue()


def workbook(*sheets):
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for at, rows in enumerate(sheets):
        sheet = book.create_sheet() if at else book.active
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


def matlab(variables, **options):
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, variables, **options)
    return buffer.getvalue()


def acq_text(values, timed=True):
    header = ["rest.acq", "4 msec/sample", "2 channels", "ECG100C", "mV", "EDA100C", "microsiemens"]
    header += ["min\t" * timed + "CH1\tCH2\t", "\t" * timed + f"{len(values)}\t{len(values)}\t"]
    return header + [f"{at / 15_000:.6g}\t" * timed + f"{value}\t4.5\t" for at, value in enumerate(values)]
