"""Excel workbooks. A sheet is written out as text and then read as any other table."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from hrvstudy.formats import archives, limits, table
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Notice

_MAX_ROWS = 1 << 20  # Excel's own limit


def recognises(file: TextFile) -> bool:
    return archives.is_zip(file) and "xl/workbook.xml" in archives.entries(file.path)


def read(file: TextFile, options: ReadOptions) -> Recording:
    """The first sheet with a heartbeat or skin conductance; failing that, the first with any numbers."""
    fallback, errors = None, []
    with _sheets(file.path) as sheets:
        for at, sheet in enumerate(sheets):
            try:
                recording = replace(_as_table(sheet, options), format="xlsx")
            except FormatError as error:
                errors.append(error)
                continue
            named = any(channel.kind != "other" for channel in recording.channels)
            if named and recording.duration_s >= 10 or len(sheets) == 1:
                return _with_doubt(recording, at, sheets)
            fallback = fallback or (recording, at)
        needs = [error for error in errors if isinstance(error, NeedsInput)]
        if fallback and not needs:
            return _with_doubt(*fallback, sheets)
    raise (needs or errors or [FormatError("The workbook has no sheets. Save it again.")])[0]


def first_sheet(path: Path, max_rows: int = _MAX_ROWS) -> list[tuple[int, list[str]]]:
    """The rows of the first sheet that has more than a column, or else of the first that has anything."""
    found: list[tuple[int, list[str]]] = []
    with _sheets(path) as sheets:
        for sheet in sheets:
            rows, n_cells = [], 0
            for number, row in enumerate(_rows(sheet, max_rows), 1):
                if any(row):
                    rows.append((number, row))
                    n_cells += len(row)
                    limits.check_count(n_cells, limits.MAX_SHEET_BYTES // 10, "cells")
            if sum(sum(map(bool, row)) > 1 for _, row in rows) > 1:
                return rows
            found = max(found, rows, key=len)
    return found


@contextmanager
def _sheets(path: Path) -> Iterator[list[Any]]:
    import openpyxl

    entries = archives.entries(path)
    if "xl/workbook.xml" not in entries:
        raise FormatError("The file is not an .xlsx workbook. Save it as CSV or .xlsx.")
    held_whole = sum(
        info.file_size for name, info in entries.items() if not name.startswith("xl/worksheets/")
    )
    limits.check_count(held_whole, limits.MAX_WORKBOOK_TEXT_BYTES, "bytes of text and styles")
    # An open file, because openpyxl would otherwise go by the extension.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            yield visible or book.worksheets
        finally:
            book.close()


def _rows(sheet: Any, max_rows: int = _MAX_ROWS) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong size
    for row in sheet.iter_rows(max_row=max_rows, values_only=True):
        yield [_text(value) for value in row[: limits.MAX_CHANNELS + 1]]


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else " ".join(str(value).split())


def _as_table(sheet: Any, options: ReadOptions) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        path, width = Path(folder, "sheet.txt"), 0
        with path.open("w", encoding="utf-8-sig") as file:
            for row in _rows(sheet):
                width = max(width, len(row))
                file.write("\t".join(row) + "\t" * (width - len(row) + 1) + "\n")
        return table.read(TextFile.at(path), options)


def _with_doubt(recording: Recording, used: int, sheets: list[Any]) -> Recording:
    def holds_numbers(sheet: Any) -> bool:
        rows = sheet.iter_rows(max_row=60, values_only=True)
        return sum(any(isinstance(value, int | float) for value in row) for row in rows) >= 30

    if not any(holds_numbers(sheet) for at, sheet in enumerate(sheets) if at != used):
        return recording
    message = f"Several sheets hold numbers, and only sheet {used + 1} was read. Save the others separately."
    return replace(recording, doubts=(*recording.doubts, Notice("sheets_left_out", message)))
