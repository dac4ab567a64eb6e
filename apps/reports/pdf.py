"""A result's report."""

import io

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from apps.analyses.models import Result
from apps.analyses.plots import DEFAULT_TREND
from apps.analyses.selectors import analysis_of
from apps.reports import details, summary
from apps.studies.models import Study
from hrvstudy.figures import style
from hrvstudy.figures.plot import TEXT_SIZE, shorten

_PAPERS: dict[str, tuple[float, float]] = {Study.Paper.A4: A4, Study.Paper.LETTER: LETTER}
_MARGIN = 46


def render_report(
    result: Result, *, paper: str = "", with_notes: bool = True, trend: str = DEFAULT_TREND
) -> bytes:
    """`paper` is "a4" or "letter", by default the study's. Free-text notes may identify the subject."""
    analysis = analysis_of(result)
    size = _PAPERS[paper or result.study.paper]
    width = size[0] - 2 * _MARGIN
    story: list[Flowable] = [
        *summary.opening(result, analysis, width, with_notes),
        *details.time_plots(result, analysis, width, trend),
        *details.stretch_tables(result, analysis, width),
        *details.sample_plots(analysis, width),
        *details.all_values(analysis, width),
        *details.provenance(result, analysis),
    ]
    written = io.BytesIO()
    frame = Frame(_MARGIN, _MARGIN, width, size[1] - 2 * _MARGIN, 0, 0, 0, 0)
    BaseDocTemplate(
        written,
        pagesize=size,
        pageTemplates=[PageTemplate(frames=[frame], onPage=lambda canvas, _: _margins(canvas, result, size))],
        title=f"Autonomic function report: {result.session}",
        author="",
        creator=f"hrvstudy {result.software_version}",
        lang="en",
        initialFontName=style.FONT,
    ).build(story, canvasmaker=_CountingCanvas)
    return written.getvalue()


def _margins(canvas: Canvas, result: Result, size: tuple[float, float]) -> None:
    """Each page says whose it is, as pages get separated."""
    width, height = size
    canvas.saveState()
    canvas.setFont(style.FONT, TEXT_SIZE)
    canvas.setFillColor(HexColor(style.MUTED))
    canvas.drawString(_MARGIN, height - 30, shorten(f"{result.session} · {result.study.code}", 380))
    if result.study.is_simulated:
        canvas.drawRightString(width - _MARGIN, height - 30, "SIMULATED DATA")
    canvas.drawString(
        _MARGIN, 26, f"hrvstudy {result.software_version} · Research software, not a medical device"
    )
    canvas.drawRightString(width - _MARGIN - 11, 26, f"Page {canvas.getPageNumber()} of")
    canvas.translate(width - _MARGIN - 9, 26)
    canvas.doForm("page_count")
    canvas.restoreState()


class _CountingCanvas(Canvas):
    """Fills in the number of pages, which every page has referred to, once it is known."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm("page_count", lowery=-5)
        self.setFont(style.FONT, TEXT_SIZE)
        self.setFillColor(HexColor(style.MUTED))
        self.drawString(0, 0, str(pages))
        self.endForm()
        super().save()
