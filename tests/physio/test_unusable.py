import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy.physio.signal import Signal, Stretch
from hrvstudy.physio.unusable import find_faults, held_runs, inside, merge_stretches

RATE = 100


def wave(duration_s):
    return np.sin(2 * np.pi * 1.1 * np.arange(duration_s * RATE) / RATE)


def faults(samples):
    return find_faults(Signal.from_array(samples, RATE))


def test_a_live_signal_has_no_faults():
    assert faults(wave(30)) == ()


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "missing"), (np.inf, "missing"), (0.25, "flat")])
def test_a_hole_is_one_stretch_even_across_blocks(value, reason):
    samples = wave(1300)
    samples[590 * RATE : 1210 * RATE] = value
    assert faults(samples) == (Stretch(590, 1210, reason),)


def test_a_held_rail_is_clipping():
    samples = wave(30)
    samples[1000:1500] = np.clip(5 * samples[1000:1500], -1.5, 1.5)
    found = faults(samples)
    assert {stretch.reason for stretch in found} == {"clipped"}
    assert found[0].start_s == pytest.approx(10, abs=0.3)
    assert found[-1].end_s == pytest.approx(15, abs=0.3)


def test_briefly_clipped_peaks_and_a_resting_baseline_are_no_faults():
    assert faults(np.minimum(wave(30), 0.95)) == ()
    assert faults(np.round(np.maximum(wave(30), 0) ** 6, 3)) == ()


@given(st.lists(st.integers(0, 1), max_size=60), st.integers(2, 9))
def test_held_runs_are_the_long_groups_of_equal_samples(values, shortest):
    samples = np.array(values, dtype=float)
    groups = np.split(np.arange(len(samples)), np.flatnonzero(np.diff(samples)) + 1)
    expected = [(group[0], group[-1] + 1) for group in groups if len(group) >= shortest]
    assert list(zip(*held_runs(samples, shortest), strict=True)) == expected


def test_the_more_specific_reason_wins_an_overlap():
    assert merge_stretches([Stretch(0, 10, "noise"), Stretch(4, 6, "missing"), Stretch(9, 12, "noise")]) == (
        Stretch(0, 4, "noise"),
        Stretch(4, 6, "missing"),
        Stretch(6, 12, "noise"),
    )


def test_short_islands_are_bridged():
    stretches = [
        Stretch(0, 1, "flat"),
        Stretch(2, 3, "noise"),
        Stretch(4, 5, "noise"),
        Stretch(9, 10, "noise"),
    ]
    assert merge_stretches(stretches, bridge_s=1) == (
        Stretch(0, 2, "flat"),
        Stretch(2, 5, "noise"),
        Stretch(9, 10, "noise"),
    )


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8), st.sampled_from(["flat", "noise"]))))
def test_merging_keeps_the_covered_time(spans):
    stretches = [Stretch(start, start + length, reason) for start, length, reason in spans]
    merged = merge_stretches(stretches)
    times = np.arange(40) + 0.5
    covered = [any(each.start_s < time < each.end_s for each in stretches) for time in times]
    assert inside(times, merged).tolist() == inside(times, stretches).tolist() == covered
    assert all(one.end_s <= other.start_s for one, other in zip(merged, merged[1:], strict=False))
