import re
from datetime import date

import pytest

from apps.accounts.actors import COMMAND_LINE
from apps.studies import ages, services
from tests.apps import inputs


@pytest.mark.parametrize(
    ("day", "born", "year", "age"),
    [
        (date(2024, 5, 5), date(1984, 5, 6), None, 39),
        (date(2024, 5, 6), date(1984, 5, 6), None, 40),
        (date(2023, 2, 28), date(2000, 2, 29), None, 22),
        (date(2023, 3, 1), date(2000, 2, 29), None, 23),
        (date(2024, 3, 1), None, 1984, 39),
        (date(2024, 9, 1), None, 1984, 40),
        (date(1985, 1, 1), date(1990, 1, 1), None, None),
        (date(2024, 1, 1), None, None, None),
    ],
)
def test_age_is_in_completed_years(day, born, year, age):
    assert ages.age_on(day, born, year) == age


@pytest.mark.parametrize(
    ("age", "name"), [(19.9, None), (20, "A"), (39.5, "A"), (40, "B"), (60, "C"), (None, None)]
)
def test_age_groups(age, name):
    assert getattr(ages.group_of(age), "name", None) == name


def test_a_corrected_birth_date_reaches_the_sessions(site):
    subject = site.subject(birth_date=date(1984, 5, 6))
    session = services.create_session(COMMAND_LINE, subject, date=date(2024, 5, 5))
    services.update_subject(COMMAND_LINE, subject, birth_date=date(1964, 1, 1))
    assert (session.age_years, subject.sessions.get().age_years) == (39, 60)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"code": "s1"}, "Another subject of this study has this code"),
        ({"code": "S2", "birth_date": "2999-01-01"}, "Give a date from 1880 to today"),
        ({"code": "S2", "birth_year": "84"}, "Give a year from 1880"),
        ({"code": "S2", "birth_date": "1984-01-01", "birth_year": "1985"}, "differs from the birth date"),
        ({"code": " "}, "required"),
    ],
)
def test_a_wrong_subject_is_refused_with_the_reason(site, form, message):
    site.subject("S1")
    answer = site.client("coordinator").post(f"/studies/{site.study.pk}/subjects/new/", form)
    assert message in answer.content.decode()
    assert site.study.subjects.count() == 1


def test_a_study_code_is_unique_whatever_its_case(site):
    answer = site.client("administrator").post(
        "/studies/new/", {"code": "trial", "name": "Again", "paper": "a4"}
    )
    assert b"Another study has this code" in answer.content


def test_a_session_cannot_move_to_another_study(site):
    session = site.queued()
    other = site.users["outsider"].memberships.get().study
    stranger = services.create_subject(COMMAND_LINE, other, code="THEIRS")
    site.client("coordinator").post(f"/sessions/{session.pk}/edit/", {"subject": stranger.pk})
    assert site.subject().sessions.get() == session


def listed(site, query):
    page = site.page(f"/studies/{site.study.pk}/{query}")
    return re.findall(r'<th scope="row"><a href="[^"]+">([^<]+)</a>', page)


def test_subjects_are_searched_filtered_sorted_and_paged(site):
    for number in range(60):
        site.subject(f"P{number:02d}", sex="FM"[number % 2], arm="Żółta" if number < 3 else "Control")
    assert listed(site, "subjects/?page=2") == [f"P{number}" for number in range(50, 60)]
    assert listed(site, "subjects/?sort=-code")[:2] == ["P59", "P58"]
    assert listed(site, "subjects/?q=żółta&sex=F") == ["P00", "P02"]
    assert listed(site, "subjects/?arm=Żółta&sort=-code") == ["P02", "P01", "P00"]
    assert listed(site, "subjects/?q=%25") == []
    assert len(listed(site, "subjects/?sort=birth_date&page=x")) == 50


def test_sessions_are_filtered_by_what_needs_attention(site):
    site.queued(inputs.rr_list(seconds=70), site.subject("FINE"), stated_age=65)
    broken = site.queued(b"\x00\x01\x02 not a recording", site.subject("BROKEN"), stated_age=25)
    assert site.status(broken) == "failed"
    assert listed(site, "sessions/?status=failed") == ["BROKEN"]
    assert listed(site, "sessions/?status=awaiting&age_group=C") == ["FINE"]
    assert listed(site, "sessions/?sort=age") == ["BROKEN", "FINE"]
    assert listed(site, "") == [f"BROKEN, session {broken.pk}", f"FINE, session {broken.pk - 1}"]
    site.client("coordinator").post(f"/sessions/{broken.pk}/archive/")
    assert (listed(site, "sessions/"), listed(site, "sessions/?status=archived")) == (["FINE"], ["BROKEN"])


def test_a_list_makes_as_many_queries_for_many_rows_as_for_few(site, django_assert_max_num_queries):
    for number in range(30):
        site.queued(inputs.rr_list(mean_ms=700 + number, seconds=5), site.subject(f"P{number}"))
    client = site.client("coordinator")
    for page in ("sessions", "subjects"):
        with django_assert_max_num_queries(8):
            assert client.get(f"/studies/{site.study.pk}/{page}/").status_code == 200
