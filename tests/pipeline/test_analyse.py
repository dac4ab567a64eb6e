import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.hrv_series import analysed, lifelike, modulated
from hrvstudy.errors import InputError
from hrvstudy.formats import read_events, read_recording
from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Event, Notice, Signal, Stretch
from hrvstudy.pipeline import analyse, measure, pta_window, sample_views, to_json
from hrvstudy.pipeline.result import SERIES

pytestmark = pytest.mark.filterwarnings("error")
RATIOS = ("pta_mean", "ws_pct", "lf_hf", "hf_nu", "burg_lf_hf", "sampen", "dfa_alpha1", "stress_index")


def codes(result):
    return [warning.code for warning in result.warnings]


def known_times(result, curve):
    return result.series[curve.split(".")[0] + ".time_s"][np.isfinite(result.series[curve])]


def assert_sound(result):
    for sample in (result, *result.phases):
        assert list(sample.indices) == list(INDICES)
        assert {name for name, value in sample.indices.items() if value is None} == set(sample.reasons)
        assert all(sample.reasons.values())
    for group, columns in SERIES.items():
        lengths = {len(result.series[f"{group}.{column}"]) for column in columns if column != "frequency_hz"}
        assert len(lengths) == 1
    json.dumps(to_json(result, series=True), allow_nan=False)
    sample_views(result, 0, result.duration_s)
    pta_window(result, result.duration_s / 2)


runs_of_intervals = st.lists(
    st.tuples(st.floats(20, 3000) | st.floats(3000, 30_000), st.floats(0, 0.5), st.integers(1, 150)),
    max_size=4,
)


@given(runs_of_intervals, st.sampled_from(["default", "kubios"]), st.sampled_from(["on", "off"]))
def test_every_index_is_finite_or_empty_with_a_reason(runs, base, artefacts):
    random = np.random.default_rng(0)
    intervals = [
        ms * random.uniform(1 - spread, 1 + spread) for ms, spread, count in runs for _ in range(count)
    ]
    events = [Event(-5, 100, "early"), Event(30, 0, "bell"), Event(60, 0.1, "blink"), Event(1e6, 9, "late")]
    assert_sound(analysed(intervals, events=events, base=base, artefacts=artefacts, trend_step_s=100))


@pytest.mark.parametrize("base", ["default", "kubios"])
@pytest.mark.parametrize("count", range(4))
def test_up_to_three_beats(count, base):
    result = analysed(Beats.from_times([0, 0.8, 1.65][:count]), base=base, artefacts="off")
    assert_sound(result)
    assert result.indices["mean_nn_ms"] == [None, None, 800, 825][count]
    assert (result.indices["rmssd_ms"] is None) == (count < 3)
    assert count < 2 or "short_sample" in codes(result)
    assert result.warnings


@pytest.mark.parametrize("base", ["default", "kubios"])
@pytest.mark.parametrize("step_ms", [0.001, 1, 4, 1000 / 128])
def test_a_steady_heart_has_no_ratios_however_it_was_timed(step_ms, base):
    result = analysed(np.diff(np.rint(np.arange(400) * 801.3 / step_ms) * step_ms), base=base)
    assert_sound(result)
    assert result.indices["mean_nn_ms"] == pytest.approx(801.3, abs=0.1)
    assert [result.indices[name] for name in RATIOS] == [None] * len(RATIOS)
    assert not len(known_times(result, "pta.pta")) and not len(known_times(result, "balance.ws"))
    assert "no_variability" in codes(result)


def test_a_steady_beginning_has_no_pta():
    result = analysed([2100] * 70 + [400] * 80, artefacts="off", non_sinus="include")
    assert not (known_times(result, "pta.pta") < 100).any()
    assert pta_window(result, 0) is None


def test_a_faint_but_finely_timed_rhythm_counts():
    assert analysed(modulated((0.25, 0.5))).indices["pta_mean"] == pytest.approx(89.06, abs=0.1)


def test_coarse_timing_is_pointed_out():
    time_s = np.rint(modulated((0.1, 12)).cumsum() * 0.128) / 128
    assert "coarse_timing" in codes(analysed(Beats.from_times(time_s)))


def with_gaps(intervals, *gaps):
    time_s = Beats.from_intervals(intervals).time_s
    for start_s, end_s in gaps:
        time_s = time_s[(time_s < start_s) | (time_s > end_s)]
    return Beats.from_times(time_s, tuple(Stretch(*gap, "noise") for gap in gaps))


