"""Small sheets of text cells, such as subject lists and events."""

import csv
import io
import re
import unicodedata
from collections import Counter
from pathlib import Path

from hrvstudy.formats import limits
from hrvstudy.formats.guard import checked, only_format_errors
from hrvstudy.formats.recording import FormatError
from hrvstudy.formats.text import TextFile

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")


def read_sheet(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the trimmed cells of each row that is not empty, all rows of one length."""
    with only_format_errors():
        checked(path, limits.MAX_SHEET_BYTES)
        text = TextFile.at(path)
        if text.head_bytes.startswith(b"PK\x03\x04"):
            from hrvstudy.formats import xlsx

            rows = xlsx.first_sheet(path)
        elif text.is_binary:
            raise FormatError("The file is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
        elif text.is_garbled:
            raise FormatError(
                "The file is in a code page that cannot be told. Save it as CSV UTF-8 or .xlsx."
            )
        else:
            rows = _text_rows(text)
    trimmed = [(number, list(map(_tidy, row))) for number, row in rows]
    filled = [(number, row) for number, row in trimmed if any(row) and not row[0].startswith("```")]
    width = max((at + 1 for _, row in filled for at, cell in enumerate(row) if cell), default=0)
    limits.check_count(width * len(filled), limits.MAX_SHEET_BYTES, "cells")
    return [(number, (row + [""] * width)[:width]) for number, row in filled]


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", _CONTROL.sub("", cell)).split())


def _text_rows(text: TextFile) -> list[tuple[int, list[str]]]:
    content = text.whole()
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*(?=\n)', content, re.IGNORECASE)
    if declared:
        content = content[declared.end() :]
    separator = declared[1] if declared else max("\t;,|", key=lambda mark: _fit(content[:65_536], mark))
    return list(enumerate(_parse(content, separator), 1))


def _parse(content: str, separator: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content), delimiter=separator, skipinitialspace=True))


def _fit(content: str, separator: str) -> tuple[int, int]:
    """How many rows the separator cuts into the same number of cells, and how many it cuts at all."""
    rows = [row for row in _parse(content, separator) if len(row) > 1]
    return max(Counter(map(len, rows)).values(), default=0), len(rows)
