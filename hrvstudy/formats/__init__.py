"""Reads recordings. What is listed here is public; the modules behind it are not."""

from hrvstudy.formats.events import read_events
from hrvstudy.formats.reading import read_recording
from hrvstudy.formats.sheets import read_sheet

__all__ = ["read_events", "read_recording", "read_sheet"]
