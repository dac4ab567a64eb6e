"""What WS and the skin did after each stimulus."""

import numpy as np

from hrvstudy.physio.balance import Balance
from hrvstudy.physio.signal import Event
from hrvstudy.pipeline._skin import usable_level
from hrvstudy.pipeline.result import Analysis, StimulusResponse

_SPECIFIC_S = (1.0, 4.0)
_PTA_SETTLES_S = 120  # the 64 s window and the one-minute mean, end to end
_SEEN_S = 5.0  # the skin must be usable this long for "no response" to mean anything


def response_to(event: Event, analysis: Analysis, balance: Balance) -> StimulusResponse:
    settings, onset_s = analysis.settings, event.onset_s
    ws_rose = balance.rose(onset_s, settings.ws_rise_pct)
    ws_latency_s, rebalance_s = balance.recovery(onset_s, event.duration_s, settings.rebalance_hold_s)
    latency_s = amplitude = responded = None
    if analysis.counts_responses:
        latencies = analysis.series["scr.onset_s"] - onset_s
        specific = (latencies >= _SPECIFIC_S[0]) & (latencies <= _SPECIFIC_S[1])
        if specific.any():
            first = specific.argmax()
            latency_s, amplitude = float(latencies[first]), float(analysis.series["scr.amplitude"][first])
            responded = True
        elif usable_level(analysis, onset_s, onset_s + _SEEN_S)[1] >= _SEEN_S - 0.5:
            responded = False
    agree = None if ws_rose is None or responded is None else ws_rose == responded
    return StimulusResponse(
        event.label,
        onset_s,
        ws_rose,
        ws_latency_s,
        rebalance_s,
        latency_s,
        amplitude,
        agree,
        _pta_drop(event, analysis),
    )


def _pta_drop(event: Event, analysis: Analysis) -> float | None:
    times, ptai = analysis.series["pta.time_s"], analysis.series["pta.ptai"]
    last_s = event.onset_s + min(event.duration_s, _PTA_SETTLES_S) + _PTA_SETTLES_S
    part = slice(*np.searchsorted(times, [event.onset_s - 1, last_s]))
    # Only the unbroken curve from the onset on counts, and it must outlast the lag.
    unbroken = ptai[part][: np.isfinite(np.append(ptai[part], np.nan)).argmin()]
    if len(unbroken) < _PTA_SETTLES_S / 2 or times[part][0] > event.onset_s + 1:
        return None
    return float(unbroken[0] - unbroken.min())
