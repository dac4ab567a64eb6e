"""Drawings as inline SVG.

ReportLab's own SVG sets style attributes, which the pages' content security policy forbids.
"""

from html import escape
from typing import Any

from reportlab.graphics import shapes

from hrvstudy.figures import style


def to_svg(drawing: shapes.Drawing, description: str) -> str:
    height = drawing.height
    body = "".join(
        _text(shape, height) if isinstance(shape, shapes.String) else _path(shape, height)
        for shape in drawing.contents
    )
    return (
        f'<svg class="figure" viewBox="0 0 {drawing.width:g} {height:g}" role="img" '
        f'aria-label="{escape(description)}">{body}</svg>'
    )


def _colour(colour: Any) -> str:
    return "none" if colour is None else "#" + colour.hexval()[2:]


def _text(text: Any, height: float) -> str:
    return (
        f'<text x="{text.x:.1f}" y="{height - text.y:.1f}" font-size="{text.fontSize:g}" '
        f'font-weight="{600 if text.fontName == style.BOLD else 400}" text-anchor="{text.textAnchor}" '
        f'fill="{_colour(text.fillColor)}">{escape(text.text)}</text>'
    )


def _path(path: Any, height: float) -> str:
    points = iter(zip(path.points[::2], path.points[1::2], strict=True))
    steps = []
    for operator in path.operators:
        if operator == 3:
            steps.append("Z")
        else:
            x, y = next(points)
            steps.append(f"{'L' if operator else 'M'}{x:g} {height - y:.5g}")
    dashes = f' stroke-dasharray="{" ".join(map(str, path.strokeDashArray))}"' if path.strokeDashArray else ""
    return (
        f'<path d="{"".join(steps)}" fill="{_colour(path.fillColor)}" stroke="{_colour(path.strokeColor)}" '
        f'stroke-width="{path.strokeWidth:g}" stroke-linejoin="round" '
        f'stroke-linecap="{"round" if path.strokeLineCap else "butt"}"{dashes}/>'
    )
