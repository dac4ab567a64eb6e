"""Tables that look like something which they are not."""

import numpy as np
import pytest

from hrvstudy import pipeline
from hrvstudy.formats import read_events, read_recording
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions
from hrvstudy.physio.settings import AnalysisSettings

RR_MS = np.round(850 + 30 * np.random.default_rng(0).normal(size=200), -1)


@pytest.fixture
def read(tmp_path):
    def reading(rows, **options):
        (tmp_path / "table.csv").write_text("\n".join(map(str, rows)))
        return read_recording(tmp_path / "table.csv", ReadOptions(**options))

    return reading


@pytest.mark.parametrize("header", ["RR (samples)", "rr_samples", "IBI [ticks]"])
def test_intervals_in_samples_need_the_rate_and_use_it(read, header):
    rows = [header, *(RR_MS / 2).astype(int)]
    with pytest.raises(NeedsInput, match="counted in samples"):
        read(rows)
    assert read(rows, rate_hz=500).channels[0].beats.intervals_ms() == pytest.approx(RR_MS)


def test_intervals_in_a_straps_own_unit_are_converted(read):
    beats = read(["RR (1/1024 s)", *np.round(RR_MS * 1.024).astype(int)]).channels[0].beats
    assert beats.intervals_ms() == pytest.approx(RR_MS, abs=0.5)


def test_two_stated_rates_are_asked_about(read):
    rows = ["EDA sample rate: 64 Hz", "ECG sample rate: 100 Hz", "ECG,EDA (uS)", *["0.1,5.0", "0.2,5.1"] * 50]
    with pytest.raises(NeedsInput, match="64 and 100 Hz"):
        read(rows)
    assert read(rows, rate_hz=100).duration_s == 1


@pytest.mark.parametrize("codes", [("S01", "S02"), (1, 2)])
def test_two_people_in_one_table_are_not_pooled(read, codes):
    rows = ["subject,rr_ms", *(f"{code},{value:g}" for code in codes for value in RR_MS)]
    with pytest.raises(FormatError, match="more than one person"):
        read(rows)
    assert len(read(rows[:201]).channels[0].beats) == 201


def test_series_of_intervals_side_by_side_are_named_as_such(read):
    with pytest.raises(NeedsInput, match="several columns of RR intervals"):
        read(["S01,S02,S03", *(f"{value:g},{value + 100:g},{value - 90:g}" for value in RR_MS)])


def test_resistance_without_a_unit_is_not_taken_for_conductance(read):
    rows = ["time,Skin resistance", *(f"{at / 4},{70 + at / 997:.4f}" for at in range(400))]
    assert pipeline.analyse(read(rows), AnalysisSettings()).indices["scl_mean_us"] is None
    told = pipeline.analyse(read(rows, units={0: "kOhm"}), AnalysisSettings())
    assert told.indices["scl_mean_us"] == pytest.approx(1000 / 70.2, rel=0.002)


def test_events_timed_in_samples_are_not_taken_for_seconds(tmp_path):
    (tmp_path / "events.csv").write_text("onset_sample,duration,label\n5000,0,tone\n")
    with pytest.raises(FormatError, match="timed in samples"):
        read_events(tmp_path / "events.csv")


@pytest.mark.parametrize("wraps_at", [10**9, 256])
def test_a_counter_that_skips_leaves_a_gap(read, wraps_at):
    kept = np.delete(np.arange(2000), [*range(700, 720), *range(1020, 1030)])
    signal = (
        read(["sample,ECG", *(f"{at % wraps_at},{at / 7:.3f}" for at in kept)], rate_hz=100)
        .channels[0]
        .signal
    )
    assert np.flatnonzero(np.isfinite(signal.read())).tolist() == kept.tolist()


def test_the_raw_skin_signal_is_preferred_to_its_parts(read):
    recording = read(
        ["EDA_Phasic (uS),EDA_Tonic (uS),EDA_Raw (uS)", *["0.1,5.0,5.1", "0.2,5.0,5.2"] * 50], rate_hz=4
    )
    assert recording.eda == 2


def test_beat_times_rounded_to_tenths_are_warned_of(read):
    analysis = pipeline.analyse(
        read(["R peak (s)", *np.round(np.cumsum(RR_MS) / 1000, 1)]), AnalysisSettings()
    )
    assert "more decimals" in {each.code: each.message for each in analysis.warnings}["coarse_timing"]


def test_two_intervals_a_row_are_not_one_with_a_decimal_comma(read):
    with pytest.raises(NeedsInput, match="several columns of RR intervals"):
        read(f"{first:g},{second:g}" for first, second in RR_MS.reshape(-1, 2))
