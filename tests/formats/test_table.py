import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvstudy.formats import store, text
from hrvstudy.formats.recording import FormatError, NeedsInput
from tests.formats.made import codes, ecg, eda, kinds, lines, ppg, read, samples

ECG, EDA = ecg(), eda()
TIME = np.arange(len(ECG)) / 250
HEADER = "Time (s),ECG (mV),EDA (µS)"
ROWS = lines(TIME, ECG, EDA)


def assert_is_the_recording(recording):
    assert [(c.kind, c.rate_hz) for c in recording.channels] == [("ecg", 250), ("eda", 250)]
    np.testing.assert_allclose(samples(recording, 0), ECG)
    np.testing.assert_allclose(samples(recording, 1), EDA)
    assert (recording.cardiac, recording.eda, recording.channels[1].unit) == ((0,), 1, "uS")
    assert (recording.notices, recording.doubts) == ((), ())


def joined(rows, end="\n"):
    return end.join(rows) + end


PLAIN = joined([HEADER, *ROWS])
SPELLINGS = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "  "),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "decimal comma and spaces": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal comma": joined(
        '"' + row.replace(",", '","').replace(".", ",") + '"' for row in PLAIN.splitlines()
    ),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.strip(),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "titles": "Session report,,\nRun,12\n\n2026-03-02\n" + PLAIN,
    "units row": joined(["Time,ECG,EDA", "s,mV,uS", *ROWS]),
    "several header rows": joined(["Unit,Unit,Unit", "Time,ECG,EDA", "CAL,CAL,CAL", "s,mV,uS", *ROWS]),
    "commented header": "# " + PLAIN,
    "empty rows": joined([HEADER, "", *ROWS[:9], ",,", " ", *ROWS[9:], *[",,"] * 9]),
    "repeated header and footer": joined([HEADER, *ROWS[:99], HEADER, *ROWS[99:], "End of export"]),
    "capitals": PLAIN.replace(HEADER, "TIME_S,ECG_MV,EDA_US"),
    "row numbers from pandas": joined(["," + HEADER, *lines(range(len(ROWS)), ROWS)]),
    "row numbers from R": joined([HEADER, *lines(range(1, len(ROWS) + 1), ROWS)]),
    "subject column": joined([HEADER + ",Subject", *(row + ",AB" for row in ROWS)]),
    "exponents": joined([HEADER, *(",".join(f"{float(x):.6E}" for x in row.split(",")) for row in ROWS)]),
    "minus in brackets": joined([HEADER, *lines(TIME, [f"({-x:.4f})" if x < 0 else x for x in ECG], EDA)]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_does_not_matter(tmp_path, name):
    assert_is_the_recording(read(tmp_path, SPELLINGS[name]))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        (HEADER, "utf-8-sig"),
        (HEADER, "utf-16"),
        (HEADER, "utf-16-le"),
        ("Zeit [s],EKG [mV],Hautleitwert [µS]", "cp1252"),
        ("Czas [s],EKG [mV],Przewodność skóry [µS]", "cp1250"),
        ("Время (с),ЭКГ (мВ),КГР (мкСм)", "cp1251"),
        ("Tempo,ecg,GSR (microSiemens)", "utf-8"),
    ],
)
def test_encoding_and_language_do_not_matter(tmp_path, header, encoding):
    recording = read(tmp_path, [header, *ROWS], encoding=encoding)
    assert_is_the_recording(recording)
    assert header.split(",")[2].startswith(recording.channels[1].label)


