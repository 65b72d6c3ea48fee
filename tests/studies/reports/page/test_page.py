"""The HTML report, in a real browser."""

import contextlib
import os
import sqlite3

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

import whosways as ws

pytestmark = pytest.mark.slow

SCRIPT = "<script>alert(1)</script>"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-features=BackForwardCache "
    "--window-size=1400,1000"
)


@pytest.fixture
def browser(program):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Chromium does not start as root with its sandbox, and containers run tests as root.
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


def test_exploring_a_run(browser, reports, tmp_path):
    report = reports[8]
    report.save(tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())

    def find(selector):
        return browser.find_elements(By.CSS_SELECTOR, selector)

    def column(name):
        place = [button.text for button in find("#runs thead button")].index(name) + 1
        return [cell.text for cell in find(f"#runs tbody td:nth-child({place})")]

    by_time = next(button for button in find("#runs thead button") if button.text == "seconds")
    times = sorted(report.rows.seconds)
    for expected in (times, times[::-1]):
        by_time.click()
        assert list(map(float, column("seconds"))) == pytest.approx(expected[:25], rel=1e-3)

    Select(find('#runs [aria-label="Filter method"]')[0]).select_by_visible_text(SCRIPT)
    find('#runs [aria-label="Filter seconds"]')[0].send_keys("<1")
    kept = report.rows[(report.rows.method == SCRIPT) & (report.rows.seconds < 1)]
    assert 0 < len(kept) < 9
    assert column("method") == [SCRIPT] * len(kept)

    Select(find("#first")[0]).select_by_visible_text(SCRIPT)
    Select(find("#second")[0]).select_by_visible_text("local-search:steps=7")
    table = report.rows.pivot(index="instance_id", columns="method", values="par2")
    wins = (table[SCRIPT] < table["local-search:steps=7"]).sum()
    assert f"Of 10 instances, {SCRIPT} is quicker on {wins}," in find("#verdict")[0].text
    shown = [sheet.text for sheet in find("[data-first]") if sheet.is_displayed()]
    assert len(shown) == 1
    assert f"against {SCRIPT}" in shown[0]

    assert find("#faults .count")[0].text.endswith(f"of {(report.rows.status == 'timeout').sum()}")
    assert len(find("script")) == 2
    assert all(image.get_property("naturalWidth") for image in find("img"))
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


