"""Reads recordings. What is listed here, `recording` and `limits` are public; the other modules are not."""

from hrvstudy.formats.combining import combine
from hrvstudy.formats.events import read_events
from hrvstudy.formats.grouping import group_files
from hrvstudy.formats.limits import MAX_FILE_BYTES
from hrvstudy.formats.reading import read_recording
from hrvstudy.formats.sheets import read_sheet
from hrvstudy.formats.uploads import first_lines, is_archive_of_recordings, layout_key, unpack

__all__ = [
    "MAX_FILE_BYTES",
    "combine",
    "first_lines",
    "group_files",
    "is_archive_of_recordings",
    "layout_key",
    "read_events",
    "read_recording",
    "read_sheet",
    "unpack",
]
