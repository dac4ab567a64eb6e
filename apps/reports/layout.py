"""The report's building blocks. `paragraph` takes its words as text, never as markup."""

from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import getFont
from reportlab.platypus import Flowable, Paragraph, Table

from hrvstudy.figures import style

style.register_fonts()

BODY = ParagraphStyle(
    "body", fontName=style.FONT, fontSize=9, leading=11.5, textColor=HexColor(style.INK), spaceAfter=3
)
TITLE = ParagraphStyle("title", BODY, fontName=style.BOLD, fontSize=18, leading=22, spaceAfter=2)
SECTION = ParagraphStyle(
    "section", BODY, fontName=style.BOLD, fontSize=12, leading=15, spaceBefore=11, spaceAfter=4
)
SUBSECTION = ParagraphStyle(
    "subsection", BODY, fontName=style.BOLD, fontSize=9.5, spaceBefore=5, spaceAfter=2
)
NOTE = ParagraphStyle("note", BODY, fontSize=7.8, leading=9.8, textColor=HexColor(style.MUTED), spaceBefore=2)
SUBNOTE = ParagraphStyle("subnote", BODY, fontSize=8.3, leading=10.5, spaceBefore=4)
CELL = ParagraphStyle("cell", BODY, fontSize=8.5, leading=10.3)
NUMBER = ParagraphStyle("number", CELL, alignment=TA_RIGHT)
HEAD = ParagraphStyle("head", NOTE, fontName=style.BOLD)
NUMBER_HEAD = ParagraphStyle("number head", HEAD, alignment=TA_RIGHT)
LARGE = ParagraphStyle("large", BODY, fontName=style.BOLD, fontSize=15, leading=18)

RULE = HexColor("#dfe5ea")
_DRAWABLE = getFont(style.FONT).face.charToGlyph


def paragraph(words: str, look: ParagraphStyle = BODY, lead: str = "", after: str = "") -> Paragraph:
    """`lead` stands before the words in bold, and `after` behind them in small type."""
    parts = [f"<b>{_as_markup(lead)}</b>" if lead else "", _as_markup(words)]
    if after:
        parts.append(f'<font name="{style.FONT}" size="8" color="{style.MUTED}">{_as_markup(after)}</font>')
    return Paragraph(" ".join(parts), look)


def _as_markup(words: str) -> str:
    # A letter that the font lacks shows as a box, so that its absence is seen.
    shown = "".join(each if each.isspace() or ord(each) in _DRAWABLE else "□" for each in words)
    return "<br/>".join(escape(line) for line in shown.splitlines())


def grid(
    rows: Sequence[Sequence[Any]], widths: Sequence[float], *commands: tuple[Any, ...], **options: Any
) -> Table:
    """Cells side by side, without rules."""
    plain = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("FONTNAME", (0, 0), (-1, -1), style.FONT),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("RIGHTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1.8),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 2.2),
    ]
    return Table(
        [list(row) for row in rows], list(widths), style=[*plain, *commands], hAlign="LEFT", **options
    )


def table(
    rows: Sequence[Sequence[str | Flowable]], widths: Sequence[float], numbers: Sequence[int] = ()
) -> Table:
    """The first row is the heading, repeated on each page. `numbers` are the columns to set flush right."""
    cells = [
        [
            paragraph(cell, ((CELL, NUMBER) if row else (HEAD, NUMBER_HEAD))[column in numbers])
            if isinstance(cell, str)
            else cell
            for column, cell in enumerate(texts)
        ]
        for row, texts in enumerate(rows)
    ]
    return grid(
        cells,
        widths,
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LEFTPADDING", (1, 0), (-1, -1), 5),
        repeatRows=1,
    )


def box(content: Sequence[Flowable], width: float, colour: str) -> Table:
    sides = [(f"{side}PADDING", (0, 0), (-1, -1), 7) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    return grid(
        [[list(content)]], [width], ("BACKGROUND", (0, 0), (-1, -1), HexColor(colour)), *sides, spaceBefore=6
    )
