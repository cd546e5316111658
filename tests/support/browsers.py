"""Headless Chromium, as a user drives it. Both programs are named, so Selenium downloads nothing."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from tests.support.brokers import PATIENCE_S

HOSTILE_NAMES = [
    '</script><img src=x onerror="document.title=1">',
    '<a href="#x">link</a> &amp; <b>bold</b><br>%{y} $x$',
    "=1+1",
    "..",
]


@pytest.fixture(scope="session")
def chromium():
    with start_chromium() as driver:
        yield driver


@pytest.fixture
def page(chromium, tmp_path):
    """Fails the test if the console holds an error that the test has not taken."""
    opened = Page(chromium, tmp_path)
    yield opened
    errors = opened.console_errors()
    opened.script("if (location.origin.startsWith('http')) sessionStorage.clear()")
    chromium.get("about:blank")
    assert errors == [], errors


def start_chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("needs a browser: on Debian, apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # The sandbox does not start as root or in most containers. No name resolves, so nothing leaves loopback.
    flags = ["headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-gpu", "no-proxy-server"]
    for flag in [*flags, "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]:
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, driver, downloads):
        self.driver = driver
        self.script = driver.execute_script
        self._downloads = downloads
        driver.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
        )
        self.resize(1280, 900)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def until(self, condition):
        redrawn = NoSuchElementException, StaleElementReferenceException
        return WebDriverWait(self.driver, PATIENCE_S, 0.05, redrawn).until(lambda _: condition())

    def find(self, selector):
        return self.until(lambda: self.driver.find_element(By.CSS_SELECTOR, selector))

    def texts(self, selector):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map(n => n.textContent)", selector
        )

    def sees(self, text, selector="main"):
        self.until(lambda: any(text in found for found in self.texts(selector)))

    def click(self, label, within="body"):
        find = """return [...document.querySelectorAll(`${arguments[1]} :is(a, button, summary)`)]
            .find(node => node.textContent === arguments[0])"""
        self.until(lambda: (node := self.script(find, label, within)) and not node.click())

    def enter(self, values):
        """Fills fields by name."""
        for name, value in values.items():
            control = self.find(f'[name="{name}"]')
            if control.tag_name == "select":
                Select(control).select_by_value(value)
            elif control.get_attribute("type") == "file":
                control.send_keys(str(value))
            else:
                self.script("arguments[0].value = arguments[1]", control, value)

    def fault(self, name):
        return self.find(f'[name="{name}"][aria-invalid] + .fault').text

    def tiles(self):
        """The value and the small print of each figure, by its label."""
        self.find(".tile")
        return self.script(
            """return Object.fromEntries([...document.querySelectorAll(".tile")]
                .map(tile => [...tile.children].map(part => part.innerText))
                .map(([label, ...rest]) => [label, rest]))"""
        )

    def plot(self, title):
        return self.find(f'.js-plotly-plot[aria-label^="{title}."]')

    def plotted(self, title, slots=None):
        """Each series's values by its name. With `slots`, only those that lie in the horizon."""
        series = self.script("return arguments[0].data.map(({name, x, y}) => [name, x, y])", self.plot(title))
        return {
            name: [y for x, y in zip(xs, ys, strict=True) if not slots or 0 < x <= slots]
            for name, xs, ys in series
        }

    def step(self, plot):
        """Moves a chart's readout to the next slot, by keyboard."""
        plot.send_keys(Keys.ARROW_RIGHT)

    def download(self, label, within="body"):
        self.click(label, within)
        file = self.until(
            lambda: next(
                (each for each in self._downloads.glob("loadweave-*.csv") if each.stat().st_size), None
            )
        )
        content = file.read_bytes()
        file.unlink()
        return content

    def fits(self):
        """Whether the page needs no sideways scrolling."""
        return self.script("return document.documentElement.scrollWidth <= innerWidth")

    def console_errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
