"""A real browser, and someone who works the live view in it."""

import re
import shutil
from functools import partial

import pytest

CHROMIUM_FLAGS = [
    "--no-sandbox", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
    "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing",
]  # fmt: skip
# Drawing in software as often as the browser would takes every core.
SLOW_SCREEN = """
    const nextFrame = requestAnimationFrame;
    window.requestAnimationFrame = draw => setTimeout(() => nextFrame(draw), 300);
    window.cancelAnimationFrame = clearTimeout;
"""
# viser cannot unpack its script without this.
NO_MAP = "delete window.DecompressionStream"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def page_with_map(browser):
    page = browser.new_page(viewport={"width": 900, "height": 500})
    page.set_default_timeout(60_000)
    page.add_init_script(SLOW_SCREEN)
    yield page
    page.close()


@pytest.fixture
def page(page_with_map):
    """Without the map, which is slow and which the controls do not need."""
    page_with_map.add_init_script(NO_MAP)
    return page_with_map


class Operator:
    """Someone at the page, while the lab keeps running."""

    def __init__(self, lab, page, process, meanwhile=None, opens=True):
        self._lab, self._page = lab, page
        self._pause = meanwhile or partial(lab.spin, 0.2)
        self.url = lab.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", process.log))[0]
        if opens:
            page.goto(self.url)

    def sees(self, text):
        pattern = re.escape(text) if isinstance(text, str) else text
        return len(re.findall(pattern, self._page.evaluate("document.body.innerText")))

    def waits_for(self, text):
        self._lab.wait_for(lambda: self._pause() or self.sees(text))

    def button(self, name):
        return self._page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self._lab.wait_for(lambda: self._pause() or self.button(name).is_enabled())
        self.button(name).click()
