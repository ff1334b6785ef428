"""A browser to look at pages in."""

import os
import shutil

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,1000"
)


class Tab:
    def __init__(self, driver, folder):
        self.driver, self._folder, self._opened = driver, folder, 0

    def open(self, page):
        self._opened += 1
        path = self._folder / f"{self._opened}.html"
        path.write_text(page, "utf-8")
        self.driver.get(path.as_uri())

    def texts(self, selector, field="textContent"):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e[arguments[1]])"
        return self.driver.execute_script(script, selector, field)

    def boxes(self, selector):
        script = (
            "return [...document.querySelectorAll(arguments[0])].map(e => e.getBoundingClientRect().toJSON())"
        )
        return self.driver.execute_script(script, selector)

    def style(self, selector, name):
        return self.driver.find_element("css selector", selector).value_of_css_property(name)

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def is_in_sight(self, selector):
        """Whether the top of the element is on the screen, and nothing covers it."""
        script = """const e = document.querySelector(arguments[0]), box = e.getBoundingClientRect();
            return e.contains(document.elementFromPoint(box.left + box.width / 2, box.top + 6))"""
        return self.driver.execute_script(script, selector)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def press(self, key):
        self.driver.switch_to.active_element.send_keys(key)

    def slide(self, step):
        script = "const s = document.getElementById('slider'); s.value = arguments[0];"
        self.driver.execute_script(script + "s.dispatchEvent(new Event('input'))", step)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("no browser (install chromium and chromedriver)")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield Tab(running, tmp_path_factory.mktemp("pages"))


@pytest.fixture
def tab(browser):
    """A script's error, or anything that the page tried to fetch, fails the test."""
    yield browser
    browser.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert browser.driver.get_log("browser") == []
