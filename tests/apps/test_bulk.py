import io
import re
import zipfile
from datetime import date, time

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given
from hypothesis import strategies as st

from apps.imports import bulk, cells, matching
from apps.imports.models import Batch
from apps.studies.models import Session
from hrvstudy.errors import InputError
from tests.apps import inputs


def rr(mean_ms):
    return inputs.rr_list(mean_ms=mean_ms, amplitude_ms=5, seconds=30)


def drop(site, files):
    return site.post_files(f"/studies/{site.study.pk}/import/files/", files)


def change(site, action, **fields):
    batch = Batch.objects.get(imported_at=None)
    site.client("coordinator").post(f"/imports/{batch.pk}/change/", {"action": action, **fields})
    return batch


def sessions():
    return sorted(Session.objects.values_list("subject__code", "visit"))


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as opened:
        for name, content in files.items():
            opened.writestr(name, content)
    return archive.getvalue()


def test_each_file_has_its_own_outcome_and_a_repeat_adds_nothing(site):
    site.subject("S1"), site.subject("S2")
    files = {"S1_v1.txt": rr(800), "s2_v1.txt": b"\x00broken", "S2_v2.txt": rr(900), "S9_v1.txt": rr(1000)}
    drop(site, files | {"S2_v2.events.csv": b"onset_s,duration_s,label\n5,0,bell\n"})
    assert "Not in the study yet" in site.page(f"/studies/{site.study.pk}/import/")
    batch = change(site, "import")
    assert sessions() == [("S1", "v1"), ("S2", "v1"), ("S2", "v2")]
    assert "0 of 3 sessions done" in site.page(batch)
    assert [site.status(each) for each in Session.objects.order_by("subject__code", "visit")] == [
        "awaiting",
        "failed",
        "awaiting",
    ]
    assert "Finished: 3 sessions" in site.page(batch) and "has no subject S9" in site.page(batch)
    assert Session.objects.get(visit="v2").events.get().label == "bell"

    drop(site, files)
    batch = change(site, "import", create_subjects="on")
    assert sorted(batch.items.values_list("outcome", flat=True)) == ["imported", "repeat", "repeat", "repeat"]
    assert Session.objects.count() == 4


def test_a_zip_is_matched_by_its_folders_and_a_match_can_be_corrected(site):
    drop(site, {"all.zip": zipped({"x/P1/base/rr.txt": rr(800), "x/P2/base/rr.txt": rr(900)})})
    change(site, "match", pattern="{subject}/{visit}/*")
    key = re.search(r'name="visit-(\w+)"', site.page(f"/studies/{site.study.pk}/import/"))[1]
    change(site, "import", create_subjects="on", **{f"visit-{key}": "week 2"})
    assert sessions() == [("P1", "week 2"), ("P2", "base")]


def test_a_sheet_gives_subjects_ages_and_start_times(site):
    drop(site, {"a.txt": rr(800), "b.txt": rr(900), "unlisted.txt": rr(1000)})
    sheet = "Record;Subject;Age;Sex;Start clock;Date\na;P1;28,5;f;23:10:00;25.03.2024\nb.txt;P2;;;;\n".encode(
        "utf-16"
    )
    change(site, "match", pattern="{subject}", sheet=SimpleUploadedFile("sheet.csv", sheet))
    change(site, "import", create_subjects="on")
    first = Session.objects.get(subject__code="P1")
    assert (first.age_years, first.subject.sex, first.time, first.date) == (
        28.5,
        "F",
        time(23, 10),
        date(2024, 3, 25),
    )
    assert sessions() == [("P1", ""), ("P2", "")]


def test_files_of_one_visit_can_form_one_session(site):
    drop(site, {"P1_v1_strap.txt": rr(800), "P1_v1_ecg.edf": inputs.edf()})
    change(site, "match", pattern="{subject}_{visit}_*")
    change(site, "import", create_subjects="on", join_visits="on")
    assert Session.objects.get().recordings.count() == 2


def test_what_is_too_many_for_one_import_waits_for_the_next(site, monkeypatch):
    monkeypatch.setattr(bulk, "_MOST_SESSIONS", 2)
    drop(site, {f"P{number}_v1.txt": rr(800 + number) for number in range(3)})
    counts = [change(site, "import", create_subjects="on") and Session.objects.count() for _ in range(2)]
    assert counts == [2, 3]


