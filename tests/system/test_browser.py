"""The whole path in Chromium, against a real `serve` with its Celery worker."""

import csv
import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.apps import inputs
from tests.system.visitors import PASSWORD, as_file, headline


def rate_of_marks(path):
    times = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
    return 60 / np.diff(times).mean()


@pytest.mark.parametrize(
    ("code", "files", "reference", "panels"),
    [
        ("ECG", ["ecg/mitdb/115.hea", "ecg/mitdb/115.dat"], "ecg/mitdb/115.beats.csv", 7),
        (
            "EDA",
            [f"eda/neurokit/bio_eventrelated_100hz.{end}" for end in ("csv.gz", "events.csv")],
            "eda/neurokit/bio_eventrelated_100hz.beats.csv",
            8,
        ),
        (
            "PPG",
            ["formats/bids/sub-01_task-rest_run-01_physio." + end for end in ("tsv.gz", "json")],
            62.46,
            7,
        ),
        ("RR", ["formats/rr/rest_rri.txt"], 56.67, 6),
    ],
    ids=["mitdb", "ECG and EDA", "PPG", "RR list"],
)
def test_from_a_real_recording_to_report_and_table(visitors, shared_data, code, files, reference, panels):
    rate = reference if isinstance(reference, float) else rate_of_marks(shared_data / reference)
    page = visitors.upload(code, [shared_data / name for name in files])
    page.evaluate("window.notReloaded = true")
    assert headline(page, "mean_hr_bpm") == pytest.approx(rate, rel=0.01)
    page.locator(".panel canvas[role=img]").nth(panels - 1).wait_for()
    assert page.evaluate("window.notReloaded")

    page = visitors.clinician
    page.goto(visitors.study_url)
    page.get_by_role("link", name=f"{code}, Baseline").click()
    if code == "EDA":
        expect(page.locator(".panel[data-key=eda] .legend")).to_contain_text(
            re.compile(r"\bresponse.*specific response")
        )
    page.get_by_label("Interpretation", exact=True).fill("Looked at in full.")
    page.get_by_label("Your password", exact=True).fill(PASSWORD)
    page.get_by_role("button", name="Sign the report").click()
    expect(page.get_by_text("Signed by clinician")).to_be_visible()
    pdf = page.request.get(
        visitors.server.address + page.get_by_role("link", name="PDF report").get_attribute("href")
    )
    first_page = PdfReader(io.BytesIO(pdf.body())).pages[0].extract_text()
    assert f"{headline(page, 'rmssd_ms'):.1f}" in first_page and "Looked at in full." in first_page

    page = visitors.investigator
    page.goto(visitors.study_url)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download table (CSV)").click()
    rows = csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    [row] = [row for row in rows if row["subject"] == code]
    assert (float(row["mean_hr_bpm"]), row["signed"]) == (pytest.approx(rate, rel=0.01), "1")


def test_the_plots_zoom_together_and_a_stretch_becomes_a_segment(visitors):
    url = visitors.upload("ZOOM", [as_file("rest.edf", inputs.edf())]).url
    page = visitors.clinician
    page.goto(url)
    plot = page.locator(".panel[data-key=rr] .u-over")
    plot.scroll_into_view_if_needed(timeout=60_000)
    box = plot.bounding_box()

    def pixel(seconds):
        return box["x"] + box["width"] * seconds / 480, box["y"] + 40

    page.mouse.click(*pixel(240))
    expect(page.locator("#moment h3")).to_contain_text(re.compile(r"(3:59|4:00|4:01): PTA \d+"))
    expect(page.locator("#moment")).to_contain_text("A4 =")
    expect(page.locator(".panel[data-key=pta] .legend")).to_contain_text(re.compile(r"PTAi\d+PTAm\d+"))
    assert len({line.bounding_box()["x"] for line in page.locator(".u-cursor-x").all()}) == 1

    page.mouse.move(*pixel(60))
    page.mouse.down()
    page.mouse.move(*pixel(180), steps=4)
    page.mouse.up()
    expect(page.locator("#stretch h2")).to_contain_text(
        re.compile(r"The stretch (0:59|1:00|1:01)–(2:59|3:00|3:01)")
    )
    page.get_by_role("button", name="5 min").click()
    expect(page.locator("#stretch .sub")).to_contain_text("5 min.")
    page.get_by_label("Name of the segment").fill("chosen")
    page.get_by_role("button", name="Save as segment").click()
    expect(page.locator("#segments")).to_contain_text("chosen")

    expect(page.locator("#stretch h2")).to_have_text("The whole recording")
    page.locator("#panels").focus()
    page.keyboard.press("+")
    expect(page.locator("#stretch .sub")).to_contain_text("4 min.")
    page.get_by_label("Index whose trend is shown").select_option("sd1_ms")
    expect(page.locator(".panel[data-key=trend] h3")).to_have_text("Trend of SD1, ms")
    page.locator(".headline .term").first.focus()
    expect(page.get_by_role("tooltip")).to_contain_text("60,000 divided by")


def test_a_missing_rate_is_asked_for_on_the_page(visitors):
    page = visitors.upload("RATE", [as_file("export.csv", inputs.table())])
    page.get_by_label("Sampling rate, Hz").fill("250", timeout=60_000)
    page.get_by_role("button", name="Confirm and analyse").click()
    assert headline(page, "mean_hr_bpm") == pytest.approx(inputs.true_heart_rate(1, 70), rel=0.005)


def test_a_bulk_import_shows_an_outcome_for_each_file(visitors):
    page = visitors.coordinator
    page.goto(visitors.study_url + "import/")
    files = [
        as_file(f"B{number}_v1.txt", inputs.rr_list(mean_ms=700 + number, seconds=70)) for number in range(3)
    ]
    page.locator("[name=files]").set_input_files([*files, as_file("B3_v1.txt", b"\x00\x01 broken")])
    page.get_by_label("Create subjects who are not in the study yet (4)").check()
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Finished: 4 sessions")).to_be_visible()
    expect(page.locator("tbody .badge")).to_have_text(["Awaiting review"] * 3 + ["Failed"])


def test_a_line_stops_at_a_gap_in_which_another_curve_has_points(visitors, shared_data):
    def curve(colour, x, y):
        return {"label": colour, "colour": colour, "width": 2, "decimals": 0, "mark": "", "x": x, "y": y}

    def with_a_gap(route):
        answer = route.fetch().json()
        [panel] = [each for each in answer["panels"] if each["key"] == "rr"]
        panel["y_range"] = [0, 3]
        panel["curves"] = [
            curve("#000000", list(range(901)), [2] * 901),
            curve("#ff0000", [0, 100, 800, 801, 900], [1, 1, None, 1, 1]),
        ]
        route.fulfill(json=answer)

    page = visitors.upload("GAP", [shared_data / "formats/rr/rest_rri.txt"])
    canvas = page.locator(".panel[data-key=rr] canvas[role=img]")
    canvas.wait_for()
    page.route("**/timeline/*", with_a_gap)
    page.reload()
    expect(page.locator(".panel[data-key=rr] .legend")).to_contain_text("#ff0000")
    picture = np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB"))
    page.unroute("**/timeline/*")
    drawn = (picture == (255, 0, 0)).all(axis=2).any(axis=0)
    # The red curve is known for 199 of about 900 seconds.
    assert 0.15 < drawn.mean() < 0.3
