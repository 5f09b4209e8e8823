"""A browser for the tests of the replay page."""

import shutil

import pytest


def browser_tools():
    """Playwright's API and the path of Chromium. Without either, the test is skipped."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if chromium is None:
        pytest.skip("no Chromium is on the PATH")
    return playwright, chromium