def test_an_archive_that_leaves_its_folder_is_refused(site):
    response = drop(site, {"bad.zip": zipped({"../outside.txt": rr(800), "P1.txt": rr(900)})})
    assert (response.status_code, Batch.objects.count()) == (400, 0)


@pytest.mark.parametrize(
    "pattern", ["{visit}", "{subject}{visit}", "{subject}_{subject}", "*_*_*_*_*_{subject}"]
)
def test_a_pattern_that_cannot_work_is_refused(pattern):
    with pytest.raises(InputError):
        matching.compile_pattern(pattern)


def check(site, content=None, client=None, **fields):
    files = {"sheet": SimpleUploadedFile("subjects.csv", content)} if content else {}
    return (client or site.client("coordinator")).post(
        f"/studies/{site.study.pk}/subjects/import/", files | fields
    )


def test_a_subject_list_is_tried_dry_and_unclear_dates_are_asked_about(site):
    client = site.client("coordinator")
    asked = check(site, "Kod;Data urodzenia;Płeć;Name\nP1;03/04/1980;K;Somebody\n".encode("cp1250"), client)
    assert "could be day first or month first" in asked.context["question"]
    fields = {"token": asked.context["token"], "date_order": "month-first"}
    tried = check(site, client=client, **fields).content.decode()
    assert "4 Mar 1980" in tried and "Somebody" not in tried
    assert not site.study.subjects.exists()
    check(site, client=client, confirm="1", **fields)
    assert list(site.study.subjects.values_list("code", "birth_date", "sex")) == [
        ("P1", date(1980, 3, 4), "F")
    ]


def test_a_subject_list_with_wrong_rows_names_them_and_imports_nothing(site):
    client = site.client("coordinator")
    tried = check(
        site,
        b"code,birth date,sex\nP1,1980-01-01,F\n\nP2,1980-02-30,M\np1,,\n,,F\nP4,,1\nP5,2999-01-01,\n",
        client,
    )
    assert [row.number for row in tried.context["planned"] if row.action == "error"] == [4, 5, 6, 7, 8]
    assert (
        "Nothing was imported"
        in check(site, client=client, confirm="1", token=tried.context["token"]).context["error"]
    )
    assert not site.study.subjects.exists()


def test_a_subject_list_updates_without_blanking(site):
    site.subject("P1", sex="F", arm="Control")
    client = site.client("coordinator")
    check(
        site,
        client=client,
        confirm="1",
        token=check(site, b"code,sex,arm\np1,,Drug\n", client).context["token"],
    )
    assert list(site.study.subjects.values_list("code", "sex", "arm")) == [("P1", "F", "Drug")]


@given(st.dates(date(1900, 1, 1), date(2099, 12, 31)), st.sampled_from("./-"))
def test_a_date_reads_back_in_every_spelling(day, mark):
    spellings = {
        f"{day.day}{mark}{day.month}{mark}{day.year}": cells.DAY_FIRST,
        f"{day:%m}{mark}{day:%d}{mark}{day:%Y}": cells.MONTH_FIRST,
        f"{day:%Y}{mark}{day:%m}{mark}{day:%d} 00:00:00": cells.MONTH_FIRST,
        f"{day:%d %b %Y}": cells.MONTH_FIRST,
    }
    assert {cells.parse_date(text, order) for text, order in spellings.items()} == {day}


@given(st.text("0123456789./-: TMar", max_size=14))
def test_any_cell_gives_a_value_or_a_clear_error(cell):
    for parse in (
        lambda text: cells.parse_date(text, cells.DAY_FIRST),
        cells.parse_time,
        cells.parse_age,
        cells.parse_year,
    ):
        try:
            assert parse(cell) is not None
        except InputError as error:
            assert cell in str(error)


def test_one_day_above_twelve_settles_the_order_of_a_column():
    assert cells.date_order(["03/04/1980", "25/04/1980"]) == cells.DAY_FIRST
    assert cells.date_order(["03/04/1980", "04/25/1980"]) == cells.MONTH_FIRST
    with pytest.raises(cells.AmbiguousDates):
        cells.date_order(["25/04/1980", "04/25/1980"])
