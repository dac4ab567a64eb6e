"""An analysis as strict JSON, for scripts."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.reflexes import grade
from hrvstudy.pipeline._reflexes import session_scores
from hrvstudy.pipeline.result import SERIES, Analysis, Phase, Scored

_DECIMALS = 6
_NO_TEST = "The test is not marked among the events, or what it needs was not typed."


def to_json(analysis: Analysis, series: bool) -> dict[str, Any]:
    """Plain values only; what is unknown is None."""
    scores = session_scores(analysis)
    described = {
        "version": analysis.version,
        "source": {
            "format": analysis.format,
            "duration_s": analysis.duration_s,
            "start": analysis.start and analysis.start.isoformat(),
            "signal": analysis.signal or None,
            "n_events": len(analysis.events),
            "channels": [asdict(channel) for channel in analysis.channels],
        },
        "quality": asdict(analysis.quality),
        "warnings": [asdict(warning) for warning in analysis.warnings],
        "indices": {**analysis.indices, **scores},
        "reasons": {**analysis.reasons, **_why_unscored(analysis, scores)},
        "phases": [_phase(phase, analysis) for phase in analysis.phases],
        "tests": [asdict(each) | {"grades": _grades(each)} for each in analysis.scored],
        **{
            name: [asdict(each) for each in getattr(analysis, name)]
            for name in ("hours", "stimuli", "unusable", "eda_unusable", "non_sinus")
        },
        "settings": analysis.settings.as_dict(),
    }
    return _plain(described) | ({"series": _series(analysis)} if series else {})


def _why_unscored(analysis: Analysis, scores: dict[str, float | None]) -> dict[str, str]:
    given = {name: reason for each in analysis.scored for name, reason in each.reasons.items()}
    return {name: given.get(name, _NO_TEST) for name, value in scores.items() if value is None}


def _phase(phase: Phase, analysis: Analysis) -> dict[str, Any]:
    described = asdict(phase)
    for each in analysis.scored:
        if (each.label, each.start_s, each.end_s) == (phase.label, phase.start_s, phase.end_s):
            described["indices"] |= each.scores
            described["reasons"] |= each.reasons
    return described


def _grades(scored: Scored) -> dict[str, str]:
    return {
        name: graded
        for name, value in scored.scores.items()
        if value is not None and (graded := grade(name, value))
    }


def _series(analysis: Analysis) -> dict[str, Any]:
    def columns(group: str, names: tuple[str, ...] = ()) -> dict[str, list[Any]]:
        return {name: _listed(analysis.series[f"{group}.{name}"]) for name in names or SERIES[group]}

    responses = columns("scr")
    amplitudes = responses.pop("amplitude")
    responses["amplitude_us"] = amplitudes if analysis.eda_unit else [None] * len(amplitudes)
    trended = tuple(
        sorted(name.removeprefix("trend.") for name in analysis.series if name.startswith("trend."))
    )
    return {
        **{group: columns(group) for group in ("beats", "rr", "corrected", "pta", "dominance")},
        "balance": columns("balance", ("time_s", "ws", "wp")),
        "eda_responses": [
            dict(zip(responses, row, strict=True)) for row in zip(*responses.values(), strict=True)
        ],
        "trends": {"window_s": analysis.trend_window_s, **columns("trend", trended)},
    }


def _listed(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    listed = values.round(_DECIMALS).astype(object)
    listed[~np.isfinite(values)] = None
    return listed.tolist()


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
