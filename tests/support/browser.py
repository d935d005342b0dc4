"""Headless Chromium, which fetches nothing of its own accord."""

import json
import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from tempfile import TemporaryDirectory

from support.prerequisites import require, require_programs

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1200,900"""


@contextmanager
def chromium():
    require_programs("chromium", "chromedriver")
    require(find_spec("selenium"), "selenium")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in [*_FLAGS.split(), f"--user-data-dir={profile}", *as_root]:
            options.add_argument(flag)
        service = webdriver.ChromeService(shutil.which("chromedriver"))
        with webdriver.Chrome(options, service) as browser:
            yield browser


def requests_made(browser, page):
    """The addresses that the page at `page` has asked for since the last call, itself included."""
    messages = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    return [
        message["params"]["request"]["url"]
        for message in messages
        if message["method"] == "Network.requestWillBeSent"
        and message["params"]["documentURL"] == page
    ]
