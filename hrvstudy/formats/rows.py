"""Parses the rows of a text table into a Store, a chunk at a time."""

import csv
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from hrvstudy.formats import cells, limits, notices
from hrvstudy.formats.layout import SPACES, Layout, split
from hrvstudy.formats.store import Store
from hrvstudy.physio.signal import FloatArray, Notice

_LAYOUT_BLANKS = 3  # more empty rows than this, one after another, are missing samples
_MAX_WORDS = 1000


class Rows:
    """A text column is stored as positions in its list of `words`, a stamp as seconds since the first."""

    def __init__(self, layout: Layout) -> None:
        self.store = Store()
        self.words: dict[int, dict[str, int]] = {}
        self.stamps: dict[int, cells.StampReader] = {}
        for at, name in enumerate(layout.types):
            if name in ("text", "date"):
                self.words[at] = {}
            elif name == "stamp":
                self.stamps[at] = cells.StampReader()
        self._layout = layout
        self._width = len(layout.types)
        self._blanks = self._unreadable = 0
        self._cut_short = False

    def read(self, chunks: Iterable[str]) -> None:
        for chunk in chunks:
            self.add(chunk)

    def add(self, text: str) -> None:
        if not text.endswith("\n") and self.store.n_rows and self._is_cut(text):
            self._cut_short = True
            return
        block = self._plain_numbers(text)
        self.store.append(self._cell_by_cell(text) if block is None else block)

    def notices(self) -> list[Notice]:
        found = [notices.TRUNCATED] if self._cut_short else []
        if self._unreadable:
            message = (
                f"{self._unreadable:,} cells or rows could not be read as numbers and were left as gaps."
            )
            found.append(Notice("unreadable_cells", message))
        return found

    def _is_cut(self, last_line: str) -> bool:
        needed = max(at for at, name in enumerate(self._layout.types) if name in ("number", "stamp")) + 1
        row = split(last_line, self._layout.separator)
        return 0 < len(row) < needed and cells.type_of(row[0]) in ("number", "stamp")

    def _plain_numbers(self, text: str) -> FloatArray | None:
        """The quick way, for a chunk with a number in every cell."""
        layout = self._layout
        if self.words or self.stamps or self._blanks:
            return None
        if "," in layout.decimals:
            if "." in text or layout.separator == ",":
                return None
            text = text.replace(",", ".")
        width = self._width
        if layout.types[-1] == "empty" and layout.separator != SPACES:
            text, width = text.replace(layout.separator + "\n", "\n"), width - 1
        lines = text.removesuffix("\n").split("\n")
        delimiter = None if layout.separator == SPACES else layout.separator
        try:
            with warnings.catch_warnings(action="ignore"):
                block = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        if block.shape != (len(lines), width):
            return None
        return block if width == self._width else np.column_stack([block, np.full(len(block), np.nan)])

    def _cell_by_cell(self, text: str) -> FloatArray:
        separator, width = self._layout.separator, self._width
        lines = text.removesuffix("\n").split("\n")
        regular = separator != SPACES and '"' not in text and not self._blanks
        regular = regular and not re.search(r"\n[^-\d]", "\n" + text)
        if regular and set(map(str.count, lines, itertools.repeat(separator))) == {width - 1}:
            flat = separator.join(lines).split(separator)
            return self._parse([flat[at::width] for at in range(width)])
        rows = [self._fitted(line) for line in self._kept(lines)]
        return self._parse(list(zip(*rows, strict=True))) if rows else np.empty((0, width))

    def _kept(self, lines: list[str]) -> list[str]:
        """The lines that are rows: not comments, repeated headers or the odd empty line."""
        kept: list[str] = []
        filler = f" \t\xa0,;{self._layout.separator}"
        for line in lines:
            content = line.strip(filler)
            if not content or (self._width > 1 and not content.strip(filler + '"')):
                self._blanks += 1
                continue
            if not content[0].isdigit() and self._is_remark(line):
                continue
            if self._blanks > _LAYOUT_BLANKS and (kept or self.store.n_rows):
                limits.check_count(self._blanks * self._width, 4 * limits.MAX_BEATS, "empty cells in a run")
                kept += [""] * self._blanks
            self._blanks = 0
            kept.append(line)
        return kept

    def _is_remark(self, line: str) -> bool:
        found = [cells.type_of(cell) for cell in split(line, self._layout.separator)]
        if cells.is_comment(line):
            return True
        if "text" not in found or "number" in found or "stamp" in found:
            return False
        # In a single column, a word or a spoilt number stands for a value; a sentence is a remark.
        sentence = len(line.split()) > 1 and not re.search(r"\d", line)
        return self._width > 1 or sentence or line.strip() in self._layout.names

    def _fitted(self, line: str) -> Sequence[str]:
        try:
            row = split(line, self._layout.separator)
        except csv.Error:
            row = ["unreadable"]
        extra = len(row) - self._width
        shifted = (
            extra < 0 and row and self._layout.separator == SPACES and self._layout.types[-1] == "number"
        )
        if shifted or any(cells.type_of(cell) == "number" for cell in row[self._width :]):
            self._unreadable += 1  # there is no telling which value belongs to which column
            return [""] * self._width
        return row[: self._width] + [""] * -extra

    def _parse(self, columns: Sequence[Sequence[str]]) -> FloatArray:
        block = np.empty((len(columns[0]), self._width))
        for at, column in enumerate(columns):
            if at in self.words:
                known = self.words[at]
                places = {word: _place(known, word.strip()) for word in dict.fromkeys(column)}
                block[:, at] = list(map(places.__getitem__, column))
            elif at in self.stamps:
                block[:, at] = list(map(self.stamps[at], column))
            else:
                block[:, at] = self._numbers(column, self._layout.decimals[at], self._layout.types[at])
        return block

    def _numbers(self, column: Sequence[str], decimal: str, type_name: str) -> list[float]:
        joined = "\n".join(column)
        if "_" not in joined and (decimal == "." or "." not in joined):
            try:
                plain = joined.replace(",", ".").split("\n") if decimal == "," else column
                return [float(cell) if cell else math.nan for cell in plain]
            except ValueError:
                pass
        values = {cell: cells.number(cell, decimal) for cell in set(column)}
        if type_name == "number":
            bad = {cell for cell, value in values.items() if math.isnan(value)}
            bad = {cell for cell in bad if cells.type_of(cell) != "empty"}
            self._unreadable += sum(cell in bad for cell in column)
        return list(map(values.__getitem__, column))


def _place(known: dict[str, int], word: str) -> float:
    if word and len(known) < _MAX_WORDS:
        known.setdefault(word, len(known))
    return known.get(word, math.nan)
