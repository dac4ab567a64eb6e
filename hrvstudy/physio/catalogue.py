"""Every index, declared once. Pages, reports, exports and the docs all read this."""

from dataclasses import dataclass

Findings = dict[str, float | str]
"""For each index, its value or else the reason why it has none."""


@dataclass(frozen=True)
class Index:
    """`shortest` is the shortest sample that gives a value; `trend`, whether it has a sliding trend."""

    name: str
    label: str
    unit: str
    definition: str
    group: str
    decimals: int
    shortest: str
    trend: bool


def _group(heading: str, *rows: tuple[str, str, str, int, str, str], trend: bool = True) -> list[Index]:
    return [
        Index(name, label, unit, definition, heading, decimals, shortest, trend)
        for name, label, unit, decimals, shortest, definition in rows
    ]


# Name, label, unit, decimals, shortest sample; then the definition.
# fmt: off
_DECLARED = [
    *_group(
        "Time domain",
        ("mean_hr_bpm", "Heart rate", "bpm", 1, "1 interval",
         "60,000 divided by mean NN; in fibrillation, the mean rate of all beats."),
        ("mean_nn_ms", "Mean NN", "ms", 0, "1 interval",
         "Average time from one normal beat to the next (the NN interval)."),
        ("sdnn_ms", "SDNN", "ms", 1, "2 intervals",
         "Standard deviation of the NN intervals: overall variability, which grows with sample length."),
        ("rmssd_ms", "RMSSD", "ms", 1, "2 intervals",
         "Root mean square of the change from one NN interval to the next; mainly vagal."),
        ("pnn50_pct", "pNN50", "%", 1, "2 intervals",
         "Share of the changes between neighbouring NN intervals that exceed 50 ms."),
    ),
    *_group(
        "Autonomic balance",
        ("pta_mean", "PTA", "", 1, "64 s (a phase: 32 s)",
         "Mean parasympathetic tone activity, 0 to 100: how much of the variation follows breathing."),
        ("ws_pct", "WS", "%", 1, "1 minute (a phase: 5 s)",
         "Low-frequency share of wavelet power: an index of sympathetic activity, not a measurement."),
        ("wp_pct", "WP", "%", 1, "1 minute (a phase: 5 s)",
         "High-frequency share of wavelet power, 100 minus WS: an index of parasympathetic activity."),
    ),
    *_group(
        "Spectrum (Welch)",
        ("vlf_ms2", "VLF", "ms²", 1, "4 minutes",
         "Power of the very slow oscillations, by default below 0.04 Hz."),
        ("lf_ms2", "LF", "ms²", 1, "2 minutes",
         "Power at 0.04 to 0.15 Hz by default: baroreflex activity, both sympathetic and vagal."),
        ("hf_ms2", "HF", "ms²", 1, "1 minute",
         "Power at 0.15 to 0.4 Hz by default: vagal activity that follows breathing."),
        ("total_ms2", "Total power", "ms²", 1, "4 minutes", "VLF, LF and HF power together."),
        ("lf_nu", "LFnu", "n.u.", 1, "2 minutes", "LF as a percentage of total power less VLF."),
        ("hf_nu", "HFnu", "n.u.", 1, "2 minutes",
         "HF as a percentage of total power less VLF; the nearest counterpart of PTA."),
        ("lf_hf", "LF/HF", "", 2, "2 minutes", "LF power divided by HF power."),
    ),
    *_group(
        "Spectrum (Burg)",
        ("burg_vlf_ms2", "VLF (Burg)", "ms²", 1, "4 minutes",
         "Autoregressive power below the LF band that is left once the trend is removed."),
        ("burg_lf_ms2", "LF (Burg)", "ms²", 1, "2 minutes", "LF power from the autoregressive model."),
        ("burg_hf_ms2", "HF (Burg)", "ms²", 1, "1 minute", "HF power from the autoregressive model."),
        ("burg_total_ms2", "Total power (Burg)", "ms²", 1, "2 minutes",
         "Autoregressive power of the fluctuations, by default from 0.033 to 0.4 Hz."),
        ("burg_lf_nu", "LFnu (Burg)", "n.u.", 1, "2 minutes",
         "Autoregressive LF as a percentage of LF and HF together."),
        ("burg_hf_nu", "HFnu (Burg)", "n.u.", 1, "2 minutes",
         "Autoregressive HF as a percentage of LF and HF together."),
        ("burg_lf_hf", "LF/HF (Burg)", "", 2, "2 minutes", "Autoregressive LF power divided by HF power."),
    ),
    *_group(
        "Histogram",
        ("mo_ms", "Mo", "ms", 0, "60 intervals", "The mode: centre of the fullest bin of the NN histogram."),
        ("amo_pct", "AMo", "%", 1, "60 intervals", "Share of the NN intervals that lie in the fullest bin."),
        ("dx_ms", "DX", "ms", 0, "60 intervals", "The longest NN interval minus the shortest."),
        ("sim", "SIM", "", 1, "60 intervals",
         "4 × AMo over the number of bins above a fifth of the fullest; high when the rhythm is rigid."),
        ("par", "PAR", "%", 1, "60 intervals",
         "How far the histogram departs from a normal curve, 0 to 100 (this product's own definition)."),
        ("stress_index", "Stress index", "", 1, "60 intervals",
         "Baevsky's AMo / (2 × Mo × DX), Mo and DX in seconds; Kubios prints a square root instead."),
        ("tri_index", "Triangular index", "", 2, "60 intervals",
         "Number of NN intervals divided by the count in the fullest bin of 1/128 s."),
        ("tinn_ms", "TINN", "ms", 0, "60 intervals",
         "Base width of the triangle that best fits the histogram in bins of 1/128 s."),
    ),
    *_group(
        "Non-linear",
        ("sd1_ms", "SD1", "ms", 1, "3 intervals", "Width of the Poincaré cloud: beat-to-beat variability."),
        ("sd2_ms", "SD2", "ms", 1, "3 intervals", "Length of the Poincaré cloud: slower variability."),
        ("dfa_alpha1", "DFA α1", "", 2, "60 intervals",
         "Fractal scaling over 4 to 12 beats: lower when erratic, higher when smooth; about 1 at rest."),
        ("dfa_alpha2", "DFA α2", "", 2, "192 intervals", "Fractal scaling over 13 to 64 beats."),
        ("sampen", "Sample entropy", "", 2, "100 intervals",
         "How unpredictable the next interval is; low when the pattern repeats."),
        ("apen", "Approximate entropy", "", 2, "100 intervals",
         "Like sample entropy, but it grows with the number of beats: compare equal samples only."),
        ("ar_index", "AR", "", 4, "5 intervals",
         "Share of four-step runs in which every interval lengthens, or every one shortens, by over 15 ms."),
        ("log_ar", "logAR", "", 2, "5 intervals", "Natural logarithm of AR; empty when AR is 0."),
    ),
    *_group(
        "Long recordings",
        ("sdann_ms", "SDANN", "ms", 1, "15 minutes",
         "Standard deviation of the 5-minute means of NN: slow changes, such as from day to night."),
        ("sdnn_index_ms", "SDNN index", "ms", 1, "15 minutes",
         "Average of the 5-minute standard deviations of NN."),
        ("log_ar_day", "logAR day", "", 2, "1 hour of daytime",
         "logAR of the daytime hours, by default 09:00 to 21:00."),
        ("log_ar_night", "logAR night", "", 2, "1 hour of night",
         "logAR of the night hours, by default 00:00 to 06:00."),
        ("dlog_ar", "DlogAR", "", 2, "1 hour of each", "logAR day minus logAR night."),
        trend=False,
    ),
    *_group(
        "Skin conductance",
        ("scl_mean_us", "Skin conductance level", "µS", 2, "1 s", "Mean of the slow, tonic level."),
        ("scr_count", "Responses", "", 0, "1 s",
         "Number of skin-conductance responses that begin in the sample."),
        ("scr_per_min", "Response rate", "/min", 1, "10 s", "Responses for each minute of usable signal."),
        ("scr_amplitude_us", "Response amplitude", "µS", 2, "1 response",
         "Mean rise of the responses from trough to peak."),
    ),
    *_group(
        "Signal quality",
        ("n_beats", "Beats", "", 0, "any", "Number of beats found, ectopic and doubtful ones included."),
        ("n_nn", "NN intervals", "", 0, "any", "Number of intervals on which the statistics rest."),
        ("usable_pct", "Usable", "%", 1, "any", "Share of the time with a usable cardiac signal."),
        ("corrected_pct", "Corrected", "%", 1, "1 interval",
         "Share of the measured intervals judged ectopic, missed, extra, doubtful or out of range."),
        ("non_sinus_pct", "Not sinus", "%", 1, "any",
         "Share of the time with an irregularly irregular rhythm or frequent ectopic beats."),
        ("spectrum_pct", "Used for spectra", "%", 1, "1 minute",
         "Share of the time that was unbroken and clean enough for the spectra."),
        trend=False,
    ),
]
# fmt: on

INDICES: dict[str, Index] = {index.name: index for index in _DECLARED}
