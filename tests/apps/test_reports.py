import hashlib
import io

import pytest
from pypdf import PdfReader

from hrvstudy import __version__
from tests.apps import inputs


def report(site, result, who="clinician", query=""):
    pdf = PdfReader(io.BytesIO(site.client(who).get(f"/results/{result.pk}/report.pdf?{query}").content))
    return pdf, " ".join(" ".join(page.extract_text() for page in pdf.pages).split())


def test_the_report_holds_all_its_parts_as_vectors(site):
    result = site.analysed(inputs.edf(), site.subject(sex="M"), stated_age=50, posture="supine")
    pdf, text = report(site, result)
    for expected in (
        "S1",
        "50 years",
        "Signal quality: good",
        f"{inputs.true_heart_rate():.1f} bpm",
        "Parasympathetic tone activity",
        "WS/WP balance",
        "Skin conductance, µS",
        "healthy men aged 45 to 54",
        "Too few to compare",
        "Bins of 50 ms",
        "Poincaré plot",
        "Time–frequency",
        "Lipponen",
        hashlib.sha256(inputs.edf()).hexdigest(),
        f"hrvstudy {__version__}",
        "not a medical device",
    ):
        assert expected in text
    assert not any(page.images for page in pdf.pages)


@pytest.mark.parametrize(("query", "size"), [("", (595, 842)), ("paper=letter", (612, 792))])
def test_paper_sizes(site, query, size):
    pdf, _ = report(site, site.analysed(), query=query)
    assert {(round(page.mediabox.width), round(page.mediabox.height)) for page in pdf.pages} == {size}


def test_polish_romanian_cyrillic_and_markup_stay_as_typed(site):
    typed = "Zażółć gęślą jaźń; Științe în țară; Съешь ещё Їжак <b>&amp; <img src='x'/>"
    result = site.analysed(subject=site.subject("Łódź-Ж-ș", medication_notes=typed))
    assert typed in report(site, result)[1] and "Łódź-Ж-ș" in report(site, result)[1]
    assert "Zażółć" not in report(site, result, "investigator")[1]


def test_long_texts_and_many_phases_fit(site):
    session = site.queued(
        subject=site.subject("W" * 60, arm="W" * 80, medication_notes="line\n" * 790), visit="W" * 80
    )
    for number in range(40):
        session.events.create(onset_s=7 * number, duration_s=7, label=f"phase{number} " + "W" * 150)
    text = report(site, site.result(session))[1]
    assert text.count("line") >= 790 and "phase39" in text


def test_the_chosen_trend_is_in_the_report(site):
    result = site.analysed()
    assert "Trend of Stress index" in report(site, result, query="trend=stress_index")[1]
