"""Typed times stay with the signal, whatever files come and go."""

from datetime import date, datetime, timedelta

import pytest

from apps.accounts.actors import COMMAND_LINE
from apps.analyses.editing import save_edits
from apps.analyses.selectors import analysis_of
from apps.portal.demo import as_edf
from tests.apps import inputs

EVENTS = b"onset_s,duration_s,label\n10,15,valsalva\n"


def stamped(header, start, values):
    rows = (
        f"{start + timedelta(seconds=at / 4):%Y-%m-%dT%H:%M:%S.%f},{value:.4f}"
        for at, value in enumerate(values)
    )
    return "\n".join([f"time,{header}", *rows]).encode()


def earlier_band():
    return stamped("EDA (uS)", datetime(2024, 5, 6, 10, 10), inputs.simulation().eda_us[::6])


@pytest.mark.parametrize("order", [1, -1])
def test_an_events_sheet_counts_from_the_heart_file_in_any_order(site, order):
    files = [("band.csv", earlier_band()), ("ecg.edf", inputs.edf())][::order]
    session = site.upload(dict(files) | {"events.csv": EVENTS})
    assert analysis_of(site.result(session)).scored[0].start_s == 310
    band = session.recordings.get(name="band.csv")
    site.client("coordinator").post(f"/recordings/{session.recordings.get(name='ecg.edf').pk}/leave-out/")
    assert analysis_of(site.result(session)).events[0].onset_s == 310 and not band.is_anchor


def test_beat_edits_follow_the_signal_when_an_earlier_file_is_added(site):
    result = site.analysed(inputs.edf())
    save_edits(COMMAND_LINE, result, [["place", inputs.simulation().beat_times_s[50], "V"]], "Ectopic")
    site.post_files(f"/sessions/{result.session_id}/files/", {"band.csv": earlier_band()})
    series = analysis_of(site.result(result.session)).series
    assert series["beats.label"][50] == "V" and series["beats.time_s"][0] > 300


def test_typed_pressures_follow_a_protocol_that_is_moved(site):
    session, client = site.analysed(inputs.rr_list(seconds=420)).session, site.client("coordinator")
    client.post(f"/results/{site.result(session).pk}/protocol/", {"protocol": "clench", "start": "5.1"})
    form = {"phase2-diastolic_before": 70, "phase2-diastolic": 90}
    client.post(f"/results/{site.result(session).pk}/measurements/", form)
    client.post(f"/results/{site.result(session).pk}/protocol/", {"protocol": "clench", "start": "7.3"})
    assert site.result(session).indices["diastolic_rise_mmhg"] == 20
    client.post(f"/events/{session.events.get(label='handgrip').pk}/remove/")
    assert "entries_unused" in site.result(session).warning_codes


def test_a_test_marked_twice_is_not_averaged_with_itself(site):
    session = site.upload({"rr.txt": inputs.rr_list(), "events.csv": EVENTS + b"14,15,valsalva\n"})
    result = site.result(session)
    assert result.indices["valsalva_ratio"] is None and "tests_overlap" in result.warning_codes


@pytest.mark.parametrize("year", [2000, 2080, 1989])
def test_an_impossible_date_in_a_file_gives_no_age(site, year):
    content = as_edf(inputs.simulation(), datetime(year, 1, 1, 8))
    result = site.analysed(content, site.subject(birth_date=date(1990, 1, 1)))
    result.session.refresh_from_db()
    assert result.session.date is None and "date_in_doubt" in result.warning_codes


@pytest.mark.parametrize(
    ("day", "why"), [("2962-03-01", "future"), ("1970-01-01", "before the subject was born")]
)
def test_an_impossible_typed_date_is_refused(site, day, why):
    subject = site.subject(birth_year=1980)
    assert (
        why
        in site.post_files(f"/subjects/{subject.pk}/upload/", {"a.txt": inputs.rr_list()}, date=day).json()[
            "error"
        ]
    )
