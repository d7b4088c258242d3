import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def started(folder):
    """Start the real command, with a temporary folder that the tests can look into."""
    with subprocess.Popen(
        [sys.executable, "-m", "fitcomp", "app", "--no-browser"],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        process.address, process.folder = process.stdout.readline().split()[-1], folder
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("app")) as process:
        yield process


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(server, browser):
    """The first page. A test fails if it reaches beyond the server, or if a script breaks."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(300_000)  # the first fit may have to compile
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda x: x.url.startswith(server.address) or faults.append(x.url))
    page.on("response", lambda x: x.status < 400 or faults.append(x.url))
    page.goto(server.address)
    yield page
    page.close()
    assert not faults
