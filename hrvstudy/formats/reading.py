"""Recognises a file by its content and hands it to its format's module."""

from dataclasses import replace
from pathlib import Path

from hrvstudy.formats import choose, edf, limits, table, wfdb
from hrvstudy.formats.guard import checked, only_format_errors
from hrvstudy.formats.recording import FormatError, ReadOptions, Recording
from hrvstudy.formats.text import TextFile


def read_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Raises FormatError, or NeedsInput when `options` must say more. Samples are read when asked for."""
    with only_format_errors():
        checked(path, limits.MAX_FILE_BYTES)
        text = TextFile.at(path)
        if edf.recognises(text.head_bytes):
            recording = edf.read(path, options)
        elif text.is_binary:
            raise FormatError("The file is in no known format. Export the recording as EDF or a text table.")
        elif wfdb.recognises(text):
            recording = wfdb.read(path, options)
        else:
            recording = table.read(text, options)
        recording = choose.settle(recording, options)
        if recording.format == "table":
            recording = choose.question_rate(recording)
        return replace(recording, events=tuple(sorted(recording.events, key=lambda event: event.onset_s)))
