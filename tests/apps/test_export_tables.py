"""Each format of table, read back by another program than wrote it."""

import hashlib
import json
import re
import runpy
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.accounts.actors import COMMAND_LINE
from apps.analyses import services as analyses
from apps.cohorts import export as plain
from apps.exports import excel
from apps.exports.methods import Batch, methods_text
from apps.studies.defining import define_variable
from apps.studies.services import update_session
from hrvstudy import __version__
from hrvstudy.errors import InputError
from hrvstudy.physio.settings import PRESETS
from tests.apps import inputs
from tests.apps.exported import command, made, rows, unpacked

WORKED = b"750\n867\n828\n805\n790\n"  # Mean 808; too short for a spectrum.
FORMULA = '=HYPERLINK("x"), Ж'


@pytest.fixture
def results(site):
    for level, name, kind, more in (
        ("subject", "bmi", "number", {"unit": "kg/m²"}),
        ("subject", "diagnosis", "choice", {"choices": ["None", "Type 1 | 2, <late>"]}),
        ("session", "fasting", "yes_no", {}),
        ("session", "dosed", "date", {}),
    ):
        define_variable(
            COMMAND_LINE, site.study, level=level, name=name, label=name.title(), kind=kind, **more
        )
    first = site.subject("007", sex="F", arm=FORMULA, variables={"bmi": 0.1 + 0.2, "diagnosis": "None"})
    values = {"visit": "Week 2", "stated_age": 45.5, "variables": {"fasting": False, "dosed": "2024-02-29"}}
    return [
        site.analysed(WORKED, first, **values),
        site.analysed(inputs.rr_list(seconds=130), site.subject("NA", arm="#N/A"), visit="Baseline"),
    ]


def by_pandas_from_csv(folder):
    return runpy.run_path(str(folder / "load.py"))["load_table"]()


def by_openpyxl(folder):
    heading, *body = openpyxl.load_workbook(folder / "tables.xlsx", data_only=True)["sessions"].values
    return pd.DataFrame(body, columns=heading, dtype=object)


def by_pyreadstat(folder):
    return pyreadstat.read_dta(folder / "sessions.dta")[0]


def from_sav(folder):
    return pyreadstat.read_sav(folder / "sessions.sav")[0]


def cells(column):
    return [None if pd.isna(each) or each == "" else each for each in column]


def test_every_format_reads_back_with_the_same_values(site, results, tmp_path):
    folder = unpacked(site, tmp_path, "xlsx", "sav", "dta", identified=True)
    expected = {name: [each.indices[name] for each in results] for name in results[0].indices} | {
        "subject": ["007", "NA"],
        "arm": [FORMULA, "#N/A"],
        "sex": ["F", None],
        "age": [45.5, None],
        "bmi": [0.30000000000000004, None],
        "diagnosis": ["None", None],
        "fasting": [0, None],
    }
    assert (expected["mean_nn_ms"][0], expected["lf_ms2"][0]) == (808, None) and expected["lf_ms2"][1]
    for read in (by_pandas_from_csv, by_openpyxl, by_pyreadstat, from_sav):
        table = read(folder)
        assert {name: cells(table[name]) for name in expected} == expected, read.__name__
        assert cells(pd.to_datetime(table["dosed"]).dt.date) == [date(2024, 2, 29), None], read.__name__
    for _, about in (
        pyreadstat.read_sav(folder / "sessions.sav"),
        pyreadstat.read_dta(folder / "sessions.dta"),
    ):
        assert [about.column_names_to_labels[name] for name in ("lf_ms2", "bmi")] == ["LF, ms²", "Bmi, kg/m²"]
        assert about.variable_value_labels["fasting"] == {0: "No", 1: "Yes"}
    assert rows(folder / "sessions.csv")[0]["arm"] == f"'{FORMULA}"
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d", "inlineStr"}