LATE = datetime(2026, 3, 2, 23, 59, 50)
MOMENTS = [LATE + timedelta(milliseconds=4 * at) for at in range(len(TIME))]
CLOCKS = {
    "milliseconds": ("time_ms", np.arange(len(TIME)) * 4, None),
    "minutes": ("min", TIME / 60, None),
    "late start": ("t", np.round(TIME + 4000, 3), None),
    "across midnight": ("Time", [moment.time().isoformat("milliseconds") for moment in MOMENTS], None),
    "ISO": ("stamp", [moment.isoformat() + "+01:00" for moment in MOMENTS], LATE),
    "day first": ("Zeit", [f"{moment:%d.%m.%Y %H:%M:%S.%f}" for moment in MOMENTS], LATE),
    "either day first or month first": ("Time", [f"{m:%m/%d/%Y %I:%M:%S.%f %p}" for m in MOMENTS], None),
    "date apart": ("Date,Time", [f"{moment:%Y-%m-%d,%H:%M:%S.%f}" for moment in MOMENTS], LATE),
    "whole seconds": ("Time", [f"{moment:%H:%M:%S}" for moment in MOMENTS], None),
    "Unix seconds": ("timestamp", np.round(LATE.timestamp() + TIME, 3), LATE),
    "Unix milliseconds": ("timestamp", int(LATE.timestamp() * 1000) + np.arange(len(TIME)) * 4, LATE),
    "rounded": ("time", np.round(TIME, 2), None),
    "jittered": ("time", np.round(1 + TIME + np.random.default_rng(1).normal(0, 0.002, len(TIME)), 5), None),
    "in packets": ("time", np.round(TIME - np.arange(len(TIME)) % 25 / 250, 3), None),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_any_clock_gives_the_same_samples(tmp_path, name):
    header, stamps, start = CLOCKS[name]
    recording = read(tmp_path, [f"{header},ECG,EDA (uS)", *lines(stamps, ECG, EDA)])
    assert_is_the_recording(recording)
    assert recording.start == start


@pytest.mark.parametrize("jitter_s", [0, 0.001])
@pytest.mark.parametrize(
    "lost", [range(1000, 1750), range(700, 701), range(3, 300), [*range(500, 520), *range(600, 900)]]
)
def test_a_hole_in_time_stays_a_hole(tmp_path, lost, jitter_s):
    time = np.round(1 + TIME + np.random.default_rng(2).uniform(-jitter_s, jitter_s, len(TIME)), 5)
    kept = ~np.isin(np.arange(len(TIME)), lost)
    recording = read(tmp_path, ["time,ecg", *lines(time[kept], ECG[kept])])
    assert recording.channels[0].rate_hz == 250
    np.testing.assert_array_equal(samples(recording), np.where(kept, ECG, np.nan))


@pytest.mark.parametrize("rate_hz", [128, 360, 512, 750, 960, 1024])
def test_times_rounded_to_milliseconds_are_not_holes(tmp_path, rate_hz):
    wave = ecg(rate_hz, 8)
    recording = read(tmp_path, ["time,ecg", *lines(np.round(np.arange(len(wave)) / rate_hz, 3), wave)])
    assert recording.channels[0].rate_hz == rate_hz
    np.testing.assert_array_equal(samples(recording), wave)


def test_a_rate_that_changes_is_resampled(tmp_path):
    time = np.cumsum([0.01] * 1000 + [0.008] * 1000) - 0.01
    recording = read(tmp_path, ["time,ppg", *lines(np.round(time, 3), np.round(np.sin(time), 5))])
    signal = recording.channels[0].signal
    np.testing.assert_allclose(signal.read(), np.sin(np.arange(signal.n_samples) / signal.rate_hz), atol=0.01)
    assert codes(recording.notices) == ["uneven_sampling"]


def test_the_end_of_summer_time_is_no_hole(tmp_path):
    stamps = [datetime(2026, 10, 25, 2, 59, 50) + timedelta(seconds=s - 3600 * (s >= 10)) for s in TIME]
    assert_is_the_recording(read(tmp_path, [HEADER, *lines(stamps, ECG, EDA)]))


def test_one_stray_stamp_moves_nothing(tmp_path):
    time = np.where(np.arange(len(TIME)) == 900, 7777, TIME)
    assert_is_the_recording(read(tmp_path, [HEADER, *lines(time, ECG, EDA)]))


def test_time_that_restarts_or_falls_is_refused(tmp_path):
    with pytest.raises(FormatError, match="backwards at data row 5,001"):
        read(tmp_path, [HEADER, *ROWS, *ROWS])
    with pytest.raises(FormatError, match="does not increase"):
        read(tmp_path, [HEADER, *reversed(ROWS)], rate_hz=250)


@pytest.mark.parametrize(
    ("cell", "warned"), [("", False), ("NaN", False), ("#N/A", False), ("lead off", True)]
)
@pytest.mark.parametrize("row", [0, 2000])
def test_an_empty_cell_is_a_gap_in_its_own_column(tmp_path, cell, warned, row):
    spoilt = [cell if at == row else value for at, value in enumerate(ECG)]
    recording = read(tmp_path, ["ECG,EDA (uS)", *lines(spoilt, EDA)], rate_hz=250)
    assert np.flatnonzero(samples(recording) != ECG).tolist() == [row]
    assert np.isnan(samples(recording)[row])
    np.testing.assert_array_equal(samples(recording, 1), EDA)
    assert codes(recording.notices) == ["unreadable_cells"] * warned


def test_a_run_of_empty_rows_without_a_clock_is_a_gap(tmp_path):
    recording = read(tmp_path, ["ECG", *ECG[:500], *[""] * 250, *ECG[750:]], rate_hz=250)
    assert np.flatnonzero(samples(recording) != ECG).tolist() == list(range(500, 750))


def test_a_short_row_between_spaces_is_not_shifted(tmp_path):
    rows = lines(ECG, EDA, separator=" ")
    rows[300] = " 5.1"
    recording = read(tmp_path, ["ECG EDA", *rows], rate_hz=250)
    assert np.isnan(samples(recording)[300])


def test_a_slower_column_keeps_its_own_rate(tmp_path):
    sparse = [value if at % 50 == 0 else "" for at, value in enumerate(EDA)]
    recording = read(tmp_path, [HEADER, *lines(TIME, ECG, sparse)])
    assert recording.channels[1].rate_hz == 5
    np.testing.assert_array_equal(samples(recording, 1), EDA[::50])


@pytest.mark.parametrize(
    ("unit", "value"), [("kOhm", 200), ("kΩ", 200), ("Ohm", 2e5), ("S", 5e-6), ("nS", 5000)]
)
def test_skin_resistance_becomes_conductance(tmp_path, unit, value):
    recording = read(tmp_path, [f"GSR [{unit}]", *[value] * 40], rate_hz=4)
    np.testing.assert_allclose(samples(recording), 5.0)
    assert (recording.channels[0].unit, recording.doubts) == ("uS", ())


def test_the_user_can_give_a_unit_and_a_kind(tmp_path):
    rows = ["a,GSR", *lines(ECG, [250] * len(ECG))]
    assert "eda_unit_unknown" in codes(read(tmp_path, rows, rate_hz=250).doubts)
    recording = read(tmp_path, rows, rate_hz=250, kinds={0: "ppg"}, units={1: "kOhm"})
    assert (kinds(recording), recording.doubts, samples(recording, 1)[0]) == (["ppg", "eda"], (), 4.0)


@pytest.mark.parametrize(
    "rows",
    [
        ["ECG", *ECG],
        ["sample,ecg", *lines(range(len(ECG)), ECG)],
        ["time,ecg", *lines(range(len(ECG)), ECG)],
        list(ppg()),
    ],
)
def test_a_missing_rate_is_asked_for(tmp_path, rows):
    with pytest.raises(NeedsInput) as caught:
        read(tmp_path, rows)
    assert caught.value.option == "rate_hz"


@pytest.mark.parametrize("title", ["# Sampling Rate (Hz):= 250.00", "Sample rate,250", "fs = 0,25 kHz"])
def test_a_rate_in_a_title_is_used(tmp_path, title):
    assert_is_the_recording(read(tmp_path, [title, "ECG,EDA (uS)", *lines(ECG, EDA)]))


@pytest.mark.parametrize(("rate_hz", "questioned"), [(250, False), (50, True), (1000, True), (2, True)])
def test_an_impossible_heart_rate_questions_the_rate(tmp_path, rate_hz, questioned):
    assert codes(read(tmp_path, ["ECG", *ECG], rate_hz=rate_hz).doubts) == ["implausible_rate"] * questioned


def test_a_given_rate_overrides_the_clock_with_a_warning(tmp_path):
    recording = read(tmp_path, PLAIN, rate_hz=200)
    assert (recording.duration_s, codes(recording.notices)) == (25, ["rate_mismatch"])


def test_a_time_unit_that_had_to_be_assumed_is_a_doubt(tmp_path):
    recording = read(tmp_path, ["timer,ecg", *lines(TIME * 1000, ECG)])
    assert (recording.channels[0].rate_hz, codes(recording.doubts)) == (250, ["rate_assumed"])


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("scale", [1, 400])
def test_unlabelled_columns_are_told_by_their_shape(tmp_path, separator, scale):
    first, second = (EDA, ECG) if scale == 1 else ((EDA * 100).astype(int), (500 + ECG * scale).astype(int))
    recording = read(tmp_path, lines(first, second, separator=separator), rate_hz=250)
    assert (kinds(recording), recording.cardiac, recording.eda) == (["eda", "ecg"], (1,), 0)
    assert codes(recording.doubts) == ["kind_assumed", "kind_assumed", "eda_unit_unknown"]
    np.testing.assert_array_equal(samples(recording, 1), second)


def test_an_unlabelled_clock_is_found_but_a_rising_signal_is_no_clock(tmp_path):
    assert read(tmp_path, lines(TIME, ECG)).channels[0].rate_hz == 250
    rising = np.round(5 + TIME / 20 + TIME**2 / 2000, 6)
    assert kinds(read(tmp_path, lines(rising, ECG), rate_hz=250)) == ["eda", "ecg"]


def test_tables_side_by_side_keep_their_own_clocks(tmp_path):
    slow = [[*column[500::50], *[""] * 4910] for column in (TIME, EDA)]
    recording = read(tmp_path, ["Time,ECG,Time,EDA (uS)", *lines(TIME, ECG, *slow)])
    assert [channel.rate_hz for channel in recording.channels] == [250, 5]
    np.testing.assert_array_equal(samples(recording, 1), [*[np.nan] * 10, *EDA[500::50]])


def test_a_label_in_no_known_language_is_told_by_its_shape(tmp_path):
    recording = read(tmp_path, ["Time,EMG,Brustgurt", *lines(TIME, ECG, ECG)])
    assert (kinds(recording), codes(recording.doubts)) == (["other", "ecg"], ["kind_assumed"])


def test_an_index_and_volts_are_not_leads(tmp_path):
    recording = read(tmp_path, ["i,V", *lines(range(2000), ppg())], rate_hz=100)
    assert (kinds(recording), codes(recording.doubts)) == (["ppg"], ["kind_assumed"])
    assert kinds(read(tmp_path, ["I,V", *lines(ECG, ECG)], rate_hz=250)) == ["ecg", "ecg"]


def test_a_reaction_time_is_no_clock(tmp_path):
    times = np.random.default_rng(0).integers(200, 900, len(ECG))
    assert_is_the_recording(
        read(tmp_path, ["ECG,EDA (uS),Reaction time", *lines(ECG, EDA, times)], rate_hz=250)
    )


def test_noise_gets_no_kind(tmp_path):
    recording = read(tmp_path, list(np.random.default_rng(0).normal(size=5000)), rate_hz=250)
    assert (recording.cardiac, codes(recording.doubts)) == ((), ["kind_unknown"])


def test_leads_are_ranked_and_one_can_be_named(tmp_path):
    rows = ["PPG,I,II,V1", *lines(ECG, ECG, ECG, ECG)]
    assert read(tmp_path, rows, rate_hz=250).cardiac == (2, 1, 3)
    assert read(tmp_path, rows, rate_hz=250, channel="v1").cardiac == (3,)
    assert read(tmp_path, rows, rate_hz=250, signal="ppg").cardiac == (0,)
    with pytest.raises(NeedsInput, match="PPG, I, II, V1"):
        read(tmp_path, rows, rate_hz=250, channel="V6")


def test_a_column_of_phases_gives_events(tmp_path):
    phases = ["rest"] * 2500 + [""] * 500 + ["tone"] + [""] * 1999
    events = read(tmp_path, ["time,ecg,event", *lines(TIME, ECG, phases)]).events
    assert [(e.onset_s, e.duration_s, e.label) for e in events] == [(0, 10, "rest"), (12, 0, "tone")]


@pytest.mark.parametrize("title", ["Patient: Anna Nowak", "Anna Nowak ECG", "Name,Anna Nowak", "Anna,Nowak"])
@pytest.mark.parametrize("rows", [list(ECG), lines(ECG, EDA)])
def test_a_name_in_a_title_goes_no_further(tmp_path, title, rows):
    recording = read(tmp_path, [title, *rows], rate_hz=250)
    if title != "Anna,Nowak":  # that one cannot be told from column names
        assert "Nowak" not in repr(recording)
    assert ("identity_in_header" in codes(recording.notices)) == title.startswith(("Patient", "Name"))


def test_a_cut_file_gives_its_whole_rows(tmp_path):
    cut = read(tmp_path, joined([HEADER, *ROWS[:3000]]) + "12.0,0.")
    assert (cut.duration_s, codes(cut.notices)) == (12, ["truncated"])
    packed = gzip.compress(PLAIN.encode())
    assert_is_the_recording(read(tmp_path, packed))
    cut = read(tmp_path, packed[: len(packed) // 2])
    assert codes(cut.notices) == ["truncated"]
    assert 5 < cut.duration_s < 15
    np.testing.assert_array_equal(samples(cut, 1), EDA[: len(samples(cut))])


def test_chunks_and_spilling_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 4001)
    monkeypatch.setattr(store.Store.__init__, "__defaults__", (1000,))
    assert_is_the_recording(read(tmp_path, SPELLINGS["empty rows"].replace("\n", "\r\n"), encoding="utf-16"))


@given(
    values=st.lists(
        st.tuples(*[st.one_of(st.none(), st.integers(-(10**7), 10**7))] * 2), min_size=1, max_size=30
    ),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_what_is_written_is_read(tmp_path_factory, values, style):
    table = np.array([(1, 2), (3, 4), *values, (5, 6)], dtype=float) / 1e4
    cells = [["" if np.isnan(x) else f"{x:.4f}".replace(".", style[1]) for x in column] for column in table.T]
    time = [f"{at / 8:.3f}".replace(".", style[1]) for at in range(len(table))]
    rows = [style[0].join(("time_s", "x", "z")), *lines(time, *cells, separator=style[0])]
    recording = read(tmp_path_factory.mktemp("table"), rows)
    np.testing.assert_array_equal(np.column_stack([samples(recording, at) for at in range(2)]), table)