def test_nothing_spans_a_gap():
    intervals = np.append(modulated((0.25, 30), duration_s=150), modulated((0.25, 30), mean_ms=600)[:250])
    result = analysed(with_gaps(intervals, (145, 155)))
    assert result.indices["hf_ms2"] == pytest.approx(450, rel=0.02)
    assert result.indices["lf_ms2"] < 1  # the step of 200 ms would give hundreds
    assert result.indices["vlf_ms2"] is None
    for curve, blind_until_s in {"pta.pta": 155 + 64, "pta.ptai": 155 + 90, "balance.ws": 155}.items():
        times = known_times(result, curve)
        assert times.min() < 145 and times.max() > blind_until_s
        assert not ((times > 145) & (times < blind_until_s)).any()
        assert np.isnan(result.series[curve]).any()


def test_scraps_give_no_spectrum():
    result = analysed(with_gaps(lifelike(), *((start_s, start_s + 3) for start_s in range(40, 300, 45))))
    assert result.indices["rmssd_ms"] is not None
    assert [result.indices[name] for name in ("hf_ms2", "burg_hf_ms2", "pta_mean", "ws_pct")] == [None] * 4


def test_a_long_silence_is_a_gap_even_without_correction():
    result = analysed([*lifelike(100), 60_000, *lifelike(100)], artefacts="off")
    assert result.indices["sdnn_ms"] < 60
    assert len(result.unusable) == 1


def doubtful(intervals, places):
    beats = Beats.from_intervals(intervals)
    beats.label[places] = "Q"
    return replace(beats, annotated=True)


def test_heavy_interpolation_gives_no_spectrum():
    beats = doubtful(lifelike(), [place for place in range(10, 340) if place % 20 < 5])
    result = analysed(beats)
    assert [result.indices[name] for name in ("hf_ms2", "pta_mean", "ws_pct", "sampen")] == [None] * 4
    assert analysed(beats, max_interpolated_pct=50).indices["hf_ms2"] is not None


def test_a_long_interpolation_is_no_sympathetic_surge():
    result = analysed(doubtful(modulated((0.25, 30)), slice(200, 209)))
    times = known_times(result, "balance.ws")
    assert not ((times > 160) & (times < 167)).any()
    assert np.nanmin(result.series["pta.pta"]) > 55


def fibrillation(count):
    return 300 + np.random.default_rng(0).gamma(4, 100, count)


def test_fibrillation_gives_a_heart_rate_and_nothing_else():
    intervals = fibrillation(800)
    result = analysed(intervals)
    assert result.indices["mean_hr_bpm"] == pytest.approx(60000 / intervals.mean(), rel=0.01)
    for name in (*RATIOS, "sdnn_ms", "rmssd_ms", "lf_ms2"):
        assert result.indices[name] is None
        assert "fibrillation" in result.reasons[name]
    assert codes(result).count("non_sinus") == 1
    views = sample_views(result, 0, result.duration_s)
    assert views.welch is views.histogram is None
    assert (len(views.poincare.x_ms), len(views.poincare.all_x_ms)) == (0, 799)
    assert analysed(intervals, artefacts="off").indices["sdnn_ms"] == pytest.approx(intervals.std())


def test_a_bout_of_fibrillation_is_left_out():
    sinus = lifelike(600)
    result = analysed([*sinus, *fibrillation(400), *sinus])
    alone = analysed(sinus).indices
    for name in ("rmssd_ms", "hf_ms2", "pta_mean"):
        assert result.indices[name] == pytest.approx(alone[name], rel=0.05)
    for curve in ("pta.pta", "balance.ws"):
        times = known_times(result, curve)
        assert not ((times > 610) & (times < 870)).any()
    assert "non_sinus" in codes(measure(result, 620, 860))
    assert "non_sinus" not in codes(measure(result, 0, 400))


def test_slow_breathing_is_pointed_out():
    assert "slow_breathing" in codes(analysed(modulated((0.1, 80), (0.25, 10))))
    assert codes(analysed(lifelike())) == []
    briefly = [*lifelike(900), *modulated((0.1, 80), duration_s=90, mean_ms=850)]
    assert "slow_breathing" in codes(analysed(briefly, events=[Event(900, 90, "paced")]))


@pytest.mark.parametrize(("name", "slow"), [("deep_breathing_2", True), ("normal_breathing_1", False)])
def test_real_slow_breathing(shared_data, name, slow):
    recording = read_recording(shared_data / "autonomic" / "deep_breathing" / f"{name}.csv.gz")
    assert ("slow_breathing" in codes(analyse(replace(recording, events=()), AnalysisSettings()))) == slow


def test_a_heart_too_slow_for_the_hf_band_is_pointed_out():
    assert "slow_heart" in codes(analysed(modulated((0.2, 40), mean_ms=1400)))