def test_a_package_describes_itself(site, results, tmp_path):
    folder = unpacked(site, tmp_path, "series", "curves")
    described = [(row["table"], row["name"]) for row in rows(folder / "dictionary.csv")]
    for path in (folder / "sessions.csv", *(folder / f"series/session-{results[0].session_id}").iterdir()):
        heading = path.read_text("utf-8-sig").splitlines()[0].split(",")
        assert heading == [name for table, name in described if table == path.stem]
    [analysis] = json.loads((folder / "settings.json").read_text())["analyses"]
    assert (analysis["settings"], analysis["software_version"]) == (results[0].settings, __version__)
    methods = (folder / "methods.txt").read_text()
    assert "2 recordings of 2 subjects" in methods and "without detrending" in methods
    assert "ECG" not in methods and "Skin" not in methods
    listed = dict(line.split("  ")[::-1] for line in (folder / "SHA256SUMS").read_text().splitlines())
    files = [each for each in folder.rglob("*") if each.is_file() and each.name != "SHA256SUMS"]
    assert listed == {
        each.relative_to(folder).as_posix(): hashlib.sha256(each.read_bytes()).hexdigest() for each in files
    }


@pytest.mark.parametrize(
    ("signal", "stored", "is_told"),
    [("ppg", "reduce", True), ("ppg", "keep", False), ("ppg", None, False), ("ecg", "reduce", False)],
)
def test_the_methods_tell_of_reduced_jitter_only_where_it_was_reduced(results, signal, stored, is_told):
    results[0].signal = signal
    batch = Batch(__version__, {"pulse_jitter": stored} if stored else {}, [results[0]])
    assert ("Wiener" in methods_text([batch])) == is_told


def test_mixed_settings_get_a_paragraph_each_and_a_caution(site, results):
    analyses.change_settings(COMMAND_LINE, site.study, "Like Kubios", PRESETS["kubios"])
    site.result(analyses.queue_analysis(COMMAND_LINE, results[1].session).session)
    export = made(site)
    assert "without detrending" in export.methods and "λ = 500" in export.methods
    assert any("should not be pooled" in each for each in export.cautions)


def test_the_long_shape_pivots_back_to_the_wide(site, results, tmp_path):
    long = by_pandas_from_csv(unpacked(site, tmp_path, shape="long"))
    wide = long.pivot(index="session_id", columns="index_name", values="value")
    for result in results:
        assert dict(zip(wide.columns, cells(wide.loc[result.session_id]), strict=True)) == result.indices
    assert set(long[long.index_name == "lf_ms2"].unit) == {"ms²"}


def test_by_subject_puts_visits_side_by_side_in_the_studys_order(site, results, tmp_path):
    site.study.planned_visits = ["Week 2", "Baseline"]
    site.study.save()
    later = site.analysed(b"1000\n1000\n1000\n", results[0].session.subject, visit="Baseline")
    table, about = pyreadstat.read_dta(command(tmp_path / "t.dta", "--shape", "subjects"))
    assert (cells(table.subject), cells(table.mean_nn_ms_v1)) == (["007", "NA"], [808, None])
    assert cells(table.mean_nn_ms_v2) == [1000, results[1].indices["mean_nn_ms"]]
    assert about.column_names_to_labels["mean_nn_ms_v2"] == "Baseline: Mean NN, ms"
    update_session(COMMAND_LINE, later.session, visit="Week 2")
    with pytest.raises(InputError, match="same visit"):
        command(tmp_path / "t.dta", "--shape", "subjects")
    assert len(pyreadstat.read_dta(tmp_path / "t.dta")[0]) == 2 and len(list(tmp_path.iterdir())) == 1


def test_phases_and_segments_get_rows_of_their_own(site, tmp_path):
    session = site.queued(b"1000\n" * 60 + b"990\n" * 60 + b"980\n" * 60)
    for onset_s in (0, 120):
        session.events.create(onset_s=onset_s, duration_s=55, label="Rest")
    analyses.save_segment(COMMAND_LINE, site.result(session), "rest", 65, 115)
    found = rows(command(tmp_path / "p.csv", "--phases"))
    assert [
        [row[name] for name in ("kind", "phase", "occurrence", "start_s", "mean_nn_ms")] for row in found
    ] == [
        ["phase", "Rest", "1", "0", "1000"],
        ["phase", "Rest", "2", "120", "980"],
        ["segment", "rest", "1", "65", "990"],
    ]


