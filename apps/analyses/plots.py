"""A stored result's plots, for the page's script and for the report."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from apps.analyses.models import Result
from apps.analyses.traces import read_trace
from hrvstudy.figures.panels import Curve, Panel, Trace
from hrvstudy.formats.recording import CHANNEL_KINDS
from hrvstudy.physio.signal import FloatArray

DEFAULT_TREND = "rmssd_ms"


def trace_of(result: Result) -> Trace | None:
    if not result.trace:
        return None
    kind, label = CHANNEL_KINDS[result.trace["kind"]], result.trace["label"]
    lead = label[len(kind) :] if label.casefold().startswith(kind.casefold()) else label
    title = f"{kind} ({lead.strip()[:30]})" if lead.strip() else kind
    return Trace(title, result.trace["unit"], partial(read_trace, result.trace))


def panel_json(panel: Panel) -> dict[str, Any]:
    return {
        **{name: getattr(panel, name) for name in ("key", "title", "unit", "y_range", "note", "empty")},
        "shades": [asdict(shade) for shade in panel.shades],
        "curves": [_curve_json(curve, panel) for curve in panel.curves],
    }


def _curve_json(curve: Curve, panel: Panel) -> dict[str, Any]:
    low, high = panel.y_range
    digits = max(curve.decimals + 1, 3 - math.floor(math.log10(high - low)))
    return {
        **{name: getattr(curve, name) for name in ("label", "colour", "width", "decimals", "mark")},
        "x": listed(curve.x, 4),
        "y": listed(curve.y, digits),
    }


def listed(values: FloatArray, digits: int) -> list[float | None]:
    return [
        each if math.isfinite(each) else None for each in np.round(values.astype(np.float64), digits).tolist()
    ]