LONG = "cpsat:symmetry_level=0,linearization_level=2"
#: Each method's status and time on every instance. The first has nothing in common with the others.
RUNS = {
    "waterfall": lambda k: ("unknown", 0.001),
    "sat": lambda k: ("timeout", 1.0) if k == 1 else ("feasible", k / 1000),
    LONG: lambda k: ("feasible", 0.5 + k / 100),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The page of four methods on the instances g-1 to g-12, whose times are made up."""
    folder = tmp_path_factory.mktemp("page")
    for k, item in enumerate(ws.generate("planted:n=8,m=6", count=12), 1):
        ws.save(item.instance, folder / f"g-{k}.json")
    files = [folder / f"g-{k}.json" for k in range(1, 13)]
    ws.bench(files, folder / "runs.db", methods=["auto"], time_limit=1, workers=1)
    with contextlib.closing(sqlite3.connect(folder / "runs.db")) as database, database:
        database.execute("UPDATE runs SET seconds = instance / 1e4")
        answers = database.execute("SELECT instance, influencers FROM runs").fetchall()
        for name, run in RUNS.items():
            database.execute("INSERT INTO methods VALUES (?, ?)", [name, name != "waterfall"])
            for k, influencers in answers:
                status, seconds = run(k)
                database.execute(
                    "INSERT INTO runs VALUES (?, ?, 0, ?, ?, ?, NULL, NULL, NULL, '', 1)",
                    (k, name, status, seconds, influencers if status == "feasible" else None),
                )
    ws.report(folder / "runs.db").save(folder / "report.html")
    return folder / "report.html"


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        self.run = browser.execute_script
        self.emulate(1280, 800)
        browser.get(path.as_uri())

    def __getitem__(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def emulate(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def settle(self):
        """Wait until the page has been laid out and its observers have run."""
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )

    def box(self, element):
        return self.run("return arguments[0].getBoundingClientRect().toJSON()", element)

    def choose(self, **choices):
        for name, text in choices.items():
            Select(self[f"#{name}"]).select_by_visible_text(text)

    def chosen(self, name):
        return Select(self[f"#{name}"]).first_selected_option.text

    def filter(self, column, text):
        control = self[f'#runs [aria-label="Filter {column}"]']
        control.clear()
        control.send_keys(text)
        return control

    def count(self):
        return int(self["#runs .count"].text.split()[-1])


@pytest.fixture
def page(browser, saved):
    yield Page(browser, saved)
    assert browser.get_log("browser") == []


def test_a_narrow_window(page):
    for width in (320, 390, 768):
        page.emulate(width, 700)
        page.settle()
        assert page.run("return document.documentElement.scrollWidth") <= width
        for link in page.all("nav a"):
            link.click()
            page.settle()
            heading = page[link.get_dom_attribute("href")]
            assert page.box(heading)["top"] >= page.box(page["nav"])["bottom"]
        for box in filter(lambda box: box.is_displayed(), page.all(".scrolling")):
            scrolls = box.get_property("scrollWidth") > box.get_property("clientWidth") + 1
            assert box.find_element(By.XPATH, "preceding-sibling::*[1]").is_displayed() == scrolls
        main = next(cell for cell in page.all("th") if cell.text == "PAR-2")
        assert page.box(main)["right"] <= width


def test_the_plot_is_legible_in_both_themes(page):
    brightness = """const canvas = document.querySelector("canvas");
        const pixels = canvas.getContext("2d").getImageData(0, 0, 100, canvas.height).data;
        const greens = pixels.filter((_, k) => k % 4 === 1);
        const paper = getComputedStyle(document.body).backgroundColor.match(/\\d+/g)[1];
        return [Number(paper), greens[0], pixels[3], greens.reduce((a, b) =>
            Math.max(a, Math.abs(b - greens[0])), 0)]"""
    for theme in ("dark", "light"):
        feature = {"name": "prefers-color-scheme", "value": theme}
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
        page.settle()
        paper, background, opacity, contrast = page.run(brightness)
        assert (paper < 128) == (theme == "dark")
        assert (background, opacity) == (paper, 255)
        assert contrast > 150


def test_going_back_restores_what_the_controls_show(page):
    page.choose(first="sat", second=LONG)
    page.filter("seconds", ">0.5")
    page.all("nav a")[2].click()
    before = page["#verdict"].text, page.count()
    page.browser.get("about:blank")
    page.browser.back()
    page.settle()
    assert (page.chosen("first"), page.chosen("second")) == ("sat", LONG)
    assert (page["#verdict"].text, page.count()) == before
    assert page.count() == 13
    (shown,) = (table for table in page.all("[data-first]") if table.is_displayed())
    assert "against sat" in shown.text


def test_pointing_at_instances(page):
    page.choose(first="auto", second="sat")
    hint = page["#readout"].text
    page["canvas"].send_keys(Keys.ARROW_RIGHT)
    assert page["#readout"].text == "g-1: auto 0.1 ms; sat timed out"
    for edge in ("start", "end"):
        page.run("arguments[0].scrollIntoView({block: arguments[1]})", page["canvas"], edge)
        readout = page.box(page["#readout"])
        assert page.box(page["nav"])["bottom"] <= readout["top"] < readout["bottom"] <= 800
    page["canvas"].send_keys(Keys.ENTER)
    assert page.count() == 4
    page["canvas"].send_keys(Keys.END)
    assert page["#readout"].text == "g-12: auto 1.2 ms; sat 12 ms"
    page.choose(second=LONG)
    assert page["#readout"].text == hint


def test_filters_know_units_and_mark_the_rest(page):
    kept = {
        "<1ms": 9, "<= 900 µs": 9, "<0.001": 9, ">0,5": 13, ">=1s": 1, "2..9ms": 8, "9ms": 1,
        "2ms..0.009": 8, "<1min": 48, "<1e-3": 9, ">.6": 3,
    }  # fmt: skip
    for text, count in kept.items():
        assert page.filter("seconds", text).get_attribute("aria-invalid") == "false"
        assert page.count() == count, text
    for text in ("<1 parsec", "fast", "<", "1,000", "5..2", "<1..2", "1..2..3", "=>1"):
        assert page.filter("seconds", text).get_attribute("aria-invalid") == "true", text
        assert "is not understood" in page["#runs .fault"].text
    page.filter("seconds", " ")
    assert page.filter("size", "<3ms").get_attribute("aria-invalid") == "true"


def test_the_plot_is_never_empty_or_of_one_method(page):
    assert page["#verdict"].text.startswith("Of 12 instances")
    for name in ("auto", "sat", LONG, "sat", "auto"):
        page.choose(first=page.chosen("second"))
        page.choose(first=name)
        assert page.chosen("second") not in (name, "waterfall")
    page.choose(first="waterfall")
    assert not page["canvas"].is_displayed()
    assert "nothing to plot" in page["#verdict"].text


def test_the_limits_and_the_commands(page):
    text = page["body"].text
    for said in ("1 s and 4,096 MB a run", "of the 12 feasible instances", f"folder {os.getcwd()}"):
        assert said in text
    command = page["#faults code"]
    assert page.box(command)["right"] <= page.box(page["#faults .scrolling"])["right"]
    page["#faults td button"].click()
    page.settle()
    pasted = page.filter("instance", Keys.CONTROL + "v")
    assert pasted.get_property("value") == command.text


def test_an_audit_states_its_time_limit(browser, cli, tmp_path):
    cli("audit florentine --heuristic waterfall --samples 10 --time-limit 7 -o audit")
    cli("report audit -o audit.html")
    assert "Time limit: 7 s an instance" in Page(browser, tmp_path / "audit.html")["body"].text
