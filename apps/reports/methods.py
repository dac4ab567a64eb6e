"""How a result was made, in words that follow its settings."""

from hrvstudy.pipeline.result import Analysis

_BEATS = {
    "ecg": "R waves were found by wavelet correlation and a matched filter, and timed at the vertex "
    "of a parabola.",
    "ppg": "Pulses were found in the PPG and timed between samples, so the values are pulse-rate "
    "variability.",
    "rr": "The beats are those of the file's interval list.",
}


def describe(analysis: Analysis) -> list[tuple[str, str]]:
    """Paragraphs, each with its heading."""
    parts = _heart(analysis) if analysis.signal else []
    if any(each.test for each in analysis.scored):
        parts.append(
            (
                "Autonomic tests.",
                "Scores use measured intervals, and but for pauses only normal ones. Deep breathing is "
                "taken to be six breaths a minute. Grades follow Ewing's limits; E:I has limits by age. "
                "The first page gives the mean of a test's repeats, and the longest of the pauses.",
            )
        )
    if len(analysis.series["eda.time_s"]):
        settings = analysis.settings
        parts.append(
            (
                "Skin conductance.",
                "The tonic level is the Daubechies wavelet approximation below about "
                f"{settings.eda_tonic_hz:g} Hz. Responses of {settings.eda_threshold_us:g} µS or more are "
                "measured from trough to peak; one that begins 1 to 4 s after a stimulus is specific.",
            )
        )
    return parts


def _heart(analysis: Analysis) -> list[tuple[str, str]]:
    settings = analysis.settings
    if settings.artefacts == "off":
        correction = "Artefact correction was off."
    else:
        judged = (
            "taken from the file's labels"
            if analysis.annotated
            else "found after Lipponen and Tarvainen (2019)"
        )
        correction = (
            f"Ectopic, missed and extra beats were {judged} and bridged by linear interpolation; "
            f"runs longer than {settings.max_interpolation_s:g} s are gaps."
        )
    intervals = (
        "measured normal intervals only" if settings.nn_intervals == "measured" else "the corrected series"
    )
    trend = (
        "no detrending"
        if settings.detrend == "none"
        else f"smoothness priors (λ = {settings.detrend_lambda:g})"
    )
    bands = ", ".join(f"{name} {low:g}–{high:g} Hz" for name, (low, high) in settings.bands.items())
    return [
        ("Beats.", f"{_beats(analysis)} {correction}"),
        (
            "Statistics and spectra.",
            f"Statistics use {intervals}, with {trend}; standard deviations divide by "
            f"{settings.sd_divisor}, and histogram bins are {settings.bin_width_ms:g} ms wide. Spectra are "
            f"Welch's ({settings.welch_window_s:g} s windows) and Burg's (order {settings.ar_order}), with "
            f"{bands}. A sample longer than {settings.segment_above_s / 60:g} min is averaged over segments "
            "of about 5 min.",
        ),
        (
            "PTA.",
            "The normalised RR series of the last 64 s is kept to 0.15–0.5 Hz, and the smallest of four "
            "areas between its envelopes is scaled to 0–100, after the published ANI method (Logier, "
            "Jeanne, De Jonckheere et al.). It has not been compared with a commercial monitor. PTAi lags "
            "a stimulus by 20 to 30 s.",
        ),
        (
            "WS and WP.",
            "The shares of 0.0375–0.15 Hz and 0.15–0.6 Hz in the power of the heart-timing signal, by a "
            f"{settings.ws_transform} db10 wavelet transform, averaged over {settings.ws_window_s:g} s. The "
            "lower band holds vagal activity too, so WS is an index of sympathetic drive and not a "
            "measurement.",
        ),
    ]


def _beats(analysis: Analysis) -> str:
    if analysis.signal == "ppg" and analysis.settings.pulse_jitter == "reduce":
        return f"{_BEATS['ppg']} Timing noise, measured in the wave itself, was reduced by a Wiener filter."
    return _BEATS[analysis.signal]
