import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import UNUSABLE_REASONS, Beats
from hrvstudy.physio.quality import judge
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Stretch
from tests.physio.beat_series import fibrillating_intervals, resting_intervals, with_premature

pytestmark = pytest.mark.filterwarnings("error")

REST = resting_intervals(375)
TIMES = Beats.from_intervals(REST).time_s


def verdict_on(beats, signal="ecg", duration_s=None, **settings):
    return judge(correct(beats, AnalysisSettings(**settings)), duration_s or beats.time_s[-1], signal)


def codes(verdict):
    return [notice.code for notice in verdict.notices]


def with_hole(start_s, end_s, reason):
    return Beats.from_times(TIMES[(start_s > TIMES) | (end_s < TIMES)], (Stretch(start_s, end_s, reason),))


def test_a_clean_recording_is_good_and_needs_no_advice():
    verdict = verdict_on(Beats.from_times(TIMES[:42] + 0.5), duration_s=TIMES[41] + 1)
    assert (verdict.verdict, verdict.advice, verdict.notices) == ("good", "", ())
    assert (verdict.usable_pct, verdict.corrected_pct) == pytest.approx((100, 0))


@pytest.mark.parametrize(
    ("lost_s", "expected"), [(10, "good"), (60, "fair"), (150, "poor"), (280, "unusable")]
)
def test_lost_time_lowers_the_verdict_and_is_always_mentioned(lost_s, expected):
    verdict = verdict_on(with_hole(10, 10 + lost_s, "flat"))
    assert (verdict.verdict, codes(verdict)) == (expected, ["unusable_signal"])
    assert "flat line" in verdict.notices[0].message
    assert verdict.usable_pct == pytest.approx(100 - lost_s / 3, abs=1)


@pytest.mark.parametrize(
    ("signal", "reason", "word"),
    [
        ("ecg", "flat", "lead"),
        ("ecg", "mains", "ground electrode"),
        ("ecg", "clipped", "gain"),
        ("ecg", "artificial", "calibration"),
        ("ppg", "noise", "arm"),
        ("ppg", "missing", "link"),
        ("rr", "missing", "strap"),
        ("ecg", "excluded", "reviewer"),
    ],
)
def test_advice_fits_the_signal_and_the_main_reason(signal, reason, word):
    assert word in verdict_on(with_hole(50, 150, reason), signal).advice


@pytest.mark.parametrize("reason", UNUSABLE_REASONS)
def test_no_heartbeat_is_unusable_with_the_reason(reason):
    verdict = verdict_on(Beats.from_times([], (Stretch(0, 300, reason),)), duration_s=300)
    assert (verdict.verdict, codes(verdict), verdict.usable_pct) == ("unusable", ["no_heartbeat"], 0)
    assert reason == "no_beats" or UNUSABLE_REASONS[reason] in verdict.summary


def test_a_dropout_in_a_list_of_intervals_is_lost_time():
    verdict = verdict_on(Beats.from_intervals([*REST, 200_000, *REST]), "rr")
    assert (verdict.usable_pct, verdict.corrected_pct) == pytest.approx((75, 0), abs=0.3)


@pytest.mark.parametrize(("every", "warned"), [(22, False), (18, True)])
def test_it_warns_above_five_percent_corrected(every, warned):
    verdict = verdict_on(Beats.from_times(np.delete(TIMES, np.arange(5, 370, every))))
    assert codes(verdict) == ["high_correction"] * warned
    assert ("electrodes" in verdict.advice) == warned


@pytest.mark.parametrize(
    "intervals",
    [
        fibrillating_intervals() ** 1.5 / 26,
        with_premature(REST, np.arange(5, 370, 6)),
        with_premature(REST, np.arange(0, 374, 2)),
    ],
)
def test_a_rhythm_finding_is_not_blamed_on_the_electrodes(intervals):
    verdict = verdict_on(Beats.from_intervals(intervals))
    assert codes(verdict) == ["high_correction"]
    assert "clinician" in verdict.advice and "electrode" not in verdict.advice


@pytest.mark.parametrize("signal", ["ecg", "ppg", "rr"])
@pytest.mark.parametrize(
    ("doubtful", "rhythm", "sensor"), [(1, True, False), (6, True, True), (30, False, True)]
)
def test_the_rhythm_alone_is_blamed_only_when_faults_are_few(signal, doubtful, rhythm, sensor):
    beats = Beats.from_intervals(with_premature(REST, np.arange(5, 370, 20)))
    beats.label[11 + 10 * np.arange(doubtful)] = "Q"
    advice = verdict_on(beats, signal).advice
    assert ("clinician" in advice) == rhythm
    assert any(word in advice for word in ("electrodes", "sensor", "strap")) == sensor


def test_ectopic_beats_beside_long_noise_do_not_clear_the_recording():
    times = Beats.from_intervals(with_premature(REST, np.arange(5, 370, 6))).time_s
    beats = Beats.from_times(times[(times < 100) | (times > 150)], (Stretch(100, 150, "noise"),))
    advice = verdict_on(beats).advice
    assert "clinician" in advice and "electrodes" in advice


def test_mostly_doubtful_beats_are_unusable():
    beats = Beats.from_times(TIMES)
    beats.label[::3] = "Q"
    assert verdict_on(beats).verdict == "unusable"


@pytest.mark.parametrize(
    ("factor", "expected"), [(0.4, "fair"), (2.2, "fair"), (0.2, "unusable"), (5, "unusable")]
)
def test_an_unlikely_heart_rate_questions_the_sampling_rate(factor, expected):
    verdict = verdict_on(Beats.from_times(TIMES * factor))
    assert (verdict.verdict, codes(verdict)) == (expected, ["implausible_rate"])
    assert "sampling rate" in verdict.advice


def test_one_listed_interval_is_enough_for_a_mean():
    assert verdict_on(Beats.from_intervals([800]), "rr").verdict == "fair"


@pytest.mark.parametrize(("count", "expected"), [(2, "fair"), (35, "fair"), (40, "good")])
def test_under_half_a_minute_is_at_best_fair(count, expected):
    verdict = verdict_on(Beats.from_intervals(REST[:count]), "rr")
    assert (verdict.verdict, "longer" in verdict.advice) == (expected, expected == "fair")


def test_a_metronome_is_pointed_out():
    assert codes(verdict_on(Beats.from_times(np.arange(100.0)))) == ["no_variability"]


def test_two_beats_are_too_short_but_five_intervals_are_not():
    assert codes(verdict_on(Beats.from_times([0.3, 1.3]), "ppg", 1.7)) == ["too_short"]
    assert (
        verdict_on(Beats.from_intervals([750, 867, 828, 805, 625]), "rr", artefacts="off").verdict == "fair"
    )


@given(st.lists(st.floats(0.001, 20000) | st.floats(700, 900), max_size=80), st.floats(0, 100))
def test_any_series_gets_a_verdict_and_advice_unless_good(intervals, spare_s):
    beats = Beats.from_intervals(intervals)
    verdict = judge(correct(beats, AnalysisSettings()), beats.time_s[-1] + spare_s, "rr")
    assert 0 <= verdict.usable_pct <= 100 and 0 <= verdict.corrected_pct <= 100
    assert verdict.summary and bool(verdict.advice) == (verdict.verdict != "good")
