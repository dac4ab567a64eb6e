"""MATLAB files whose variables are signals, intervals and a sampling rate."""

import math
import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import labels, limits, mat_arrays, notices, table
from hrvstudy.formats.columns import Column, named_column
from hrvstudy.formats.mat_arrays import Array, Variables
from hrvstudy.formats.recording import FormatError, ReadOptions, Recording
from hrvstudy.formats.store import Reader
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import FloatArray, Notice

_RATE_NAME = r"(\w+_)?(fs|sr|s_?rate|s_?freq|f_?sample|sampl\w*(rate|freq\w*))(_\w+)?|rate|hz|freq(uency)?"
_PREFERRED = ("ecg", "ppg", "rr", "eda")


def recognises(file: TextFile) -> bool:
    head = file.head_bytes
    return (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or mat_arrays.is_level_4(head)


def read(file: TextFile, options: ReadOptions) -> Recording:
    if file.head_bytes.startswith(b"MATLAB 7.3"):
        raise FormatError("MATLAB 7.3 (HDF5) files cannot be read. Save it again with save(..., '-v7').")
    variables, whole = mat_arrays.load(file.path)
    if "datastart" in variables and "dataend" in variables:
        raise FormatError(
            "LabChart's MATLAB export holds all channels in one array. Export it as text instead."
        )
    columns = [
        c for name, array in variables.items() if isinstance(array, Array) for c in _columns(name, array)
    ]
    limits.check_count(len(columns), limits.MAX_CHANNELS, "columns")
    if not columns:
        raise FormatError("The MATLAB file holds no plain array of numbers. Save the signal as a vector.")
    main = min(columns, key=lambda column: _preference(column, options))
    used = _with_labels([column for column in columns if column.n_rows == main.n_rows], variables)
    recording = table.interpret(used, options, _rate(variables, main))
    warnings = [] if whole else [notices.TRUNCATED]
    if others := [c.label for c in columns if c.n_rows != main.n_rows and c.role in _PREFERRED]:
        named = ", ".join(others[:10])
        message = f"Variables of another length were not read: {named}. Name one to read it (--channel)."
        warnings.append(Notice("columns_left_out", message))
    if any(isinstance(text, list) and notices.identity_in([f"{_last(name)}: {' '.join(text)}"])
           for name, text in variables.items()):  # fmt: skip
        warnings.append(notices.IDENTITY)
    return replace(recording, format="mat", notices=(*recording.notices, *warnings))


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _preference(column: Column, options: ReadOptions) -> tuple[bool, int, int]:
    rank = (
        _PREFERRED.index(column.role) if column.role in _PREFERRED and column.n_rows > 4 else len(_PREFERRED)
    )
    return column.label.lower() != (options.channel or "").lower(), rank, -column.n_rows


def _columns(name: str, array: Array) -> list[Column]:
    """The longer side of a matrix is time."""
    if len(array.shape) != 2 or max(array.shape) < 3 or not 0 < min(array.shape) <= 256:
        return []
    store, width, length = array.store, min(array.shape), max(array.shape)
    if labels.role_of(_last(name)) in ("other", "unnamed") and labels.role_of(name) in _PREFERRED:
        label = name  # ecg.data
    else:
        label = _last(name)
    if width == 1 or array.shape[0] == width:
        length = min(length, store.n_rows // width)

    def reader(at: int) -> Reader:
        def read(start: int, stop: int) -> FloatArray:
            if array.shape[0] == width:
                firsts = range(start, stop, 1 << 14)
                parts = [
                    store.read(0, a * width, min(a + (1 << 14), stop) * width)[at::width].copy()
                    for a in firsts
                ]
                return np.concatenate([np.empty(0), *parts])
            held = store.read(0, at * length + start, at * length + min(stop, length))
            return np.pad(held, (0, max(min(stop, length) - start, 0) - len(held)), constant_values=np.nan)

        return read

    if store.n_rows < min(length, 3) or store.n_rows < length:
        return []
    names = [label] if width == 1 else [""] * width
    columns = [named_column(names[at], "", length, reader(at)) for at in range(width)]
    role = labels.role_of(label)
    if width > 1 and role in _PREFERRED:
        # The name may cover a time column too, which only the values show.
        return [
            column
            if at == 0 and (np.diff(column.head()) > 0).all()
            else replace(column, label=f"{label} {at + 1}", role=role)
            for at, column in enumerate(columns)
        ]
    return columns


def _with_labels(columns: list[Column], variables: Variables) -> list[Column]:
    """Names for a matrix's columns, from text variables such as those that AcqKnowledge exports."""

    def texts(pattern: str) -> list[str]:
        found = (text for name, text in variables.items() if re.fullmatch(pattern, _last(name).lower()))
        return next((text for text in found if isinstance(text, list) and len(text) == len(columns)), [])

    names, units = texts(r"labels?|channels?|chan\w*names|columns"), texts("units?")
    if not names and not units:
        return columns
    return [
        named_column(
            names[at] if names else column.header, units[at] if units else "", column.n_rows, column.read
        )
        for at, column in enumerate(columns)
    ]


def _rate(variables: Variables, main: Column) -> float | None:
    scalars = {
        name.lower(): float(array.store.read(0, 0, 1)[0])
        for name, array in variables.items()
        if isinstance(array, Array) and math.prod(array.shape) == 1 == array.store.n_rows
    }
    rates = {
        name: value for name, value in scalars.items() if re.fullmatch(_RATE_NAME, _last(name)) and value > 0
    }
    own = {value for name, value in rates.items() if labels.role_of(name) == main.role}
    candidates = own if len(own) == 1 else set(rates.values())
    if len(candidates) == 1:
        return candidates.pop()
    step_units = variables.get("isi_units")
    if scalars.get("isi", 0) > 0 and step_units in (["ms"], ["s"]):
        return (1000 if step_units == ["ms"] else 1) / scalars["isi"]
    return None
