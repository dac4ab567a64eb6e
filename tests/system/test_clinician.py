"""The clinician's work in Chromium, against a real `serve`."""

import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.apps import inputs
from tests.system.visitors import PASSWORD, as_file


def first_page(visitors, page, link):
    pdf = page.request.get(
        visitors.server.address + page.get_by_role("link", name=link).get_attribute("href")
    ).body()
    return " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())


def drag(page, box, shares):
    (from_x, to_x), y = (box["x"] + box["width"] * share for share in shares), box["y"] + box["height"] / 2
    page.mouse.move(from_x, y)
    page.mouse.down()
    page.mouse.move(to_x, y, steps=4)
    page.mouse.up()


def save_edits(page, reason):
    page.get_by_label("Reason for the changes").fill(reason)
    page.get_by_role("button", name="Save").click()


def sign(page, interpretation):
    page.get_by_label("Interpretation", exact=True).fill(interpretation)
    page.get_by_label("Your password", exact=True).fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_text("and frozen")).to_be_visible()


def test_a_real_valsalva_from_upload_to_an_amended_report(visitors, shared_data):
    expect(
        visitors.upload("VAL", [shared_data / "autonomic/valsalva/Subject_1.csv.gz"]).locator(".headline")
    ).to_be_visible()
    page = visitors.clinician
    page.goto(visitors.study_url + "queue/")
    page.get_by_role("link", name="VAL, Baseline").click()
    duration = float(page.locator("#timeline").get_attribute("data-duration"))
    page.get_by_role("button", name="Mark events").click()
    plot = page.locator(".panel[data-key=rr] .u-over")
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    drag(page, plot.bounding_box(), [23.7 / duration, 42.9 / duration])
    page.keyboard.type("valsalva\n")
    published = re.compile(r"3\.(29|30|31)")
    ratio = page.locator("[data-score=valsalva_ratio] b")
    expect(ratio).to_have_text(published)
    assert "DRAFT" in first_page(visitors, page, "PDF report")

    # Doubting the beat that ends the longest interval takes it and the next one out of the score.
    page.get_by_label("Interpretation", exact=True).fill("Half a thought")
    page.get_by_role("link", name="Review beats").click()
    beats = np.loadtxt(
        shared_data / "autonomic/valsalva/Subject_1.beats.csv", delimiter=",", skiprows=1, usecols=0
    )
    intervals = np.diff(beats)
    expect(page.locator("#state")).to_contain_text("Showing")
    for _ in range(intervals.argmax() + 2):
        page.keyboard.press("ArrowRight")
    expect(page.locator("#state")).to_contain_text(re.compile(r"normal, 147\d ms after"))
    page.keyboard.press("q")
    save_edits(page, "Unsure of this R wave")
    others = np.delete(intervals, [intervals.argmax(), intervals.argmax() + 1])
    expect(page.locator("#history")).to_contain_text("With edit 1")
    assert float(ratio.inner_text()) == pytest.approx(
        others.max() / 0.446, abs=0.015
    ) and not published.match(ratio.inner_text())
    expect(page.get_by_label("Interpretation", exact=True)).to_have_value("Half a thought")
    signed_ratio = ratio.inner_text()
    sign(page, "A normal response.")

    page.get_by_label("Reason for an amendment").fill("The R wave is sound after all")
    page.get_by_role("button", name="Reopen to amend").click()
    page.get_by_role("link", name="Review beats").click()
    expect(page.locator("#state")).to_contain_text("Showing")
    for _ in range(intervals.argmax() + 2):
        page.keyboard.press("ArrowRight")
    page.keyboard.press("n")
    save_edits(page, "Confirmed on the pressure trace")
    expect(ratio).to_have_text(published)
    sign(page, "A normal response, as published.")

    original, amended = (first_page(visitors, page, f"Signed report, version {number}") for number in (1, 2))
    assert f"Valsalva ratio {signed_ratio} normal" in original and "DRAFT" not in original
    assert (
        f"Valsalva ratio {ratio.inner_text()} normal" in amended
        and "The R wave is sound after all" in amended
    )


