import shutil

import pytest

from tests.system.running import Installation
from tests.system.visitors import Visitors

# The first is the same engine without a window's furniture, and a third cheaper to run.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path / "data")


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if found is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=found, args=[*quiet, "--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def staffed(chromium, tmp_path_factory):
    """A running server with a study, and a signed-in page for each role."""
    with Installation(tmp_path_factory.mktemp("site") / "data").serving() as server:
        yield Visitors(chromium, server)


@pytest.fixture
def visitors(staffed):
    staffed.faults.clear()
    yield staffed
    assert not staffed.faults