def test_phases_and_stimuli():
    intervals = [*modulated((0.25, 40), duration_s=150), *modulated((0.08, 40), duration_s=60, mean_ms=700)]
    intervals += [*modulated((0.25, 40), duration_s=100)]
    events = [Event(150, 60, "handgrip"), Event(0, 140, "rest"), Event(70, 0, "bell"), Event(999, 5, "late")]
    result = analysed(intervals, events=events)
    rest, grip, late = result.phases
    assert (rest.indices["mean_hr_bpm"], grip.indices["mean_hr_bpm"]) == pytest.approx((75, 85.7), abs=0.6)
    assert rest.indices["ws_pct"] < 20 < 80 < grip.indices["ws_pct"]
    assert rest.indices["pta_mean"] > 85 and grip.indices["pta_mean"] < 20
    assert set(late.indices.values()) == {None}
    assert "events_outside" in codes(result)
    _, bell, clench, _ = result.stimuli
    assert (bell.ws_rose, bell.ws_latency_s, bell.agree) == (False, None, None)
    assert clench.ws_latency_s < 5
    assert 55 < clench.rebalance_s < 80


def skin(unit="uS"):
    time_s = np.arange(0, 120, 1 / 32)
    since = np.maximum(time_s - 62, 0)
    level = 5 + 0.002 * time_s + np.exp(-since / 4) * (1 - np.exp(-since)) ** 2
    level += np.random.default_rng(0).normal(0, 0.001, len(time_s))
    return Channel("EDA", "eda", unit, Signal.from_array(level, 32))


def test_skin_conductance_alone():
    events = (Event(30, 0, "nothing"), Event(60, 0, "bang"))
    result = analyse(Recording("table", 120, (skin(),), events, eda=0), AnalysisSettings())
    assert_sound(result)
    assert (result.indices["scr_count"], result.indices["scr_per_min"]) == pytest.approx((1, 0.5), rel=0.02)
    assert result.indices["scl_mean_us"] == pytest.approx(5.14, abs=0.03)
    assert result.indices["mean_hr_bpm"] is None
    assert (result.quality.verdict, codes(result)) == ("good", ["no_cardiac_channel"])
    assert "Skin conductance" in result.quality.summary
    assert [each.scr_latency_s for each in result.stimuli] == [None, pytest.approx(2, abs=0.5)]
    assert measure(result, 0, 50).indices["scr_count"] == 0


def test_skin_conductance_in_an_unknown_unit_gives_no_microsiemens():
    result = analyse(Recording("table", 120, (skin("counts"),), eda=0), AnalysisSettings())
    assert_sound(result)
    assert "unit" in result.reasons["scl_mean_us"]


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_a_dead_cardiac_channel_leaves_the_skin_conductance(kind):
    dead = Channel(kind, kind, "mV", Signal.from_array(np.zeros(120 * 250), 250))
    result = analyse(Recording("edf", 120, (dead, skin()), cardiac=(0,), eda=1), AnalysisSettings())
    assert_sound(result)
    assert result.quality.verdict == "unusable"
    assert result.indices["mean_hr_bpm"] is result.indices["n_beats"] is None
    assert result.indices["scr_count"] == 1
    assert ("pulse_rate_variability" in codes(result)) == (kind == "ppg")
    assert set(codes(result)) - {"pulse_rate_variability"}


def test_no_channels_and_the_readers_remarks():
    recording = Recording("edf", 0, (), notices=(Notice("cut", "Cut."),), doubts=(Notice("rate", "Rate?"),))
    result = analyse(recording, AnalysisSettings())
    assert_sound(result)
    assert codes(result) == ["cut", "rate", "no_cardiac_channel"]
    assert set(result.indices.values()) == {None}


def test_an_absurd_length_is_refused():
    with pytest.raises(InputError, match="unit of its times"):
        analysed(Beats.from_times([0, 1, 1e12]))


def test_a_real_ecg_with_skin_conductance(shared_data):
    path = shared_data / "eda" / "neurokit" / "bio_eventrelated_100hz.csv.gz"
    events = read_events(path.with_name("bio_eventrelated_100hz.events.csv"))
    shares = []
    recording = replace(read_recording(path), events=events)
    result = analyse(recording, AnalysisSettings(), lambda stage, share: shares.append(share))
    assert_sound(result)
    marks = np.loadtxt(
        path.with_name("bio_eventrelated_100hz.beats.csv"), delimiter=",", skiprows=1, usecols=0
    )
    assert result.indices["mean_nn_ms"] == pytest.approx(1000 * np.diff(marks).mean(), rel=0.005)
    assert len(result.stimuli) == len(events)
    assert any(each.agree is not None for each in result.stimuli)
    assert shares == sorted(shares) and shares[-1] == 1