def test_the_editors_gestures_and_two_people_at_once(visitors):
    uploaded = visitors.upload("EDIT", [as_file("rest.edf", inputs.edf())])
    expect(uploaded.locator(".headline")).to_be_visible()
    page, other, state = visitors.clinician, visitors.administrator, visitors.clinician.locator("#state")
    for each in (page, other):
        each.goto(uploaded.url + "editor/")
        expect(each.locator("#state")).to_contain_text("Showing 0:00 to 0:10")
    beats = inputs.simulation().beat_times_s
    canvas = page.locator("#signal").bounding_box()
    box = {**canvas, "x": canvas["x"] + 56, "width": canvas["width"] - 70}

    def point(seconds):
        return box["x"] + box["width"] * seconds / 10, box["y"] + 100

    def chosen_s():
        return float(re.search(r"Beat at 0:([\d.]+)", state.inner_text())[1])

    page.mouse.click(*point(beats[4]))
    page.keyboard.press("Delete")
    expect(page.get_by_role("button", name="Save 1 change")).to_be_visible()
    page.mouse.dblclick(*point(beats[4] + 0.05))
    expect(page.get_by_role("button", name="Save 2 changes")).to_be_visible()
    assert chosen_s() == pytest.approx(beats[4], abs=0.003)
    drag(page, box, [beats[4] / 10, (beats[4] + 0.22) / 10])
    expect(page.get_by_role("button", name="Save 3 changes")).to_be_visible()
    assert chosen_s() == pytest.approx(beats[4] + 0.25, abs=0.02)  # The T wave's peak.
    for key, count in (("Control+z", "2 changes"), ("Control+y", "3 changes"), ("Control+z", "2 changes")):
        page.keyboard.press(key)
        expect(page.get_by_role("button", name=f"Save {count}")).to_be_visible()
    page.keyboard.down("Shift")
    drag(page, box, [0.7, 0.9])
    page.keyboard.up("Shift")
    page.keyboard.press("e")
    page.keyboard.press("r")
    expect(state).to_contain_text("rejected")

    for key in ("ArrowRight", "ArrowRight", "v"):
        other.keyboard.press(key)
    save_edits(other, "First to save")
    expect(other.locator("#history")).to_contain_text("With edit 1")
    save_edits(page, "Second to save")
    expect(page.get_by_role("alert")).to_contain_text("administrator saved edits")
    visitors.faults[:] = [fault for fault in visitors.faults if "409" not in fault]
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("link", name="Load the session as it is now").click()
    expect(page.get_by_role("button", name="Save 4 changes")).to_be_visible()
    save_edits(page, "Second to save")
    expect(page.locator("#history")).to_contain_text("stretches excluded: 1; responses judged: 1")
    expect(page.locator(".panel[data-key=signal] .legend")).to_contain_text(
        re.compile("ectopic by shape.*excluded in review")
    )


def test_a_key_jumps_from_one_doubtful_beat_to_the_next(visitors):
    intervals = [1000] * 30 + [600, 1400] + [1000] * 100 + [2000] + [1000] * 30
    uploaded = visitors.upload("JUMP", [as_file("rr.txt", "\n".join(map(str, intervals)).encode())])
    expect(uploaded.locator(".headline")).to_be_visible()
    page = visitors.clinician
    page.goto(uploaded.url + "editor/")
    expect(page.locator("#state")).to_contain_text("Doubtful beats left: 2")
    for key, shown in (
        ("j", "0:30.600: premature"),
        ("j", "2:14.000"),
        ("a", "2:13.000: normal, 1000 ms"),
        ("k", "0:30.600"),
    ):
        page.keyboard.press(key)
        expect(page.locator("#state")).to_contain_text(shown)
    save_edits(page, "A missed beat")
    expect(page.locator("#history")).to_contain_text("With edit 1")
