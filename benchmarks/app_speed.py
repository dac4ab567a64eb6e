"""What a user waits for, in Chromium against a real `serve`: `python -m benchmarks.app_speed`.

These two targets are times a person feels, so they have no peer. Run it on a quiet machine.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from playwright.sync_api import Page, Request, sync_playwright

from benchmarks.harness import SHARED_DATA
from hrvstudy.physio.simulate import ECG_RATE_HZ, simulate_session
from tests.system.running import Installation
from tests.system.visitors import Visitors

ON_SCREEN_S = 5.0
PAN_S = 0.2

_UNTIL_REDRAWN = """key => new Promise(done => {
    const began = performance.now();
    new MutationObserver((changes, observer) => {
        observer.disconnect();
        requestAnimationFrame(() => done(performance.now() - began));
    }).observe(document.getElementById("state"), {childList: true});
    document.body.dispatchEvent(new KeyboardEvent("keydown", {...key, bubbles: true}));
})"""


def until_on_screen(visitors: Visitors, record: str) -> float:
    """From the start of the upload until the last plot is drawn."""
    page, sent = visitors.coordinator, []

    def note(request: Request) -> None:
        if request.url.endswith("/upload/"):
            sent.append(time.perf_counter())

    page.on("request", note)
    visitors.upload(record, [SHARED_DATA / f"ecg/mitdb/{record}.{end}" for end in ("hea", "dat")])
    page.locator(".panel[data-key=trend] h3:has-text('Trend')").wait_for(timeout=120_000)
    page.remove_listener("request", note)
    return time.perf_counter() - sent[0]


def write_day(path: Path) -> None:
    ecg = np.tile(simulate_session(40, seed=1, ectopics=3).ecg_mv, 180)
    edfio.Edf([edfio.EdfSignal(ecg, ECG_RATE_HZ, label="ECG", physical_dimension="mV")]).write(path)


def editor_answers(page: Page) -> list[float]:
    """From a key until the next frame: pans, zooms out to the widest view and back, and jumps."""
    pan, jump = {"key": "ArrowRight", "shiftKey": True}, {"key": "j"}
    keys = ([pan] * 5 + [{"key": "-"}] * 5 + [pan] * 5 + [{"key": "+"}] * 5 + [jump] * 5) * 3
    return [page.evaluate(_UNTIL_REDRAWN, key) / 1000 for key in keys]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_day(day := Path(folder, "day.edf"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with Installation(Path(folder, "data")).serving() as server:
            visitors = Visitors(browser, server)
            waits = [until_on_screen(visitors, record) for record in ("101", "115", "122", "203", "230")]
            visitors.upload("DAY", [day]).locator(".headline").wait_for(timeout=300_000)
            page = visitors.clinician
            page.goto(visitors.coordinator.url + "editor/")
            page.locator("#state:has-text('Showing')").wait_for()
            page.locator("#position").fill("43200")
            answers = editor_answers(page)
    print(f"30-minute ECG on screen: median {statistics.median(waits):.2f} s, longest {max(waits):.2f} s")
    print(f"Editor on 24 hours: median {statistics.median(answers):.3f} s, longest {max(answers):.3f} s")
    return int(max(waits) > ON_SCREEN_S or max(answers) > PAN_S)


if __name__ == "__main__":
    sys.exit(main())