def test_redcap_files_follow_its_rules(site, results, tmp_path):
    folder = unpacked(site, tmp_path, "redcap", identified=True) / "redcap"
    fields, records = rows(folder / "dictionary.csv"), rows(folder / "import.csv")
    assert len(fields[0]) == 18 and list(records[0]) == [each["Variable / Field Name"] for each in fields]
    assert [each["record_id"] for each in records] == [str(each.session_id) for each in results]
    patterns = {
        "number": r"-?\d+(\.\d+)?(e[-+]\d+)?",
        "integer": r"-?\d+",
        "date_ymd": r"\d{4}-\d\d-\d\d",
        "": ".*",
    }
    decoded = {}
    for field in fields:
        name, _, _, kind, label, listed, _, validation, *_ = field.values()
        assert re.fullmatch(r"[a-z][a-z0-9_]{0,25}", name) and label
        choices = dict(each.split(", ", 1) for each in listed.split(" | ") if each)
        allowed = {"yesno": "[01]", "dropdown": "|".join(choices)}.get(kind, patterns[validation])
        assert all(re.fullmatch(allowed, each[name]) for each in records if each[name]), name
        decoded[name] = choices.get(records[0][name], records[0][name])
    assert [decoded[name] for name in ("sex", "arm", "diagnosis", "mean_nn_ms")] == [
        "F",
        FORMULA,
        "None",
        "808",
    ]
    marked = {each["Variable / Field Name"] for each in fields if each["Identifier?"] == "y"}
    assert marked > {"birth_date", "notes", "dosed"}


def test_the_format_follows_the_ending_and_the_route_agrees(site, results, tmp_path):
    served = site.client("investigator").get(f"/studies/{site.study.pk}/export.csv").content
    assert command(tmp_path / "t.csv").read_bytes() == served.removeprefix(b"\xef\xbb\xbf")
    assert rows(command(tmp_path / "t.TSV"), "\t") == rows(tmp_path / "t.csv")
    assert tuple(rows(tmp_path / "t.csv")[0]) == (*plain.COLUMNS, "bmi", "diagnosis", "fasting", "dosed")
    sheets = pd.read_excel(command(tmp_path / "t.xlsx"), sheet_name=None)
    assert list(sheets) == ["sessions", "dictionary", "settings", "about"]
    table, about = pyreadstat.read_sav(command(tmp_path / "t.sav"))
    assert table.mean_nn_ms[0] == sheets["sessions"].mean_nn_ms[0] == 808
    assert "Welch" in " ".join(about.notes) and "ar_order=16" in " ".join(about.notes)


def test_the_command_takes_a_saved_selection_or_a_session(site, results, tmp_path):
    site.study.selections.create(name="Women", filters={"sex": ["F"]})
    assert [row["subject"] for row in rows(command(tmp_path / "t.csv", "--selection", "women"))] == ["007"]
    [row] = rows(command(tmp_path / "t.csv", "--session", results[1].session_id))
    assert row["subject"] == "NA"
    for name, flags, remedy in (
        ("t.csv", ["--selection", "Men"], "use one of Women"),
        ("t.csv", ["--include", "edf"], ".zip"),
        ("t.zip", ["--include", "pdf"], "choose from xlsx"),
        ("t.csv", ["--session", 10**6], "No analysed session"),
        ("t.ods", [], ".xlsx"),
        ("nowhere/t.csv", [], "folder that exists"),
    ):
        with pytest.raises(InputError, match=remedy):
            command(tmp_path / name, *flags)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "sav", "dta"])
def test_an_empty_study_gives_its_columns(site, tmp_path, ending):
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel, "sav": pd.read_spss, "dta": pd.read_stata}[ending]
    table = read(command(tmp_path / f"t.{ending}"))
    assert (len(table), tuple(table.columns)) == (0, plain.COLUMNS)


def test_long_notes_survive(site, tmp_path):
    notes = "Żółć,\n" * 600 + "."
    site.analysed(WORKED, notes=notes)
    folder = unpacked(site, tmp_path, "xlsx", "sav", "dta", identified=True)
    for read in (by_pandas_from_csv, by_openpyxl, by_pyreadstat, from_sav):
        assert read(folder).notes[0] == notes, read.__name__


def test_a_table_too_large_for_excel_fails_with_the_remedy(site, results, monkeypatch):
    monkeypatch.setattr(excel, "MOST_ROWS", 100)
    export = made(site, "xlsx", shape="long")
    assert export.state == "failed" and "Choose the wide shape" in export.error


def test_queries_do_not_grow_with_the_rows(site, tmp_path):
    counts = []
    for numbers in np.split(np.arange(6), [1]):
        for number in numbers:
            site.analysed(inputs.rr_list(mean_ms=700 + number, seconds=10), site.subject(f"P{number}"))
        with CaptureQueriesContext(connection) as queries:
            command(tmp_path / "t.zip", "--include", "redcap", "--identified")
        counts.append(len(queries))
    assert counts[0] == counts[1]
