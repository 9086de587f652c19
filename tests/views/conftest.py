import importlib.util
import os
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime

import numpy as np
import pytest

from edge.records.log import LogWriter
from edge.vitals.types import Block

CHROMIUM_FLAGS = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
SCREENS = {"phone": {"width": 360, "height": 740}, "desktop": {"width": 1280, "height": 800}}


@pytest.fixture(scope="session")
def eventually():
    """Waits for a condition that another thread or process brings about, and gives its value."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value

    return wait


def _lack(reason):
    (pytest.fail if os.environ.get("PULSERIDGE_REQUIRE_TOOLS") == "1" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def tool():
    """A program's path. Without it the test skips, or fails where every tool is meant to be installed."""

    def find(*names):
        paths = (shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") for name in names)
        return next(filter(None, paths), None) or _lack(f"{names[0]} is not installed")

    return find


@pytest.fixture(scope="session")
def package():
    """The same for a Python package, which it imports."""

    def find(name):
        if not importlib.util.find_spec(name.partition(".")[0]):
            _lack(f"the Python package {name} is not installed")
        return importlib.import_module(name)

    return find


@pytest.fixture
def simulate(tmp_path):
    """Starts `pulseridge run --sim` with the given options, and gives the process."""
    processes = []

    def start(*options):
        command = ["run", "--display", "none", "--data-dir", tmp_path / "logs", "--sim", *options]
        processes.append(subprocess.Popen([sys.executable, "-m", "edge", *command], stderr=subprocess.PIPE, text=True))
        return processes[-1]

    yield start
    for process in processes:
        process.terminate()
        process.communicate()


@pytest.fixture(scope="package")
def browser(tool, package):
    playwright, chromium = package("playwright.sync_api"), tool("chromium", "chromium-browser")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, request):
    """A tab, of a phone unless the test names a screen. It notes its requests, and any script error fails the test."""
    context = browser.new_context(viewport=SCREENS[getattr(request, "param", "phone")])
    context.set_default_timeout(120_000)
    page = context.new_page()
    page.addresses, errors = [], []
    page.on("request", lambda request: page.addresses.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message.text))
    yield page
    context.close()
    assert not errors


@pytest.fixture
def write_log(tmp_path, monkeypatch):
    """Stores the given records beside a 60/min wave, starting at 22:30 UTC, and gives the log's path."""
    monkeypatch.setenv("TZ", "UTC")
    time.tzset()

    def write(records, duration_s, rate_hz=25, ir=None, synchronised=True):
        if ir is None:
            ir = np.rint(1e6 + 1e4 * np.sin(2 * np.pi * np.arange(duration_s * rate_hz) / rate_hz))
        with LogWriter(tmp_path / "logs", rate_hz) as writer:
            writer.mark_clock(0.0, datetime(2026, 3, 14, 22, 30, tzinfo=UTC).timestamp(), synchronised)
            writer.add_records(records)
            for first in range(0, len(ir), 600 * rate_hz):
                writer.write(Block(ir[first : first + 600 * rate_hz]))
        return writer.path

    yield write
    monkeypatch.undo()
    time.tzset()
